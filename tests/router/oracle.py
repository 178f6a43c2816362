"""What networkx says the tables of a settled Mesh must hold."""

from math import inf

import networkx as nx


def nearest(graph, anchors):
    anchors = {anchor for anchor in anchors if anchor in graph}
    return nx.multi_source_dijkstra_path_length(graph, anchors, weight="cost") if anchors else {}


def check_routes(mesh):
    lengths = dict(nx.all_pairs_dijkstra_path_length(mesh.graph, weight="cost"))
    for name, router in mesh.routers.items():
        assert not router.unsettled(), f"{name} is stuck"
        listed = {prefix: route for route, prefixes in router.routes() for prefix in prefixes}
        assert listed == {prefix: route for prefix, route in mesh.tables[name].items() if route}
    for prefix, anchors in mesh.anchors.items():
        distances = nearest(mesh.graph, anchors)
        for name, router in mesh.routers.items():
            route = router.route(prefix)
            assert bool(route) == (name in distances), f"{name} is wrong about reaching {prefix}"
            if not route:
                continue
            assert route.anchor in anchors, f"{name} names the withdrawn anchor {route.anchor}"
            assert route.distance == distances[name] == lengths[name][route.anchor]
            if name in anchors:
                assert route.next_hops == ()
            elif router.next_hop_rule == "feasible":
                _check_feasible(mesh.graph, name, route, distances)
            else:
                _check_ranked(mesh.graph, name, route, anchors)


def _check_feasible(graph, name, route, distances):
    assert route.feasible_distance is not None and route.feasible_distance <= route.distance
    feasible = {peer for peer in graph[name] if (distances[peer], peer) < (route.feasible_distance, name)}
    assert set(route.next_hops) == feasible
    through = [graph[name][hop]["cost"] + distances[hop] for hop in route.next_hops]
    assert through == sorted(through) and through[0] == route.distance


def _check_ranked(graph, name, route, anchors):
    beyond = nearest(nx.restricted_view(graph, [name], []), anchors)
    ranked = sorted((graph[name][peer]["cost"] + beyond.get(peer, inf), peer) for peer in graph[name])
    assert route.next_hops == tuple(peer for distance, peer in ranked if distance < inf)


def check_trees(mesh):
    """In each partition with an `all` anchor: one tree of shortest paths to the smallest such anchor,
    which holds every anchor and has no other leaf. Elsewhere, nothing."""
    for prefix, anchors in mesh.anchors.items():
        for part in nx.connected_components(mesh.graph):
            branches = {name: branch for name in part if (branch := mesh.routers[name].trees().get(prefix))}
            root = min((name for name in part if anchors.get(name)), default=None)
            if root is None:
                assert not branches
                continue
            distances = nearest(mesh.graph, [root])
            assert part & anchors.keys() <= branches.keys()
            for name, branch in branches.items():
                assert branch.root == root
                assert set(branch.children) == {child for child in branches if branches[child].parent == name}
                assert branch.children or name in anchors
                if name == root:
                    assert branch.parent is None
                else:
                    assert branch.parent in branches
                    assert (
                        distances[name] == distances[branch.parent] + mesh.graph[name][branch.parent]["cost"]
                    )
