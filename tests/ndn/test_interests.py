"""What becomes of each Interest: its row, its hops, when it is sent, and how it is asked again."""

import csv
from itertools import pairwise
from statistics import fmean, stdev

import networkx as nx
import pytest

import dnrp
from emulation.traffic.flows import add_up
from router.ndn import link
from router.ndn.applications import Consumer
from router.ndn.flow import Demand, PoissonTimetable
from router.ndn.packets import Origin
from tests.ndn.memory import data, interest
from tests.ndn.test_traffic import BACKENDS, simulate


def interests(folder, topology, *steps, backend="sim", **flags):
    """The rows of interests.csv after these steps, and the totals of traffic.csv."""
    out = folder / "run"
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("experiments.report.write_report", lambda folder, **_: folder)
        with dnrp.Network(topology, {}, backend=backend, save_interests=True, out=out, **flags) as net:
            for step in steps:
                net.step(step)
    return dnrp.open_run(out).interests, add_up(net.traffic)


@pytest.mark.parametrize("backend", BACKENDS)
def test_a_row_says_who_answered_and_over_how_many_links(tmp_path, backend):
    graph = nx.path_graph(["a", "b", "=c", "d"])
    graph.nodes["=c"]["cache"] = 1
    flow = "flow a /p rate=4 names=1 lifetime=20; wait 1; stop a /p"
    # The Data takes several frames.
    rows, totals = interests(tmp_path, graph, "serve d /p size=4000", flow, backend=backend, cache=0, hold=30)
    first, last = (
        (r.flow, r.name, r.outcome, r.hops, r.answered_by, r.from_cache) for r in (rows[0], rows[-1])
    )
    assert (first, last) == ((1, "/p/1", "answered", 3, "d", False), (1, "/p/1", "answered", 2, "=c", True))
    assert [later.time_s - earlier.time_s for earlier, later in pairwise(rows)][:3] == pytest.approx(
        [0.25] * 3, abs=1e-5
    )
    assert totals.sent == len(rows) and totals.hit_ratio == fmean(row.from_cache for row in rows)
    assert totals.hops == pytest.approx(fmean(row.hops for row in rows), abs=1e-3)
    assert totals.latency_ms == pytest.approx(fmean(row.latency_ms for row in rows), abs=0.01)
    with (tmp_path / "run/interests.csv").open() as file:
        assert list(csv.DictReader(file))[-1]["answered_by"] == "'=c"


def test_hops_are_those_of_the_path_taken_and_lost_interests_have_none(tmp_path):
    steps = "wait 0.5; link n0 n1 down; wait 0.5; unserve n1 /p; wait 0.5; crash n0; wait 0.5; stop n0 /p"
    rows, _ = interests(tmp_path, "ring:5", "serve n1 /p", f"flow n0 /p rate=2; {steps}")
    assert [(row.name, row.outcome, row.hops) for row in rows] == [
        ("/p/flow1/0", "answered", 1),
        ("/p/flow1/1", "answered", 4),
        ("/p/flow1/2", "nacked", None),
        ("/p/flow1/3", "timed_out", None),
    ]


def test_an_origin_changes_no_byte_of_the_packet():
    plain = data("/p", b"x" * 3000)
    marked = plain._replace(origin=Origin(70_000, 300, True))
    assert link.encode(marked) == plain.wire and link.Link(1500).split(marked) == link.Link(1500).split(plain)
    assert link.with_origin(plain, link.destination_for(marked)).origin == (70_000, 301, True)
    assert link.with_origin(plain, link.destination_for(plain)).origin is None


def test_poisson_gaps_are_exponential_and_can_be_drawn_again_in_any_order():
    timetable, other = PoissonTimetable(10, 50, "seed"), PoissonTimetable(10, 50, "seed")
    times = [timetable.due(sequence) for sequence in range(10_000)]
    gaps = [later - earlier for earlier, later in pairwise([10, *times])]
    assert (fmean(gaps), stdev(gaps)) == pytest.approx((0.02, 0.02), rel=0.04) and min(gaps) > 0
    for sequence in (9000, 256, 255, 0, 5000):
        assert other.due(sequence) == times[sequence]
        assert [other.count_before(times[sequence] + after) for after in (0, 1e-9)] == [
            sequence,
            sequence + 1,
        ]


def test_a_poisson_flow_asks_every_protocol_the_same_and_goes_on_after_a_restart():
    def sent(**flags):
        flows = "flow n0 /p rate=50 arrivals=poisson; flow n1 /p rate=0.1 arrivals=poisson"
        net = simulate("line:3", "serve n2 /p", f"{flows}; wait 1; restart n0; wait 2; stop n0 /p", **flags)
        assert total_of(net, second=2).satisfaction == 1
        return [row.sent for row in net.traffic if row.flow == 1]

    def total_of(net, second):
        return add_up([row for row in net.traffic if row.second == second])

    assert sent() == sent(protocol="ils") != sent(seed=2)


def test_a_name_is_asked_again_when_each_lifetime_ends(tmp_path):
    # The Interests are due at 0.618 s, 1.618 s and so on. Until 2.5 s they are Nacked.
    flow = "flow n0 /p rate=1 lifetime=0.4 retries=3; wait 2.5; serve n1 /p; wait 0.5; stop n0 /p"
    rows, totals = interests(tmp_path, "line:2", flow)
    assert [(row.outcome, row.retries) for row in rows] == [("nacked", 3), ("answered", 3), ("answered", 0)]
    assert [row.latency_ms for row in rows] == [None, pytest.approx(1204, abs=0.1), pytest.approx(4, abs=0.1)]
    assert totals.satisfaction == 2 / 3


def test_retries_mend_losses_as_often_as_chance_says():
    def lost(retries):
        flow = f"link n0 n1 loss=30%; flow n0 /p rate=500 lifetime=0.05 retries={retries}; wait 2; stop n0 /p"
        return 1 - add_up(simulate("line:2", "serve n1 /p", flow, hold=60).traffic).satisfaction

    one_try = 1 - 0.7**2  # the Interest or its Data is lost
    assert [lost(0), lost(2)] == pytest.approx([one_try, one_try**3], abs=0.04)


@pytest.mark.parametrize("backend", BACKENDS)
def test_a_producer_can_return_to_a_router_that_it_has_left(backend):
    with dnrp.Network("line:3", {}, backend=backend, hold=30) as net:
        net.step("serve n2 /p; cost n1 n2 5")
        for events, distance in [
            ("link n2 n1 down; connect n2 n0 3 bw=1mbit", 3),
            ("link n2 n0 down; connect n2 n1", 6),  # the link keeps its cost
            ("link n2 n1 down; connect n0 n2 2 bw=0", 2),
        ]:
            net.step(events)
            assert net.route("n0", "/p").distance == distance
        net.step("flow n0 /p rate=20 lifetime=20; wait 0.2; stop n0 /p")
    assert (add_up(net.traffic).satisfaction, add_up(net.traffic).hops) == (1, 1)


def test_a_run_that_is_not_kept_still_has_its_interests(tmp_path):
    (tmp_path / "s.toml").write_text(
        'topology = "line:2"\nevents = ["flow n0 /p rate=3; wait 1; stop n0 /p"]\n'
    )
    found = dnrp.run(tmp_path / "s.toml", backend="sim", protocol="dnrp,ils", jobs=1, save_interests=True)
    assert [(row.protocol, row.outcome) for row in found.interests] == [("dnrp", "nacked")] * 3 + [
        ("ils", "nacked")
    ] * 3


@pytest.mark.parametrize("lifetime", [0.001, 1, 120])
def test_a_consumers_interest_is_the_one_that_python_ndn_makes(lifetime):
    (asked,) = Consumer(1, "/vid%C3%A9o", 0, 0, Demand(1, lifetime=lifetime), seed=1).take_due(0)
    nonce = int.from_bytes(asked.nonce, "big")
    assert asked.wire == interest("/vid%C3%A9o/flow1/0", nonce=nonce, lifetime=round(1000 * lifetime)).wire
