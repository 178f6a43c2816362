"""Reliable, ordered delivery within one epoch: a sliding window with selective acknowledgements."""

from collections import deque
from dataclasses import dataclass
from math import inf

from router.codec import Dropped, Frame, Piece, split_message
from router.layers import ALL_NUMBERED_VERSION, CONTINUED, LAST, ROUTINE, VERSION
from router.limits import MAX_QUEUED_BYTES
from router.numbering import HeardNames, SentNames
from router.records import Record

WINDOW = 32  # frames in flight; `sack` has a bit for each
MAX_BACKOFF = 4
_LAST_SEQ = 2**32 - 1
_OVERTAKEN_BY = 3  # later frames acknowledged before one is taken for lost


class Overflow(Exception):
    """The channel cannot go on. The adjacency must start a new epoch."""


@dataclass(slots=True)
class Segment:
    seq: int
    piece: Piece
    due: float = -inf
    tries: int = 0
    has_left: bool = False  # false until the kernel has taken it once


class Sender:
    def __init__(self, room: int, version: int = VERSION) -> None:
        self.names = None if version == VERSION else SentNames(all_names=version == ALL_NUMBERED_VERSION)
        self.in_flight: dict[int, Segment] = {}
        self.progress_at = 0.0
        self._room = room
        self._waiting: deque[Piece] = deque()
        self._waiting_bytes = 0
        self._next_seq = 0

    @property
    def backlog(self) -> int:
        return len(self.in_flight) + len(self._waiting)

    def resize(self, room: int) -> None:
        """Cut later messages to this size. Frames that are already cut cannot be cut again."""
        self._room = room
        pieces = [*self._waiting, *(segment.piece for segment in self.in_flight.values())]
        if any(len(piece.body) > room for piece in pieces):
            raise Overflow("frames queued for it no longer fit the MTU")

    def queue(self, message: list[Record], now: float, routine: bool = False) -> None:
        if not self.backlog:
            self.progress_at = now
        for piece in split_message(message, self._room, self.names):
            self._waiting.append(piece._replace(flags=piece.flags | ROUTINE) if routine else piece)
            self._waiting_bytes += len(piece.body)
        if self._waiting_bytes > MAX_QUEUED_BYTES:
            raise Overflow(f"more than {MAX_QUEUED_BYTES} bytes are queued for it")
        if self._next_seq + len(self._waiting) > _LAST_SEQ:
            raise Overflow("the sequence numbers are used up")

    def acknowledge(self, ack: int, sack: int, now: float) -> None:
        """Every frame below `ack` has arrived, and so has `ack + i` for each bit i of `sack`."""
        if ack > self._next_seq:
            raise Dropped("malformed")
        for seq, segment in list(self.in_flight.items()):
            if seq < ack or sack >> (seq - ack) & 1:
                del self.in_flight[seq]
                self.progress_at = now
            elif segment.tries == 1 and (sack >> (seq - ack)).bit_count() >= _OVERTAKEN_BY:
                segment.due = now

    def due(self, now: float, timeout: float) -> list[Segment]:
        if not self._waiting and not self.in_flight:
            return []
        window_end = next(iter(self.in_flight), self._next_seq) + WINDOW
        while self._waiting and self._next_seq < window_end:
            piece = self._waiting.popleft()
            self._waiting_bytes -= len(piece.body)
            self.in_flight[self._next_seq] = Segment(self._next_seq, piece)
            self._next_seq += 1
        ready = [segment for segment in self.in_flight.values() if segment.due <= now]
        for segment in ready:
            segment.due = now + timeout * min(1 << segment.tries, MAX_BACKOFF)
            segment.tries += 1
        return ready


class Receiver:
    def __init__(self) -> None:
        self.expected = 0
        self.names = HeardNames()
        self.routine = False  # whether all the messages that the last frame completed are
        self._early: dict[int, Frame] = {}
        self._partial: list[Record] = []
        self._partial_bytes = 0

    @property
    def acknowledged(self) -> tuple[int, int]:
        return self.expected, sum([1 << (seq - self.expected) for seq in self._early]) if self._early else 0

    def accept(self, frame: Frame) -> list[list[Record]]:
        """The whole messages that this frame completes. Raises Dropped, Overflow or BadNumber."""
        if frame.seq < self.expected or frame.seq in self._early:
            raise Dropped("duplicate")
        if frame.seq >= self.expected + WINDOW:
            raise Dropped("beyond_window")
        self._early[frame.seq] = frame
        messages, self.routine = [], True
        while self.expected in self._early:
            frame = self._early.pop(self.expected)
            self.expected += 1
            records, size = frame.records, frame.body_end
            if frame.version != VERSION:
                records = self.names.spell_out(records, frame.given)
                size += sum([sum(map(len, record.items)) for record in records])  # a byte can name 64
            if frame.flags & CONTINUED and self._partial:
                head = self._partial[-1]
                if head[:3] == records[0][:3]:
                    self._partial[-1] = head._replace(items=head.items + records[0].items)
                    records = records[1:]
            self._partial += records
            self._partial_bytes += size
            if frame.flags & LAST:
                messages.append(self._partial)
                self.routine &= bool(frame.flags & ROUTINE)
                self._partial, self._partial_bytes = [], 0
            elif self._partial_bytes > MAX_QUEUED_BYTES:
                raise Overflow(f"its message is longer than {MAX_QUEUED_BYTES} bytes")
        return messages
