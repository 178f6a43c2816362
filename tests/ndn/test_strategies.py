from collections import Counter
from random import Random

import networkx as nx
import pytest

from router.limits import RouterError
from router.ndn.packets import CONGESTION, Nack
from router.registry import BUILT_IN
from tests.ndn.memory import CONSUMER, PRODUCER, Plane, data, interest

DIAMOND = "a-b a-c b-d c-d"
OTHER = 3
every_protocol = pytest.mark.parametrize("protocol", BUILT_IN)


def choose(plane, prefix, strategy):
    for forwarder in plane.routers.values():
        forwarder.fib.strategies.choose(prefix, strategy)
    return plane


def random_graph(seed):
    random = Random(seed)
    graph = nx.relabel_nodes(nx.connected_watts_strogatz_graph(9, 4, 0.5, seed=seed), str)
    for ends in graph.edges:
        graph.edges[ends]["cost"] = random.randint(1, 3)
    return graph, random.sample(sorted(graph), 3)


def first_hops(plane, prefix, count):
    plane.hops.clear()
    for number in range(count):
        plane.send("a", interest(f"{prefix}/{number}"))
    return Counter(receiver for sender, receiver in plane.hops if sender == "a")


@every_protocol
def test_multipath_takes_next_hops_in_turn_and_the_longest_prefix_chooses(protocol):
    plane = choose(Plane(DIAMOND, protocol=protocol).produce("/p", "d"), "/p/spread", "multipath")
    choose(plane, "/p/spread/not", "best-route")
    assert first_hops(plane, "/p/spread", 6) == {"b": 3, "c": 3}
    assert first_hops(plane, "/p/spread/not", 6) == first_hops(plane, "/p", 6) == {"b": 6}


@every_protocol
def test_multipath_tries_the_remaining_next_hop_after_a_nack(protocol):
    plane = choose(Plane("a-b a-c", protocol=protocol).produce("/p", "b", "c"), "/p", "multipath")
    for number in range(4):
        plane.send("a", interest(f"/p/{number}"))
        for asked in plane.take("b", PRODUCER):
            plane.send("b", Nack(asked, CONGESTION), PRODUCER)
    assert plane.heard("c", PRODUCER) == [f"interest /p/{number}" for number in range(4)]
    assert plane["a"].counters["rerouted"] == 2


@every_protocol
@pytest.mark.parametrize("seed", range(3))
def test_multipath_uses_every_nearer_neighbour_and_no_other(protocol, seed):
    graph, (anchor, *_) = random_graph(seed)
    plane = choose(Plane(graph, protocol=protocol).produce("/p", anchor), "/p", "multipath")
    for consumer in graph:
        for number in range(8):
            plane.send(consumer, interest(f"/p/{consumer}/{number}"))
    distance = nx.single_source_dijkstra_path_length(graph, anchor, weight="cost")
    assert set(plane.hops) == {(a, b) for a in graph for b in graph[a] if (distance[b], b) < (distance[a], a)}
    assert len(plane.take(anchor, PRODUCER)) == 8 * len(graph)


@every_protocol
@pytest.mark.parametrize("seed", range(3))
def test_multicast_reaches_every_member_once_from_anywhere(protocol, seed):
    graph, members = random_graph(seed)
    plane = choose(Plane(graph, protocol=protocol).produce("/sync", *members), "/sync", "multicast")
    plane.command(members[0], "register", OTHER, name="/sync")
    applications = [(members[0], OTHER), *((member, PRODUCER) for member in members)]
    # The name is always the same, as it is when members agree on their state.
    for sender in [*applications, *((router, CONSUMER) for router in graph)]:
        plane.send(sender[0], interest("/sync/state"), sender[1])
        assert [plane.heard(*each) for each in applications] == [
            [] if each == sender else ["interest /sync/state"] for each in applications
        ]


def test_multicast_returns_the_first_data():
    plane = choose(Plane(DIAMOND).produce("/p", "b", "d"), "/", "multicast")
    plane.send("a", interest("/p/1"))
    for anchor in "db":
        plane.send(anchor, data("/p/1"), PRODUCER)
    assert plane.heard("a") == ["data /p/1"]


def test_an_unknown_strategy_is_refused():
    with pytest.raises(RouterError, match="best-route, multipath or multicast, not 'asf'"):
        choose(Plane("a-b"), "/p", "asf")
