"""The checks of any RoutingProtocol. They ask of its routes what a run of the testbed asks."""

from functools import partial
from math import inf

import networkx as nx

from router.protocol import Route, RoutingProtocol
from router.verify.model import IN_BATCH, Memo, Model
from router.verify.properties import Properties
from router.verify.protocol import Node, ProtocolBehaviour
from router.verify.world import Phase, Scope, Violation


class ProtocolProperties(Properties[Node]):
    def __init__(self, scope: Scope, protocol: type[RoutingProtocol]) -> None:
        super().__init__(model := Model(scope, ProtocolBehaviour(protocol)))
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
        if self._protocol.next_hop_rule == "ranked":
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
        scope = self.model.scope
        longest = (scope.routers - 1) * max(scope.costs, default=1)
        if self.allowed_loop and self._highest_distance > 2 * longest:
            return [
                f"Distances rose to {self._highest_distance:,}, although no path here is longer than {longest:,}. "
                "That is the sign of counting to infinity."
            ]
        return []

    def unfinished(self, node: Node) -> str | None:
        return "still lists the prefix in unsettled()" if node.unsettled else None

    def route_fault(
        self, state: int, router: str, graph: nx.Graph, from_anchors: dict[str, dict[str, int]]
    ) -> str | None:
        nearest = {at: min((way.get(at, inf) for way in from_anchors.values()), default=inf) for at in graph}
        route, distance = self.model.node(state, router).route, nearest[router]
        if route is None:
            return f"has no route, although an anchor is at distance {distance}" if distance < inf else None
        if distance == inf:
            return "has a route, although no anchor can be reached"
        if route.distance != distance:
            return f"has distance {route.distance}, not {distance}"
        from_anchor, hops = from_anchors.get(route.anchor, {}), route.next_hops
        if from_anchor.get(router) != distance:
            return f"names {route.anchor or 'nobody'}, which is not its nearest anchor"
        if distance == 0:
            return f"has next hops {', '.join(hops)} and should have none" if hops else None
        costs = {peer: link["weight"] for peer, link in graph[router].items()}
        if not hops or hops[0] not in costs or costs[hops[0]] + from_anchor[hops[0]] != distance:
            return f"has no best next hop on a shortest path to {route.anchor}"

        if self._protocol.next_hop_rule == "feasible":
            if fault := self._feasibility_fault(state, route):
                return fault
            bound = (route.feasible_distance, router)
            onward = {peer: nearest[peer] for peer in costs if (nearest[peer], peer) < bound}
        elif self._protocol.next_hop_rule == "ranked":
            others = graph.subgraph(set(graph) - {router})
            lengths = nx.multi_source_dijkstra_path_length(others, set(from_anchors))
            onward = {peer: lengths[peer] for peer in costs if peer in lengths}
        else:
            astray = [hop for hop in hops if hop not in costs or costs[hop] + nearest[hop] != distance]
            return f"has the next hop {astray[0]}, which is on no shortest path" if astray else None
        expected = tuple(sorted(onward, key=lambda peer: (costs[peer] + onward[peer], peer)))
        return None if hops == expected else f"has next hops {', '.join(hops)}, not {', '.join(expected)}"

    def _feasibility_fault(self, state: int, route: Route) -> str | None:
        if route.feasible_distance is None or route.feasible_distance > (route.distance or 0):
            return f"has feasible distance {route.feasible_distance} at distance {route.distance}"
        onward = self.model.node(state, route.next_hops[0]).route
        if onward and onward.anchor != route.anchor:
            return f"names the anchor {route.anchor}, while its best next hop names {onward.anchor}"
        return None
