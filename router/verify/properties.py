"""What must hold in every state, and what must hold once nothing more can happen."""

from abc import ABC, abstractmethod
from functools import cache
from typing import Generic

import networkx as nx

from router.protocol import Route
from router.right_routes import Distances, RouteJudge
from router.verify.model import IN_BATCH, Memo, Model
from router.verify.world import Phase, State, Violation

Links = tuple[tuple[str, str, int], ...]  # both directions of each link in use, with their costs


class Properties(ABC, Generic[State]):
    def __init__(self, model: Model[State], next_hop_rule: str) -> None:
        self.model = model
        self._next_hop_rule = next_hop_rule
        self._judges = Memo(self._judge)
        self.arcs = [arc for a, b in model.pairs for arc in ((a, b), (b, a))]
        # The key has a bit for each of the arcs, set if packets may take it.
        self.loops = Memo(self._loop)
        # The first state with a loop, under a protocol that does not promise to have none.
        self.allowed_loop: tuple[int, Violation] | None = None

    @abstractmethod
    def in_any_state(self, state: int) -> Violation | None: ...

    @abstractmethod
    def unfinished(self, node: State) -> str | None:
        """What the router is waiting for, if anything."""

    @abstractmethod
    def route(self, router: str, node: State) -> Route | None: ...

    def destinations(self, anchors: list[str], links: Links) -> list[str]:
        """The anchors that routes may lead to."""
        return anchors

    def remarks(self) -> list[str]:
        """Sentences on what was seen and breaks no check."""
        return []

    def at_rest(self, state: int) -> Violation | None:
        if state & IN_BATCH:
            return None
        model = self.model
        nodes = {router: model.node(state, router) for router in model.routers}
        for router, node in nodes.items():
            if waiting := self.unfinished(node):
                return Violation("deadlock", f"nothing is on its way, and {router} {waiting}")
        links = tuple(
            (a, b, link.cost) for a, b in self.arcs if (link := model.link(state, a, b)).near is Phase.UP
        )
        routes = {router: self.route(router, node) for router, node in nodes.items()}
        anchors = self.destinations([router for router, node in nodes.items() if node.is_anchor], links)
        fault = next(self._judges[links].faults(routes, anchors, nodes), None)
        return Violation("final routes", f"wrong route at {fault}") if fault else None

    def _judge(self, links: Links) -> RouteJudge:
        graph = nx.empty_graph(self.model.routers, nx.DiGraph)
        graph.add_weighted_edges_from(links)

        @cache
        def distances_to(anchor: str) -> Distances:
            return dict(nx.single_source_dijkstra_path_length(graph.reverse(), anchor))

        @cache
        def distances_from(source: str, avoid: str) -> Distances:
            return dict(nx.single_source_dijkstra_path_length(graph.subgraph(set(graph) - {avoid}), source))

        costs = {router: {peer: graph[router][peer]["weight"] for peer in graph[router]} for router in graph}
        return RouteJudge(costs, distances_to, distances_from, self._next_hop_rule)

    def _loop(self, bits: int) -> Violation | None:
        graph = nx.DiGraph([arc for at, arc in enumerate(self.arcs) if bits >> at & 1])
        cycle = min(nx.simple_cycles(graph), key=len, default=None)
        if cycle is None:
            return None
        at = cycle.index(min(cycle))
        return Violation("loop", "next hops run " + " -> ".join(cycle[at:] + cycle[: at + 1]))
