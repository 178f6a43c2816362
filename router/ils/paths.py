"""The distance from each neighbour to every router, never back through this router.

ILS searches the whole graph again when a link changes. `router.ils.lean` repairs the distances instead.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator

from router.ils.database import Database
from router.ils.search import ShortestPaths, dijkstra, only_changed_leaf

Offer = tuple[int, str, str]  # distance, neighbour, destination
Distances = dict[str, int]


class Paths(ABC):
    def __init__(self, router: str) -> None:
        self.router = router
        self.costs: dict[str, int] = {}  # of this router's links that count
        self.distances: dict[str, Distances] = {}  # from each of those neighbours
        self._offers: dict[str, list[Offer]] = {}  # filled on demand

    @abstractmethod
    def update(self, database: Database) -> tuple[list[str], int]:
        """Follow the changed links. Returns the origins whose offers have changed, and the operations."""

    def offers(self, destination: str) -> list[Offer]:
        """The distance through each neighbour that has a path."""
        if destination not in self._offers:
            self._offers[destination] = _offers(self.costs, self.distances, destination)
        return self._offers[destination]


class SearchedPaths(Paths):
    def __init__(self, router: str) -> None:
        super().__init__(router)
        self._searches: dict[str, ShortestPaths] = {}

    def update(self, database: Database) -> tuple[list[str], int]:
        costs, distances = self.costs, self.distances
        self.costs, self._offers = dict(database.links.get(self.router, {})), {}
        operations = self._search(database) + len(database.origins)
        self.distances = {neighbour: search.distances for neighbour, search in self._searches.items()}
        anchors = [name for name, origin in database.origins.items() if origin.changes]
        if list(self.costs.items()) != list(costs.items()):
            moved = [name for name in anchors if _offers(costs, distances, name) != self.offers(name)]
        else:
            rows = zip(anchors, _rows(distances, anchors), _rows(self.distances, anchors), strict=False)
            moved = [name for name, old, new in rows if old != new]
        return moved, operations

    def _search(self, database: Database) -> int:
        links, changed = database.links, database.links_changed
        # No search passes through this router, so a change to its own links leaves the others as they are.
        only_own = all(self.router in ends for ends in changed)
        leaf = only_changed_leaf(links, changed)
        earlier, self._searches = self._searches, {}
        operations = len(self.costs)
        for neighbour in self.costs:
            search = earlier.get(neighbour)
            if not (search and only_own):
                search = (
                    search.with_leaf(links, leaf)
                    if search and leaf
                    else dijkstra(links, neighbour, self.router)
                )
                operations += search.operations(links)
            self._searches[neighbour] = search
        return operations


def _offers(costs: dict[str, int], distances: dict[str, Distances], destination: str) -> list[Offer]:
    return [
        (costs[neighbour] + beyond[destination], neighbour, destination)
        for neighbour, beyond in distances.items()
        if destination in beyond
    ]


def _rows(distances: dict[str, Distances], destinations: list[str]) -> Iterator[tuple[int | None, ...]]:
    """For each destination, its distance from each neighbour."""
    return zip(*[map(beyond.get, destinations) for beyond in distances.values()], strict=True)
