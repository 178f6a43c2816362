"""Each router's state for one prefix, as it changes in the journals."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import groupby
from operator import attrgetter
from typing import NamedTuple

from router.journal import JournalEntry
from router.protocol import Route, Search


class State(NamedTuple):
    route: Route | None = None
    search: Search | None = None  # while the router is ACTIVE


class StateChange(NamedTuple):
    time: float
    router: str
    state: State


class PrefixStates:
    def __init__(self, prefix: str, before: Mapping[str, State] | None = None) -> None:
        self.present: dict[str, State] = dict(before or {})
        self._prefix = prefix

    def follow(self, journal: Iterable[JournalEntry]) -> Iterator[StateChange]:
        """Play these entries, oldest first. A batch's route and state are two lines, but one change."""
        instant = attrgetter("time", "router")
        for (time, router), together in groupby(sorted(journal, key=instant), instant):
            before = state = self.present.get(router, State())
            for entry in together:
                state = self._after(state, entry)
            if state != before:
                self.present[router] = state
                yield StateChange(time, router, state)

    def _after(self, state: State, entry: JournalEntry) -> State:
        if entry.killed:
            return State()
        for route, prefixes in entry.changes:
            if self._prefix in prefixes:
                state = state._replace(route=route)
        for search, prefixes in entry.searches:
            if self._prefix in prefixes:
                state = state._replace(search=search)
        return state
