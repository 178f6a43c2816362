"""The example with which each command's `--help` ends: what it does, and what to type."""

from typing import NamedTuple


class Example(NamedTuple):
    purpose: str
    command: str

    def __str__(self) -> str:
        return f"example: {self.purpose}\n  {self.command}\n"


_FIRST_RUN = Example(
    "measure what link failures cost, in the simulator", "dnrp experiment link-failure --backend sim"
)

EXAMPLES = {
    "dnrp": _FIRST_RUN,
    "dnrp experiment": _FIRST_RUN,
    "dnrp experiment link-failure": Example(
        "fail every link of a small grid in turn, on Mininet",
        "sudo dnrp experiment link-failure --topology grid:3x3 --trials all",
    ),
    "dnrp experiment link-recovery": Example(
        "bring links back, with and without loss, in the simulator",
        "dnrp experiment link-recovery --topology ring:8 --backend sim --vary loss=0,0.1",
    ),
    "dnrp experiment prefix-add": Example(
        "announce prefixes that have 1 or 3 anchors, in the simulator",
        "dnrp experiment prefix-add --topology grid:4x4 --replicas 1,3 --backend sim",
    ),
    "dnrp experiment prefix-delete": Example(
        "compare three protocols as prefixes are withdrawn, on Mininet",
        "sudo dnrp experiment prefix-delete --topology grid:3x3 --protocol dnrp,dnrp-lean,ils",
    ),
    "dnrp experiment paper": Example(
        "run the paper's evaluation in the simulator, and keep it in runs/paper",
        "dnrp experiment paper --backend sim --out runs/paper",
    ),
    "dnrp experiment chaos": Example(
        "check the routes through 200 random faults, in the simulator",
        "dnrp experiment chaos --topology grid:3x3 --events 200 --backend sim",
    ),
    "dnrp experiment churn": Example(
        "measure ten minutes of random events, in the simulator",
        "dnrp experiment churn --topology grid:3x3 --duration 600 --backend sim",
    ),
    "dnrp experiment delivery": Example(
        "count the Interests that are lost while a link fails, on Mininet",
        "sudo dnrp experiment delivery --topology grid:3x3 --trials 2",
    ),
    "dnrp run": Example(
        "play a scenario under two protocols, in the simulator",
        "dnrp run examples/faults.toml --protocol dnrp,ils --backend sim",
    ),
    "dnrp shell": Example(
        "open the shell on a ring of six routers with four prefixes",
        "sudo dnrp shell --topology ring:6 --prefixes 4",
    ),
    "dnrp show": Example(
        "while a network runs, list each router's route to a prefix",
        "sudo dnrp show routes /content/0",
    ),
    "dnrp serve": Example("in a node, answer every Interest under /video", "dnrp serve /video"),
    "dnrp ping": Example("in a node, send ten Interests for /video", "dnrp ping /video --count 10"),
    "dnrp router": Example(
        "route on two interfaces, the second at cost 10, and announce /video",
        "sudo dnrp router a --interface eth1 eth2=10 --announce /video --control /run/a.sock",
    ),
    "dnrp ctl": Example("ask a router for its route to /video", "sudo dnrp ctl /run/a.sock routes /video"),
    "dnrp count": Example("count the messages in a capture, as JSON", "dnrp count capture.pcapng --json"),
    "dnrp report": Example(
        "compare two runs in one report", "dnrp report runs/before runs/after --out runs/comparison"
    ),
    "dnrp replay": Example(
        "write a page that plays step 3 of a run", "dnrp replay runs/paper --step 3 --out step.html"
    ),
    "dnrp shrink": Example("cut a failed run down to a few events", "dnrp shrink runs/failed --trust"),
    "dnrp topo": Example("describe a grid of 4 by 4 routers", "dnrp topo info grid:4x4"),
    "dnrp topo list": Example("list the networks of the Internet Topology Zoo", "dnrp topo list zoo"),
    "dnrp topo info": Example("describe a fat tree, as JSON", "dnrp topo info fat-tree:4 --json"),
    "dnrp topo draw": Example("draw a ring of eight routers", "dnrp topo draw ring:8 --out ring.png"),
    "dnrp topo get": Example("download the paper's AT&T graph", "dnrp topo get att"),
    "dnrp verify": Example(
        "check dnrp-lean on every network of three routers, after any one change",
        "dnrp verify --protocol dnrp-lean --routers 3 --changes 1",
    ),
    "dnrp protocols": Example(
        "list the built-in protocols, and one of your own", "dnrp protocols examples/periodic_vector.py"
    ),
    "dnrp doctor": Example("find out whether Mininet runs work on this machine", "sudo dnrp doctor"),
    "dnrp clean": Example("end the processes that a killed run left behind", "sudo dnrp clean"),
    "dnrp dissector": Example(
        "open a capture in Wireshark, with routing frames decoded",
        'wireshark -X "lua_script:$(dnrp dissector)" capture.pcapng',
    ),
}
