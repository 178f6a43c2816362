"""From the database to routes: Dijkstra for each neighbour, then the nearest anchor of each prefix.

Prefixes with the same anchors share one calculation; operations are counted for each prefix.
"""

from collections.abc import Iterator
from operator import itemgetter

from router.ils.database import ADDED, Database
from router.ils.search import Search, dijkstra, only_changed_leaf
from router.protocol import Route, RouteChange

Offer = tuple[int, str, str]  # distance, neighbour, destination
_NEIGHBOUR = itemgetter(1)


class _Ways(dict[str, list[Offer]]):
    """For each destination, the distance to it through each neighbour that has a path. Filled on demand."""

    def __init__(self, costs: dict[str, int], searches: dict[str, Search]) -> None:
        self.costs = costs
        self.searches = searches  # from each neighbour, never back through this router

    def __missing__(self, destination: str) -> list[Offer]:
        offers = self[destination] = [
            (self.costs[neighbour] + distances[destination], neighbour, destination)
            for neighbour, (distances, _) in self.searches.items()
            if destination in distances
        ]
        return offers

    def changed_since(self, before: "_Ways", destinations: list[str]) -> list[str]:
        """Those of the destinations whose offers are not the same as before."""
        if list(self.costs.items()) != list(before.costs.items()):
            return [name for name in destinations if before[name] != self[name]]
        rows = zip(
            destinations, before._distances_to(destinations), self._distances_to(destinations), strict=False
        )
        return [name for name, old, new in rows if old != new]

    def _distances_to(self, destinations: list[str]) -> Iterator[tuple[int | None, ...]]:
        return zip(
            *[map(search.distances.get, destinations) for search in self.searches.values()], strict=True
        )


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
            announcers = [name for name, origin in database.origins.items() if origin.changes]
            for name in self._ways.changed_since(before, announcers):
                history = database.origins[name].changes
                stale |= {prefix: None for prefix, (_, kind) in history.items() if kind == ADDED}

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
        links, changed = self._database.links, self._database.links_changed
        costs = dict(links.get(self._router, {}))
        # No search passes through this router, so a change to its own links leaves the others as they are.
        only_own = all(self._router in ends for ends in changed)
        leaf = only_changed_leaf(links, changed)
        searches = {}
        for neighbour in costs:
            self.operations += 1
            earlier = self._ways.searches.get(neighbour)
            if earlier and only_own:
                searches[neighbour] = earlier
                continue
            search = (
                earlier.with_leaf(links, leaf)
                if earlier and leaf
                else dijkstra(links, neighbour, self._router)
            )
            self.operations += search.operations(links)
            searches[neighbour] = search
        return _Ways(costs, searches)
