"""From the database to routes: Dijkstra for each neighbour, then the nearest anchor of each prefix.

Prefixes with the same anchors share one calculation; operations are counted for each prefix.
"""

from heapq import heappop, heappush
from math import inf
from operator import itemgetter

from router.ils.database import ADDED, Database, Links
from router.protocol import Route, RouteChange

Offer = tuple[int, str, str]  # distance, neighbour, destination
_NEIGHBOUR = itemgetter(1)


class _Ways(dict[str, list[Offer]]):
    """For each destination, the distance to it through each neighbour that has a path. Filled on demand."""

    def __init__(self, costs: dict[str, int], distances: dict[str, dict[str, int]]) -> None:
        self.costs = costs
        self.distances = distances  # from each neighbour, never back through this router

    def __missing__(self, destination: str) -> list[Offer]:
        offers = self[destination] = [
            (self.costs[neighbour] + distances[destination], neighbour, destination)
            for neighbour, distances in self.distances.items()
            if destination in distances
        ]
        return offers


class Table:
    def __init__(self, router: str, database: Database) -> None:
        self.routes: dict[str, Route] = {}
        self.operations = 0
        self._router = router
        self._database = database
        self._ways = _Ways({}, {})

    def update(self) -> list[RouteChange]:
        database = self._database
        stale, database.prefixes_changed = database.prefixes_changed, {}
        if database.links_changed:
            before, self._ways = self._ways, self._new_ways()
            database.links_changed = {}
            self.operations += len(database.origins)
            for name, origin in database.origins.items():
                if origin.changes and before[name] != self._ways[name]:
                    stale |= {prefix: None for prefix, (_, kind) in origin.changes.items() if kind == ADDED}

        groups: dict[tuple[str, ...], list[str]] = {}
        for prefix in stale:
            groups.setdefault(database.anchors.get(prefix, ()), []).append(prefix)
        changes: dict[Route | None, list[str]] = {}
        shared: dict[Route | None, Route | None] = {}
        for anchors, prefixes in groups.items():
            route, operations = self._route(anchors)
            route = shared.setdefault(route, route)
            self.operations += operations * len(prefixes)
            changed = [prefix for prefix in prefixes if self.routes.get(prefix) != route]
            if changed:
                changes.setdefault(route, []).extend(changed)
        for route, prefixes in changes.items():
            if route:
                self.routes.update(dict.fromkeys(prefixes, route))
            else:
                for prefix in prefixes:
                    del self.routes[prefix]
        return list(changes.items())

    def offers(self, anchors: tuple[str, ...]) -> list[Offer]:
        """Every neighbour's path to every one of these anchors, best first."""
        offers: list[Offer] = []
        for anchor in anchors:
            offers += self._ways[anchor]
        offers.sort()
        return offers

    def _route(self, anchors: tuple[str, ...]) -> tuple[Route | None, int]:
        if self._router in anchors:
            return Route(0, self._router, ()), 1
        offers = self.offers(anchors)
        if not offers:
            return None, 1
        next_hops = tuple(dict.fromkeys(map(_NEIGHBOUR, offers)))
        return Route(offers[0][0], offers[0][2], next_hops), 1 + len(offers) + len(next_hops)

    def _new_ways(self) -> _Ways:
        links = self._database.links
        costs = dict(links.get(self._router, {}))
        # No run passes through this router, so a change to its own links leaves the other runs as they are.
        only_own = all(self._router in ends for ends in self._database.links_changed)
        kept = self._ways.distances if only_own else {}
        distances = {}
        for neighbour in costs:
            self.operations += 1
            distances[neighbour] = kept.get(neighbour) or self._dijkstra(links, neighbour)
        return _Ways(costs, distances)

    def _dijkstra(self, links: Links, source: str) -> dict[str, int]:
        """Distances from one neighbour, never back through this router."""
        distances = {self._router: 0, source: 0}
        queue = [(0, source)]
        operations = 0
        while queue:
            distance, router = heappop(queue)
            operations += 1
            if distance > distances[router]:
                continue
            operations += len(links[router])
            for peer, cost in links[router].items():
                if distance + cost < distances.get(peer, inf):
                    distances[peer] = distance + cost
                    if len(links[peer]) > 1:
                        heappush(queue, (distance + cost, peer))
                    else:
                        operations += 2  # a leaf leads no further: count its turn and its link, and skip both
        self.operations += operations
        del distances[self._router]
        return distances
