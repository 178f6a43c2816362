from random import Random

import networkx as nx
import pytest

from tests.ndn.memory import PRODUCER, Plane, data, interest


@pytest.mark.parametrize("seed", range(12))
def test_every_reachable_anchor_is_asked_once_after_any_history(seed):
    random = Random(seed)
    graph = nx.relabel_nodes(nx.gnm_random_graph(9, 13, seed), str)
    for ends in graph.edges:
        graph.edges[ends]["cost"] = random.randint(1, 4)
    plane, working, anchors = Plane(graph), graph.copy(), set()
    for turn in range(12):
        router, (a, b) = random.choice(sorted(graph)), random.choice(sorted(graph.edges))
        if router in anchors:
            plane.net.withdraw(router, "/p")
            plane.command(router, "unregister", name="/p")
        else:
            plane.net.announce(router, "/p", to_all=True)
            plane.command(router, "register", name="/p")
        anchors ^= {router}
        plane.net.set_carrier(a, b, not working.has_edge(a, b))
        (working.remove_edge if working.has_edge(a, b) else working.add_edge)(a, b)
        plane.run(3, steps=1)
        for consumer in graph:
            name = f"/p/{turn}/{consumer}"
            plane.hops.clear()
            plane.send(consumer, interest(name, to_all=True, can_be_prefix=True, lifetime=100))
            reachable = sorted(anchors & nx.node_connected_component(working, consumer))
            assert [each for each in sorted(graph) for _ in plane.take(each, PRODUCER)] == reachable
            assert len({receiver for _, receiver in plane.hops}) == len(plane.hops)
            for anchor in reachable:
                plane.send(anchor, data(f"{name}/{anchor}"), PRODUCER)
            assert plane.heard(consumer) == ([f"data {name}/{each}" for each in reachable] or ["nack 150"])


def tree_on_a_line():
    plane = Plane("a-b b-c c-d").produce("/p", "b", "d")
    plane.net.announce("b", "/p", to_all=True)
    return plane.run(1)


def test_neither_a_cache_nor_another_consumer_keeps_it_from_an_anchor():
    plane = tree_on_a_line()
    for face in (2, 3):
        plane.send("a", interest("/p/1", to_all=True), face)
    for anchor in "bd":
        plane.send(anchor, data("/p/1"), PRODUCER)
    assert plane.heard("a", 2) == plane.heard("a", 3) == ["data /p/1"]
    plane.send("a", interest("/p/1", to_all=True))
    assert [len(plane.take(anchor, PRODUCER)) for anchor in "bd"] == [3, 3]


def test_it_is_nacked_only_when_no_branch_is_left():
    plane = tree_on_a_line()
    plane.send("a", interest("/p/1", to_all=True))
    plane["b"].face_lost(PRODUCER, plane.net.now)
    assert plane.run(0.1).heard("a") == []
    plane.net.set_carrier("c", "d", False)
    assert plane.run(0.1).heard("a") == ["nack 150"]


@pytest.mark.parametrize("protocol", ["dnrp", "ils"])
def test_without_a_tree_it_is_nacked(protocol):
    plane = Plane("a-b b-c", protocol=protocol).produce("/p", "b", "c")
    plane.send("a", interest("/p/1", to_all=True))
    assert (plane.heard("a"), plane.take("b", PRODUCER)) == (["nack 150"], [])


def test_a_frame_that_comes_again_late_asks_no_anchor_twice():
    plane, asked = tree_on_a_line(), interest("/p/1", to_all=True)
    for _ in range(2):
        plane.run(0.5).send("a", asked)
    assert [len(plane.take(anchor, PRODUCER)) for anchor in "bd"] == [1, 1]
