"""Replays the routers' merged journals, looking for a forwarding cycle at every instant.

Changes with the same time stamp are applied together, since a loop that lasts no time carries no packet.
Nor does a cycle through a frozen router or a one-way link, so that is no loop either. But it does break the
promise of a protocol that is loop-free, and for such a protocol it is reported too.

The replay also yields every router's table. Prefixes with the same history share one table and one replay.
"""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from itertools import groupby, pairwise
from math import inf
from operator import attrgetter, itemgetter
from typing import NamedTuple

from dnrp_common.wording import counted
from emulation.model.events import quote
from emulation.model.world import Ends, World
from router.journal import JournalEntry
from router.protocol import Route

Routes = dict[str, Route]  # one prefix's route at each router; shared, so never changed in place
_NOWHERE: Routes = {}
_TIME, _FIRST = attrgetter("time"), itemgetter(0)


class Breakage(NamedTuple):
    """What does not work, whatever the routers believe. Loops and outages are both judged by this."""

    absent: frozenset[str] = frozenset()  # routers that are crashed or frozen
    broken: frozenset[Ends] = frozenset()  # links that are down, or lose every frame in either direction

    @staticmethod
    def of(world: World) -> "Breakage":
        return Breakage(frozenset(world.crashed | world.frozen), world.broken_links())

    def spares(self, router: str, hop: str) -> bool:
        """Whether a packet can take this hop, and its answer come back."""
        return self.absent.isdisjoint((router, hop)) and frozenset((router, hop)) not in self.broken


class Loop(NamedTuple):
    time: float  # when it began
    routers: list[str]  # in forwarding order
    seconds: float  # how long it lasted, or has lasted so far

    @property
    def end(self) -> float:
        return self.time + self.seconds

    @property
    def hops(self) -> list[tuple[str, str]]:
        return list(pairwise([*self.routers, self.routers[0]]))


class Change(NamedTuple):
    time: float
    router: str
    route: Route | None


class History(NamedTuple):
    """The changes that some prefixes went through together, in order."""

    prefixes: list[str]
    changes: list[Change]


class _Suspicion(NamedTuple):
    """What one replay hands to the next, for a prefix whose next hops still form a cycle, live or not."""

    routers: tuple[str, ...] = ()  # each cycle passes through one of them
    loops: tuple[Loop, ...] = ()  # the live ones, oldest first


_NO_SUSPICION = _Suspicion()


def _best_path(route: Route | None) -> tuple[int | None, tuple[str, ...]]:
    return (route.distance, route.next_hops[:1]) if route else (None, ())


class LoopMonitor:
    def __init__(self, best_hop_only: bool, promises_none: bool = False) -> None:
        self.tables: dict[str, Routes] = {}
        self.histories: list[History] = []  # of the prefixes that the last replay touched
        self.loops: dict[str, list[Loop]] = {}  # each prefix's in the last replay, oldest first
        self.seconds = 0.0  # for which any prefix has had a loop, in all replays
        self.routes_changed_at = 0.0  # the last change of any distance or best next hop
        self._width = 1 if best_hop_only else None
        self._promises_none = promises_none
        # Each with the time from which it holds. The first held when the present replay began.
        self._breakages = [(-inf, Breakage())]
        self._adjacent: set[tuple[str, str]] = set()  # (router, neighbour) before the present replay
        self._flips: dict[tuple[str, str], list[tuple[float, bool]]] = {}
        self._suspicions: dict[str, _Suspicion] = {}
        self._time = 0.0  # where the last replay ended
        self._ever_next_hop: set[str] = set()  # no cycle can pass through any other router

    def note_breakage(self, time: float, breakage: Breakage) -> None:
        """Call it in the order of time, and before the replay that passes this time."""
        if breakage != self._breakages[-1][1]:
            self._breakages.append((time, breakage))

    def replay(self, journal: Iterable[JournalEntry], until: float = 0.0) -> dict[str, Loop]:
        """The first loop of each prefix that had one. The replay ends at `until`, or with the last entry."""
        changes: list[Change] = []
        histories: defaultdict[str, list[int]] = defaultdict(list)
        self._flips = {}
        for entry in sorted(journal, key=_TIME):
            until = max(until, entry.time)
            if entry.killed:
                entry = self._losing_all(entry, histories)
            for neighbour, up in entry.neighbours.items():
                self._flips.setdefault((entry.router, neighbour), []).append((entry.time, up))
            for route, prefixes in entry.changes:
                self._ever_next_hop.update(route.next_hops if route else ())
                index = len(changes)
                changes.append(Change(entry.time, entry.router, route))
                for prefix in prefixes:
                    histories[prefix].append(index)

        classes: dict[tuple[int, int, tuple[int, ...]], list[str]] = {}
        suspicions, self._suspicions = self._suspicions, {}
        for prefix in {**histories, **suspicions}:
            past = id(self.tables.get(prefix, _NOWHERE)), id(suspicions.get(prefix))
            classes.setdefault((*past, tuple(histories[prefix])), []).append(prefix)
        self.histories, until = [], max(until, self._time)
        self.loops = {}
        all_loops: list[Loop] = []
        for (_, _, indexes), prefixes in classes.items():
            before = self.tables.get(prefixes[0], _NOWHERE)
            own_changes = [changes[index] for index in indexes]
            after, suspect = self._apply(before, own_changes) if own_changes else (before, False)
            self.histories.append(History(prefixes, own_changes))
            if suspect or prefixes[0] in suspicions:
                earlier = suspicions.get(prefixes[0], _NO_SUSPICION)
                loops, suspicion = self._live_loops(before, own_changes, earlier, until)
                all_loops += loops
                if loops:
                    self.loops.update(dict.fromkeys(prefixes, loops))
                if suspicion.routers:
                    self._suspicions.update(dict.fromkeys(prefixes, suspicion))
            for prefix in prefixes:
                if after:
                    self.tables[prefix] = after
                else:
                    self.tables.pop(prefix, None)

        for pair, flips in self._flips.items():
            (self._adjacent.add if flips[-1][1] else self._adjacent.discard)(pair)
        for loop in sorted(all_loops):
            since = max(loop.time, self._time)
            if all(self._breakage_at(since).spares(*hop) for hop in loop.hops):
                self.seconds += max(loop.end - since, 0)
                self._time = max(self._time, loop.end)
        self._time = until
        del self._breakages[: bisect_left(self._breakages, until, key=_FIRST) - 1]
        return {prefix: loops[0] for prefix, loops in self.loops.items()}

    def _losing_all(self, entry: JournalEntry, new_prefixes: Iterable[str]) -> JournalEntry:
        neighbours = {
            peer: False for router, peer in (*self._adjacent, *self._flips) if router == entry.router
        }
        prefixes = list(dict.fromkeys([*self.tables, *new_prefixes]))
        return entry._replace(neighbours=neighbours, changes=[(None, prefixes)])

    def _apply(self, before: Routes, changes: list[Change]) -> tuple[Routes, bool]:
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

    def _live_loops(
        self, before: Routes, changes: list[Change], earlier: _Suspicion, until: float
    ) -> tuple[list[Loop], _Suspicion]:
        """The loops, oldest first. A hop carries packets only while its far end also holds the adjacency."""
        routes, suspects, live, ended = dict(before), earlier.routers, list(earlier.loops), []
        instants = {time: list(together) for time, together in groupby(changes, _TIME)}
        flipped_at = [time for flips in self._flips.values() for time, _ in flips]
        broke_at = [time for time, _ in self._breakages[1:] if time < until]
        for time in sorted({*instants, *flipped_at, *broke_at}):
            if together := instants.get(time):
                moved = []  # a new cycle passes through one of these
                for _, router, route in together:
                    old = routes.pop(router, None)
                    if route:
                        routes[router] = route
                    if self._hops(old) != self._hops(route):
                        moved.append(router)
                if moved:
                    candidates = dict.fromkeys([*moved, *suspects])
                    suspects = tuple(router for router in candidates if self._cycle(routes, router, None))
            is_live = self._liveness_at(time)
            for loop in list(live):
                if not all(hop in self._hops(routes.get(at)) and is_live(at, hop) for at, hop in loop.hops):
                    live.remove(loop)
                    ended.append(loop._replace(seconds=max(time - loop.time, 0.0)))
            for router in suspects:
                is_known = any(router in loop.routers for loop in live)
                if not is_known and (cycle := self._cycle(routes, router, is_live)):
                    live.append(Loop(time, cycle, 0.0))
        ended += [loop._replace(seconds=until - loop.time) for loop in live]
        return sorted(ended, key=_TIME), _Suspicion(suspects, tuple(live))

    def _hops(self, route: Route | None) -> tuple[str, ...]:
        return route.next_hops[: self._width] if route else ()

    def _breakage_at(self, time: float) -> Breakage:
        return self._breakages[max(bisect_right(self._breakages, time, key=_FIRST) - 1, 0)][1]

    def _liveness_at(self, time: float) -> Callable[[str, str], bool]:
        breakage = self._breakage_at(time)

        def is_live(router: str, hop: str) -> bool:
            if not (self._promises_none or breakage.spares(router, hop)):
                return False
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


@dataclass(frozen=True)
class SeenLoop:
    step: int
    prefix: str  # the first of those that shared it
    prefix_count: int
    cycle: str  # such as "a -> b -> a"
    start_ms: float  # since the step began
    length_ms: float

    @property
    def whose(self) -> str:
        others = self.prefix_count - 1
        return self.prefix + (f" and {counted(others, 'other prefix')}" if others else "")

    def __str__(self) -> str:
        return f"{self.whose} looped through {self.cycle} after {self.start_ms:,.1f} ms, for {self.length_ms:,.1f} ms"


def seen_loops(step: int, loops: Mapping[str, Loop], started_at: float) -> list[SeenLoop]:
    """The earliest first. Of a loop that began before the step, only the part within it counts."""
    sharing: dict[tuple[float, float, tuple[str, ...]], list[str]] = {}
    for prefix, loop in loops.items():
        start, end = (max(time - started_at, 0.0) for time in (loop.time, loop.end))
        first = loop.routers.index(min(loop.routers))
        cycle = (*loop.routers[first:], *loop.routers[: first + 1])
        sharing.setdefault((round(1000 * start, 3), round(1000 * (end - start), 3), cycle), []).append(prefix)
    return [
        SeenLoop(step, min(prefixes), len(prefixes), " -> ".join(map(quote, cycle)), start_ms, length_ms)
        for (start_ms, length_ms, cycle), prefixes in sorted(sharing.items())
    ]
