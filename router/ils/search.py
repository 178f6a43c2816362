"""Dijkstra's algorithm, and a shortcut for the most common change: a leaf that comes or goes.

A leaf is a router with one link. The shortcut only saves the testbed time. It is charged as the full search.
"""

from collections.abc import Mapping
from heapq import heappop, heappush
from math import inf
from typing import NamedTuple

from router.ils.database import Links


class ShortestPaths(NamedTuple):
    distances: dict[str, int]  # shared, so never changed in place
    revisits: int  # queue entries that a shorter path had overtaken

    def operations(self, links: Links) -> int:
        """One for each entry taken from the queue, and one for each link followed."""
        return len(self.distances) + self.revisits + sum(map(len, map(links.__getitem__, self.distances)))

    def with_leaf(self, links: Links, leaf: str) -> "ShortestPaths":
        """The result after this leaf, which is not the source, has gained or lost its only link."""
        distances = dict(self.distances)
        distances.pop(leaf, None)
        for peer in links[leaf]:
            if peer in distances:
                distances[leaf] = distances[peer] + links[peer][leaf]
        return ShortestPaths(distances, self.revisits)


def dijkstra(links: Links, source: str, avoid: str) -> ShortestPaths:
    """From `source`, never through `avoid`."""
    distances = {avoid: 0, source: 0}
    queue = [(0, source)]
    revisits = 0
    while queue:
        distance, router = heappop(queue)
        if distance > distances[router]:
            revisits += 1
            continue
        for peer, cost in links[router].items():
            if distance + cost < distances.get(peer, inf):
                distances[peer] = distance + cost
                if len(links[peer]) > 1:  # a leaf leads no further
                    heappush(queue, (distance + cost, peer))
    del distances[avoid]
    return ShortestPaths(distances, revisits)


def only_changed_leaf(links: Links, changed: Mapping[tuple[str, str], int | None]) -> str | None:
    """The router that gained or lost its only link, if nothing else changed. `changed` has the earlier costs."""
    if len(changed) == 2:  # the two directions of one link
        for (router, peer), before in changed.items():
            if (peer, router) in changed and len(links[router]) == (1 if before is None else 0):
                return router
    return None
