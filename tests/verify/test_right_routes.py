"""The rule for a right route, on routes that name no anchor."""

import networkx as nx
import pytest

from router.protocol import Route
from router.right_routes import RouteJudge

# From m, the anchors a and b are both at distance 2, and the way through r is longer.
LINKS = [("m", "p", 1), ("p", "a", 1), ("m", "b", 2), ("m", "r", 1), ("r", "b", 3)]


def fault_at_m(route, rule, names_anchors):
    graph = nx.Graph()
    graph.add_weighted_edges_from(LINKS)
    costs = {router: {peer: link["weight"] for peer, link in graph[router].items()} for router in graph}

    def distances(source, avoid):
        return nx.single_source_dijkstra_path_length(nx.restricted_view(graph, [avoid], []), source)

    return "".join(RouteJudge(costs, distances, rule, names_anchors).faults({"m": route}, "ab", "m"))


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
