"""What the files in one network's folder hold of one step: its messages, and the routers' journals."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import closing
from itertools import islice, takewhile
from math import inf
from pathlib import Path
from typing import NamedTuple

from dnrp_common.errors import InputError
from emulation.record.pcapng import Mark
from emulation.record.states import State
from emulation.record.stream import CAPTURE_FILE, Crossing, Stream
from emulation.routers.decoding import Role
from emulation.routers.journals import JournalReader, SavedJournal, journal_files
from router.journal import JournalEntry
from router.layers import LAST, ROUTINE
from router.records import Record

_FRAMES_TO_ALIGN = 2000
# Seconds. A float cannot hold the capture's nanoseconds, and what happens as one step ends belongs to the next.
_ROUNDING = 1e-6


class NoTrace(InputError):
    """The folder lacks what it takes. That is an error only if this event was asked for."""


class Message(NamedTuple):
    ms: float  # when its last frame was sent, since the step began
    sender: str
    receiver: str
    records: tuple[Record, ...]  # with names spelled out

    @property
    def kinds(self) -> frozenset[int]:
        return frozenset(record.kind for record in self.records)


class StepCapture(NamedTuple):
    messages: list[Message]
    routine: list[Message]  # which no event caused, so that the step's row leaves them out
    links: list[tuple[str, ...]]  # all that the network had by then
    start: float  # in seconds, on the capture's clock
    end: float


def read_capture(path: Path, step: int) -> StepCapture | None:
    """None if the capture ends before the step does."""
    sent: list[Crossing] = []
    routine: list[Crossing] = []
    with closing(Stream(path)) as stream:
        if step and not stream.skip(through_step=step - 1):
            return None
        for item in stream:
            if isinstance(item, Mark):
                both = _messages(sent, item.started_ns), _messages(routine, item.started_ns)
                found = StepCapture(*both, stream.links, item.started_ns / 1e9, stream.time_ns / 1e9)
                return found if item.step == step else None
            if item.role is Role.MESSAGE:
                (routine if item.frame and item.frame.flags & ROUTINE else sent).append(item)
    return None


def _messages(sent: Iterable[Crossing], started_ns: int) -> list[Message]:
    messages = []
    records: defaultdict[tuple[str, str], list[Record]] = defaultdict(list)
    for crossing in sent:
        ends, frame = (crossing.sender, crossing.receiver), crossing.frame
        records[ends] += frame.records if frame else ()
        if frame.flags & LAST if frame else crossing.ends_packet:
            ms = max(crossing.time_ns - started_ns, 0) / 1e6
            messages.append(Message(ms, *ends, tuple(records.pop(ends))))
    return sorted(messages, key=lambda message: message.ms)


class Journals:
    """Every router's journal, cut at the start of a step. Times are in seconds since then."""

    def __init__(self, folder: Path, routers: Sequence[str], start: float, end: float) -> None:
        paths = {router: journal_files(folder, index) for index, router in enumerate(routers)}
        self.has_routes = any(routes.is_file() for routes, _ in paths.values())
        self.has_states = any(states.is_file() for _, states in paths.values())
        self._files = {
            router: [SavedJournal(path, router, start - _ROUNDING, end - _ROUNDING) for path in both]
            for router, both in paths.items()
        }
        self._killed_at = {
            router: kill.time for router, (_, states) in self._files.items() if (kill := states.last_kill())
        }
        during = (entry for both in self._files.values() for file in both for entry in file.entries)
        self.entries: list[JournalEntry] = sorted(
            (entry._replace(time=max(entry.time - _ROUNDING, 0.0)) for entry in during),
            key=lambda entry: entry.time,
        )

    def earlier(self) -> list[JournalEntry]:
        return [entry for both in self._files.values() for file in both for entry in file.all_earlier()]

    def before(self, router: str, prefix: str) -> State:
        killed_at = self._killed_at.get(router, -inf)
        routes, states = (
            takewhile(lambda entry: entry.time >= killed_at, file.earlier(prefix))
            for file in self._files[router]
        )
        route = (route for entry in routes for route, named in reversed(entry.changes) if prefix in named)
        search = (search for entry in states for search, named in reversed(entry.searches) if prefix in named)
        return State(next(route, None), next(search, None))


def journal_lag(folder: Path, routers: Sequence[str]) -> float:
    """How far the journals' clock is behind the capture's, for a run that kept them on two clocks.

    A router sends a neighbour nothing before it has logged that neighbour, and some send at that very moment.
    """
    first_sent: dict[tuple[str, str], float] = {}
    with closing(Stream(folder / CAPTURE_FILE)) as stream:
        for item in islice(stream, _FRAMES_TO_ALIGN):
            if isinstance(item, Crossing) and item.role is Role.MESSAGE:
                first_sent.setdefault((item.sender, item.receiver), item.time_ns / 1e9)
    met: dict[tuple[str, str], float] = {}
    for entry in JournalReader(folder, routers, with_states=False).take("true"):
        for neighbour in entry.neighbours:
            met.setdefault((entry.router, neighbour), entry.time)
    return min((first_sent[ends] - met[ends] for ends in first_sent.keys() & met.keys()), default=0.0)
