"""ILS's search against a textbook one, in distances and in operations."""

from heapq import heappop, heappush
from random import Random

import networkx as nx
import pytest

from router.ils.search import dijkstra, only_changed_leaf


def random_links(seed):
    random, graph = Random(seed), nx.gnm_random_graph(12, 15, seed=seed)
    return {str(a): {str(b): random.randint(1, 9) for b in graph[a]} for a in graph}


def textbook(links, source, avoid):
    distances, queue, operations = {source: 0}, [(0, source)], 0
    while queue:
        distance, router = heappop(queue)
        operations += 1
        for peer, cost in links[router].items() if distance == distances[router] else ():
            operations += 1
            if peer != avoid and distance + cost < distances.get(peer, 1000):
                distances[peer] = distance + cost
                heappush(queue, (distance + cost, peer))
    return distances, operations


@pytest.mark.parametrize("seed", range(40))
def test_a_search_and_its_shortcut_cost_what_the_textbooks_search_does(seed):
    links = random_links(seed)
    search = dijkstra(links, "1", "0")
    assert (search.distances, search.operations(links)) == textbook(links, "1", "0")
    for peer in [str(number) for number in range(1, 12)]:
        links["leaf"], links[peer]["leaf"] = {peer: 2}, 3
        leaf = only_changed_leaf(links, {("leaf", peer): None, (peer, "leaf"): None})
        search = search.with_leaf(links, leaf)
        assert (search.distances, search.operations(links)) == textbook(links, "1", "0")
        del links["leaf"][peer], links[peer]["leaf"]
        search = search.with_leaf(links, only_changed_leaf(links, {("leaf", peer): 2, (peer, "leaf"): 3}))
        assert (search.distances, search.operations(links)) == textbook(links, "1", "0")


def test_other_changes_get_no_shortcut():
    line = {"a": {"b": 1}, "b": {"a": 1, "c": 1}, "c": {"b": 1, "d": 1}, "d": {"c": 1}}
    assert only_changed_leaf(line, {("b", "c"): None, ("c", "b"): None}) is None
    assert only_changed_leaf(line, {("a", "b"): 5, ("b", "a"): 5}) is None
    assert only_changed_leaf(line, {("a", "d"): 1, ("d", "a"): 1}) is None
    assert only_changed_leaf(line, {("a", "b"): None, ("d", "c"): None}) is None
