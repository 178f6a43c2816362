"""Replays the routers' merged journals, looking for a forwarding cycle at every instant.

Changes with the same time stamp are applied together, since a loop that lasts no time carries no packet.
The replay also yields every router's table. Prefixes with the same history share one table and one replay.
"""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterable
from itertools import groupby
from operator import attrgetter
from typing import NamedTuple

from router.journal import JournalEntry
from router.protocol import Route

Routes = dict[str, Route]  # one prefix's route at each router; shared, so never changed in place
_NOWHERE: Routes = {}
_TIME = attrgetter("time")


class Loop(NamedTuple):
    time: float
    routers: list[str]


class _Change(NamedTuple):
    time: float
    router: str
    route: Route | None


def _best_path(route: Route | None) -> tuple[int | None, tuple[str, ...]]:
    return (route.distance, route.next_hops[:1]) if route else (None, ())


class LoopMonitor:
    def __init__(self, best_hop_only: bool) -> None:
        self.tables: dict[str, Routes] = {}
        self.changed: list[str] = []  # the prefixes that the last replay touched
        self.routes_changed_at = 0.0  # the last change of any distance or best next hop
        self._width = 1 if best_hop_only else None
        self._adjacent: set[tuple[str, str]] = set()  # (router, neighbour) before the present replay
        self._flips: dict[tuple[str, str], list[tuple[float, bool]]] = {}
        self._arrivals: list[_Change] = []
        self._ever_next_hop: set[str] = set()  # no cycle can pass through any other router

    def replay(self, journal: Iterable[JournalEntry]) -> dict[str, Loop]:
        """The first loop of each prefix that had one."""
        changes: list[_Change] = []
        histories: defaultdict[str, list[int]] = defaultdict(list)
        self._flips, self._arrivals = {}, []
        for entry in sorted(journal, key=_TIME):
            if entry.killed:
                entry = self._losing_all(entry, histories)
            for neighbour, up in entry.neighbours.items():
                self._flips.setdefault((entry.router, neighbour), []).append((entry.time, up))
            if any(entry.neighbours.values()):
                self._arrivals.append(_Change(entry.time, entry.router, None))
            for route, prefixes in entry.changes:
                self._ever_next_hop.update(route.next_hops if route else ())
                index = len(changes)
                changes.append(_Change(entry.time, entry.router, route))
                for prefix in prefixes:
                    histories[prefix].append(index)

        self.changed = list(histories)
        classes: dict[tuple[int, tuple[int, ...]], list[str]] = {}
        for prefix, history in histories.items():
            classes.setdefault((id(self.tables.get(prefix, _NOWHERE)), tuple(history)), []).append(prefix)
        loops: dict[str, Loop] = {}
        for (_, indexes), prefixes in classes.items():
            before = self.tables.get(prefixes[0], _NOWHERE)
            own_changes = [changes[index] for index in indexes]
            after, suspect = self._apply(before, own_changes)
            if suspect and (loop := self._first_live_loop(before, own_changes)):
                loops.update(dict.fromkeys(prefixes, loop))
            for prefix in prefixes:
                if after:
                    self.tables[prefix] = after
                else:
                    self.tables.pop(prefix, None)

        for pair, flips in self._flips.items():
            (self._adjacent.add if flips[-1][1] else self._adjacent.discard)(pair)
        return loops

    def _losing_all(self, entry: JournalEntry, new_prefixes: Iterable[str]) -> JournalEntry:
        neighbours = {
            peer: False for router, peer in (*self._adjacent, *self._flips) if router == entry.router
        }
        prefixes = list(dict.fromkeys([*self.tables, *new_prefixes]))
        return entry._replace(neighbours=neighbours, changes=[(None, prefixes)])

    def _apply(self, before: Routes, changes: list[_Change]) -> tuple[Routes, bool]:
        """The table afterwards, and whether its next hops ever formed a cycle, live or not."""
        routes, suspect, width = dict(before), False, self._width
        for time, router, route in changes:
            old = routes.pop(router, None)
            if time > self.routes_changed_at and _best_path(old) != _best_path(route):
                self.routes_changed_at = time
            if route:
                routes[router] = route
                moved = old is None or old.next_hops[:width] != route.next_hops[:width]
                if moved and not suspect and router in self._ever_next_hop:
                    suspect = bool(self._cycle(routes, router, None))
        return routes, suspect

    def _first_live_loop(self, before: Routes, changes: list[_Change]) -> Loop | None:
        """A hop carries packets only while its far end also holds the adjacency."""
        routes = dict(before)
        instants = {time: list(together) for time, together in groupby(changes, _TIME)}
        starts = defaultdict(list)  # a new cycle passes through a router that changed, or gained a neighbour
        for time, router, _ in [*changes, *self._arrivals]:
            starts[time].append(router)
        for time in sorted(starts):
            for _, router, route in instants.get(time, ()):
                routes.pop(router, None)
                if route:
                    routes[router] = route
            for router in starts[time]:
                if cycle := self._cycle(routes, router, self._liveness_at(time)):
                    return Loop(time, cycle)
        return None

    def _liveness_at(self, time: float) -> Callable[[str, str], bool]:
        def is_live(router: str, hop: str) -> bool:
            flips = self._flips.get((hop, router), [])
            passed = bisect_right(flips, (time, True))
            return flips[passed - 1][1] if passed else (hop, router) in self._adjacent

        return is_live

    def _cycle(self, routes: Routes, start: str, is_live: Callable[[str, str], bool] | None) -> list[str]:
        """A cycle through `start`, in forwarding order, or an empty list."""
        came_from: dict[str, str] = {}
        stack, width = [start], self._width
        while stack:
            router = stack.pop()
            route = routes.get(router)
            for hop in route.next_hops[:width] if route else ():
                if hop not in came_from and (is_live is None or is_live(router, hop)):
                    came_from[hop] = router
                    if hop == start:
                        cycle = [router]
                        while cycle[-1] != start:
                            cycle.append(came_from[cycle[-1]])
                        return cycle[::-1]
                    stack.append(hop)
        return []
