"""What the files in one network's folder hold of one step: its messages, and where it lies on the journals' clock."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Sequence
from contextlib import closing
from itertools import islice
from math import inf
from operator import attrgetter
from pathlib import Path
from typing import NamedTuple

from dnrp_common.errors import InputError
from emulation.record.pcapng import Mark
from emulation.record.stream import CAPTURE_FILE, Crossing, Stream
from emulation.routers.decoding import Role
from emulation.routers.journals import JournalReader
from router.layers import LAST, ROUTINE
from router.records import Record

_FRAMES_TO_ALIGN = 2000
_SENT = attrgetter("ms")


class NoTrace(InputError):
    """The folder lacks what it takes. That is an error only if this event was asked for."""


class Message(NamedTuple):
    ms: float  # when its last frame was sent, since the step began
    sender: str
    receiver: str
    records: tuple[Record, ...]  # with names spelled out
    # When the receiver first said that it had the whole message, if that was within the step.
    acknowledged_ms: float | None = None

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
    crossings: list[Crossing] = []
    with closing(Stream(path)) as stream:
        if step and not stream.skip(through_step=step - 1):
            return None
        for item in stream:
            if isinstance(item, Mark):
                messages, routine = _messages(crossings, item.started_ns)
                found = StepCapture(
                    messages, routine, stream.links, item.started_ns / 1e9, stream.time_ns / 1e9
                )
                return found if item.step == step else None
            if item.role is Role.MESSAGE or item.frame:
                crossings.append(item)
    return None


def _messages(crossings: Sequence[Crossing], started_ns: int) -> tuple[list[Message], list[Message]]:
    """The messages that the step's events caused, and the routine ones."""
    # For a sender, its receiver and its epoch: each number that was acknowledged, and when.
    acks: defaultdict[tuple[str, str, int], list[tuple[int, float]]] = defaultdict(list)
    for time_ns, sender, receiver, _, _, frame, _ in crossings:
        if frame and frame.ack:
            acks[receiver, sender, frame.receiver_epoch].append((frame.ack, (time_ns - started_ns) / 1e6))
    for each in acks.values():
        each.sort()

    caused: list[Message] = []
    routine: list[Message] = []
    records: defaultdict[tuple[str, str], list[Record]] = defaultdict(list)
    for time_ns, sender, receiver, _, role, frame, ends_packet in crossings:
        if role is not Role.MESSAGE:
            continue
        ms = max(time_ns - started_ns, 0) / 1e6
        if not frame:
            caused += [Message(ms, sender, receiver, ())] * ends_packet
            continue
        records[sender, receiver] += frame.records
        if frame.flags & LAST:
            answers = acks[sender, receiver, frame.sender_epoch]
            first = bisect_right(answers, (frame.seq, inf))
            acknowledged_ms = answers[first][1] if first < len(answers) else None
            message = Message(ms, sender, receiver, tuple(records.pop((sender, receiver))), acknowledged_ms)
            (routine if frame.flags & ROUTINE else caused).append(message)
    return sorted(caused, key=_SENT), sorted(routine, key=_SENT)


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
