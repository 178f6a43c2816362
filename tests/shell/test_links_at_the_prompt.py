"""A Mininet user's ways with links and nodes, typed at the prompt."""

import re

import pytest

from tests.shell.driver import assert_rows_add_up, running
from tests.support import dnrp, read_results, wait_until

pytestmark = pytest.mark.mininet

TOPO = """
from mininet.topo import Topo

class Chain(Topo):
    def build(self, length):
        hosts = [self.addHost(f"r{number}") for number in range(1, length + 1)]
        for a, b in zip(hosts, hosts[1:]):
            self.addLink(a, b, bw=10, delay="1ms")

topos = {"chain": Chain}
"""


def link_row(shell, a, b):
    headings, *rows = (line.split() for line in shell("links").splitlines())
    return next(dict(zip(headings, row, strict=True)) for row in rows if row[:2] == [a, b])


def test_links_are_added_changed_and_looked_into(tmp_path):
    (tmp_path / "chain.py").write_text(TOPO)
    out = tmp_path / "out"
    network = ["--custom", tmp_path / "chain.py", "--topology", "chain,4", "--hello", 0.2, "--hold", 30]
    with running("shell", *network, "--prefixes", 1, "--out", out) as shell:
        assert "rate 10Mbit" in shell("r1 tc qdisc show dev r1-eth0")
        for direction, sender in [("out", "02:00:00:00:00:00"), ("in", "02:00:00:01:00:00")]:
            assert f" {sender} > " in shell(f"r1 tcpdump -i r1-eth0 -Q {direction} -c 1 -e -n")
        shell("serve r1 /v size=1000")

        # Every view follows a new link, also in a second terminal.
        assert shell("py net.addLink(r1, r4, bw=2)").startswith("connect r1 r4 bw=2mbit: ")
        assert re.search(r"r1 +r4-eth1 +up", shell("neighbors r4"))
        assert shell("why r4 /v r1").startswith("r1 is a next hop")
        assert re.search(r"r4 +r1-eth1 +up", dnrp("show", "neighbours", "r1", "--run", shell.run_id).stdout)

        shell('py r1.intf("r1-eth1").config(bw=0.5, max_queue_size=2)')
        flooded = shell("flow r4 /v rate=500 lifetime=0.2; wait 200ms; stop r4 /v")
        dropped = re.search(r"full queues dropped (\d+) frames: \d+ at r1-eth1", flooded)[1]
        row = link_row(shell, "r1", "r4")
        assert (row["bw"], row["queue"], row["delay"]) == ("500kbit", "2", "-")
        assert int(row["dropped"]) >= int(dropped) > 0
        shell("link r1 r4 bw=0 queue=0")

        # A change by hand is a step at once.
        assert shell("r1 ip link set r1-eth1 down").startswith("link r1 r4 down (by hand): ")
        assert (link_row(shell, "r1", "r4")["state"], shell("path r4 /v")[:8]) == ("down", "r4 -> r3")
        shell('py net.configLinkStatus("r1", "r4", "up")')
        assert shell("r4 ip link set r4-eth1 mtu 500").startswith("link r4 r1 down (by hand): ")
        shell("link r1 r4 up")
        assert shell("path r4 /v").startswith("r4 -> r1")

        # A refused step leaves no trace.
        assert "unknown router 'r9'" in shell("link r1 r9 down")

        shell("r2 seq 50000 &")
        log = out / "logs" / "r1.jobs.log"
        wait_until(lambda: log.read_text().endswith("\n50000\n"), "the job's last line")
        assert "All checks held" in shell.end()
    assert not any("r9" in row["event"] for row in read_results(out))
    assert_rows_add_up(out)
