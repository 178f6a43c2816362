"""Both protocols over the real transport."""

import networkx as nx
import pytest

from router.control import execute
from router.limits import RouterError
from tests.router.harness import Network

LINKS = "a-b b-c:2 c-d d-a:5 b-d:3 d-e"
BAD_LINK = {"loss": 0.2, "duplicate": 0.2, "reorder": 0.3}

both = pytest.mark.parametrize("protocol", ["dnrp", "dnrp-lean", "ils", "ils-lean"])


def shortest(graph, *anchors):
    return nx.multi_source_dijkstra_path_length(graph, set(anchors), weight="cost")


@both
@pytest.mark.parametrize("link", [{}, BAD_LINK], ids=["clean", "lossy"])
@pytest.mark.parametrize("key", [b"", b"k" * 16], ids=["plain", "signed"])
def test_routes_follow_every_kind_of_event(protocol, link, key):
    prefixes = [f"/video/{number}" for number in range(400)]
    net = Network(LINKS, link, {"a": {"prefixes": tuple(prefixes)}}, protocol=protocol, key=key)

    def check(graph, *anchors):
        net.run(20)
        assert net.distances(prefixes[0]) == net.distances(prefixes[-1]) == shortest(graph, *anchors)
        assert not any(engine.protocol.unsettled() for engine in net.engines.values())

    check(net.graph, "a")
    net.set_carrier("a", "b", False)
    check(nx.restricted_view(net.graph, [], [("a", "b")]), "a")
    net.set_carrier("a", "b", True)
    net.announce("e", *prefixes)
    check(net.graph, "a", "e")
    net.withdraw("a", *prefixes)
    net.restart("d")
    check(net.graph, "e")
    net.withdraw("e", *prefixes)
    assert not any(net.run(20).table(name) for name in net.graph)


@both
def test_a_cost_applies_to_the_end_that_sets_it(protocol):
    net = Network("a-b", protocol=protocol)
    net.announce("a", "/a")
    net.announce("b", "/b")
    net.run(1)["b"].set_cost(0, 7)
    net.flush("b")
    net.run(1)
    assert (net.distances("/a"), net.distances("/b")) == ({"a": 0, "b": 7}, {"a": 1, "b": 0})


def test_the_tree_forms_over_the_transport():
    net = Network("a-b b-c b-d")
    net.announce("a", "/p", to_all=True)
    net.announce("c", "/p", to_all=True)
    net.run(1)
    trees = {name: engine.protocol.trees().get("/p") for name, engine in net.engines.items()}
    assert trees == {"a": ("a", None, ("b",)), "b": ("a", "a", ("c",)), "c": ("a", "b", ()), "d": None}


def test_ils_refuses_a_tree():
    with pytest.raises(RouterError, match="builds no tree"):
        Network("a-b", protocol="ils").announce("a", "/p", to_all=True)


def test_withdrawing_an_unknown_prefix_withdraws_nothing():
    net = Network("a-b")
    net.announce("a", "/p")
    with pytest.raises(RouterError, match="does not announce /q"):
        net.withdraw("a", "/p", "/q")
    assert net.run(1).distances("/p") == {"a": 0, "b": 1}


@pytest.mark.parametrize("protocol", ["dnrp", "dnrp-lean"])
def test_an_active_router_without_a_route_shows_the_feasible_distance_that_it_keeps(protocol):
    net = Network("a-b:3 b-c", overrides={"a": {"prefixes": ("/p",)}}, protocol=protocol).run(5)

    def shown():
        route = execute(net["b"], {"command": "routes", "prefixes": ["/p"]}, net.now)["routes"]["/p"]
        return route["state"] > 0, route["distance"], route["feasible_distance"]

    net.set_carrier("a", "b", False)
    assert shown() == (True, None, 3)
    net.run(5)
    assert shown() == (False, None, None)
