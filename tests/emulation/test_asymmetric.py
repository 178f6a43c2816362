"""A cost for each direction, from the flag and the event to the routes."""

import shutil

import networkx as nx
import pytest

import dnrp
from emulation.model.events import CostChange
from emulation.model.world import World
from emulation.routers.daemons.nlsr.adapter import Nlsr
from examples.distance_vector import DistanceVector
from experiments.workloads.chaos import chaos_scenario, varied_topology
from router.protocol import Output
from tests.support import CHECKOUT

# Clockwise, every link of the triangle costs 1. The other way, it costs 5.
TRIANGLE = "a b 1\nb c 1\nc a 1\nb a 5\nc b 5\na c 5\n"
NEEDS_BIRD = [pytest.mark.mininet, pytest.mark.skipif(not shutil.which("bird"), reason="BIRD 2 is missing")]


@pytest.fixture
def triangle(tmp_path):
    (tmp_path / "triangle.txt").write_text(TRIANGLE)
    return tmp_path / "triangle.txt"


@pytest.mark.parametrize(
    "flags",
    [
        *({"protocol": name, "backend": "sim"} for name in ("dnrp", "dnrp-lean", "ils", "ils-lean")),
        {"protocol": str(CHECKOUT / "examples/distance_vector.py"), "backend": "sim"},
        # Babel alone is configured with the cost of receiving.
        pytest.param({"protocol": "babel:hello=0.2:update=0.4", "settle": 0.3}, marks=NEEDS_BIRD),
    ],
)
def test_routes_follow_the_costs_towards_the_anchor(triangle, flags):
    with dnrp.Network(triangle, {"/p": "a"}, asymmetric=True, **flags) as net:

        def best(router):
            return net.route(router, "/p").distance, net.route(router, "/p").next_hops[0]

        assert (best("b"), best("c")) == ((2, "c"), (1, "a"))
        net.step("cost a c 5 9")
        assert (best("b"), best("c")) == ((5, "a"), (9, "a"))
        net.step("cost a c 2")
        assert (best("b"), best("c")) == ((3, "c"), (2, "a"))


def test_a_run_is_repeated_from_its_folder_with_both_costs(triangle, tmp_path):
    scenario = 'topology = "triangle.txt"\nasymmetric = true\n[prefixes]\n"/p" = ["a"]\n'
    (tmp_path / "mine.toml").write_text(scenario)
    with dnrp.Network(scenario=tmp_path / "mine.toml", backend="sim", out=tmp_path / "run") as net:
        net.step("cost c a 3 1")
    with dnrp.Network(scenario=tmp_path / "run" / "scenario.toml") as again:
        assert again.route("b", "/p").distance == 2
        again.play()
        assert again.route("b", "/p").distance == 4


def test_chaos_draws_the_same_events_and_only_adds_costs_for_the_way_back():
    def events(asymmetric):
        topology = varied_topology("1", asymmetric)
        scenario = chaos_scenario(topology, {"/p": ("n0",)}, 60, "1", True, asymmetric)
        return [event for step in scenario.steps for event in step.events]

    changed = [pair for pair in zip(events(False), events(True), strict=True) if pair[0] != pair[1]]
    assert changed and all(plain == CostChange(each.a, each.b, each.cost[0]) for plain, each in changed)


def test_chaos_finds_no_fault_with_unequal_costs():
    flags = {"backend": "sim", "protocol": "dnrp,dnrp-lean,ils,ils-lean", "graphs": 2, "events": 30}
    rows = dnrp.experiment("chaos", asymmetric=True, **flags).rows
    assert all(row.correct for row in rows) and any("cost" in row.event for row in rows)


def test_nlsr_refuses_two_costs():
    world = World(nx.Graph([("a", "b", {"cost": 1})]), {}, Nlsr(Nlsr.defaults))
    world.check([CostChange("a", "b", 7)])
    with pytest.raises(dnrp.InputError, match="of 2 and 7, it would take 7 both ways"):
        world.check([CostChange("a", "b", (7, 2))])


class SenderAddsTheCost(DistanceVector):
    """Each router adds its own cost to what it reports. That is right only if both directions cost the same."""

    def __init__(self, router, boot):
        super().__init__(router, boot)
        self.added = {}

    def neighbour_up(self, neighbour, cost):
        super().neighbour_up(neighbour, 0)
        self.added[neighbour] = cost

    cost_changed = neighbour_up

    def flush(self):
        messages, changes = super().flush()
        for to, records in messages.items():
            messages[to] = [each._replace(value=each.value + self.added[to]) for each in records]
        return Output(messages, changes)


def test_verify_catches_a_protocol_that_takes_costs_to_be_symmetric():
    scope = {"routers": 2, "changes": 1, "costs": (1, 4)}
    assert dnrp.verify(SenderAddsTheCost, **scope)
    assert dnrp.verify(SenderAddsTheCost, **scope, asymmetric=True).counterexample.check == "final routes"
