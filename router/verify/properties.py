"""What must hold in every state, and what must hold once nothing more can happen."""

from abc import ABC, abstractmethod
from typing import Generic

import networkx as nx

from router.verify.model import IN_BATCH, Memo, Model
from router.verify.world import Phase, State, Violation


class Properties(ABC, Generic[State]):
    def __init__(self, model: Model[State]) -> None:
        self.model = model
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
    def route_fault(
        self, state: int, router: str, graph: nx.Graph, from_anchors: dict[str, dict[str, int]]
    ) -> str | None:
        """What is wrong with the router's final route, given each anchor's true distances."""

    def remarks(self) -> list[str]:
        """Sentences on what was seen and breaks no check."""
        return []

    def at_rest(self, state: int) -> Violation | None:
        if state & IN_BATCH:
            return None
        model = self.model
        for router in model.routers:
            if waiting := self.unfinished(model.node(state, router)):
                return Violation("deadlock", f"nothing is on its way, and {router} {waiting}")
        graph = nx.Graph()
        graph.add_nodes_from(model.routers)
        for a, b in model.pairs:
            if (link := model.link(state, a, b)).near is Phase.UP:
                graph.add_edge(a, b, weight=link.cost)
        from_anchors = {
            router: nx.single_source_dijkstra_path_length(graph, router)
            for router in model.routers
            if model.node(state, router).is_anchor
        }
        for router in model.routers:
            if fault := self.route_fault(state, router, graph, from_anchors):
                return Violation("final routes", f"{router} {fault}")
        return None

    def _loop(self, bits: int) -> Violation | None:
        graph = nx.DiGraph([arc for at, arc in enumerate(self.arcs) if bits >> at & 1])
        cycle = min(nx.simple_cycles(graph), key=len, default=None)
        if cycle is None:
            return None
        at = cycle.index(min(cycle))
        return Violation("loop", "next hops run " + " -> ".join(cycle[at:] + cycle[: at + 1]))
