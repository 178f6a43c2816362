"""DNRP against networkx on random histories. The Mesh looks for a loop after every flush."""

import pytest

from router.dnrp.lean import LeanDnrp
from router.dnrp.protocol import Dnrp
from router.dnrp.tree import root_metric, split_root_metric
from router.records import UNREACHABLE, Kind, Record
from tests.router.mesh import Mesh, disturb, random_mesh
from tests.router.oracle import check_routes, check_trees

PREFIXES = [f"/p/{number}" for number in range(8)]
TREE_KINDS = {Kind.ROOT_UPDATE, Kind.ROOT_QUERY, Kind.ROOT_REPLY, Kind.JOIN, Kind.LEAVE}


@pytest.mark.parametrize("protocol", [Dnrp, LeanDnrp])
@pytest.mark.parametrize("seed", range(25))
def test_random_histories_end_in_shortest_paths(seed, protocol):
    mesh = random_mesh(seed, protocol)
    for prefix in PREFIXES:
        mesh.announce(mesh.random.choice(list(mesh.graph)), prefix)
    for boot in range(2, 8):
        disturb(mesh, PREFIXES)
        if boot % 3 == 0:
            mesh.restart(mesh.random.choice(list(mesh.graph)), boot)
        check_routes(mesh.settle())
    assert not TREE_KINDS & {record.kind for _, _, message in mesh.sent for record in message}


@pytest.mark.parametrize("protocol", [Dnrp, LeanDnrp])
@pytest.mark.parametrize("seed", range(25))
def test_random_histories_end_in_one_tree_for_each_partition(seed, protocol):
    mesh = random_mesh(seed, protocol)
    for name in mesh.random.sample(list(mesh.graph), 3):
        mesh.announce(name, *PREFIXES[:2], to_all=True)
    for _ in range(6):
        disturb(mesh, PREFIXES[:3], trees=True)
        check_trees(mesh.settle())
        check_routes(mesh)


def test_the_tree_survives_a_partition_and_the_loss_of_its_root():
    mesh = Mesh("a-b b-c c-d d-e")
    for name in "ace":
        mesh.announce(name, "/p", to_all=True)

    def roots():
        check_trees(mesh.settle())
        return "".join(
            router.trees()["/p"].root if router.trees() else "." for router in mesh.routers.values()
        )

    assert roots() == "aaaaa"
    mesh.link_down("c", "d")
    assert roots() == "aaa.e"
    mesh.link_up("c", "d")
    assert roots() == "aaaaa"
    mesh.withdraw("a", "/p")
    assert roots() == "..ccc"


def test_a_tree_adds_nothing_to_the_cost_of_other_prefixes():
    def run(prefixes, tree):
        router = Dnrp("m", 1)
        router.neighbour_up("a", 1)
        router.neighbour_up("z", 1)
        router.announce([*prefixes, "/tree"])
        router.set_tree_anchor(["/tree"], tree)
        messages = router.flush().messages["z"]
        router.neighbour_down("a")
        router.withdraw(prefixes)
        messages += router.flush().messages.get("z", [])
        return router.operations, [record[:3] for record in messages if "/plain" in record.items]

    def cost_of_plain(tree):
        total, records = run(["/plain"], tree)
        return total - run([], tree)[0], records

    assert cost_of_plain(tree=True) == cost_of_plain(tree=False)
    assert run([], tree=True)[0] > run([], tree=False)[0]


def test_the_root_metric_orders_by_name_and_then_by_distance():
    pairs = [("a", 0), ("a", 2**63), ("a0", 1), ("b", 0), ("é", 5)]
    metrics = [root_metric(*pair) for pair in pairs]
    assert metrics == sorted(set(metrics))
    assert [split_root_metric(metric) for metric in metrics] == pairs


def test_a_batch_sends_only_its_last_update_but_every_reply():
    router = Dnrp("m", 1)
    router.neighbour_up("a", 1)
    router.neighbour_up("z", 1)
    for distance in (5, 3):
        router.receive("a", [Record(Kind.UPDATE, distance, "x", ("/p",))])
        router.receive("z", [Record(Kind.QUERY, UNREACHABLE, "", ("/p",))])
    assert router.flush().messages == {
        "a": [Record(Kind.UPDATE, 4, "x", ("/p",))],
        "z": [Record(Kind.REPLY, 6, "x", ("/p",)), Record(Kind.REPLY, 4, "x", ("/p",))],
    }


def test_a_feasible_neighbour_takes_over_without_a_query():
    mesh = Mesh("a-b a-c b-d c-d")
    mesh.announce("a", "/p")
    assert mesh.settle().routers["d"].route("/p").next_hops == ("b", "c")
    mesh.sent.clear()
    mesh.link_down("b", "d")
    assert mesh.settle().routers["d"].route("/p").next_hops == ("c",)
    assert mesh.sent == []
