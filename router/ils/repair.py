"""Incremental shortest paths from one source, after the method of Ramalingam and Reps (1996).

Any number of links may have changed at once. The repair has two phases:

1. Find the *affected* routers: those that no path of their old length reaches any more. Only the far
   end of a link that got worse can be the first, and only a router behind an affected one can follow.
2. Run Dijkstra's algorithm, but start it only at the edge of the affected routers and at links that
   got better. It stops wherever a distance does not improve.

One operation is counted for each pass through a loop body, as it happens.
"""

from collections.abc import Mapping
from heapq import heappop, heappush
from math import inf

from router.ils.database import Links


class Repair:
    """Changes `distances` in place. No path leads through `avoid`."""

    def __init__(self, links: Links, distances: dict[str, int], avoid: str) -> None:
        self.operations = 0
        self.moved: dict[str, None] = {}  # the routers whose distance has changed
        self._links = links
        self._distances = distances
        self._avoid = avoid
        self._queue: list[tuple[int, str]] = []

    def start_at(self, source: str) -> None:
        """The first search, for which there is nothing to repair."""
        self._offer(source, 0)
        self._spread()

    def follow(self, changed: Mapping[tuple[str, str], int | None]) -> None:
        """`changed` has the earlier cost of each link that has another now, or None if it is new."""
        links, distances = self._links, self._distances
        suspects: list[tuple[int, str]] = []
        better = []
        for (router, peer), before in changed.items():
            self.operations += 1
            if router not in distances:
                continue
            if before is None or links[router].get(peer, inf) < before:
                better.append((router, peer))
            elif distances[router] + before == distances.get(peer):
                heappush(suspects, (distances[peer], peer))
        for router in self._remove_affected(suspects):
            self.operations += 1
            for peer in links[router]:
                self._try_link(peer, router)
        for router, peer in better:
            self._try_link(router, peer)
        self._spread()

    def _remove_affected(self, suspects: list[tuple[int, str]]) -> list[str]:
        """Nearer suspects come first, so the routers that could vouch for one have been judged before it."""
        links, distances = self._links, self._distances
        judged = set()
        affected = []
        while suspects:
            self.operations += 1
            distance, router = heappop(suspects)
            if router in judged:
                continue
            judged.add(router)
            behind = []
            for peer, cost in links[router].items():
                self.operations += 1
                if peer not in distances:
                    continue
                if distances[peer] + links[peer][router] <= distance:
                    break
                if distance + cost <= distances[peer]:
                    behind.append(peer)
            else:
                del distances[router]
                affected.append(router)
                self.moved[router] = None
                for peer in behind:
                    self.operations += 1
                    heappush(suspects, (distances[peer], peer))
        return affected

    def _try_link(self, router: str, peer: str) -> None:
        self.operations += 1
        if router in self._distances:
            self._offer(peer, self._distances[router] + self._links[router][peer])

    def _offer(self, router: str, distance: int) -> None:
        if distance < self._distances.get(router, inf) and router != self._avoid:
            self._distances[router] = distance
            self.moved[router] = None
            heappush(self._queue, (distance, router))

    def _spread(self) -> None:
        while self._queue:
            self.operations += 1
            distance, router = heappop(self._queue)
            if distance == self._distances[router]:
                for peer, cost in self._links[router].items():
                    self.operations += 1
                    self._offer(peer, distance + cost)
