"""The true distances in one state of the network, from networkx."""

from typing import NamedTuple

import networkx as nx

from topologies.model import cost_in, cost_out

Distances = dict[str, int]  # for each router that has a path; shared, so never changed in place


class _Search(NamedTuple):
    origin: str
    avoid: str | None  # no path passes through this router
    inward: bool  # whether the paths lead to the origin, and not away from it


class ShortestPaths:
    """`graph` holds the responsive routers and the links in use, with costs as a topology has them.

    Most steps change one link, and with it few distances. So the results for the `earlier` state
    are kept where they can be shown to hold still.
    """

    def __init__(self, graph: nx.Graph, earlier: "ShortestPaths | None" = None) -> None:
        self.costs = {
            router: {peer: cost_out(router, peer, links[peer]) for peer in sorted(links)}
            for router, links in graph.adjacency()
        }
        self._graph = graph
        self._unit_costs = all(cost == 1 for costs in self.costs.values() for cost in costs.values())
        self._known: dict[_Search, Distances] = {}
        self._known_earlier = earlier._known if earlier else {}
        self._changed = self.changed_since(earlier) if earlier else set()

    def changed_since(self, earlier: "ShortestPaths") -> set[str]:
        """The routers that came or went, and both ends of each link that came, went or has another cost."""
        changed = self.costs.keys() ^ earlier.costs.keys()
        for router, now in self.costs.items():
            if now != (before := earlier.costs.get(router, {})):
                changed.update([router], (peer for peer, _ in now.items() ^ before.items()))
        return changed

    def distances_to(self, target: str) -> Distances:
        """Each router's distance to `target`, which is what its route to that anchor must say."""
        return self._distances(_Search(target, None, inward=True))

    def distances_from(self, source: str, avoid: str | None = None) -> Distances:
        """The distance from `source` to each router, over paths that do not pass through `avoid`."""
        return self._distances(_Search(source, avoid, inward=False))

    def _distances(self, search: _Search) -> Distances:
        if search.origin not in self.costs:
            return {}
        if search not in self._known:
            self._known[search] = self._reuse(search) or self._search(search)
        return self._known[search]

    def _search(self, search: _Search) -> Distances:
        origin, avoid, inward = search
        links = [] if avoid is None else list(self._graph.edges(avoid, data=True))
        self._graph.remove_edges_from(links)  # a view without them would be several times slower
        try:
            if self._unit_costs:
                return dict(nx.single_source_shortest_path_length(self._graph, origin))
            weight = cost_in if inward else cost_out
            return dict(nx.single_source_dijkstra_path_length(self._graph, origin, weight=weight))
        finally:
            self._graph.add_edges_from(links)

    def _reuse(self, search: _Search) -> Distances | None:
        """Distances are the shortest exactly if each is the best that the router's neighbours offer.

        That can have stopped being true only where links changed. A router with at most one link
        carries no path, so its own distance is simply set again.
        """
        distances = self._known_earlier.get(search)
        if distances is None:
            return None
        to_confirm, fixed, inward = set(self._changed), {search.origin, search.avoid}, search.inward
        for router in self._changed - fixed:
            peers = self.costs.get(router, {})
            if len(peers) > 1:
                continue
            if (best := self._best_offer(router, distances, inward)) != distances.get(router):
                distances = dict(distances)
                if best is None:
                    del distances[router]
                else:
                    distances[router] = best
                to_confirm.update(peers)
        holds = all(self._best_offer(r, distances, inward) == distances.get(r) for r in to_confirm - fixed)
        return distances if holds else None

    def _best_offer(self, router: str, distances: Distances, inward: bool) -> int | None:
        offers = [
            distances[peer] + (cost if inward else self.costs[peer][router])
            for peer, cost in self.costs.get(router, {}).items()
            if peer in distances
        ]
        return min(offers, default=None)


def differences(before: Distances, after: Distances) -> set[str]:
    """The routers whose distance changed, appeared or vanished."""
    return set() if before is after else {router for router, _ in before.items() ^ after.items()}
