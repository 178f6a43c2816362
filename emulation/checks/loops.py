"""Replays the routers' merged journals, looking for a forwarding cycle after every single change.

The replay also yields every router's table. Prefixes with the same history share one table and one replay.
"""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import NamedTuple

from router.journal import JournalEntry
from router.protocol import Route

Routes = dict[str, Route]  # one prefix's route at each router; shared, so never changed in place
_NOWHERE: Routes = {}


class Loop(NamedTuple):
    time: float
    routers: list[str]


class _Change(NamedTuple):
    moment: int  # the entry's position in the merged journal
    time: float
    router: str
    route: Route | None


class LoopMonitor:
    def __init__(self, best_hop_only: bool) -> None:
        self.tables: dict[str, Routes] = {}
        self._width = 1 if best_hop_only else None
        self._adjacent: set[tuple[str, str]] = set()  # (router, neighbour) before the present replay
        self._flips: dict[tuple[str, str], list[tuple[int, bool]]] = {}
        self._arrivals: list[_Change] = []
        self._ever_next_hop: set[str] = set()  # no cycle can pass through any other router

    def replay(self, journal: Iterable[JournalEntry]) -> dict[str, Loop]:
        """The first loop of each prefix that had one."""
        changes: list[_Change] = []
        histories: defaultdict[str, list[int]] = defaultdict(list)
        self._flips, self._arrivals = {}, []
        for moment, entry in enumerate(sorted(journal, key=lambda entry: entry.time)):
            for neighbour, up in entry.neighbours.items():
                self._flips.setdefault((entry.router, neighbour), []).append((moment, up))
            if any(entry.neighbours.values()):
                self._arrivals.append(_Change(moment, entry.time, entry.router, None))
            for route, prefixes in entry.changes:
                self._ever_next_hop.update(route.next_hops if route else ())
                index = len(changes)
                changes.append(_Change(moment, entry.time, entry.router, route))
                for prefix in prefixes:
                    histories[prefix].append(index)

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

    def _apply(self, before: Routes, changes: list[_Change]) -> tuple[Routes, bool]:
        """The table afterwards, and whether its next hops ever formed a cycle, live or not."""
        routes, suspect, width = dict(before), False, self._width
        for _, _, router, route in changes:
            old = routes.pop(router, None)
            if route:
                routes[router] = route
                moved = old is None or old.next_hops[:width] != route.next_hops[:width]
                if moved and not suspect and router in self._ever_next_hop:
                    suspect = bool(self._cycle(routes, router, None))
        return routes, suspect

    def _first_live_loop(self, before: Routes, changes: list[_Change]) -> Loop | None:
        """A hop carries packets only while its far end also holds the adjacency."""
        routes = dict(before)
        timeline = [(change, True) for change in changes] + [(arrival, False) for arrival in self._arrivals]
        for (moment, time, router, route), is_change in sorted(timeline, key=lambda item: item[0].moment):
            if is_change:
                routes.pop(router, None)
                if route:
                    routes[router] = route
            if cycle := self._cycle(routes, router, self._liveness_at(moment)):
                return Loop(time, cycle)
        return None

    def _liveness_at(self, moment: int) -> Callable[[str, str], bool]:
        def is_live(router: str, hop: str) -> bool:
            flips = self._flips.get((hop, router), [])
            passed = bisect_right(flips, (moment, True))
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
