"""The true distances in one state of the network, from networkx."""

import networkx as nx

Distances = dict[str, int]  # to each router that can be reached; shared, so never changed in place


class ShortestPaths:
    """`graph` holds the responsive routers and the links in use.

    Most steps change one link, and with it few distances. So the results for the `earlier` state
    are kept where they can be shown to hold still.
    """

    def __init__(self, graph: nx.Graph, earlier: "ShortestPaths | None" = None) -> None:
        self.costs = {
            router: {peer: links[peer]["cost"] for peer in sorted(links)}
            for router, links in graph.adjacency()
        }
        self._graph = graph
        self._unit_costs = all(cost == 1 for costs in self.costs.values() for cost in costs.values())
        self._known: dict[tuple[str, str | None], Distances] = {}
        self._known_earlier = earlier._known if earlier else {}
        self._changed = self.changed_since(earlier) if earlier else set()

    def changed_since(self, earlier: "ShortestPaths") -> set[str]:
        """The routers that came or went, or whose links differ."""
        routers = self.costs.keys() | earlier.costs.keys()
        return {router for router in routers if self.costs.get(router) != earlier.costs.get(router)}

    def distances(self, source: str, avoid: str | None = None) -> Distances:
        """From `source`, over paths that do not pass through `avoid`."""
        if source not in self.costs:
            return {}
        if (key := (source, avoid)) not in self._known:
            self._known[key] = self._reuse(source, avoid) or self._search(source, avoid)
        return self._known[key]

    def _search(self, source: str, avoid: str | None) -> Distances:
        links = [] if avoid is None else list(self._graph.edges(avoid, data=True))
        self._graph.remove_edges_from(links)  # a view without them would be several times slower
        try:
            if self._unit_costs:
                return dict(nx.single_source_shortest_path_length(self._graph, source))
            return dict(nx.single_source_dijkstra_path_length(self._graph, source, weight="cost"))
        finally:
            self._graph.add_edges_from(links)

    def _reuse(self, source: str, avoid: str | None) -> Distances | None:
        """Distances are the shortest exactly if each is the best that the router's neighbours offer.

        That can have stopped being true only where links changed. A router with at most one link
        carries no path, so its own distance is simply set again.
        """
        distances = self._known_earlier.get((source, avoid))
        if distances is None:
            return None
        to_confirm = set(self._changed)
        for router in self._changed - {source, avoid}:
            peers = self.costs.get(router, {})
            if len(peers) <= 1 and (best := self._best_offer(router, distances)) != distances.get(router):
                distances = dict(distances)
                if best is None:
                    del distances[router]
                else:
                    distances[router] = best
                to_confirm.update(peers)
        holds = all(self._best_offer(r, distances) == distances.get(r) for r in to_confirm - {source, avoid})
        return distances if holds else None

    def _best_offer(self, router: str, distances: Distances) -> int | None:
        links = self.costs.get(router, {}).items()
        return min([cost + distances[peer] for peer, cost in links if peer in distances], default=None)


def differences(before: Distances, after: Distances) -> set[str]:
    """The routers whose distance changed, appeared or vanished."""
    return set() if before is after else {router for router, _ in before.items() ^ after.items()}
