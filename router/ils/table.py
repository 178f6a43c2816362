"""From the database to routes: the paths from each neighbour, then the nearest anchor of each prefix.

Prefixes with the same anchors share one calculation; operations are counted for each prefix.
"""

from operator import itemgetter

from router.ils.database import ADDED, Database
from router.ils.paths import Offer, Paths
from router.protocol import Route, RouteChange

_NEIGHBOUR = itemgetter(1)


class RouteTable:
    def __init__(self, router: str, database: Database, paths: Paths) -> None:
        self.routes: dict[str, Route] = {}
        self.paths = paths
        self.operations = 0
        self._router = router
        self._database = database

    def update(self) -> list[RouteChange]:
        database = self._database
        stale, database.prefixes_changed = dict.fromkeys(database.prefixes_changed), {}
        if database.links_changed:
            moved, operations = self.paths.update(database)
            database.links_changed = {}
            self.operations += operations
            for name in moved:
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

    def anchors(self, prefix: str) -> tuple[str, ...]:
        """As of the last update, although the database may have moved on."""
        return self._database.prefixes_changed.get(prefix, self._database.anchors.get(prefix, ()))

    def offers(self, anchors: tuple[str, ...]) -> list[Offer]:
        """Every neighbour's path to every one of these anchors, best first."""
        offers: list[Offer] = []
        for anchor in anchors:
            offers += self.paths.offers(anchor)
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
