"""What a right route is, once the network is at rest. The testbed and the model checker both judge by it.

A router has a route exactly if it can reach an anchor. The route gives the distance to the nearest
anchor and names one at that distance. An anchor has no next hops. At any other router, the first next
hop lies on a shortest path to the named anchor, and the whole list follows the protocol's rule:

    shortest   any of the neighbours that lie on a shortest path, be it one or all
    feasible   exactly the neighbours that are closer than the feasible distance, best first
    ranked     exactly the neighbours with a path that avoids this router, best first

The rule `any` asks for less. A router still has a route exactly if it can reach an anchor, but the route
need not be shortest: it is enough that the best next hops lead from the router to some anchor.

Every distance is measured towards the anchor, since a link may have another cost in each direction.
Names break every tie.
"""

from collections.abc import Callable, Collection, Container, Iterator, Mapping
from math import inf

from router.protocol import Route

Distances = Mapping[str, float]  # a router that cannot be reached is left out, or is at inf


class RouteJudge:
    """Judges routes in one state of the network.

    `costs[a][b]` is the cost from a to b, for each link in use. `distances_to(anchor)` gives every router's
    true distance to an anchor. `distances_from(source, avoid)` gives the distances from a router, over
    paths that do not pass through `avoid`. For routes that do not say which anchor they lead to,
    `names_anchors` is false, and any nearest anchor will do.
    """

    def __init__(
        self,
        costs: Mapping[str, Mapping[str, int]],
        distances_to: Callable[[str], Distances],
        distances_from: Callable[[str, str], Distances],
        next_hop_rule: str,
        names_anchors: bool = True,
    ) -> None:
        self._costs = costs
        self._distances_to = distances_to
        self._distances_from = distances_from
        self._rule = next_hop_rule
        self._names_anchors = names_anchors
        # Prefixes share anchors, so what is worked out for an anchor is kept.
        self._rows: dict[str, list[float]] = {}
        self._offers: dict[tuple[str, str], list[tuple[float, str]]] = {}

    def faults(
        self, routes: Mapping[str, Route | None], anchors: Collection[str], routers: Container[str]
    ) -> Iterator[str]:
        """What is wrong with one prefix's routes at these routers, each as "ROUTER: fault"."""
        to_anchors = {anchor: self._distances_to(anchor) for anchor in anchors if anchor in self._costs}
        nearest = self._nearest(to_anchors)
        arriving = self._path_costs(routes, to_anchors) if self._rule == "any" else {}
        for router in filter(routers.__contains__, nearest):
            if (route := routes.get(router)) is None:
                distance = nearest[router]
                fault = f"no route, but an anchor is at distance {distance}" if distance < inf else None
            elif nearest[router] == inf:
                fault = "a route, but no anchor can be reached"
            elif router in to_anchors and route.next_hops:
                fault = "an anchor with next hops"
            elif self._rule == "any":
                fault = None if router in arriving else self._dead_end(router, routes)
            else:
                fault = self._not_shortest(router, route, routes, to_anchors, nearest)
            if fault:
                yield f"{router}: {fault}"

    def stretches(self, routes: Mapping[str, Route | None], anchors: Collection[str]) -> list[float]:
        """Each router's cost along the best next hops, over its shortest distance. Anchors are left out."""
        to_anchors = {anchor: self._distances_to(anchor) for anchor in anchors if anchor in self._costs}
        nearest = self._nearest(to_anchors)
        return [
            cost / nearest[router] for router, cost in self._path_costs(routes, to_anchors).items() if cost
        ]

    def _path_costs(self, routes: Mapping[str, Route | None], anchors: Collection[str]) -> dict[str, int]:
        """The cost along the best next hops, for each router from which they lead to an anchor."""
        costs, reached = dict.fromkeys(anchors, 0), list(anchors)
        for router in reached:
            for peer in self._costs[router]:
                if peer not in costs and (route := routes.get(peer)) and route.next_hops[:1] == (router,):
                    costs[peer] = self._costs[peer][router] + costs[router]
                    reached.append(peer)
        return costs

    def _dead_end(self, router: str, routes: Mapping[str, Route | None]) -> str:
        """Say where the best next hops go, given that they do not lead to an anchor."""
        path = [router]
        while True:
            route = routes.get(router)
            if not (route and route.next_hops):
                ending = f"{router} has no next hop and is no anchor"
            elif (hop := route.next_hops[0]) not in self._costs[router]:
                ending = f"{router}'s next hop {hop} is not a neighbour"
            elif hop in path:
                ending = f"{router} leads back to {hop}"
            else:
                path.append(router := hop)
                continue
            return f"the best next hops run {' -> '.join(path)}, and {ending}" if path[1:] else ending

    def _not_shortest(
        self,
        router: str,
        route: Route,
        routes: Mapping[str, Route | None],
        to_anchors: Mapping[str, Distances],
        nearest: Distances,
    ) -> str | None:
        distance, costs = nearest[router], self._costs[router]
        if route.distance != distance:
            return f"distance {route.distance}, but the shortest is {distance}"
        to_anchor = to_anchors.get(route.anchor, {}) if self._names_anchors else nearest
        if to_anchor.get(router) != distance:
            return f"{route.anchor} is not a nearest anchor" if route.anchor else "the route names no anchor"
        if distance == 0:
            return None

        hops = route.next_hops
        if not hops or hops[0] not in costs:
            return f"next hops {list(hops)}, but the best is not a neighbour"
        if costs[hops[0]] + to_anchor[hops[0]] != distance:
            goal = route.anchor or "an anchor"
            return f"next hops {list(hops)}, but the best is not on a shortest path to {goal}"
        if self._rule == "feasible":
            if route.feasible_distance is None or route.feasible_distance > distance:
                return f"the feasible distance {route.feasible_distance} exceeds the distance {distance}"
            if (onward := routes.get(hops[0])) and onward.anchor != route.anchor:
                return f"the anchor {route.anchor}, but the best next hop names {onward.anchor}"
            bound = (route.feasible_distance, router)
            offers = [
                (cost + nearest[peer], peer) for peer, cost in costs.items() if (nearest[peer], peer) < bound
            ]
        elif self._rule == "ranked":
            offers = self._own_paths(router, to_anchors) if len(costs) > 1 else [(distance, hops[0])]
        elif all(hop in costs and costs[hop] + nearest[hop] == distance for hop in hops):
            return None
        else:
            return f"next hops {list(hops)}, but not all are on a shortest path"
        expected = tuple([peer for _, peer in sorted(offers)])
        return None if hops == expected else f"next hops {list(hops)}, but expected {list(expected)}"

    def _nearest(self, to_anchors: Mapping[str, Distances]) -> Distances:
        """Every router's distance to its nearest anchor."""
        for anchor, distances in to_anchors.items():
            if anchor not in self._rows:
                self._rows[anchor] = [distances.get(router, inf) for router in self._costs]
        rows = [self._rows[anchor] for anchor in to_anchors] or [[inf] * len(self._costs)]
        return dict(zip(self._costs, map(min, *rows) if len(rows) > 1 else rows[0], strict=True))

    def _own_paths(self, router: str, anchors: Collection[str]) -> list[tuple[float, str]]:
        """Each neighbour that reaches an anchor without `router`, with the distance through it."""
        best: dict[str, float] = {}
        for anchor in anchors:
            if (key := (router, anchor)) not in self._offers:
                self._offers[key] = [
                    (cost + distances[anchor], peer)
                    for peer, cost in self._costs[router].items()
                    if anchor in (distances := self._distances_from(peer, router))
                ]
            for distance, peer in self._offers[key]:
                if distance < best.get(peer, inf):
                    best[peer] = distance
        return [(distance, peer) for peer, distance in best.items()]
