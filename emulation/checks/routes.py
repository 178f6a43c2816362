"""Checks every router's route to every prefix against networkx."""

from collections.abc import Collection, Iterator, Mapping
from math import inf

import networkx as nx

from emulation.checks.loops import Routes
from router.protocol import Route

Anchors = tuple[str, ...]


class RouteOracle:
    """For one state of the links. `graph` holds the responsive routers and the links in use."""

    def __init__(self, graph: nx.Graph, next_hop_rule: str) -> None:
        self.graph = graph
        self._rule = next_hop_rule
        self._costs = {
            router: {peer: link["cost"] for peer, link in graph[router].items()} for router in graph
        }
        self._unit_costs = all(cost == 1 for _, _, cost in graph.edges(data="cost"))
        self._from: dict[str, dict[str, int]] = {}
        self._rows: dict[str, list[float]] = {}
        self._ways: dict[str, list[tuple[str, int, dict[str, int]]]] = {}
        self._verified: dict[tuple[int, Anchors], Routes] = {}  # holding a table keeps its id unique

    def check(self, tables: Mapping[str, Routes], anchors: Mapping[str, Collection[str]]) -> list[str]:
        """What is wrong; one example for each group of prefixes that share a table."""
        problems = []
        seen, self._verified = self._verified, {}
        failed = set()
        nowhere: Routes = {}
        for prefix in {**anchors, **tables}:
            routes = tables.get(prefix, nowhere)
            key = (id(routes), tuple(anchors.get(prefix, ())))
            if key in self._verified or key in failed:
                continue
            problem = None if key in seen else next(self._faults(routes, key[1]), None)
            if problem:
                failed.add(key)
                problems.append(f"wrong route to {prefix} at {problem}")
            else:
                self._verified[key] = routes
        return problems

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

    def _faults(self, routes: Routes, declared: Anchors) -> Iterator[str]:
        anchors = tuple(anchor for anchor in declared if anchor in self._costs)
        nearest = self._nearest(anchors)
        for router, distance in nearest.items():
            route = routes.get(router)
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
            if hops[0] in routes and routes[hops[0]].anchor != route.anchor:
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
        if router not in self._ways:
            links = list(self.graph.edges(router, data=True))
            self.graph.remove_edges_from(links)  # a view without them would be several times slower
            self._ways[router] = [(peer, at["cost"], self._distances(peer)) for _, peer, at in links]
            self.graph.add_edges_from(links)
        ranked: list[tuple[float, str]] = []
        for peer, cost, way in self._ways[router]:
            if reachable := [way[anchor] for anchor in anchors if anchor in way]:
                ranked.append((cost + min(reachable), peer))
        return ranked
