"""A schedule: events at fixed times, which never wait for the network. It is measured in windows of time."""

import csv
import io
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from math import ceil
from typing import NamedTuple

from dnrp_common.errors import InputError
from emulation.model.events import At, Event
from emulation.model.events.pauses import LATEST, seconds_in

DEFAULT_WINDOW = 60.0
_SHORTEST, _MOST_WINDOWS = 0.01, 100_000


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
    notes: tuple[str, ...] = field(default=(), repr=False, compare=False)  # on how its file was read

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
        return f"time,event\n{text.getvalue()}"


def read_span(given: object) -> float:
    """The reader of a parameter that is a length of time."""
    seconds = seconds_in(str(given))
    if seconds is None or not _SHORTEST <= seconds <= LATEST:
        raise InputError(f"must be a time from 10ms to 30 days, such as 90s, 10min or 1h, not {given!r}")
    return seconds
