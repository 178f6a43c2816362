"""Plain distance-vector routing, as an example of a protocol of your own.

    dnrp experiment prefix-delete --protocol dnrp,examples/distance_vector.py --backend sim

It takes the nearest neighbour's word without asking whether that path leads back through itself.
So after a withdrawal routers point at each other and count to infinity, and `loops` shows it.
"""

from router.protocol import Output, Route, RouteChange, RoutingProtocol
from router.records import Kind, Record

INFINITY = 32  # no real distance may reach this


class DistanceVector(RoutingProtocol):
    name = "dv"

    def __init__(self, router: str, boot: int) -> None:
        super().__init__(router, boot)
        self.costs: dict[str, int] = {}
        self.local: set[str] = set()
        self.heard: dict[str, dict[str, tuple[int, str]]] = {}  # prefix -> neighbour -> distance, anchor
        self.table: dict[str, Route] = {}
        self.stale: set[str] = set()
        self.newcomers: set[str] = set()

    def neighbour_up(self, neighbour: str, cost: int) -> None:
        self.costs[neighbour] = cost
        self.newcomers.add(neighbour)

    def neighbour_down(self, neighbour: str) -> None:
        del self.costs[neighbour]
        self.newcomers.discard(neighbour)
        self.stale.update(prefix for prefix, reports in self.heard.items() if reports.pop(neighbour, None))

    def cost_changed(self, neighbour: str, cost: int) -> None:
        self.costs[neighbour] = cost
        self.stale.update(self.heard)

    def announce(self, prefixes: list[str]) -> None:
        self.local.update(prefixes)
        self.stale.update(prefixes)

    def withdraw(self, prefixes: list[str]) -> None:
        self.local.difference_update(prefixes)
        self.stale.update(prefixes)

    def receive(self, neighbour: str, message: list[Record]) -> None:
        for _, distance, anchor, prefixes in message:
            self.operations += len(prefixes)
            self.stale.update(prefixes)
            for prefix in prefixes:
                self.heard.setdefault(prefix, {})[neighbour] = (distance, anchor)

    def flush(self) -> Output:
        changes: dict[Route | None, list[str]] = {}
        news: list[str] = []
        for prefix in sorted(self.stale):  # sorted, so that a seed gives the same run every time
            old, new = self.table.pop(prefix, None), self.best_route(prefix)
            if new:
                self.table[prefix] = new
            if new != old:
                changes.setdefault(new, []).append(prefix)
            if (new and new[:2]) != (old and old[:2]):  # the distance or the anchor
                news.append(prefix)
        updates, everything = self.updates(news), self.updates(sorted(self.table) if self.newcomers else [])
        messages = {
            neighbour: everything if neighbour in self.newcomers else updates for neighbour in self.costs
        }
        self.stale, self.newcomers = set(), set()
        return Output({to: records for to, records in messages.items() if records}, list(changes.items()))

    def routes(self) -> list[RouteChange]:
        return [(route, [prefix]) for prefix, route in self.table.items()]

    def route(self, prefix: str) -> Route | None:
        return self.table.get(prefix)

    def best_route(self, prefix: str) -> Route | None:
        if prefix in self.local:
            return Route(0, self.router, ())
        reports = self.heard.get(prefix, {})
        self.operations += 1 + len(reports)
        offers = [(distance + self.costs[via], via, anchor) for via, (distance, anchor) in reports.items()]
        distance, via, anchor = min(offers, default=(INFINITY, "", ""))
        return Route(distance, anchor, (via,)) if distance < INFINITY else None

    def updates(self, prefixes: list[str]) -> list[Record]:
        groups: dict[tuple[int, str], list[str]] = {}
        for prefix in prefixes:
            route = self.table.get(prefix)
            groups.setdefault((route.distance or 0, route.anchor) if route else (INFINITY, ""), []).append(
                prefix
            )
        return [
            Record(Kind.UPDATE, distance, anchor, tuple(group))
            for (distance, anchor), group in groups.items()
        ]
