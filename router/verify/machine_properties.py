"""The checks of DNRP's state machine, which include its invariant on the feasible distance."""

from functools import partial
from math import inf

import networkx as nx

from router.dnrp.machine import PASSIVE, Distance
from router.dnrp.table import finite
from router.dnrp.tree import root_metric
from router.protocol import Route
from router.verify.machine import MachineBehaviour, MachineState, distance_text
from router.verify.model import IN_BATCH, Memo, Model
from router.verify.properties import Links, Properties
from router.verify.world import LinkEnd, Phase, Scope, Violation

_Limits = tuple[bool, bool, Distance, Distance]


def _limits(link: LinkEnd) -> _Limits:
    """Whether each end is up, and the least distance on its way from each."""
    outgoing, incoming = (
        min((distance for message in queue for _, distance, _ in message), default=inf)
        for queue in (link.outgoing, link.incoming)
    )
    return link.near is Phase.UP, link.far is Phase.UP, outgoing, incoming


class MachineProperties(Properties[MachineState]):
    """Each link's share of the safety checks is a set of bits: one for each direction that is a next
    hop, and one if the invariant is broken. Few such sets occur, so each is judged once."""

    def __init__(self, scope: Scope, behaviour: MachineBehaviour) -> None:
        super().__init__(Model(scope, behaviour), "shortest" if behaviour.tree else "feasible")
        self._behaviour = behaviour
        self._broken_bit = 1 << len(self.arcs)
        self._links = [self._link_check(a, b) for a, b in self.model.pairs]

    def in_any_state(self, state: int) -> Violation | None:
        if state & IN_BATCH:  # nothing is installed or sent before the flush
            return None
        bits = 0
        for mask, memo in self._links:
            bits |= memo[state & mask]
        loop = self.loops[bits]
        if loop or bits < self._broken_bit:
            return loop
        return next(filter(None, (self._invariant(state, *arc) for arc in self.arcs)))

    def unfinished(self, node: MachineState) -> str | None:
        if node.entry.state == PASSIVE:
            return None
        return f"is ACTIVE, awaiting {', '.join(sorted(node.entry.awaited)) or 'nobody'}"

    def _link_check(self, a: str, b: str) -> tuple[int, Memo[int, int]]:
        model = self.model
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
        node = self.model.node(state, router)
        is_next_hop = peer in self._behaviour.next_hops(router, node)
        held = next((distance for name, distance, _ in node.entry.heard if name == peer), inf)
        return is_next_hop << self.arcs.index((router, peer)), node.entry.feasible_distance, held

    def _invariant(self, state: int, router: str, peer: str) -> Violation | None:
        is_up, _, travelling, _ = _limits(self.model.link(state, router, peer))
        bound = self._end(router, peer, state)[1]
        least = min(travelling, self._end(peer, router, state)[2])
        if not is_up or bound <= least:
            return None
        return Violation(
            "feasible distance",
            f"{router} has feasible distance {distance_text(bound)}, "
            f"while {peer} holds or is being sent {distance_text(least)} for it",
        )

    def route(self, router: str, node: MachineState) -> Route | None:
        entry, hops = node.entry, self._behaviour.next_hops(router, node)
        if entry.distance == inf and not hops and not entry.anchor:
            return None
        # In the tree's metric, a distance starts from the root's name.
        origin = root_metric(entry.anchor, 0) if self._behaviour.tree else 0
        return Route(finite(entry.distance - origin), entry.anchor, hops, finite(entry.feasible_distance))

    def destinations(self, anchors: list[str], links: Links) -> list[str]:
        """A tree has one root in each partition: the anchor with the smallest name."""
        if not self._behaviour.tree:
            return anchors
        graph = nx.empty_graph(anchors)
        graph.add_weighted_edges_from(links)
        return [min(rivals) for part in nx.connected_components(graph) if (rivals := part & set(anchors))]
