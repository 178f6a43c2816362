import shutil
from pathlib import Path

import pytest

import dnrp
import topologies
from dnrp.cli.main import main
from emulation.traffic.flows import Fate
from experiments.storage.delivery import CARRIER_LOSS, CHANGES, CRASH, RECOVERY, SILENT
from experiments.workloads.delivery.measure import EpisodeTimes, measure_flow
from experiments.workloads.delivery.paths import Journey
from experiments.workloads.delivery.plan import Episode, Flow, distances, plan_episodes
from tests.router.harness import graph_of

FLOW = Flow("a", "/p", ("c",))
WINDOW = EpisodeTimes(event_at=1.0, settled_at=1.05, stopped_at=2.0, interval=0.1)


def hops(text):
    return [tuple(word) for word in text.split()]


def measure(links, change, fates, journeys):
    episode = Episode(None, change, ("b", "c"), (FLOW,), 10)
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
    fates = [Fate(0, 0.8, "answered", 0.05), Fate(1, 0.99), Fate(2, 1.1, "nacked")]
    fates += [Fate(3, 1.5, "answered", 0.2), Fate(4, 1.9, "answered", 0.05)]
    journeys = {0: Journey(hops("ab bc")), 3: Journey(hops("ab ac")), 4: Journey(hops("ac"))}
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
    row = measure("a-b b-c", change, [Fate(0, 0.9, "nacked"), Fate(1, 1.1, "nacked")], {})
    assert (row["cut_off"], row["nacked"], row["outage_ms"]) == expected


@pytest.mark.parametrize("bridges", [False, True])
def test_every_flow_crosses_its_link_and_bridges_fail_only_on_request(bridges):
    topology = topologies.load("att-like")
    prefixes = {f"/{router}": (router,) for router in sorted(topology.graph)[::20]}
    episodes = plan_episodes(topology, prefixes, 10, 3, bridges, 1, 0.02)
    assert episodes == plan_episodes(topology, prefixes, 10, 3, bridges, 1, 0.02)
    cut_off = False
    for _, _, (a, b), flows, *_ in episodes[:40:4]:
        for consumer, _, anchors in flows:
            to_anchor, to_consumer = distances(topology.graph, anchors), distances(topology.graph, [consumer])
            through = min(to_consumer[a] + to_anchor[b], to_consumer[b] + to_anchor[a]) + 1
            assert through == to_anchor[consumer]
            cut_off |= consumer not in distances(topology.graph, anchors, without=(a, b))
    assert cut_off == bridges
    assert [each.change for each in episodes[40::2]] == [CRASH] * 10
    for _, _, (router,), flows, *_ in episodes[40::2]:
        for consumer, _, anchors in flows:
            to_anchor, to_consumer = distances(topology.graph, anchors), distances(topology.graph, [consumer])
            assert router not in (consumer, *anchors)
            assert to_consumer[router] + to_anchor[router] == to_anchor[consumer]
            assert bridges or consumer in distances(topology.graph, anchors, without=(router,))


def test_verdicts_set_the_mean_flow_of_one_protocol_against_the_other():
    options = {"topology": "ring:5", "prefixes": 5, "trials": 3, "flows": 1, "hello": 0.1, "jobs": 1}
    run = dnrp.experiment("delivery", backend="sim", protocol=["dnrp", "ils:route_delay=0.5"], **options)
    [verdict] = [each for each in run.verdicts if (each.event, each.measure) == ("router-crash", "lost")]
    lost = [row.lost for row in run.delivery if row.change == CRASH and row.protocol != "dnrp"]
    assert verdict.against_mean == pytest.approx(sum(lost) / 3) and min(lost) >= 25  # 0.5 s at 50 a second
    assert verdict.outcome == "lower"


SMALL = {"topology": "ring:4", "prefixes": 4, "trials": 1, "hello": 0, "hold": 0.8}


@pytest.mark.parametrize("backend", ["sim", pytest.param("mininet", marks=pytest.mark.mininet)])
def test_the_experiment_gives_both_protocols_the_same_flows(backend):
    run = dnrp.experiment("delivery", backend=backend, **SMALL)
    rows = run.delivery
    dnrp_flows, ils_flows = ([(r.event, r.flow) for r in rows if r.protocol == p] for p in ("dnrp", "ils"))
    assert dnrp_flows == ils_flows and {row.change for row in rows} == set(CHANGES)
    steps = {(row.protocol, row.step): row.event for row in run.rows}
    for row in rows:
        assert row.sent == row.answered + row.lost and row.answered
        assert row.stretch >= 1
        assert row.change != SILENT or row.outage_ms > 700  # no failure is known before the hold time
        assert steps[row.protocol, row.step].startswith(row.event)
    assert not any(row.unnoticed_links for row in run.rows)
    for column in ("sent", "answered"):
        assert sum(getattr(row, column) for row in rows) == sum(getattr(row, column) for row in run.traffic)


def test_its_saved_scenario_repeats_the_traffic_and_varied_values_stay_apart(tmp_path, capsys):
    flags = [word for name, value in SMALL.items() for word in (f"--{name}", str(value))]
    flags += ["--backend", "sim", "--protocol", "dnrp", "--vary", "interval=0.02,0.1", "--jobs", "1"]
    assert main(["experiment", "delivery", *flags, "--out", str(tmp_path)]) == 0
    assert capsys.readouterr().out.count("carrier-loss") == 2
    assert "figures/delivery.png" in (tmp_path / "report.html").read_text(encoding="utf-8")
    slow = [row for row in dnrp.open_run(tmp_path).traffic if row.interval == 0.1]
    again = dnrp.run(tmp_path / "dnrp-r1-interval_0.1/scenario.toml").traffic
    assert slow and [(row.sent, row.answered, row.latency_ms) for row in slow] == [
        (row.sent, row.answered, row.latency_ms) for row in again
    ]


def test_a_run_of_the_first_release_is_reported_whole(tmp_path, rendered):
    folder = shutil.copytree(Path(__file__).with_name("delivery-0.1"), tmp_path / "run")
    rows = dnrp.open_run(folder).delivery
    assert (len(rows), rows[2].stretch, sum(row.lost for row in rows)) == (12, 1.1176, 125)
    page = dnrp.report(folder).read_text(encoding="utf-8")
    assert "carrier-loss" in page and ">1,116<" in page and (folder / "figures/delivery.png").exists()
