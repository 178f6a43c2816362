"""The rule for a right route."""

import networkx as nx
import pytest

from router.protocol import Route
from router.right_routes import RouteJudge

# From m, the anchors a and b are both at distance 2, and the way through r is longer.
LINKS = [("m", "p", 1), ("p", "a", 1), ("m", "b", 2), ("m", "r", 1), ("r", "b", 3)]


def fault_at_m(route, rule, names_anchors, links=LINKS):
    graph = nx.Graph()
    graph.add_weighted_edges_from(links)
    costs = {router: {peer: link["weight"] for peer, link in graph[router].items()} for router in graph}

    def distances(source, avoid=None):
        return nx.single_source_dijkstra_path_length(nx.restricted_view(graph, [avoid], []), source)

    return "".join(
        RouteJudge(costs, distances, distances, rule, names_anchors).faults({"m": route}, "ab", "m")
    )


@pytest.mark.parametrize(
    ("rule", "distance", "hops", "fault"),
    [
        ("shortest", 2, "p", ""),
        ("shortest", 2, "b", ""),
        ("shortest", 2, "pb", ""),
        ("ranked", 2, "bpr", ""),
        ("shortest", 4, "r", "m: distance 4, but the shortest is 2"),
        ("shortest", 2, "r", "m: next hops ['r'], but the best is not on a shortest path to an anchor"),
        ("shortest", 2, "pr", "m: next hops ['p', 'r'], but not all are on a shortest path"),
        ("shortest", 2, "", "m: next hops [], but the best is not a neighbour"),
        ("ranked", 2, "brp", "m: next hops ['b', 'r', 'p'], but expected ['b', 'p', 'r']"),
    ],
)
def test_a_route_that_names_no_anchor_may_lead_to_any_nearest_one(rule, distance, hops, fault):
    assert fault_at_m(Route(distance, "", tuple(hops)), rule, names_anchors=False) == fault


def test_a_protocol_that_names_anchors_must_name_the_one_that_it_leads_to():
    assert fault_at_m(Route(2, "a", ("p",)), "shortest", True) == ""
    assert fault_at_m(Route(2, "", ("p",)), "shortest", True) == "m: the route names no anchor"
    assert "not on a shortest path to b" in fault_at_m(Route(2, "b", ("p",)), "shortest", True)


def test_a_neighbour_at_the_feasible_distance_is_a_next_hop_if_its_name_sorts_first():
    links = [("a", "m", 1), ("a", "c", 1), ("a", "z", 1), ("m", "c", 1), ("m", "z", 1)]
    assert fault_at_m(Route(1, "a", ("a", "c"), 1), "feasible", True, links) == ""


def test_a_neighbour_is_ranked_by_its_nearest_anchor_on_a_path_of_its_own():
    # Through p it is 2 to a and 6 to b; through q, 4 to b and 8 to a. The leaf r has no path but through m.
    links = [("m", "p", 1), ("p", "a", 1), ("m", "q", 1), ("q", "b", 3), ("a", "b", 4), ("m", "r", 1)]
    assert fault_at_m(Route(2, "a", ("p", "q")), "ranked", True, links) == ""


def judge_of_any():
    graph = nx.Graph()
    graph.add_weighted_edges_from(LINKS)
    costs = {router: {peer: link["weight"] for peer, link in graph[router].items()} for router in graph}
    return RouteJudge(costs, lambda anchor: nx.single_source_dijkstra_path_length(graph, anchor), None, "any")


def routes_along(**hops):
    """Distances and anchors are left unsaid, since the rule `any` does not look at them."""
    return {router: Route(None, "", tuple(peers)) for router, peers in {"a": "", "b": "", **hops}.items()}


@pytest.mark.parametrize(
    ("hops", "fault"),
    [
        ({"m": "rp", "p": "m", "r": "bm"}, ""),
        ({"m": "r", "p": "m", "r": "mb"}, "p: the best next hops run p -> m -> r, and r leads back to m"),
        (
            {"m": "", "p": "m", "r": "b"},
            "p: the best next hops run p -> m, and m has no next hop and is no anchor",
        ),
        ({"m": "b", "p": "b", "r": "b"}, "p: p's next hop b is not a neighbour"),
        ({"m": "b", "r": "b"}, "p: no route, but an anchor is at distance 1"),
    ],
)
def test_any_route_will_do_that_arrives(hops, fault):
    assert "".join(judge_of_any().faults(routes_along(**hops), "ab", "p")) == fault


def test_stretch_is_the_cost_along_the_best_next_hops_over_the_shortest():
    # r pays 3 for a distance of 3, m pays 4 for 2, and p pays 5 for 1.
    assert sorted(judge_of_any().stretches(routes_along(m="rp", p="m", r="b"), "ab")) == [1, 2, 5]
