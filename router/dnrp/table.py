"""The state machine run for many prefixes at once.

Prefixes with the same history share one immutable Entry, and a transition is computed once for all
of them. Operations are still counted for each prefix, as if nothing were shared.
"""

from collections.abc import Callable, Iterable
from math import inf
from typing import NamedTuple

from router.dnrp.machine import (
    PASSIVE,
    PRODUCER,
    REPLY,
    UNKNOWN,
    UPDATE,
    Distance,
    Entry,
    Machine,
    Send,
    has_reported,
)
from router.protocol import Route, RouteChange, Search, SearchChange


class Slot(NamedTuple):
    entry: Entry
    installed: Route | None  # as of the last flush
    stale: bool = False  # something that the route depends on has changed since


EMPTY = Slot(UNKNOWN, None)

# For each neighbour: (position among the prefix's sends, kind, distance, anchor) -> prefixes.
Outbox = dict[str, dict[tuple[int, int, Distance, str], list[str]]]


class EntryTable:
    def __init__(self, machine: Machine) -> None:
        self.machine = machine
        self.slots: dict[str, Slot] = {}
        self.active: dict[str, None] = {}  # dicts stand in for sets wherever order reaches the wire
        self.operations = 0
        self.size = 0  # the routes, and the neighbours' reports
        self.flushed: Iterable[str] = ()  # the prefixes that the last flush looked at
        # None until the journal asks for them, so that the model checker has no history to keep.
        self.searches: list[SearchChange] | None = None
        self._touched: dict[str, Slot] = {}
        self._suspects: dict[str, set[str]] = {}

    def receive(
        self, prefixes: Iterable[str], neighbour: str, kind: int, distance: Distance, anchor: str
    ) -> None:
        if kind == REPLY and neighbour in self._suspects:
            self._suspects[neighbour].difference_update(prefixes)
        self._apply(prefixes, lambda entry: self.machine.receive(entry, neighbour, kind, distance, anchor))

    def link_changed(self, neighbour: str) -> None:
        self._apply(
            self.slots, lambda entry: self.machine.link_changed(entry, neighbour), new_cost_of=neighbour
        )

    def link_lost(self, neighbour: str, prefixes: Iterable[str] | None = None) -> None:
        self._suspects.pop(neighbour, None)
        affected = self.slots if prefixes is None else prefixes
        self._apply(affected, lambda entry: self.machine.link_lost(entry, neighbour))

    def flush(self) -> tuple[Outbox, list[RouteChange]]:
        outbox: Outbox = {}
        changes: list[RouteChange] = []
        shared: dict[Slot, Slot] = {}
        for (entry, installed, stale), prefixes in self.grouped(self._touched):
            self.machine.operations = 0
            entry, sends = self.machine.flush(entry)
            route = self._route(entry) if stale else installed
            # Every neighbour must be considered for an UPDATE only if there is news for all of them.
            if entry.state == PASSIVE and (prefixes[0] in self.active or _offer(route) != _offer(installed)):
                considered = len(self.machine.costs)
            else:
                considered = [kind for _, kind, _, _ in sends].count(UPDATE)
            self.operations += (self.machine.operations + considered) * len(prefixes)
            _post(outbox, sends, prefixes)
            if route != installed:
                changes.append((route, prefixes))
                self.size += (bool(route) - bool(installed)) * len(prefixes)
            slot = Slot(entry, route)
            self._store(prefixes, shared.setdefault(slot, slot))
        self.flushed, self._touched = self._touched, {}
        return outbox, changes

    def overdue(self) -> set[str]:
        late = {neighbour for neighbour, prefixes in self._suspects.items() if prefixes}
        self._suspects = {}
        for slot, prefixes in self.grouped(self.active):
            for neighbour in slot.entry.awaited:
                self._suspects.setdefault(neighbour, set()).update(prefixes)
        return late

    def grouped(self, prefixes: Iterable[str]) -> list[tuple[Slot, list[str]]]:
        names = list(prefixes)
        slots = list(map(self.slots.get, names))
        if slots and slots[0] is slots[-1] and slots.count(slots[0]) == len(slots):  # as most records are
            return [(slots[0] or EMPTY, names)]
        groups: dict[int, tuple[Slot, list[str]]] = {}
        last: Slot | None = EMPTY
        group: list[str] = []
        for name, slot in zip(names, slots, strict=True):
            if slot is not last or not group:
                last, group = slot, groups.setdefault(id(slot), (slot or EMPTY, []))[1]
            group.append(name)
        return list(groups.values())

    def _apply(
        self, prefixes: Iterable[str], transition: Callable[[Entry], Entry], new_cost_of: str | None = None
    ) -> None:
        for (entry, installed, stale), group in self.grouped(prefixes):
            self.machine.operations = 0
            after = transition(entry)
            if self.searches is not None and (
                after.state != entry.state or not after.awaited <= entry.awaited
            ):
                self.searches.append((_search(after), group))
            stale = (
                stale
                or _route_inputs(after) != _route_inputs(entry)
                or (new_cost_of is not None and has_reported(entry, new_cost_of))
            )
            update = dict.fromkeys(group, Slot(after, installed, stale))
            self.operations += self.machine.operations * len(group)
            self.size += (_reports(after) - _reports(entry)) * len(update)
            self.slots.update(update)
            self._touched.update(update)

    def _store(self, prefixes: list[str], slot: Slot) -> None:
        if slot == EMPTY:
            for prefix in prefixes:
                del self.slots[prefix]
        else:
            self.slots.update(dict.fromkeys(prefixes, slot))
        if slot.entry.state != PASSIVE:
            self.active.update(dict.fromkeys(prefixes))
        elif self.active:
            for prefix in prefixes:
                self.active.pop(prefix, None)

    def _route(self, entry: Entry) -> Route | None:
        next_hops = self.machine.next_hops(entry)
        if entry.distance == inf and not next_hops:
            return None
        return Route(finite(entry.distance), entry.anchor, next_hops, finite(entry.feasible_distance))


def _reports(entry: Entry) -> int:
    return len(entry.heard) - has_reported(entry, PRODUCER)


def _route_inputs(entry: Entry) -> tuple[object, ...]:
    return entry.distance, entry.feasible_distance, entry.successor, entry.anchor, entry.heard


def _search(entry: Entry) -> Search | None:
    if entry.state == PASSIVE:
        return None
    awaited = tuple(sorted(entry.awaited))
    return Search(entry.state, awaited, entry.successor or None, finite(entry.feasible_distance))


def _offer(route: Route | None) -> tuple[int | None, str]:
    return (route.distance, route.anchor) if route else (None, "")


def finite(distance: Distance) -> int | None:
    return None if distance == inf else int(distance)


def _post(outbox: Outbox, sends: list[Send], prefixes: list[str]) -> None:
    position: dict[str, int] = {}
    for neighbour, kind, distance, anchor in sends:
        position[neighbour] = turn = position.get(neighbour, -1) + 1
        outbox.setdefault(neighbour, {}).setdefault((turn, kind, distance, anchor), []).extend(prefixes)
