"""A periodic distance vector with sequence numbers, as an example of timers, parameters and metrics.

    dnrp experiment link-failure --protocol dnrp,examples/periodic_vector.py:period=10 --backend sim

Each anchor numbers its advertisement anew in every period. As in Babel, a router takes a report only if it
is newer than the best route that it has had to that anchor, or as new and nearer. So nobody counts to
infinity, but after a failure a router may have no route until the next number comes.
"""

from typing import NamedTuple

from router.protocol import Output, Route, RouteChange, RoutingProtocol
from router.records import Record

ADVERTISEMENT = 64  # the first kind that is free for one's own protocol
INFINITY = 2**20 - 1  # a record's value holds the number above 20 bits of distance


class Report(NamedTuple):
    number: int
    distance: int
    prefixes: tuple[str, ...]


class PeriodicVector(RoutingProtocol):
    """A distance vector whose anchors advertise anew in every period."""

    name = "periodic-dv"
    defaults = {"period": 30.0}  # noqa: RUF012
    periodic = True

    def __init__(self, router: str, boot: int) -> None:
        super().__init__(router, boot)
        if self.parameters["period"] < 0.01:
            raise ValueError("period must be at least 0.01 seconds")
        self.next_timer = 0.0  # at once
        # Routers start together, so each draws a phase: its first pause is a random part of the period.
        self.pause = self.random.uniform(0, self.parameters["period"])
        self.costs: dict[str, int] = {}
        self.heard: dict[str, dict[str, Report]] = {}  # anchor -> neighbour -> its report
        self.limits: dict[str, tuple[int, int]] = {}  # anchor -> the best (-number, distance) so far
        self.chosen: dict[str, tuple[Report, tuple[str, ...]]] = {}  # anchor -> our report, and the next hop
        self.table: dict[str, Route] = {}
        self.own = Report(boot, 0, ())  # after a restart, the numbers go on from higher up
        self.stale: set[str] = set()  # anchors
        self.newcomers: set[str] = set()

    def tick(self, now: float) -> None:
        if now >= self.next_timer:
            self.next_timer, self.pause = now + self.pause, self.parameters["period"]
            if self.own.prefixes:
                self.advertise(set(self.own.prefixes))

    def advertise(self, prefixes: set[str]) -> None:
        self.own = Report(self.own.number + 1, 0, tuple(sorted(prefixes)))
        self.stale.add(self.router)

    def announce(self, prefixes: list[str]) -> None:
        self.advertise({*self.own.prefixes, *prefixes})

    def withdraw(self, prefixes: list[str]) -> None:
        self.advertise(set(self.own.prefixes) - set(prefixes))

    def neighbour_up(self, neighbour: str, cost: int) -> None:
        self.costs[neighbour] = cost
        self.newcomers.add(neighbour)

    def neighbour_down(self, neighbour: str) -> None:
        del self.costs[neighbour]
        self.stale.update(anchor for anchor, reports in self.heard.items() if reports.pop(neighbour, None))

    def cost_changed(self, neighbour: str, cost: int) -> None:
        self.costs[neighbour] = cost
        self.stale.update(self.heard)

    def receive(self, neighbour: str, message: list[Record]) -> None:
        for _, value, anchor, prefixes in message:
            self.operations += 1 + len(prefixes)
            self.heard.setdefault(anchor, {})[neighbour] = Report(*divmod(value, INFINITY + 1), prefixes)
            self.stale.add(anchor)

    def choose(self, anchor: str) -> tuple[Report, tuple[str, ...]]:
        if anchor == self.router:
            return self.own, ()
        best: tuple[Report, tuple[str, ...]] = Report(0, INFINITY, ()), ()
        limit = self.limits.get(anchor, (0, INFINITY))
        for via, (number, distance, prefixes) in sorted(self.heard[anchor].items()):
            self.operations += 1
            if (-number, distance) < limit and distance + self.costs[via] < best[0].distance:
                best = Report(number, distance + self.costs[via], prefixes), (via,)
        self.limits[anchor] = min(limit, (-best[0].number, best[0].distance))
        return best

    def flush(self) -> Output:
        before = dict(self.chosen)
        self.chosen.update({anchor: self.choose(anchor) for anchor in sorted(self.stale)})
        news = [
            name for name, (new, _) in self.chosen.items() if name not in before or before[name][0] != new
        ]
        messages = {
            to: self.records(list(self.chosen) if to in self.newcomers else news) for to in self.costs
        }
        self.stale, self.newcomers = set(), set()
        return Output({to: records for to, records in messages.items() if records}, self.reroute())

    def records(self, anchors: list[str]) -> list[Record]:
        reports = [(anchor, *self.chosen[anchor][0]) for anchor in anchors]
        return [
            Record(ADVERTISEMENT, n * (INFINITY + 1) + d, anchor, items) for anchor, n, d, items in reports
        ]

    def reroute(self) -> list[RouteChange]:
        before, self.table = self.table, {}
        for anchor, (report, hops) in sorted(self.chosen.items(), key=lambda item: -item[1][0].distance):
            self.operations += len(report.prefixes)
            self.table.update(dict.fromkeys(report.prefixes, Route(report.distance, anchor, hops)))
        prefixes = {**before, **self.table}
        return [
            (self.table.get(each), [each]) for each in prefixes if self.table.get(each) != before.get(each)
        ]

    def routes(self) -> list[RouteChange]:
        return [(route, [prefix]) for prefix, route in self.table.items()]

    def state_size(self) -> int:
        reports = [report for each in self.heard.values() for report in each.values()]
        return len(self.table) + sum(len(report.prefixes) for report in reports)

    def metrics(self) -> dict[str, float]:
        return {"anchors_lost": sum(report.distance == INFINITY for report, _ in self.chosen.values())}
