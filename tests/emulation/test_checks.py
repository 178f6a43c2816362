"""The checks must fail when they should."""

from itertools import pairwise
from random import Random

import networkx as nx
import pytest

from emulation.checks.loops import LoopMonitor
from emulation.checks.paths import ShortestPaths
from emulation.checks.routes import RouteChecker
from emulation.checks.trees import tree_faults
from emulation.model.options import Options
from emulation.network import RunningNetwork
from experiments.workloads.chaos import chaos_scenario, varied_topology
from experiments.workloads.placement import AnchorDraw
from router.journal import JournalEntry
from router.protocol import Branch, Route
from topologies.model import cost_attributes


def hops(time, router, *next_hops, prefixes=("/p",)):
    return JournalEntry(time, router, {}, [(Route(1, "z", next_hops), list(prefixes))])


def adjacent(routers="abc", best_hop_only=False):
    monitor = LoopMonitor(best_hop_only)
    monitor.replay(JournalEntry(0, a, {b: True for b in routers if b != a}, []) for a in routers)
    return monitor


def test_a_loop_of_one_instant_is_found_whatever_the_order_of_the_logs():
    loops = adjacent().replay([hops(3, "a"), hops(2, "c", "a"), hops(1, "a", "b"), hops(1, "b", "c")])
    assert loops["/p"] == (2, ["c", "a", "b"], 1)


def test_changes_of_one_instant_are_applied_together():
    before = [hops(1, "a", "b")]
    assert not adjacent().replay([*before, hops(2, "b", "a"), hops(2, "a", "c")])
    assert adjacent().replay([*before, hops(2, "b", "a"), hops(2.000001, "a", "c")])
    assert adjacent().replay([hops(1, "c", "a"), hops(1, "a", "b"), hops(1, "b", "a")])["/p"].time == 1


def test_hops_that_never_coexist_are_no_loop():
    assert not adjacent().replay([hops(1, "a", "b"), hops(2, "a"), hops(3, "b", "a")])


def test_only_the_prefixes_that_loop_are_counted():
    journal = [hops(1, "a", "b", prefixes=["/p", "/q", "/r"]), hops(2, "b", "a", prefixes=["/p", "/r"])]
    assert set(adjacent().replay(journal)) == {"/p", "/r"}


@pytest.mark.parametrize("best_hop_only", [True, False])
def test_a_loop_over_a_second_choice(best_hop_only):
    loops = adjacent(best_hop_only=best_hop_only).replay([hops(1, "a", "c", "b"), hops(2, "b", "a")])
    assert bool(loops) != best_hop_only


def test_a_hop_counts_only_while_its_far_end_holds_the_adjacency():
    monitor = adjacent()
    journal = [
        hops(1, "b", "a"),
        JournalEntry(2, "a", {"b": False}, []),
        hops(3, "a", "c"),
        hops(3, "c", "b"),
    ]
    assert not monitor.replay(journal)
    assert adjacent().replay([*journal, JournalEntry(4, "a", {"b": True}, [])])["/p"].time == 4


@pytest.mark.parametrize("seed", range(40))
def test_the_monitor_agrees_with_networkx_after_every_change(seed):
    random, routers, prefixes = Random(seed), "abcdef", ["/p", "/q", "/r", "/s"]
    journal, graphs, looped = [], {prefix: nx.DiGraph() for prefix in prefixes}, set()
    for time in range(12):
        router, chosen = random.choice(routers), random.sample(prefixes, random.randint(1, 4))
        next_hops = random.sample(routers.replace(router, ""), random.randint(0, 2))
        journal.append(hops(time + 1, router, *next_hops, prefixes=chosen))
        for prefix in chosen:
            graphs[prefix].remove_edges_from(list(graphs[prefix].out_edges([router])))
            graphs[prefix].add_edges_from((router, hop) for hop in next_hops)
            if not nx.is_directed_acyclic_graph(graphs[prefix]):
                looped.add(prefix)
    assert set(adjacent(routers).replay(journal)) == looped


def square():
    """a - b - d and a - c - d, where c - d costs 2; and e alone."""
    graph = nx.Graph()
    graph.add_weighted_edges_from([("a", "b", 1), ("a", "c", 1), ("b", "d", 1), ("c", "d", 2)], weight="cost")
    graph.add_node("e")
    return ShortestPaths(graph)


FEASIBLE = {
    "a": Route(0, "a", (), 0),
    "b": Route(1, "a", ("a",), 1),
    "c": Route(1, "a", ("a",), 1),
    "d": Route(2, "a", ("b", "c"), 2),
}
RANKED = {**FEASIBLE, "b": Route(1, "a", ("a", "d")), "c": Route(1, "a", ("a", "d"))}


@pytest.mark.parametrize(
    ("rule", "right", "change", "cause"),
    [
        ("feasible", FEASIBLE, {"d": None}, "no route"),
        ("feasible", FEASIBLE, {"e": Route(3, "a", ("d",), 3)}, "no anchor can be reached"),
        ("feasible", FEASIBLE, {"d": Route(3, "a", ("c",), 3)}, "the shortest is 2"),
        ("feasible", FEASIBLE, {"d": Route(2, "b", ("b", "c"), 2)}, "not a nearest anchor"),
        ("feasible", FEASIBLE, {"d": Route(2, "a", ("b",), 2)}, "expected ['b', 'c']"),
        ("feasible", FEASIBLE, {"d": Route(2, "a", ("c", "b"), 2)}, "not on a shortest path"),
        ("feasible", FEASIBLE, {"d": Route(2, "a", ("b", "c"), 3)}, "exceeds the distance"),
        ("feasible", FEASIBLE, {"b": Route(1, "a", ("a", "d"), 1)}, "expected ['a']"),
        ("feasible", FEASIBLE, {"a": Route(0, "a", ("b",), 0)}, "an anchor with next hops"),
        ("ranked", RANKED, {"b": Route(1, "a", ("a",))}, "expected ['a', 'd']"),
        ("shortest", {**FEASIBLE, "d": Route(2, "a", ("b",))}, {"d": FEASIBLE["d"]}, "not all are on"),
    ],
)
def test_each_kind_of_wrong_route_is_named(rule, right, change, cause):
    checker, paths = RouteChecker(rule), square()
    assert checker.check(paths, {"/p": right}, {"/p": ["a"]}) == []
    wrong = {router: route for router, route in {**right, **change}.items() if route}
    for _ in range(2):  # a failure is never remembered as a success
        (problem,) = checker.check(paths, {"/p": wrong}, {"/p": ["a"]})
        assert f"/p at {next(iter(change))}" in problem and cause in problem


def test_a_route_is_checked_again_when_only_its_successors_route_changes():
    graph = nx.Graph()
    graph.add_weighted_edges_from([("a", "p", 1), ("p", "m", 1), ("y", "m", 2), ("m", "z", 1)], weight="cost")
    checker, paths, anchors = RouteChecker("feasible"), ShortestPaths(graph), {"/p": ["a", "y"]}
    routes = {name: Route(0, name, (), 0) for name in "ay"}
    routes |= {
        "p": Route(1, "a", ("a",), 1),
        "m": Route(2, "a", ("p", "y"), 2),
        "z": Route(3, "a", ("m",), 3),
    }
    assert checker.check(paths, {"/p": routes}, anchors) == []
    # With a lower feasible distance, m is right to turn to y. But z still names a.
    (problem,) = checker.check(paths, {"/p": {**routes, "m": Route(2, "y", ("y",), 1)}}, anchors)
    assert "at z" in problem


def test_a_route_is_checked_again_when_its_next_hop_moves_away_from_its_anchor():
    def paths(cost):
        links = [("r", "h", 1), ("h", "a", 2), ("h", "m", 1), ("m", "b", cost), ("r", "b", 3), ("m", "a", 1)]
        return ShortestPaths(nx.Graph((a, b, {"cost": each}) for a, b, each in links))

    routes = {name: Route(0, name, ()) for name in "ab"}
    routes |= {"m": Route(1, "a", ("a",)), "h": Route(2, "a", ("a",)), "r": Route(3, "b", ("h",))}
    checker, anchors = RouteChecker("shortest"), {"/p": ["a", "b"]}
    assert checker.check(paths(1), {"/p": routes}, anchors) == []
    (problem,) = checker.check(paths(2), {"/p": routes}, anchors)
    assert "at r" in problem


@pytest.mark.parametrize("seed", range(20))
def test_distances_that_are_reused_agree_with_a_fresh_search(seed):
    random, routers, links, paths = Random(seed), "abcdefg", {}, None
    for _ in range(40):
        for _ in range(random.choice([1, 1, 2, 4])):
            ends = tuple(sorted(random.sample(routers, 2)))
            if links.pop(ends, None) is None and len(links) < 3 + seed % 7:
                links[ends] = [random.randint(1, 1 + seed % 3) for _ in "ab"]
        if links and random.random() < 0.5:  # one direction alone changes
            random.choice(list(links.values()))[random.randrange(2)] = random.randint(1, 1 + seed % 3)
        graph, arcs = nx.empty_graph(routers), nx.empty_graph(routers, nx.DiGraph)
        for (a, b), (there, back) in links.items():
            graph.add_edge(a, b, **cost_attributes(a, b, there, back))
            arcs.add_weighted_edges_from([(a, b, there), (b, a, back)])
        graph.remove_nodes_from(random.sample(routers, random.random() < 0.2))
        paths = ShortestPaths(graph.copy(), paths)
        for avoid in (None, "a", "b"):
            rest = arcs.subgraph(set(graph) - {avoid}).copy()
            for router in rest if avoid is None or avoid in graph else ():
                expected = nx.single_source_dijkstra_path_length(rest, router)
                assert paths.distances_from(router, avoid) == expected
                if avoid is None:
                    expected = nx.shortest_path_length(rest, target=router, weight="weight")
                    assert paths.distances_to(router) == expected


@pytest.mark.parametrize(("rule", "hops"), [("shortest", "b"), ("feasible", "ba"), ("ranked", "ba")])
def test_distances_are_measured_towards_the_anchor(rule, hops):
    """The direct link costs 1 from the anchor a to c, but 5 from c to a."""
    graph = nx.Graph([("a", "b", {"cost": 1}), ("b", "c", {"cost": 1})])
    graph.add_edge("a", "c", **cost_attributes("a", "c", 1, 5))
    routes = {"a": Route(0, "a", (), 0), "b": Route(1, "a", ("a", "c") if rule == "ranked" else ("a",), 1)}

    def problems(route):
        return RouteChecker(rule).check(ShortestPaths(graph), {"/p": {**routes, "c": route}}, {"/p": ["a"]})

    assert problems(Route(2, "a", tuple(hops), 2)) == []
    assert "c: distance 1, but the shortest is 2" in "".join(problems(Route(1, "a", ("a",), 1)))


def test_a_table_that_was_right_is_checked_again_when_its_anchors_change():
    checker, paths = RouteChecker("feasible"), square()
    assert not checker.check(paths, {"/p": FEASIBLE}, {"/p": ["a"]})
    assert checker.check(paths, {"/p": FEASIBLE}, {"/p": ["a", "d"]})
    assert checker.check(paths, {"/p": FEASIBLE}, {})
    assert checker.check(paths, {}, {"/p": ["a"]})


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({}, None),
        ({"b": None}, "b is not on the tree"),
        ({"d": ("c", [])}, "not on a shortest path"),
        ({"c": ("a", [])}, "leads to no anchor"),
        ({"b": ("a", [])}, "has the children"),
    ],
)
def test_wrong_trees_are_named(change, cause):
    places = {"a": (None, ["b"]), "b": ("a", ["d"]), "d": ("b", []), **change}
    branches = {router: {"/p": Branch("a", *at)} for router, at in places.items() if at}
    faults = list(tree_faults(square(), {"/p": {"a": True, "d": False}}, branches))
    assert faults == [] if cause is None else cause in faults[0]


@pytest.mark.parametrize("protocol", ["dnrp", "ils"])
def test_checking_only_what_changed_misses_nothing(tmp_path, protocol):
    """Routers keep a stale route, one at a time, through a random history."""
    topology = varied_topology("checks")
    prefixes = AnchorDraw(topology, 4, 4, 2, 1).prefixes
    history, verdicts = [], []
    with RunningNetwork(
        topology.graph, prefixes, Options(backend="sim", protocol=protocol), tmp_path
    ) as network:
        network.start()
        for step in chaos_scenario(topology, prefixes, 90, "checks", trees=False).steps:
            network.step(step.events)
            world, graph = network.world, nx.empty_graph(network.world.responsive())
            for a, b in world.graph.edges:
                if a in graph and b in graph and world.has_carrier(a, b) and not world.loses_everything(a, b):
                    graph.add_edge(a, b, **world.graph[a][b])
            history.append((graph, dict(network.inspector.tables), dict(world.anchors)))
    rule = world.protocol.next_hop_rule
    for (old_graph, old_tables, old_anchors), (graph, tables, anchors) in pairwise(history):
        for stale in graph:
            mixed = {
                prefix: {**routes, stale: old_tables.get(prefix, {}).get(stale)}
                for prefix, routes in tables.items()
            }
            checker, earlier = RouteChecker(rule), ShortestPaths(old_graph)
            assert checker.check(earlier, old_tables, old_anchors) == []
            verdicts.append(RouteChecker(rule).check(ShortestPaths(graph), mixed, anchors))
            assert checker.check(ShortestPaths(graph, earlier), mixed, anchors) == verdicts[-1]
            # The change is undone, and the same router is again the one that misses it.
            undone = {
                prefix: {**routes, stale: tables.get(prefix, {}).get(stale)}
                for prefix, routes in old_tables.items()
            }
            afresh = RouteChecker(rule).check(ShortestPaths(old_graph), undone, old_anchors)
            assert checker.check(earlier, undone, old_anchors) == afresh
    assert 20 < sum(map(bool, verdicts)) < len(verdicts) - 20
