"""The checks of any RoutingProtocol. They ask of its routes what a run of the testbed asks."""

from functools import partial

from router.protocol import Route, RoutingProtocol, only_best_hop_forwards
from router.verify.model import IN_BATCH, Memo, Model
from router.verify.properties import Properties
from router.verify.protocol import ProtocolBehaviour, ProtocolState
from router.verify.shared_state import SharedState
from router.verify.world import Phase, Scope, Violation


class ProtocolProperties(Properties[ProtocolState]):
    def __init__(self, scope: Scope, protocol: type[RoutingProtocol]) -> None:
        super().__init__(model := Model(scope, ProtocolBehaviour(protocol)), protocol.next_hop_rule)
        self._protocol = protocol
        self._highest_distance = 0
        self._routers = [(model.mask((r, r)), Memo(partial(self._hops, r))) for r in model.routers]
        self._links = [(model.mask(pair), Memo(partial(self._live, *pair))) for pair in model.pairs]

    def in_any_state(self, state: int) -> Violation | None:
        hops = live = 0
        for router_mask, routers in self._routers:
            bits, fault = routers[state & router_mask]
            if fault:
                return fault
            hops |= bits
        if state & IN_BATCH:  # nothing is installed before the flush
            return None
        for link_mask, links in self._links:
            live |= links[state & link_mask]
        loop = self.loops[hops & live]
        if loop and not self._protocol.loop_free:
            self.allowed_loop = self.allowed_loop or (state, loop)
            return None
        return loop

    def _hops(self, router: str, state: int) -> tuple[int, Violation | None]:
        """The bits of the arcs on which the router forwards, and its fault if it has one."""
        node = self.model.node(state, router)
        hops = node.route.next_hops if node.route else ()
        if only_best_hop_forwards(self._protocol):
            hops = hops[:1]
        if node.route and node.route.distance:
            self._highest_distance = max(self._highest_distance, node.route.distance)
        fault = node.fault
        if router in hops and not fault:
            fault = Violation("interface", f"{router} names itself as a next hop")
        return sum(
            1 << at for at, (near, far) in enumerate(self.arcs) if near == router and far in hops
        ), fault

    def _live(self, a: str, b: str, state: int) -> int:
        """A packet crosses a link only while both ends are up in the same epoch."""
        link = self.model.link(state, a, b)
        both_ways = 1 << self.arcs.index((a, b)) | 1 << self.arcs.index((b, a))
        return both_ways if link.near is link.far is Phase.UP else 0

    def remarks(self) -> list[str]:
        scope, remarks = self.model.scope, []
        longest = (scope.routers - 1) * max(scope.costs, default=1)
        if self.allowed_loop and self._highest_distance > 2 * longest:
            remarks.append(
                f"Distances rose to {self._highest_distance:,}, although no path here is longer than {longest:,}. "
                "That is the sign of counting to infinity."
            )
        if "attributes" in SharedState(self._protocol).used_names:
            remarks.append("The protocol reads its router's `attributes`, and in this search they are empty.")
        return remarks

    def unfinished(self, node: ProtocolState) -> str | None:
        return "still lists the prefix in unsettled()" if node.unsettled else None

    def route(self, router: str, node: ProtocolState) -> Route | None:
        return node.route
