"""Timers, metrics and state of any protocol, as the engine drives them; and those of ILS and the example."""

from math import inf

import networkx as nx
import pytest

from router import codec, control
from router.contract import Mistake
from router.layers import DATA, ROUTINE
from router.protocol import start_protocol
from router.records import Kind, Record
from router.registry import BUILT_IN, load_protocol
from tests.router.harness import Network
from tests.router.mesh import disturb, random_mesh
from tests.support import CHECKOUT

VECTOR = f"{CHECKOUT}/examples/periodic_vector.py"
both = pytest.mark.parametrize("ils", ["ils", "ils-lean"])


def status(net, name):
    return control.execute(net[name], {"command": "status"}, net.now)


def total(net, read):
    return sum(read(status(net, name)) for name in net.graph)


@pytest.fixture
def vector_with(tmp_path):
    """The plain example with more members."""

    def write(members):
        file = tmp_path / "mine.py"
        file.write_text(f"{(CHECKOUT / 'examples/distance_vector.py').read_text()}\n{members}\n")
        return str(file)

    return write


def test_a_timer_rings_once_at_its_time_and_is_postponed_work_until_then(vector_with):
    mine = vector_with("""
    defaults = {"wait": 1.0}
    def tick(self, now):
        if not self.operations:
            self.operations, self.ticks, self.next_timer = 1, [], now + self.parameters["wait"]
        self.ticks.append(now)""")
    net = Network("a-b", protocol=f"{mine}:wait=7.5", hello=0).run(7)
    assert status(net, "a")["postponed"] == ["a timer"]
    assert [now for now in net.run(100)["a"].protocol.ticks if now > 1] == [7.5]
    assert (status(net, "a")["postponed"], status(net, "a")["routine"], net["a"].next_timer) == (
        [],
        None,
        inf,
    )


@pytest.mark.parametrize(
    "members",
    [
        "    def __init__(self, router, boot):\n"
        "        self.router, self.operations, self.refused_prefixes = router, 0, 0\n"
        "        self.costs, self.heard, self.table = {}, {}, {}\n"
        "        self.local, self.stale, self.newcomers = set(), set(), set()",
        "    defaults, parameters, tick, metrics, postponed = (1, 2), 'own', 0, {'a': 1}, [1]",
        "    def tick(self): raise SystemExit\n    def metrics(self, prefix): raise SystemExit",
        "    def set_tree_anchor(self, *_): self.tick, self.metrics, self.parameters = 3, {'a': 1}, None",
    ],
    ids=["no call of the base class", "class variables", "methods", "variables"],
)
def test_a_protocol_that_is_older_than_timers_still_works(vector_with, members):
    net = Network("a-b b-c", protocol=vector_with(members), hello=0)
    net.announce("a", "/p", "/q")
    assert net.run(1).distances("/p") == {"a": 0, "b": 1, "c": 2}
    assert [status(net, "c")[key] for key in ("postponed", "routine", "state", "metrics")] == [
        [],
        None,
        2,
        {},
    ]


@pytest.mark.parametrize(
    ("members", "error"),
    [
        ("    def metrics(self): return [1]", r"metrics\(\) returned \[1\], but must return a dictionary"),
        ("    def metrics(self): return {'x': float('nan')}", "nan, but the metric x must be finite"),
        ("    next_timer = 5\n    def tick(self): pass", r"must be tick\(self, now\)"),
    ],
)
def test_a_faulty_member_is_named(vector_with, members, error):
    with pytest.raises(Mistake, match=error):
        status(Network("a-b", protocol=vector_with(members)), "a")


@pytest.mark.parametrize(
    ("protocol", "state"),
    [
        ("dnrp", [2 + 2, 2 + 4, 2 + 2]),  # two routes, and two reports from each neighbour
        ("dnrp-lean", [2, 2 + 2, 2 + 2]),  # only from the nearer neighbour
        ("ils", [2 + 4 + 2] * 3),  # two routes, both ends of two links, and two prefixes
        ("ils-lean", [2 + 4 + 2] * 3),
    ],
)
def test_state_on_a_line(protocol, state):
    net = Network("a-b b-c", protocol=protocol, hello=0)
    net.announce("a", "/p", "/q", "/gone")
    assert status(net.run(1), "c")["state"] > state[2]
    net.withdraw("a", "/gone")
    assert [status(net.run(1), name)["state"] for name in "abc"] == state


@pytest.mark.parametrize("protocol", BUILT_IN)
@pytest.mark.parametrize("seed", range(4))
def test_the_running_count_of_state_does_not_drift(protocol, seed):
    mesh, prefixes = random_mesh(seed, BUILT_IN[protocol]), ["/p", "/q", "/r"]
    disturb(mesh, prefixes, changes=25)
    mesh.restart("0", 2)
    for name in mesh.graph:
        if not nx.has_path(mesh.graph, "0", name):
            mesh.link_up("0", name)
    for router in mesh.settle().routers.values():
        if "dnrp" in protocol:
            stored = sum(len(router.explain(prefix)["reports"]) for prefix in prefixes)
        else:
            stored = 2 * len(mesh.graph.edges) + sum(map(len, mesh.anchors.values()))
        assert router.state_size() == stored + sum(bool(router.route(prefix)) for prefix in prefixes)


@both
def test_a_refresh_sends_each_lsa_once_in_a_period_and_routes_nothing_again(ils):
    def hour(*prefixes):
        net = Network("a-b b-c", protocol=f"{ils}:refresh=1800", hello=0)
        net.announce("a", *prefixes)
        before = total(net.run(1), lambda each: each["operations"])
        net.wire.clear()
        return net.run(3600), total(net, lambda each: each["operations"]) - before

    net, operations = hour("/p")
    frames = [(time, codec.decode(data)) for time, *_, data in net.wire]
    assert all(frame.flags & ROUTINE for _, frame in frames)
    # Two periods, three origins, two links; and only the anchor has a second LSA.
    assert total(net, lambda each: each["traffic"]["routine_messages"]) == 2 * 3 * 2
    assert sum(len(frame.records) for _, frame in frames) == 2 * (3 + 1) * 2
    assert total(net, lambda each: each["routine"]["operations"]) == operations
    assert len({round(time) for time, frame in frames if frame.type == DATA}) == 2 * 3  # not in step
    # A further prefix is sent by one router and received by two, in each period.
    assert hour("/p", "/q")[1] - operations == 2 * 3


@both
@pytest.mark.parametrize("timers", ["", ":lsa_delay=1:route_delay=2"])
def test_an_event_costs_the_same_with_refreshes_however_long_one_waits(ils, timers):
    def caused(net):
        costs = []
        for each in (status(net, name) for name in net.graph):
            routine = each["routine"] or {"operations": 0}
            costs.append(each["traffic"]["wire_bytes"])
            costs.append(each["operations"] - routine["operations"])
        return costs

    def failure(refresh, wait):
        net = Network("a-b b-c c-d d-a", protocol=f"{ils}:refresh={refresh}{timers}", hello=0)
        net.announce("a", "/p")
        before = caused(net.run(1000))
        net.set_carrier("a", "b", False)
        assert net.run(wait).distances("/p")["b"] == 3
        return [now - then for now, then in zip(caused(net), before, strict=True)]

    assert failure(0, 10) == failure(500, 10) == failure(500, 5000)


@both
def test_hold_downs_delay_the_lsa_and_then_the_routes_and_show_in_the_status(ils):
    net = Network("a-b b-c c-a", protocol=f"{ils}:lsa_delay=5:route_delay=3", hello=0)
    net.announce("a", "/p")
    assert net.run(20).distances("/p") == {"a": 0, "b": 1, "c": 1}
    net.wire.clear()
    net.set_carrier("a", "b", False)
    net.run(2).withdraw("a", "/p")
    net.announce("a", "/p")  # this joins the LSA that waits, and does not put it off
    assert status(net.run(2.9), "b")["postponed"] == ["an LSA"] and not net.wire
    assert status(net.run(3), "b")["postponed"] == ["a route calculation"]
    assert net["b"].protocol.route("/p").next_hops == ("a", "c")
    assert status(net.run(0.2), "b")["postponed"] == [] and net.distances("/p")["b"] == 2
    assert net["b"].last_input_at == pytest.approx(28)


@both
def test_a_route_that_waits_to_be_calculated_again_can_still_be_used_and_explained(ils):
    net = Network("a-b", protocol=f"{ils}:route_delay=3", hello=0)
    net.announce("a", "/p")
    net.run(10).withdraw("a", "/p")
    net.run(1).set_carrier("a", "b", False)
    assert net["b"].protocol.loop_free_hops("/p") == ("a",)
    assert net["b"].protocol.explain("/p")["reports"] == {"a": {"distance": 0, "anchor": "a"}}
    assert net.run(3).table("b") == {}


def test_the_periodic_example_waits_for_the_next_number_after_a_failure():
    net = Network("a-b b-c c-d d-e e-a", protocol=f"{VECTOR}:period=10", hello=0)
    net.announce("a", "/p")
    net.run(net["a"].protocol.next_timer + 15)  # to the middle of the anchor's period
    assert net.distances("/p") == {"a": 0, "b": 1, "c": 2, "d": 2, "e": 1}
    net.set_carrier("a", "b", False)
    assert net.run(4).distances("/p") == {"a": 0, "d": 2, "e": 1}
    assert total(net, lambda each: each["metrics"]["anchors_lost"]) == 2
    assert net.run(2).distances("/p") == {"a": 0, "b": 4, "c": 3, "d": 2, "e": 1}
    net.announce("c", "/p")
    net.restart("a")
    restarted = net.now
    assert net.run(11).distances("/p") == {"a": 3, "b": 1, "c": 0, "d": 1, "e": 2}
    at_d = status(net.run(10), "d")
    assert at_d["routine"]["last_event_at"] < restarted + 1 < restarted + 10 < at_d["last_input_at"]


@pytest.mark.parametrize("protocol", ["ils:refresh=10", f"{VECTOR}:period=10"])
def test_phases_differ_between_routers_and_seeds_and_repeat_with_the_seed(protocol):
    def phases(seed):
        net = Network("a-b", protocol=protocol, hello=0, seed=seed)
        return [net[name].protocol.next_timer for name in "ab"]

    drawn = [phase for seed in range(40) for phase in phases(seed)]
    assert len(set(drawn)) == 80 and phases(0) == drawn[:2]
    assert {int(phase // 2) for phase in drawn} == {0, 1, 2, 3, 4}


@pytest.mark.parametrize(
    ("members", "kind"),
    [
        ("def __init__(self, router, boot): self.drawn = self.random.random()", float),
        ("def __init__(self, router, boot): self.drawn = self.random = 'mine'", str),
        ("def random(self): return 4\n    drawn = property(lambda self: self.random())", int),
    ],
)
def test_random_serves_in_any_init_and_yields_to_a_member_of_that_name(vector_with, members, kind):
    assert type(start_protocol(load_protocol(vector_with(f"    {members}")), "a", 1, seed=1).drawn) is kind


POLLS = """
    periodic, next_timer, rings = True, 0.0, 0
    def tick(self, now):
        if now >= self.next_timer:
            self.next_timer, self.rings = now + 0.5, self.rings + 1
            if self.rings % 14 == 0:
                self.neighbour_up(*next(iter(self.costs.items())))  # it sends its table again
"""


@pytest.mark.parametrize(
    ("protocol", "period"),
    [("ils:refresh=1800:lsa_delay=5", 1800), (f"{VECTOR}:period=7", 7), (POLLS, 7)],
    ids=["declared", "slept", "polled"],
)
def test_the_status_gives_the_period(vector_with, protocol, period):
    net = Network("a-b", protocol=vector_with(POLLS) if protocol is POLLS else protocol, hello=0).run(50)
    net.announce("b", "/p")  # b has slept through many periods without a word
    assert status(net.run(20), "b")["period"] == pytest.approx(period)


def test_a_refresh_takes_a_waiting_lsa_along():
    net = Network("a-b", protocol="ils:refresh=2:lsa_delay=100", hello=0)
    net.announce("a", "/p")
    assert net.run(2.1).distances("/p") == {"a": 0, "b": 1}


def test_a_router_that_was_frozen_for_many_periods_refreshes_once():
    net = Network("a-b", protocol="ils:refresh=2", hello=0).run(1)
    net.now += 100
    net.flush("a")
    assert net.now < net["a"].protocol.next_timer <= net.now + 2


def test_work_that_mixes_routine_with_an_event_belongs_to_the_event():
    net = Network("a-b", protocol="ils:refresh=1000", hello=0).run(1)
    link = net["a"].ports[0]
    for routine in (False, True):
        link.send([Record(Kind.SUMMARY, 1, "a", ())], net.now, routine)
    for frame in link.frames(net.now):
        net["b"].receive(0, frame.data, net.now)
    assert [frame.routine for frame in net["b"].flush(net.now).frames] == [False]
    assert net["b"].last_event_at == net.now
