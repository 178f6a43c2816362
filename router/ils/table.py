"""From the database to routes: Dijkstra for each neighbour, then the nearest anchor of each prefix.

Prefixes with the same anchors share one calculation; operations are counted for each prefix.
"""

from heapq import heappop, heappush
from operator import itemgetter

from router.ils.database import Database
from router.protocol import Route, RouteChange

Offer = tuple[int, str, str]  # distance, neighbour, destination
_NEIGHBOUR = itemgetter(1)


class Table:
    def __init__(self, router: str, database: Database) -> None:
        self.routes: dict[str, Route] = {}
        self.operations = 0
        self._router = router
        self._database = database
        # For each destination, the distance to it through each neighbour that has a path.
        self._ways: dict[str, list[Offer]] = {}

    def update(self) -> list[RouteChange]:
        database = self._database
        stale, database.prefixes_changed = database.prefixes_changed, {}
        if database.links_changed:
            database.links_changed = False
            before, self._ways = self._ways, self._all_ways()
            self.operations += len(database.origins)
            for name, origin in database.origins.items():
                if origin.changes and before.get(name) != self._ways.get(name):
                    stale.update(dict.fromkeys(origin.changes))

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
            offers += self._ways.get(anchor, ())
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

    def _all_ways(self) -> dict[str, list[Offer]]:
        links = self._database.links
        ways: dict[str, list[Offer]] = {}
        for neighbour, cost in links.get(self._router, {}).items():
            self.operations += 1
            if self._router in links.get(neighbour, ()):
                for destination, distance in self._dijkstra(neighbour, cost).items():
                    ways.setdefault(destination, []).append((distance, neighbour, destination))
        return ways

    def _dijkstra(self, first_hop: str, cost: int) -> dict[str, int]:
        """Distances by way of one neighbour, over links that both ends report, never back through here."""
        links = self._database.links
        distances = {self._router: 0, first_hop: cost}
        queue = [(cost, first_hop)]
        operations = 0
        while queue:
            distance, router = heappop(queue)
            operations += 1
            if distance > distances[router]:
                continue
            operations += len(links[router])
            for peer, step in links[router].items():
                through = distance + step
                if (peer not in distances or through < distances[peer]) and router in links.get(peer, ()):
                    distances[peer] = through
                    heappush(queue, (through, peer))
        self.operations += operations
        del distances[self._router]
        return distances
