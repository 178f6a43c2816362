"""The traffic columns of a result, kept by each router and, independently, worked out from the capture."""

from dataclasses import dataclass, fields
from typing import Any

from dnrp_common.wording import counted
from router.records import Kind

_UPDATES = (Kind.UPDATE.value, Kind.ROOT_UPDATE.value)
_QUERIES = (Kind.QUERY.value, Kind.ROOT_QUERY.value)
_REPLIES = (Kind.REPLY.value, Kind.ROOT_REPLY.value)


@dataclass(slots=True)
class Counts:
    messages: int = 0
    frames: int = 0
    bytes: int = 0
    entries: int = 0
    updates: int = 0
    queries: int = 0
    replies: int = 0
    retransmissions: int = 0
    acks: int = 0
    hellos: int = 0
    wire_bytes: int = 0  # of messages, retransmissions and ACKs
    hello_bytes: int = 0
    # What a periodic protocol would have sent anyway; see router.driver. The columns above leave it out.
    routine_messages: int = 0
    routine_frames: int = 0  # retransmissions and ACKs too
    routine_bytes: int = 0
    routine_wire_bytes: int = 0

    @property
    def all_frames(self) -> int:
        return self.frames + self.retransmissions + self.acks + self.hellos + self.routine_frames

    def add_hello(self, size: int, times: int = 1) -> None:
        self.hellos += times
        self.hello_bytes += size * times

    def add_routine(self, size: int, is_new: bool, is_last: bool) -> None:
        """A frame is new if it carries a part of a message for the first time."""
        self.routine_frames += 1
        self.routine_wire_bytes += size
        if is_new:
            self.routine_bytes += size
            self.routine_messages += is_last

    def add_entries(self, kind: int, count: int) -> None:
        self.entries += count
        if kind in _UPDATES:
            self.updates += count
        elif kind in _QUERIES:
            self.queries += count
        elif kind in _REPLIES:
            self.replies += count

    def as_dict(self) -> dict[str, int]:
        return {column: getattr(self, column) for column in COUNT_COLUMNS}

    def __sub__(self, other: "Counts") -> "Counts":
        return Counts(*(getattr(self, column) - getattr(other, column) for column in COUNT_COLUMNS))


COUNT_COLUMNS = tuple(field.name for field in fields(Counts))


def messages_text(sent: Any) -> str:
    """Words the messages of a `Counts`, or of a row with its columns. A real daemon's entries are not counted."""
    text = counted(sent.messages, "message")
    if not sent.entries:
        return text
    entries = counted(sent.entries, "entry")
    if sent.entries == sent.updates + sent.queries + sent.replies:
        entries += f": {sent.updates:,} UPDATE, {sent.queries:,} QUERY, {sent.replies:,} REPLY"
    return f"{text} ({entries})"
