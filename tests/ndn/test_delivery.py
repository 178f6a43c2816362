import csv

import pytest

import topologies
from dnrp.cli.main import main
from experiments.workloads.delivery.load import Fate
from experiments.workloads.delivery.measure import Window, measure_flow
from experiments.workloads.delivery.paths import Journey
from experiments.workloads.delivery.plan import Episode, Flow, distances, plan_episodes
from experiments.workloads.delivery.results import CARRIER_LOSS, RECOVERY, SILENT, read_flows
from tests.router.harness import graph_of
from tests.support import dnrp

FLOW = Flow("a", "/p", ("c",))
WINDOW = Window(event_at=1.0, settled_at=1.05, stopped_at=2.0, interval=0.1)


def hops(text):
    return [tuple(word) for word in text.split()]


def measure(links, change, fates, journeys):
    episode = Episode(None, change, ("b", "c"), (FLOW,))
    return measure_flow(graph_of(links), episode, FLOW, fates, journeys, WINDOW)


@pytest.mark.parametrize(
    ("way", "looped", "retried"),
    [
        ("ab bc", False, False),
        ("ab bc ca", True, False),
        ("ab ba", True, False),
        ("ab bd ac cd", False, True),
    ],
)
def test_a_loop_is_told_from_a_second_try(way, looped, retried):
    assert (Journey(hops(way)).looped, Journey(hops(way)).retried) == (looped, retried)


def test_loss_outage_and_stretch_of_a_rerouted_flow():
    fates = [Fate(b"0", 0.8, 0.85), Fate(b"1", 0.99), Fate(b"2", 1.1, nacked=True)]
    fates += [Fate(b"3", 1.5, 1.7), Fate(b"4", 1.9, 1.95)]
    journeys = {b"0": Journey(hops("ab bc")), b"3": Journey(hops("ab ac")), b"4": Journey(hops("ac"))}
    assert measure("a-b b-c a-c:4", CARRIER_LOSS, fates, journeys) == {
        "sent": 5,
        "answered": 3,
        "nacked": 1,
        "timed_out": 1,
        "cut_off": 0,
        "lost_after_settling": 1,
        "outage_ms": 600,
        "stretch": 1.125,
        "worst_stretch": 1.25,
        "looped": 0,
        "retried": 1,
    }


@pytest.mark.parametrize(("change", "expected"), [(CARRIER_LOSS, (2, 0, None)), (RECOVERY, (1, 1, 900))])
def test_interests_without_a_path_are_cut_off_not_lost(change, expected):
    row = measure("a-b b-c", change, [Fate(b"0", 0.9, nacked=True), Fate(b"1", 1.1, nacked=True)], {})
    assert (row["cut_off"], row["nacked"], row["outage_ms"]) == expected


@pytest.mark.parametrize("bridges", [False, True])
def test_every_flow_crosses_its_link_and_bridges_fail_only_on_request(bridges):
    topology = topologies.load("att-like")
    prefixes = {f"/{router}": (router,) for router in sorted(topology.graph)[::20]}
    episodes = plan_episodes(topology, prefixes, 10, 3, bridges, seed=1)
    assert episodes == plan_episodes(topology, prefixes, 10, 3, bridges, seed=1)
    cut_off = False
    for _, _, (a, b), flows in episodes[::4]:
        for consumer, _, anchors in flows:
            to_anchor, to_consumer = distances(topology.graph, anchors), distances(topology.graph, [consumer])
            through = min(to_consumer[a] + to_anchor[b], to_consumer[b] + to_anchor[a]) + 1
            assert through == to_anchor[consumer]
            cut_off |= consumer not in distances(topology.graph, anchors, without=(a, b))
    assert cut_off == bridges


def test_the_simulator_is_refused_before_anything_starts(tmp_path, capsys):
    assert main(["experiment", "delivery", "--backend", "sim", "--out", str(tmp_path / "run")]) == 2
    assert "Mininet only" in capsys.readouterr().err and not (tmp_path / "run").exists()


@pytest.mark.mininet
def test_the_experiment_gives_both_protocols_the_same_flows(tmp_path):
    size = ["--topology", "ring:4", "--prefixes", 4, "--trials", 1]
    done = dnrp("experiment", "delivery", *size, "--hello", 0, "--hold", 0.8, "--out", tmp_path)
    rows = read_flows(tmp_path / "delivery.csv")
    dnrp_flows, ils_flows = ([(r.event, r.flow) for r in rows if r.protocol == p] for p in ("dnrp", "ils"))
    assert dnrp_flows == ils_flows and {row.change for row in rows} == {CARRIER_LOSS, RECOVERY, SILENT}
    for row in rows:
        assert row.sent == row.answered + row.lost and row.answered
        assert row.stretch >= 1
        assert row.change != SILENT or row.outage_ms > 700  # no failure is known before the hold time
    with (tmp_path / "results.csv").open() as file:
        assert {row["unnoticed_links"] for row in csv.DictReader(file)} == {"0"}
    assert "carrier-loss" in done.stdout and "carrier-loss" in (tmp_path / "report.html").read_text()
    assert (tmp_path / "figures/delivery.png").exists() and (tmp_path / "figures/delivery.pdf").exists()
