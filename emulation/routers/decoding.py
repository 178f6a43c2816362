"""What part each captured frame plays, and what it adds to the counts. Nothing but the frames is needed."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from functools import lru_cache

from router import codec
from router.codec import Dropped, Frame
from router.counts import Counts
from router.layers import ACK, CONTINUED, HELLO, LAST, ROUTINE
from router.records import FIRST_OPAQUE_KIND

_TYPE, _HELLO = slice(codec.ETHERNET_BYTES + 1, codec.ETHERNET_BYTES + 2), bytes([HELLO])
_decode_hello = lru_cache(maxsize=8192)(codec.decode)  # a port at rest sends the same one again and again

CONTENT_COLUMNS = ("entries", "updates", "queries", "replies")  # empty for real daemons


class Role(Enum):
    MESSAGE = auto()  # the first transmission of a frame of a message
    REPEAT = auto()  # a frame that the capture has held before
    ACK = auto()
    HELLO = auto()
    PERIODIC = auto()  # a real daemon's frame that no event caused; our own routers set a flag instead
    MALFORMED = auto()
    OTHER = auto()  # no routing frame


class Classifier(ABC):
    """Knows the frames of one real daemon. Each capture gets a new one, which sees its frames in order."""

    @abstractmethod
    def classify(self, link: int, time_ns: int, data: bytes) -> Role | None:
        """None for a frame that is not this daemon's. It never raises, however damaged the frame."""

    def ends_packet(self, data: bytes) -> bool:
        """False for a fragment of this daemon's that is not the last of its packet."""
        return True


def is_routing(data: bytes) -> bool:
    return data[12:14] == codec.ETHERTYPE_BYTES


@dataclass(slots=True)
class _Numbers:
    """The sequence numbers seen in one direction and epoch: all below `first_unseen`, and some above."""

    first_unseen: int = 0
    above: set[int] = field(default_factory=set)

    def add(self, seq: int) -> bool:
        """Whether it is new."""
        if seq < self.first_unseen or seq in self.above:
            return False
        self.above.add(seq)
        while self.first_unseen in self.above:
            self.above.remove(self.first_unseen)
            self.first_unseen += 1
        return True


class Decoder:
    """Give it the frames in the order of their capture."""

    def __init__(self, daemons: Sequence[Classifier] = ()) -> None:
        self._daemons = daemons
        self._seen: dict[tuple[int, bytes, int, int], _Numbers] = {}

    def decode(self, link: int, data: bytes, time_ns: int = 0) -> tuple[Role, Frame | None]:
        """Only a sound frame of our own routers comes with its content."""
        if not is_routing(data):
            for daemon in self._daemons:
                if role := daemon.classify(link, time_ns, data):
                    return role, None
            return Role.OTHER, None
        try:
            frame = _decode_hello(data) if data[_TYPE] == _HELLO else codec.decode(data)
        except Dropped:
            return Role.MALFORMED, None
        if frame.type == HELLO:
            return Role.HELLO, frame
        if frame.type == ACK:
            return Role.ACK, frame
        return Role.MESSAGE if self._numbers(link, data, frame).add(frame.seq) else Role.REPEAT, frame

    def ends_packet(self, data: bytes) -> bool:
        return all(daemon.ends_packet(data) for daemon in self._daemons)

    def count_foreign(self, counts: Counts, role: Role, data: bytes) -> None:
        """Count a frame that is not of our own routers. Each packet of a daemon's is one message."""
        if role is not Role.OTHER:
            _count_frame(counts, role, len(data), role is Role.PERIODIC, self.ends_packet(data))

    def has_gap(self, link: int, data: bytes, frame: Frame) -> bool:
        """Whether the frame's direction lacks a frame. One that a full queue dropped comes after later ones."""
        return bool(self._numbers(link, data, frame).above)

    def _numbers(self, link: int, data: bytes, frame: Frame) -> _Numbers:
        direction = link, data[6:12], frame.sender_epoch, frame.receiver_epoch
        if direction not in self._seen:
            self._seen[direction] = _Numbers()
        return self._seen[direction]


def _count_frame(counts: Counts, role: Role, size: int, is_routine: bool, is_last: bool) -> None:
    if role is Role.HELLO:
        counts.add_hello(size)
        return
    if is_routine:
        counts.add_routine(size, role in (Role.MESSAGE, Role.PERIODIC), is_last)
        return
    counts.wire_bytes += size
    if role is Role.ACK:
        counts.acks += 1
    elif role is Role.REPEAT:
        counts.retransmissions += 1
    else:
        counts.frames += 1
        counts.bytes += size
        counts.messages += is_last


def count(counts: Counts, role: Role, frame: Frame, size: int) -> None:
    is_routine = bool(frame.flags & ROUTINE)
    _count_frame(counts, role, size, is_routine, bool(frame.flags & LAST))
    if role is Role.MESSAGE and not is_routine:
        for position, record in enumerate(frame.records):
            if record.kind < FIRST_OPAQUE_KIND:
                counts.add_entries(record.kind, len(record.items))
            elif position or not frame.flags & CONTINUED:
                counts.add_entries(record.kind, 1)
