"""Checks every router's route to every prefix against networkx."""

from collections.abc import Collection, Iterator, Mapping
from math import inf

import networkx as nx

from emulation.checks.loops import Routes
from router.protocol import Route

Anchors = tuple[str, ...]


class RouteOracle:
    """For one state of the links. `graph` holds the responsive routers and the links in use.

    A route that was right stays right while it, its neighbours' routes and the router's view of each
    anchor are unchanged. So given the `earlier` oracle, only the rest is looked at again.
    """

    def __init__(self, graph: nx.Graph, next_hop_rule: str, earlier: "RouteOracle | None" = None) -> None:
        self.graph = graph
        self._rule = next_hop_rule
        self._costs = {
            router: {peer: graph[router][peer]["cost"] for peer in sorted(graph[router])} for router in graph
        }
        self._unit_costs = all(cost == 1 for _, _, cost in graph.edges(data="cost"))
        self._from: dict[str, dict[str, int]] = {}
        self._rows: dict[str, list[float]] = {}
        self._ways: dict[str, list[tuple[str, int, dict[str, int]]]] = {}
        self._views: dict[str, dict[str, object]] = {}
        self._earlier = earlier
        self._verified: dict[str, tuple[Routes, Anchors]] = earlier._verified if earlier else {}

    def check(self, tables: Mapping[str, Routes], anchors: Mapping[str, Collection[str]]) -> list[str]:
        """What is wrong; one example for each group of prefixes that share a table."""
        problems = []
        before, self._verified = self._verified, {}
        verdicts: dict[tuple[int, Anchors], bool] = {}
        stirred: dict[str, set[str]] = {}
        nowhere: Routes = {}
        for prefix in {**anchors, **tables}:
            routes, declared = tables.get(prefix, nowhere), tuple(anchors.get(prefix, ()))
            if (key := (id(routes), declared)) not in verdicts:
                old_routes, old_anchors = before.get(prefix, (nowhere, None))
                if declared and declared == old_anchors:
                    suspects: Collection[str] = self._suspects(routes, old_routes, declared, stirred)
                else:
                    suspects = self._costs
                problem = next(self._faults(routes, declared, suspects), None) if suspects else None
                verdicts[key] = problem is None
                if problem:
                    problems.append(f"wrong route to {prefix} at {problem}")
            if verdicts[key]:
                self._verified[prefix] = (routes, declared)
        self._earlier = None
        return problems

    def _suspects(
        self, routes: Routes, old: Routes, anchors: Anchors, stirred: dict[str, set[str]]
    ) -> set[str]:
        suspects: set[str] = set()
        for anchor in anchors if self._earlier else ():
            if self._earlier and anchor not in stirred:
                then = self._earlier._views_of(anchor)
                stirred[anchor] = {r for r, view in self._views_of(anchor).items() if view != then.get(r)}
            suspects |= stirred[anchor]
        if routes is not old:
            for router in [r for r in self._costs if routes.get(r) is not old.get(r)]:
                suspects.add(router)
                suspects.update(self._costs[router])
        return suspects

    def _views_of(self, anchor: str) -> dict[str, object]:
        """For each router, all that the graph says about its routes to this anchor."""
        if anchor not in self._views:
            distance = (self.distances_from(anchor) if anchor in self._costs else {}).get
            ranked = self._rule == "ranked"
            self._views[anchor] = {
                router: (
                    distance(router),
                    costs,
                    list(map(distance, costs)),
                    [way.get(anchor) for _, _, way in self._ways_from(router)]
                    if ranked and len(costs) > 1
                    else None,
                )
                for router, costs in self._costs.items()
            }
        return self._views[anchor]

    def distances_from(self, source: str) -> dict[str, int]:
        if source not in self._from:
            self._from[source] = self._distances(source)
        return self._from[source]

    def _distances(self, source: str) -> dict[str, int]:
        if self._unit_costs:
            return dict(nx.single_source_shortest_path_length(self.graph, source))
        return dict(nx.single_source_dijkstra_path_length(self.graph, source, weight="cost"))

    def _nearest(self, anchors: Anchors) -> dict[str, float]:
        for anchor in anchors:
            if anchor not in self._rows:
                distances = self.distances_from(anchor)
                self._rows[anchor] = [distances.get(router, inf) for router in self._costs]
        rows = [self._rows[anchor] for anchor in anchors] or [[inf] * len(self._costs)]
        return dict(zip(self._costs, map(min, *rows) if len(rows) > 1 else rows[0], strict=True))

    def _faults(self, routes: Routes, declared: Anchors, suspects: Collection[str]) -> Iterator[str]:
        anchors = tuple(anchor for anchor in declared if anchor in self._costs)
        nearest = self._nearest(anchors)
        for router in filter(suspects.__contains__, nearest):
            route, distance = routes.get(router), nearest[router]
            if route is None:
                if distance < inf:
                    yield f"{router}: no route, but an anchor is at distance {distance}"
            elif distance == inf:
                yield f"{router}: a route, but no anchor can be reached"
            elif route.distance != distance:
                yield f"{router}: distance {route.distance}, but the shortest is {distance}"
            elif route.anchor not in anchors or self._from[route.anchor].get(router) != distance:
                yield f"{router}: {route.anchor} is not a nearest anchor"
            elif distance == 0:
                if route.next_hops:
                    yield f"{router}: an anchor with next hops"
            elif fault := self._next_hop_fault(router, route, routes, anchors, nearest):
                yield f"{router}: next hops {list(route.next_hops)}, but {fault}"

    def _next_hop_fault(
        self, router: str, route: Route, routes: Routes, anchors: Anchors, nearest: dict[str, float]
    ) -> str | None:
        costs, hops = self._costs[router], route.next_hops
        if not hops or hops[0] not in costs:
            return "the best is not a neighbour"
        if costs[hops[0]] + self._from[route.anchor][hops[0]] != route.distance:
            return f"the best is not on a shortest path to {route.anchor}"
        if self._rule == "feasible":
            if route.feasible_distance is None or route.feasible_distance > nearest[router]:
                return f"the feasible distance {route.feasible_distance} exceeds the distance"
            if (onward := routes.get(hops[0])) and onward.anchor != route.anchor:
                return f"the successor names another anchor than {route.anchor}"
            bound = (route.feasible_distance, router)
            ranked = [
                (cost + nearest[peer], peer) for peer, cost in costs.items() if (nearest[peer], peer) < bound
            ]
        elif self._rule == "ranked":
            ranked = self._ranked(router, anchors) if len(costs) > 1 else [(0, hops[0])]
        else:
            on_path = all(hop in costs and costs[hop] + nearest[hop] == route.distance for hop in hops)
            return None if on_path else "not all are on a shortest path"
        expected = tuple([peer for _, peer in sorted(ranked)])
        return None if hops == expected else f"expected {list(expected)}"

    def _ranked(self, router: str, anchors: Anchors) -> list[tuple[float, str]]:
        ranked: list[tuple[float, str]] = []
        for peer, cost, way in self._ways_from(router):
            if reachable := [way[anchor] for anchor in anchors if anchor in way]:
                ranked.append((cost + min(reachable), peer))
        return ranked

    def _ways_from(self, router: str) -> list[tuple[str, int, dict[str, int]]]:
        """Each neighbour, its cost, and its distances over paths that avoid this router."""
        if router not in self._ways:
            links = list(self.graph.edges(router, data=True))
            self.graph.remove_edges_from(links)  # a view without them would be several times slower
            self._ways[router] = [
                (peer, cost, self._distances(peer)) for peer, cost in self._costs[router].items()
            ]
            self.graph.add_edges_from(links)
        return self._ways[router]
