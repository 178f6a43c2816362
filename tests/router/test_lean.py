"""What sets dnrp-lean apart. test_dnrp.py holds it to the same routes and trees as DNRP."""

import networkx as nx
import pytest

from router.dnrp.lean import LeanDnrp
from router.dnrp.protocol import Dnrp
from router.records import UNREACHABLE, Kind, Record
from router.verify.broken import FloorIsLastTold
from tests.router.mesh import LoopFound, Mesh
from tests.router.oracle import check_routes


def router_with(*neighbours):
    router = LeanDnrp("m", 1)
    for neighbour in neighbours:
        router.neighbour_up(neighbour, 1)
    return router


def sent(router):
    return {to: [record[:3] for record in message] for to, message in router.flush().messages.items()}


def hear(router, neighbour, kind, distance, anchor="x"):
    router.receive(neighbour, [Record(kind, distance, anchor, ("/p",))])
    return sent(router)


def test_a_nearer_neighbour_is_told_nothing_until_it_stops_being_nearer():
    router = router_with("a", "b", "z")
    router.receive("b", [Record(Kind.UPDATE, 2, "x", ("/p",))])  # as far, with an earlier name
    assert hear(router, "a", Kind.UPDATE, 1) == {"z": [(Kind.UPDATE, 2, "x")]}
    assert hear(router, "b", Kind.UPDATE, 3) == {"b": [(Kind.UPDATE, 2, "x")]}


def test_a_nearer_neighbour_is_told_unreachable_only_to_take_back_a_distance_that_is_too_low():
    router = router_with("a", "b")
    assert hear(router, "a", Kind.UPDATE, 1) == {"b": [(Kind.UPDATE, 2, "x")]}
    assert hear(router, "b", Kind.UPDATE, 1) == {}
    router.cost_changed("a", 5)
    router.cost_changed("b", 5)
    assert sent(router) == {"b": [(Kind.UPDATE, UNREACHABLE, "")]}
    assert hear(router, "b", Kind.QUERY, 1) == {"b": [(Kind.REPLY, UNREACHABLE, "")]}


def test_only_a_neighbour_that_may_hold_less_is_queried():
    router = router_with("a", "z")
    hear(router, "a", Kind.UPDATE, 1)
    assert hear(router, "a", Kind.UPDATE, 5) == {"z": [(Kind.QUERY, 6, "x")]}
    assert hear(router, "z", Kind.REPLY, UNREACHABLE, "") == {}
    assert router.route("/p").feasible_distance == 6


def test_a_neighbour_that_has_never_held_less_than_the_new_distance_is_not_queried():
    router = router_with("a", "z")
    hear(router, "a", Kind.UPDATE, 1)
    router.cost_changed("a", 5)
    router.neighbour_up("n", 1)
    assert sent(router) == {"z": [(Kind.UPDATE, 6, "x")], "n": [(Kind.UPDATE, 6, "x")]}
    router.cost_changed("a", 1)
    assert hear(router, "a", Kind.UPDATE, 5) == {"z": [(Kind.QUERY, 6, "x")]}


def test_with_nobody_to_query_the_computation_ends_at_once():
    router = router_with("a")
    hear(router, "a", Kind.UPDATE, 1)
    assert hear(router, "a", Kind.UPDATE, 5) == {}
    assert router.route("/p").feasible_distance == 6 and not router.unsettled()


def test_the_last_distance_told_in_place_of_the_floor_loops():
    def history(protocol):
        mesh = Mesh("0-1 0-2 1-2", protocol)
        mesh.announce("0", "/p")
        mesh.settle().set_cost("0", "1", 2)
        mesh.deliver("0", "1")  # 1 takes back its distance, but 2 has yet to hear that
        mesh.link_down("0", "1")
        mesh.deliver("0", "1")
        return mesh

    check_routes(history(LeanDnrp).settle())
    with pytest.raises(LoopFound, match="1 -> 2 -> 1"):
        history(type("Broken", (LeanDnrp,), {"machine": FloorIsLastTold}))


@pytest.mark.parametrize(
    ("named", "answer"),
    [
        ("x", {"z": [(Kind.QUERY, UNREACHABLE, "x")]}),
        ("other", {"a": [(Kind.REPLY, 2, "x")]}),
        ("", {"a": [(Kind.REPLY, 2, "x")]}),
    ],
)
def test_no_other_path_is_tried_to_an_anchor_that_has_withdrawn(named, answer):
    router = router_with("a", "b", "z")
    router.receive("b", [Record(Kind.UPDATE, 1, "x", ("/p",))])
    hear(router, "a", Kind.UPDATE, 1)
    assert hear(router, "a", Kind.QUERY, UNREACHABLE, named) == answer


def test_a_report_outlives_the_news_of_a_withdrawal_since_the_anchor_may_be_back():
    router = router_with("a", "b", "z")
    router.receive("b", [Record(Kind.UPDATE, 1, "x", ("/p",))])
    hear(router, "a", Kind.UPDATE, 1)
    hear(router, "a", Kind.QUERY, UNREACHABLE, "x")
    hear(router, "z", Kind.REPLY, UNREACHABLE, "")
    assert router.route("/p")[:3] == (2, "x", ("b",))


@pytest.mark.parametrize("seed", range(5))
def test_a_withdrawn_prefix_leaves_nothing_behind_and_costs_less_than_under_dnrp(seed):
    def messages(protocol):
        mesh = Mesh(nx.relabel_nodes(nx.petersen_graph(), str), protocol, seed)
        mesh.announce("0", "/p")
        mesh.settle().withdraw("0", "/p")
        check_routes(mesh.settle())
        for router in mesh.routers.values():  # a link event costs an operation for each entry that is kept
            before = router.operations
            router.neighbour_up("new", 1)
            assert router.flush() == ({}, []) and router.operations == before
        return len(mesh.sent)

    assert messages(LeanDnrp) < messages(Dnrp)
