"""A schedule: events at fixed times, which never wait for the network. It is measured in windows of time."""

import csv
import io
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from math import ceil
from pathlib import Path
from typing import NamedTuple

import networkx as nx

from dnrp_common.errors import Fault, InputError, at, reading
from dnrp_common.wording import quoted
from emulation.model.events import At, Connect, Event, LinkChange, Pause, parse_step
from emulation.model.events.pauses import LATEST, seconds_in
from emulation.model.world import World
from topologies.formats.records import read_records

DEFAULT_WINDOW = 60.0
_SHORTEST, _MOST_WINDOWS = 0.01, 100_000
_AFTER_LAST_EVENT = 1.0  # seconds, where no duration is given
_EVENTS, _CONTACTS = ("time", "event"), ("start", "end", "source", "target")


class Timed(NamedTuple):
    time: float  # since the schedule began
    event: Event


class Window(NamedTuple):
    start: float
    end: float
    entries: Sequence[Timed]

    @property
    def events(self) -> tuple[Event, ...]:
        """With an `at` before each new time, and one for the end."""
        events: list[Event] = []
        last = None
        for time, event in self.entries:
            events += [event] if time == last else [At(time), event]
            last = time
        return (*events, At(self.end))


@dataclass(frozen=True)
class Schedule:
    entries: tuple[Timed, ...]  # in order, and all before the end
    duration: float
    window: float

    def __post_init__(self) -> None:
        if self.window_count > _MOST_WINDOWS:
            raise InputError(
                f"{self.duration:g} s make {self.window_count:,} windows of {self.window:g} s, "
                f"and the limit is {_MOST_WINDOWS:,}; choose a longer window"
            )

    @property
    def window_count(self) -> int:
        return max(ceil(round(self.duration / self.window, 9)), 1)

    def windows(self) -> Iterator[Window]:
        """An event on a boundary belongs to the later window. The last window may be shorter."""
        times = [entry.time for entry in self.entries]
        bounds = [*(round(number * self.window, 9) for number in range(self.window_count)), self.duration]
        for start, end in pairwise(bounds):
            yield Window(start, end, self.entries[bisect_left(times, start) : bisect_left(times, end)])

    def as_one_step(self) -> tuple[Event, ...]:
        return Window(0.0, self.duration, self.entries).events

    def as_csv(self) -> str:
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
        writer.writerows((time, str(event)) for time, event in self.entries)
        return f"{','.join(_EVENTS)}\n{text.getvalue()}"


def read_span(given: object) -> float:
    """The reader of a parameter that is a length of time."""
    seconds = seconds_in(str(given))
    if seconds is None or not _SHORTEST <= seconds <= LATEST:
        raise InputError(f"must be a time from 10ms to 30 days, such as 90s, 10min or 1h, not {given!r}")
    return seconds


class ScheduleFile:
    """A table of times and events, or a contact plan. Its rows may come in any order."""

    def __init__(self, path: Path) -> None:
        self.path = path
        records = read_records(path, _EVENTS, _CONTACTS)
        self.notes = [f"{path.name}: {note}" for note in records.notes]
        self._entries: list[tuple[Timed, int]] = []  # each with its line
        self._contacts: defaultdict[tuple[str, str], list[tuple[float, float, int]]] = defaultdict(list)
        with reading(path):
            for line, cells in records.rows:
                with at(line):
                    (self._read_event if records.shape == _EVENTS else self._read_contact)(cells, line)

    def _read_event(self, cells: dict[str, str], line: int) -> None:
        time = _time(cells, "time")
        try:
            events = parse_step(cells["event"])
        except InputError as error:
            raise Fault(str(error)) from None
        if any(isinstance(event, Pause) for event in events):
            raise Fault("a schedule takes no `wait` or `at`; give each time a row of its own")
        self._entries += [(Timed(time, event), line) for event in events]

    def _read_contact(self, cells: dict[str, str], line: int) -> None:
        start, end, a, b = _time(cells, "start"), _time(cells, "end"), cells["source"], cells["target"]
        if end <= start:
            raise Fault(f"the contact must end after it starts, but runs from {start:g} s to {end:g} s")
        if a == b:
            raise Fault(f"{quoted(a)} cannot have a contact with itself")
        self._contacts[(b, a) if (b, a) in self._contacts else (a, b)].append((start, end, line))

    @property
    def graph(self) -> nx.Graph | None:
        """The links of a contact plan."""
        return nx.Graph(list(self._contacts), name=self.path.stem) if self._contacts else None

    def schedule(self, world: World, duration: float | None, window: float) -> Schedule:
        """Applies every event to `world`, so that a mistake is found now. `duration` may cut the table short."""
        entries = sorted([*self._entries, *self._link_changes(world)], key=lambda each: each[0].time)
        if duration is None:
            if not entries:
                raise InputError(f"{self.path} has no rows")
            duration = min(entries[-1][0].time + _AFTER_LAST_EVENT, LATEST)
        entries = [each for each in entries if each[0].time < duration]
        with reading(self.path):
            for (_, event), line in entries:
                try:
                    world.apply(event)
                except InputError as error:
                    raise Fault(str(error), line) from None
        return Schedule(tuple(entry for entry, _ in entries), duration, window)

    def _link_changes(self, world: World) -> Iterator[tuple[Timed, int]]:
        for (a, b), contacts in self._contacts.items():
            exists = world.graph.has_edge(a, b)
            is_up = exists and frozenset((a, b)) not in world.down
            for start, end, line in _merged(contacts):
                if is_up and start > 0:
                    yield Timed(0.0, LinkChange(a, b, "down")), line
                if not is_up or start > 0:
                    yield Timed(start, LinkChange(a, b, "up") if exists else Connect(a, b)), line
                yield Timed(end, LinkChange(a, b, "down")), line
                exists, is_up = True, False


def _time(cells: dict[str, str], column: str) -> float:
    seconds = seconds_in(cells[column])
    if seconds is None or seconds >= LATEST:
        raise Fault(
            f"{column} {quoted(cells[column])} must be a time since the schedule began, "
            "of under 30 days, such as 90, 1.5s or 10min"
        )
    return seconds


def _merged(contacts: list[tuple[float, float, int]]) -> list[tuple[float, float, int]]:
    """Contacts that overlap or touch keep the link up."""
    merged: list[tuple[float, float, int]] = []
    for start, end, line in sorted(contacts):
        if merged and start <= merged[-1][1]:
            merged[-1] = merged[-1][0], max(end, merged[-1][1]), merged[-1][2]
        else:
            merged.append((start, end, line))
    return merged
