import math
from itertools import combinations
from statistics import correlation

import networkx as nx
import pytest

from topologies import load
from topologies.layout import positions


def least_gap(points):
    return min(math.dist(a, b) for a, b in combinations(points.values(), 2))


def test_coordinates_are_kept_and_the_rest_placed_by_them():
    graph = nx.Graph([("a", "between"), ("between", "b"), ("b", "leaf"), ("adrift", "too")])
    nx.set_node_attributes(graph, {"a": (0.0, 0.0), "b": (10.0, 4.0)}, "pos")
    points = positions(graph)
    assert (points["a"], points["between"], points["b"]) == ((0, 0), (5, 2), (10, 4))
    assert math.dist(points["leaf"], points["b"]) < 1
    assert points["adrift"][1] < 0
    assert least_gap(points) > 0.1


def test_layout_is_repeatable_follows_hops_and_has_no_overlap():
    graph = load("att-like").graph
    points = positions(graph)
    assert points == positions(load("att-like").graph)
    hops = dict(nx.all_pairs_shortest_path_length(graph))
    pairs = list(combinations(graph, 2))
    assert (
        correlation([hops[a][b] for a, b in pairs], [math.dist(points[a], points[b]) for a, b in pairs]) > 0.7
    )
    assert least_gap(points) > 0.05


@pytest.mark.parametrize(
    "graph", [nx.path_graph(3), nx.complete_graph(4), nx.empty_graph(5), nx.path_graph(1600)]
)
def test_all_zero_coordinates_count_as_none(graph):
    graph = nx.relabel_nodes(graph, str)
    nx.set_node_attributes(graph, (0.0, 0.0), "pos")
    points = positions(graph)
    assert min(math.dist(points[a], points[b]) for a, b in nx.utils.pairwise(graph)) > 0.3
