"""Checks every router's route to every prefix against the true distances."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from math import inf

from emulation.checks.loops import Routes
from emulation.checks.paths import Distances, ShortestPaths, differences
from router.protocol import Route

Anchors = tuple[str, ...]
_NOWHERE: Routes = {}


class RouteChecker:
    """Remembers what it found right, and at the next check looks only at what may have become wrong.

    A route stays right while it, its neighbours' routes, the router's links, and the distances from
    the router and its neighbours to the anchors are all unchanged.
    """

    def __init__(self, next_hop_rule: str) -> None:
        self._rule = next_hop_rule
        self._paths: ShortestPaths | None = None
        self._verified: dict[str, tuple[Routes, Anchors]] = {}

    def check(
        self, paths: ShortestPaths, tables: Mapping[str, Routes], anchors: Mapping[str, Collection[str]]
    ) -> list[str]:
        """What is wrong; one example for each group of prefixes that share a table."""
        rules = _Rules(paths, self._rule)
        affected = _Affected(self._paths or paths, paths, self._rule)
        before, self._verified, self._paths = self._verified, {}, paths
        problems = []
        verdicts: dict[tuple[int, Anchors], bool] = {}
        for prefix in {**anchors, **tables}:
            routes, declared = tables.get(prefix, _NOWHERE), tuple(anchors.get(prefix, ()))
            if (key := (id(routes), declared)) not in verdicts:
                old_routes, old_anchors = before.get(prefix, (_NOWHERE, None))
                if declared and declared == old_anchors:
                    suspects: Collection[str] = affected.routers(declared, old_routes, routes)
                else:
                    suspects = paths.costs
                problem = next(rules.faults(routes, declared, suspects), None) if suspects else None
                verdicts[key] = problem is None
                if problem:
                    problems.append(f"wrong route to {prefix} at {problem}")
            if verdicts[key]:
                self._verified[prefix] = (routes, declared)
        return problems


class _Affected:
    """Which routes a step may have made wrong."""

    def __init__(self, before: ShortestPaths, after: ShortestPaths, rule: str) -> None:
        self._before, self._after = before, after
        self._relinked = after.changed_since(before)
        self._by_anchor: dict[str, set[str]] = {}
        # A ranking also depends on each neighbour's distances over paths that avoid the router.
        self._rerouted: defaultdict[str, set[str]] = defaultdict(set)
        if rule == "ranked" and self._relinked:
            for router, peers in after.costs.items():
                for peer in peers if len(peers) > 1 and router not in self._relinked else ():
                    for anchor in differences(before.distances(peer, router), after.distances(peer, router)):
                        self._rerouted[anchor].add(router)

    def routers(self, anchors: Anchors, old: Routes, new: Routes) -> set[str]:
        routers = self._relinked.union(*map(self._by_distances, anchors))
        if new is not old:
            changed = [router for router in self._after.costs if new.get(router) is not old.get(router)]
            routers |= self._with_neighbours(changed)
        return routers

    def _by_distances(self, anchor: str) -> set[str]:
        if anchor not in self._by_anchor:
            moved = differences(self._before.distances(anchor), self._after.distances(anchor))
            self._by_anchor[anchor] = self._with_neighbours(moved) | self._rerouted[anchor]
        return self._by_anchor[anchor]

    def _with_neighbours(self, routers: Collection[str]) -> set[str]:
        return set(routers).union(*(self._after.costs.get(router, ()) for router in routers))


class _Rules:
    """What a right route is, in one state of the network."""

    def __init__(self, paths: ShortestPaths, next_hop_rule: str) -> None:
        self._paths = paths
        self._costs = paths.costs
        self._rule = next_hop_rule
        self._rows: dict[str, list[float]] = {}
        self._offers_by_key: dict[tuple[str, str], list[tuple[int, str]]] = {}

    def faults(self, routes: Routes, declared: Anchors, suspects: Collection[str]) -> Iterator[str]:
        anchors = {anchor: self._paths.distances(anchor) for anchor in declared if anchor in self._costs}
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
            elif route.anchor not in anchors or anchors[route.anchor].get(router) != distance:
                yield f"{router}: {route.anchor} is not a nearest anchor"
            elif distance == 0:
                if route.next_hops:
                    yield f"{router}: an anchor with next hops"
            elif fault := self._next_hop_fault(router, route, routes, anchors, nearest):
                yield f"{router}: next hops {list(route.next_hops)}, but {fault}"

    def _nearest(self, anchors: dict[str, Distances]) -> dict[str, float]:
        for anchor, distances in anchors.items():
            if anchor not in self._rows:
                self._rows[anchor] = [distances.get(router, inf) for router in self._costs]
        rows = [self._rows[anchor] for anchor in anchors] or [[inf] * len(self._costs)]
        return dict(zip(self._costs, map(min, *rows) if len(rows) > 1 else rows[0], strict=True))

    def _next_hop_fault(
        self,
        router: str,
        route: Route,
        routes: Routes,
        anchors: dict[str, Distances],
        nearest: dict[str, float],
    ) -> str | None:
        costs, hops = self._costs[router], route.next_hops
        if not hops or hops[0] not in costs:
            return "the best is not a neighbour"
        if costs[hops[0]] + anchors[route.anchor][hops[0]] != route.distance:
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

    def _ranked(self, router: str, anchors: Collection[str]) -> list[tuple[float, str]]:
        """Each neighbour that has a path of its own to an anchor, with the distance through it."""
        best: dict[str, float] = {}
        for anchor in anchors:
            for distance, peer in self._offers(router, anchor):
                if distance < best.get(peer, inf):
                    best[peer] = distance
        return [(distance, peer) for peer, distance in best.items()]

    def _offers(self, router: str, anchor: str) -> list[tuple[int, str]]:
        if (key := (router, anchor)) not in self._offers_by_key:
            self._offers_by_key[key] = [
                (cost + distances[anchor], peer)
                for peer, cost in self._costs[router].items()
                if anchor in (distances := self._paths.distances(peer, avoid=router))
            ]
        return self._offers_by_key[key]
