import csv
import subprocess
import sys
from collections import Counter

import networkx as nx
import pytest

import dnrp
from dnrp.cli.main import main
from emulation.model.events import format_step, parse_step
from tests.support import CHECKOUT

BACKENDS = ["sim", pytest.param("mininet", marks=pytest.mark.mininet)]


def simulate(topology, *steps, **flags):
    """The network, closed after these steps."""
    with dnrp.Network(topology, {}, backend="sim", **flags) as net:
        for step in steps:
            net.step(step)
    return net


def total(rows, column, **only):
    return sum(getattr(row, column) for row in rows if all(getattr(row, k) == v for k, v in only.items()))


def fates(net, **only):
    return [total(net.traffic, column, **only) for column in ("sent", "answered", "nacked", "timed_out")]


def test_events_are_written_as_they_are_read():
    text = (
        'serve "New York" /a size=0; flow b /vid%C3%A9o rate=0.5 names=10 zipf=0 lifetime=2.5; '
        "flow b /a rate=100; stop b /a; unserve b /a; strategy / multicast"
    )
    assert format_step(parse_step(text)) == text


@pytest.mark.parametrize(
    ("events", "message"),
    [
        ("flow n0 /p", "such as rate=100"),
        ("flow n0 /p 100", "has no '100'"),
        ("flow n0 /p rat=5", "did you mean rate"),
        ("flow n0 /p rate=0", "rate must be a number from 0.001"),
        ("flow n0 /p rate=nan", "not 'nan'"),
        ("flow n0 /p rate=1 rate=2", "rate is given twice"),
        ("flow n0 /p rate=1 names=2.5", "names must be a whole number"),
        ("flow n0 /p rate=1; flow n0 /p/ rate=2", "running already"),
        ("flow n9 /p rate=1", "unknown router 'n9'"),
        ("crash n0; flow n0 /p rate=1", "n0 has crashed"),
        ("stop n0 /p", "no `flow n0 /p` is running"),
        ("serve n0 /p size=9000", "size must be a whole number from 0 to 8,600"),
        (f"serve n0 /{'x' * 900} size=8000", "room for size=7794 at most"),
        ("serve n0 /p; serve n0 /p size=1", "already serves"),
        ("announce n0 /p; unserve n0 /p", "no `serve n0 /p`"),
        ("strategy /p asf", "best-route, multipath or multicast"),
    ],
    ids=lambda text: text[:40],
)
def test_a_bad_event_is_named_and_nothing_of_its_step_is_done(events, message):
    with dnrp.Network("line:2", {}, backend="sim") as net:
        with pytest.raises(dnrp.InputError, match=message):
            net.step(events)
        net.step("serve n0 /p; flow n0 /p rate=10; wait 1; stop n0 /p")
        assert fates(net) == [10, 10, 0, 0]


@pytest.mark.parametrize("backend", BACKENDS)
def test_a_flow_follows_its_producer_and_the_counts_of_both_files_agree(backend):
    with dnrp.Network("line:3", {}, backend=backend, hold=30) as net:
        net.step("serve n1 /app size=3000")
        net.step("flow n0 /app rate=50 lifetime=20; wait 0.3")
        net.step("unserve n1 /app; wait 0.2; serve n2 /app size=3000")
        assert net.route("n0", "/app").anchor == "n2"
        net.step("wait 0.3")
    sent, answered, nacked, timed_out = fates(net)
    assert (sent, timed_out) == (answered + nacked, 0) and nacked
    assert total(net.traffic, "bytes") == 3000 * answered
    assert 0 < total(net.forwarders, "data_out", router="n2") < answered
    if backend == "sim":  # a real router may send a few more before it hears that the flow has stopped
        at_n0 = [total(net.forwarders, c, router="n0") for c in ("interests_in", "data_out", "nacks_out")]
        assert at_n0 == [sent, answered, nacked]
        assert 10 <= nacked <= 12  # the 0.2 s without a producer, and the time for the news to arrive


def test_seconds_hold_exactly_the_rate_and_the_latency_is_the_round_trip():
    net = simulate("line:4", "serve n3 /p", "flow n0 /p rate=30; flow n2 /p rate=0.5; wait 3", "stop n0 /p")
    assert [(row.second, row.sent, row.latency_ms) for row in net.traffic if row.flow == 1][:3] == [
        (second, 30, 12) for second in range(3)
    ]
    assert [row.sent for row in net.traffic if row.flow == 2] == [1, 0, 1]


def test_the_simulator_repeats_a_seed_and_not_another():
    steps = "serve n3 /p", "strategy /p multipath; flow n0 /p rate=100 zipf=0.8; wait 1", "link n0 n1 down"
    first, again, other = (simulate("grid:2x2", *steps, loss=0.1, seed=seed) for seed in (1, 1, 2))
    assert (first.traffic, first.forwarders) == (again.traffic, again.forwarders)
    assert first.traffic != other.traffic and total(first.traffic, "timed_out")


def test_each_router_has_the_store_that_its_node_asks_for():
    graph = nx.path_graph("abc")
    graph.nodes["b"]["cache"] = 5
    net = simulate(graph, "serve c /p", "flow a /p rate=100 names=5; wait 1; stop a /p", cache=0)
    assert [total(net.forwarders, "cache_hits", router=router) for router in "abc"] == [0, 95, 0]


def test_a_saved_scenario_repeats_the_size_of_the_stores(tmp_path):
    events = '["serve n1 /p", "flow n0 /p rate=100 names=5; wait 1; stop n0 /p"]'
    (tmp_path / "s.toml").write_text(f'topology = "line:2"\nbackend = "sim"\nevents = {events}\n')
    assert total(dnrp.run(tmp_path / "s.toml").forwarders, "cache_hits") == 95
    assert total(dnrp.run(tmp_path / "s.toml", cache=0, out=tmp_path / "run").forwarders, "cache_hits") == 0
    assert total(dnrp.run(tmp_path / "run/scenario.toml").forwarders, "cache_hits") == 0


def test_popular_names_are_asked_for_by_zipfs_law():
    def hits(options):
        flow = f"flow n0 /p rate=200 names=100 {options}; wait 5; stop n0 /p"
        return total(simulate("line:2", "serve n1 /p", flow, cache=1).forwarders, "cache_hits", router="n0")

    # A store of one packet hits when a name is drawn twice in a row.
    weights = [rank**-2 for rank in range(1, 101)]
    assert hits("zipf=2") == pytest.approx(1000 * sum((w / sum(weights)) ** 2 for w in weights), rel=0.15)
    assert hits("") < 25


def test_producers_flows_and_strategies_return_with_their_router():
    net = simulate(
        "grid:2x2",
        "serve n3 /p; strategy /p multipath",
        "flow n0 /p rate=100; wait 1; crash n0; wait 1; restart n0; restart n3; wait 1",
        "wait 1; stop n0 /p",
        "serve n3 /p",  # as a script of the first release had to
    )
    assert fates(net, second=1) == [100, 0, 0, 100] and fates(net, second=3) == [100, 100, 0, 0]
    spread = Counter({row.router: row.interests_in for row in net.forwarders if row.step == 3})
    assert abs(spread["n1"] - spread["n2"]) <= 1 < spread["n1"]
    assert total(net.forwarders, "interests_in", router="n0") == total(net.traffic, "sent") - 100


def test_multipath_carries_what_one_limited_link_cannot():
    def carried(strategy):
        flow = f"strategy /p {strategy}; flow n0 /p rate=200; wait 2; stop n0 /p"
        net = simulate("ring:4", "serve n2 /p size=1000", flow, bw=1, queue=10, hold=60)
        assert total(net.traffic, "timed_out") <= total(net.forwarders, "not_sent")
        return net.traffic[1].answered

    assert 110 < carried("best-route") <= 125 and carried("multipath") == 200


def test_traffic_leaves_the_routing_counts_as_they_are():
    failure = "link n0 n1 down; crash n5"
    quiet = simulate("grid:3x3", "announce n8 /p", "wait 1", failure)
    busy = simulate("grid:3x3", "serve n8 /p", "flow n0 /p rate=50; wait 1", failure)
    for column in ("messages", "bytes", "operations"):
        assert [getattr(row, column) for row in quiet.rows] == [getattr(row, column) for row in busy.rows]


def test_a_run_without_traffic_loads_no_forwarder():
    code = (
        "import sys, dnrp\n"
        "with dnrp.Network('ring:3', {'/p': 'n0'}, backend='sim') as net: net.step('restart n1')\n"
        "assert not net.forwarders and 'ndn' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_the_example_gives_files_a_table_and_a_figure(tmp_path, capsys, rendered):
    flags = ["--backend", "sim", "--protocol", "dnrp,ils", "--jobs", "1", "--out", str(tmp_path)]
    assert main(["run", str(CHECKOUT / "examples/traffic.toml"), *flags]) == 0
    assert capsys.readouterr().out.count("1: n0 /video") == 2
    run = dnrp.open_run(tmp_path)
    for protocol in ("dnrp", "ils"):
        seconds = {row.second: row for row in run.traffic if row.protocol == protocol}
        assert [seconds[second].latency_ms for second in (1, 3, 5, 7)] == [8, 16, 8, 4]
        assert 50 <= seconds[6].nacked <= 52 and seconds[6].step == 5
    assert len(run.forwarders) == 6 * len(run.rows)
    assert "figures/traffic.png" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert (tmp_path / "figures/traffic.pdf").exists()


def test_networks_stay_apart_and_names_stay_text(tmp_path):
    (tmp_path / "net.txt").write_text('"=a" b\n')
    (tmp_path / "s.toml").write_text(
        'topology = "net.txt"\nevents = ["serve b /p", "flow =a /p rate=50; wait 1; stop =a /p"]\n'
    )
    run = dnrp.run(
        tmp_path / "s.toml", backend="sim", trials=2, vary={"loss": [0, 0.3]}, jobs=1, out=tmp_path / "run"
    )
    assert [(row.loss, row.trial, row.router, row.answered == 50) for row in run.traffic] == [
        (loss, trial, "=a", not loss) for loss in (0, 0.3) for trial in (1, 2)
    ]
    with (tmp_path / "run/traffic.csv").open() as file:
        assert {row["router"] for row in csv.DictReader(file)} == {"'=a"}
    with (tmp_path / "run/traffic.csv").open("a") as file:
        file.write("Total,0,4,6,4,,,0,8,200,150,0,50,150,4.0,4.0,1.0,0,0,,0.3\n")
    with pytest.raises(dnrp.InputError, match="row 5: the run has no protocol 'Total'"):
        dnrp.open_run(tmp_path / "run")
