"""What must hold in every state, and what must hold once nothing more can happen."""

from functools import partial
from math import inf
from typing import NamedTuple

import networkx as nx

from router.dnrp.machine import PASSIVE, Distance
from router.dnrp.tree import root_metric
from router.verify.model import IN_BATCH, Memo, Model
from router.verify.wording import distance_text
from router.verify.world import Link, Phase, next_hops


class Violation(NamedTuple):
    check: str
    detail: str


_Limits = tuple[bool, bool, Distance, Distance]


def _limits(link: Link) -> _Limits:
    """Whether each end is up, and the least distance on its way from each."""
    outgoing, incoming = (
        min((distance for message in queue for _, distance, _ in message), default=inf)
        for queue in (link.outgoing, link.incoming)
    )
    return link.near is Phase.UP, link.far is Phase.UP, outgoing, incoming


class Properties:
    """Each link's share of the safety checks is a set of bits: one for each direction that is a next
    hop, and one if the invariant is broken. Few such sets occur, so each is judged once."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self._arcs = [arc for a, b in model.pairs for arc in ((a, b), (b, a))]
        self._broken_bit = 1 << len(self._arcs)
        self._links = [self._link_check(a, b) for a, b in model.pairs]
        self._loops = Memo(self._loop)

    def in_any_state(self, state: int) -> Violation | None:
        if state & IN_BATCH:  # nothing is installed or sent before the flush
            return None
        bits = 0
        for mask, memo in self._links:
            bits |= memo[state & mask]
        loop = self._loops[bits]
        if loop or bits < self._broken_bit:
            return loop
        return next(filter(None, (self._invariant(state, *arc) for arc in self._arcs)))

    def at_rest(self, state: int) -> Violation | None:
        if state & IN_BATCH:
            return None
        model = self._model
        for router in model.routers:
            entry = model.node(state, router).entry
            if entry.state != PASSIVE:
                awaited = ", ".join(sorted(entry.awaited)) or "nobody"
                return Violation(
                    "deadlock", f"nothing is on its way, and {router} is ACTIVE, awaiting {awaited}"
                )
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
            if fault := self._route_fault(state, router, graph, from_anchors):
                return Violation("final routes", f"{router} {fault}")
        return None

    def _link_check(self, a: str, b: str) -> tuple[int, Memo[int, int]]:
        model = self._model
        link_mask, a_mask, b_mask = model.mask((a, b)), model.mask((a, a)), model.mask((b, b))
        links = Memo[int, _Limits](lambda state: _limits(model.link(state, a, b)))
        a_ends, b_ends = Memo(partial(self._end, a, b)), Memo(partial(self._end, b, a))

        def bits(state: int) -> int:
            a_up, b_up, to_b, to_a = links[state & link_mask]
            a_hop, a_bound, a_holds = a_ends[state & a_mask]
            b_hop, b_bound, b_holds = b_ends[state & b_mask]
            broken = (a_up and a_bound > min(to_b, b_holds)) or (b_up and b_bound > min(to_a, a_holds))
            # A packet crosses a link only while both ends are up in the same epoch.
            return (a_hop | b_hop if a_up and b_up else 0) | (self._broken_bit if broken else 0)

        return link_mask | a_mask | b_mask, Memo(bits)

    def _end(self, router: str, peer: str, state: int) -> tuple[int, Distance, Distance]:
        """The arc's bit if the peer is a next hop; the feasible distance; the distance held for the peer."""
        node = self._model.node(state, router)
        is_next_hop = peer in next_hops(self._model.scope, router, node)
        held = next((distance for name, distance, _ in node.entry.heard if name == peer), inf)
        return is_next_hop << self._arcs.index((router, peer)), node.entry.feasible_distance, held

    def _loop(self, bits: int) -> Violation | None:
        graph = nx.DiGraph([arc for at, arc in enumerate(self._arcs) if bits >> at & 1])
        cycle = min(nx.simple_cycles(graph), key=len, default=None)
        if cycle is None:
            return None
        at = cycle.index(min(cycle))
        return Violation("loop", "next hops run " + " -> ".join(cycle[at:] + cycle[: at + 1]))

    def _invariant(self, state: int, router: str, peer: str) -> Violation | None:
        is_up, _, travelling, _ = _limits(self._model.link(state, router, peer))
        bound = self._end(router, peer, state)[1]
        least = min(travelling, self._end(peer, router, state)[2])
        if not is_up or bound <= least:
            return None
        return Violation(
            "feasible distance",
            f"{router} has feasible distance {distance_text(bound)}, "
            f"while {peer} holds or is being sent {distance_text(least)} for it",
        )

    def _route_fault(
        self, state: int, router: str, graph: nx.Graph, from_anchors: dict[str, dict[str, int]]
    ) -> str | None:
        scope, node = self._model.scope, self._model.node(state, router)

        def metrics(at: str) -> dict[str, Distance]:
            return {
                anchor: root_metric(anchor, lengths[at]) if scope.tree else lengths[at]
                for anchor, lengths in from_anchors.items()
                if at in lengths
            }

        def best(at: str) -> Distance:
            return min(metrics(at).values(), default=inf)

        entry, distance = node.entry, best(router)
        if entry.distance != distance:
            return f"has distance {distance_text(entry.distance)}, not {distance_text(distance)}"
        if metrics(router).get(entry.anchor, inf) != distance or (distance == inf and entry.anchor):
            return f"names {entry.anchor or 'nobody'}, which is not its nearest anchor"
        hops = next_hops(scope, router, node)
        if distance == inf or entry.anchor == router:
            return f"has next hops {', '.join(hops)} and should have none" if hops else None
        if (
            not hops
            or hops[0] not in graph[router]
            or best(hops[0]) + graph[router][hops[0]]["weight"] != distance
        ):
            return "has no best next hop on a shortest path"
        feasible = {peer for peer in graph[router] if (best(peer), peer) < (entry.feasible_distance, router)}
        if not scope.tree and set(hops) != feasible:
            return f"has next hops {', '.join(sorted(hops))}, not {', '.join(sorted(feasible))}"
        return None
