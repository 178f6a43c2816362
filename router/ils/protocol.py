"""ILS behind the protocol interface: originating LSAs, database exchange and flooding."""

from collections.abc import Mapping
from math import inf
from typing import Any, ClassVar

from router.ils.database import ADDED, ADJACENCY, COUNTER_BITS, REMOVED, Database, adjacency_lsa
from router.ils.paths import Paths, SearchedPaths
from router.ils.table import RouteTable
from router.ils.timers import HoldDown, Period
from router.limits import MAX_PREFIXES
from router.protocol import NextHopRule, Output, Route, RouteChange, RoutingProtocol
from router.records import Kind, Record

SUMMARY = Kind.SUMMARY.value
_HIGHEST_NUMBER = 2**64 - 2 ** (COUNTER_BITS + 16)  # leaves room to outbid it
_SHORTEST_TIMER, _LONGEST_TIMER = 0.001, 10**6
# With more frequent refreshes, a large network would do nothing else, and a simulated step would take hours.
_SHORTEST_REFRESH = 0.05


class Ils(RoutingProtocol):
    """The paper's baseline, an idealised link-state protocol."""

    name = "ils"
    next_hop_rule: ClassVar[NextHopRule] = "ranked"
    paths: ClassVar[type[Paths]] = SearchedPaths
    defaults: ClassVar[Mapping[str, Any]] = {"refresh": 0.0, "lsa_delay": 0.0, "route_delay": 0.0}

    def __init__(self, router: str, boot: int) -> None:
        super().__init__(router, boot)
        self.timer_period = self._seconds("refresh")
        self.periodic = self.timer_period > 0
        self._refresh = Period(self.timer_period, self.random.random() if self.periodic else 0.0)
        self._lsa_delay = HoldDown(self._seconds("lsa_delay"))
        self._route_delay = HoldDown(self._seconds("route_delay"))
        self._now = 0.0
        self._database = Database(router, expects_repeats=self.periodic)
        self._table = RouteTable(router, self._database, self.paths(router))
        self._costs: dict[str, int] = {}
        self._local: dict[str, None] = {}
        self._number = boot << COUNTER_BITS
        self._adjacency_changed = True
        self._prefix_changes: dict[str, int] = {}
        # The version of each origin that a neighbour holds. It appears with the neighbour's summary.
        self._known: dict[str, dict[str, int]] = {}
        self._to_summarise: dict[str, None] = {}
        self._to_catch_up: set[str] = set()
        self._to_flood: dict[str, None] = {}

    def _seconds(self, parameter: str) -> float:
        seconds: float = self.parameters.get(parameter, 0.0)  # a subclass may have defaults of its own
        shortest = _SHORTEST_REFRESH if parameter == "refresh" else _SHORTEST_TIMER
        if seconds and not shortest <= seconds <= _LONGEST_TIMER:
            raise ValueError(f"{parameter} must be 0, or from {shortest} to {_LONGEST_TIMER} seconds")
        return seconds

    def tick(self, now: float) -> None:
        self._now = now

    def neighbour_up(self, neighbour: str, cost: int) -> None:
        self._to_summarise[neighbour] = None
        self.cost_changed(neighbour, cost)

    def cost_changed(self, neighbour: str, cost: int) -> None:
        self.operations += 1
        self._costs[neighbour] = cost
        self._adjacency_changed = True

    def neighbour_down(self, neighbour: str) -> None:
        self.operations += 1
        del self._costs[neighbour]
        self._known.pop(neighbour, None)
        self._to_summarise.pop(neighbour, None)
        self._adjacency_changed = True

    def announce(self, prefixes: list[str]) -> None:
        self.operations += len(prefixes)
        self._local.update(dict.fromkeys(prefixes))
        self._prefix_changes.update(dict.fromkeys(prefixes, ADDED))

    def withdraw(self, prefixes: list[str]) -> None:
        self.operations += len(prefixes)
        for prefix in prefixes:
            del self._local[prefix]
            self._prefix_changes[prefix] = REMOVED

    def receive(self, neighbour: str, message: list[Record]) -> None:
        database = self._database
        for record in message:
            kind, number, origin, items = record
            if kind not in (SUMMARY, ADJACENCY, ADDED, REMOVED) or not origin or number > _HIGHEST_NUMBER:
                continue
            if origin not in database.origins and len(database.origins) >= MAX_PREFIXES:
                continue
            is_new = kind != SUMMARY and origin != self.router and number > database.version(origin)
            # An old LSA is recognised by its number, without a look at its prefixes.
            self.operations += len(items) if is_new and kind != ADJACENCY else 1
            known = self._known.setdefault(neighbour, {})
            known[origin] = max(number, known.get(origin, 0))
            if kind == SUMMARY:
                self._to_catch_up.add(neighbour)
            if is_new:
                self._install(record)
            elif origin == self.router and number > self._number:
                self._reincarnate(number)  # it was left by an earlier life whose clock ran ahead

    def flush(self) -> Output:
        if self._lsas_are_due():
            self._originate()
        origins = self._database.origins
        messages: dict[str, list[Record]] = {}
        for neighbour in self._to_summarise:
            self.operations += len(origins)
            messages[neighbour] = [
                Record(SUMMARY, origin.version, name, ()) for name, origin in origins.items()
            ]
        news: dict[tuple[str, int], list[Record]] = {}
        for neighbour, known in self._known.items():
            for name in origins if neighbour in self._to_catch_up else self._to_flood:
                self.operations += 1
                held = known.get(name, 0)
                if held < origins[name].version:
                    if (name, held) not in news:
                        news[name, held] = self._database.newer_than(name, held)
                    messages.setdefault(neighbour, []).extend(news[name, held])
                    known[name] = origins[name].version
        self._to_summarise, self._to_catch_up, self._to_flood = {}, set(), {}

        is_stale = bool(self._database.links_changed or self._database.prefixes_changed)
        changes = [] if self._route_delay.holds(is_stale, self._now) else self._table.update()
        self.next_timer = min(self._refresh.next, self._lsa_delay.until, self._route_delay.until)
        self.operations += self._database.operations + self._table.operations
        self._database.operations = self._table.operations = 0
        self.refused_prefixes = self._database.refused_prefixes
        return Output(messages, changes)

    def _install(self, lsa: Record) -> None:
        self._database.install(lsa)
        self._to_flood[lsa.router] = None

    def _lsas_are_due(self) -> bool:
        refreshes = self._refresh.has_come(self._now)
        if refreshes:
            self.operations += 1 + len(self._local)
            self._adjacency_changed = True
            self._prefix_changes.update(dict.fromkeys(self._local, ADDED))
        # The first LSA never waits: a neighbour floods only to a router whose summary has named something.
        may_wait = not refreshes and self.router in self._database.origins
        has_news = self._adjacency_changed or bool(self._prefix_changes)
        return not self._lsa_delay.holds(has_news and may_wait, self._now)

    def _originate(self) -> None:
        out_of_numbers = (self._number + 3) >> COUNTER_BITS != self._number >> COUNTER_BITS
        if out_of_numbers or self._is_crowded():
            self._reincarnate(self._number)
        if self._adjacency_changed:
            self._number += 1
            self._install(adjacency_lsa(self.router, self._number, self._costs))
        for kind in (ADDED, REMOVED):
            if prefixes := tuple(prefix for prefix, change in self._prefix_changes.items() if change == kind):
                self._number += 1
                self._install(Record(kind, self._number, self.router, prefixes))
        self._adjacency_changed, self._prefix_changes = False, {}

    def _is_crowded(self) -> bool:
        """Withdrawn prefixes are remembered everywhere; only a new incarnation sheds them."""
        own = self._database.origins.get(self.router)
        remembered = own.changes if own else {}
        size = len(remembered) + sum([prefix not in remembered for prefix in self._prefix_changes])
        return size > min(max(MAX_PREFIXES // 2, 2 * len(self._local)), MAX_PREFIXES)

    def _reincarnate(self, above: int) -> None:
        self._number = (above >> COUNTER_BITS) + 1 << COUNTER_BITS
        self._adjacency_changed = True
        self._prefix_changes = dict.fromkeys(self._local, ADDED)

    def postponed(self) -> list[str]:
        timers = {"an LSA": self._lsa_delay, "a route calculation": self._route_delay}
        return [work for work, timer in timers.items() if timer.until < inf]

    def state_size(self) -> int:
        return len(self._table.routes) + self._database.size

    def route(self, prefix: str) -> Route | None:
        return self._table.routes.get(prefix)

    def loop_free_hops(self, prefix: str) -> tuple[str, ...]:
        """The neighbours that are nearer than this router, as in DNRP. This is safe once databases agree."""
        route = self.route(prefix)
        if route is None or not route.next_hops:
            return ()
        nearer = [
            neighbour
            for distance, neighbour, _ in self._table.offers(self._table.anchors(prefix))
            if (distance - self._table.paths.costs[neighbour], neighbour) < (route.distance, self.router)
        ]
        return tuple(dict.fromkeys(nearer))

    def routes(self) -> list[RouteChange]:
        groups: dict[Route | None, list[str]] = {}
        for prefix, route in self._table.routes.items():
            groups.setdefault(route, []).append(prefix)
        return list(groups.items())

    def explain(self, prefix: str) -> dict[str, Any]:
        anchors = self._table.anchors(prefix)
        return {
            "anchors": list(anchors),
            "reports": {
                neighbour: {"distance": distance - self._table.paths.costs[neighbour], "anchor": anchor}
                for distance, neighbour, anchor in reversed(
                    self._table.offers(anchors)
                )  # each one's best stays
            },
        }
