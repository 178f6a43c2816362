"""Plays the routers' journals, and so knows each router's routes, searches and neighbours at any point of them."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from itertools import groupby
from operator import attrgetter
from typing import NamedTuple, TypeVar

from router.journal import JournalEntry
from router.protocol import Route, Search

T = TypeVar("T")


class State(NamedTuple):
    """What one router holds for one prefix."""

    route: Route | None = None
    search: Search | None = None  # while the router is ACTIVE


class StateChange(NamedTuple):
    time: float
    router: str
    state: State


def in_order(journal: Iterable[JournalEntry]) -> list[JournalEntry]:
    """Oldest first. A simulated router restarts in no time, so within an instant its death comes first."""
    return sorted(journal, key=lambda entry: (entry.time, not entry.killed, entry.router))


class Playback:
    def __init__(self, only: str | None = None) -> None:
        """If `only` names a prefix, all others are ignored."""
        self.routes: defaultdict[str, dict[str, Route | None]] = defaultdict(dict)  # by router and prefix
        self.searches: defaultdict[str, dict[str, Search | None]] = defaultdict(dict)
        self.neighbours: defaultdict[str, set[str]] = defaultdict(set)  # those whose adjacency is up
        self.crashed: set[str] = set()
        self._only = only

    def state(self, router: str, prefix: str) -> State:
        return State(self.routes[router].get(prefix), self.searches[router].get(prefix))

    def play(self, journal: Iterable[JournalEntry]) -> None:
        for entry in in_order(journal):
            self._apply(entry)

    def follow(self, journal: Iterable[JournalEntry], prefix: str) -> Iterator[StateChange]:
        """Play the entries, and yield what they change for the prefix. Those of one instant are one change."""
        for (time, router), together in groupby(in_order(journal), attrgetter("time", "router")):
            before = self.state(router, prefix)
            for entry in together:
                self._apply(entry)
            if (after := self.state(router, prefix)) != before:
                yield StateChange(time, router, after)

    def summary(self, time: float) -> list[JournalEntry]:
        """One entry for each router, which has the same effect as all that were played."""
        return [
            JournalEntry(
                time,
                router,
                dict.fromkeys(sorted(neighbours), True),
                _grouped(self.routes[router]),
                _grouped(self.searches[router]),
                killed=router in self.crashed,
            )
            for router, neighbours in self.neighbours.items()
        ]

    def _apply(self, entry: JournalEntry) -> None:
        router = entry.router
        routes, searches, neighbours = self.routes[router], self.searches[router], self.neighbours[router]
        if entry.killed:
            self.crashed.add(router)
            for known in (routes, searches, neighbours):
                known.clear()
            return
        self.crashed.discard(router)
        for neighbour, is_up in entry.neighbours.items():
            (neighbours.add if is_up else neighbours.discard)(neighbour)
        for route, prefixes in entry.changes:
            routes.update(dict.fromkeys(self._wanted(prefixes), route))
        for search, prefixes in entry.searches:
            searches.update(dict.fromkeys(self._wanted(prefixes), search))

    def _wanted(self, prefixes: list[str]) -> list[str]:
        if self._only is None:
            return prefixes
        return [self._only] if self._only in prefixes else []


def _grouped(by_prefix: Mapping[str, T | None]) -> list[tuple[T | None, list[str]]]:
    groups: defaultdict[T | None, list[str]] = defaultdict(list)
    for prefix, held in by_prefix.items():
        if held:
            groups[held].append(prefix)
    return list(groups.items())
