"""Names by number, which is all that version 2 of the wire format adds.

The first time that a router sends a prefix to a neighbour, it gives the prefix its next number. From
then on it sends only the number. No number is used twice in an epoch, and both ends remember only the
latest ones, so memory is bounded and a number can never stand for the wrong name.

Numbers come before the names in a record's items, in bytes that are not ASCII. They move a cursor:

    10dddddd   skip: one base-64 digit of how far the cursor moves, the highest digit first
    11nnnnnn   take: the n + 1 numbers from the cursor on are items

Names that follow a skip are given the numbers from the cursor on.
"""

from collections import deque
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from router.limits import MAX_NUMBERED_LENGTH, MAX_NUMBERED_NAMES
from router.records import FIRST_OPAQUE_KIND, Record

NUMBER_BYTES = bytes(range(0x80, 0x100))
_SKIP, _TAKE, _BASE = 0x80, 0xC0, 64
_MOST_DIGITS = 7  # an epoch runs out of frames before it runs out of these


class BadNumber(Exception):
    """The two ends disagree about their numbers. The adjacency must start a new epoch."""


class Given(NamedTuple):
    """Names that get consecutive numbers."""

    first: int
    names: tuple[str, ...]


def decode_numbers(code: bytes, names_follow: bool) -> tuple[list[str], int]:
    """The numbers taken, as the items `#17`, and the number of the first name. Raises ValueError."""
    taken: list[str] = []
    cursor = skip = digits = 0
    for byte in code:
        if byte < _TAKE:
            skip, digits = skip * _BASE + byte - _SKIP, digits + 1
            if digits > _MOST_DIGITS:
                raise ValueError("a skip is too long")
        else:
            start = cursor + skip
            cursor, skip, digits = start + byte - _TAKE + 1, 0, 0
            taken += [f"#{number}" for number in range(start, cursor)]
    if names_follow != bool(digits):
        raise ValueError("numbers end in a skip exactly when names follow")
    return taken, cursor + skip


def _skip(distance: int) -> bytes:
    higher, digit = divmod(distance, _BASE)
    return (_skip(higher) if higher else b"") + bytes([_SKIP + digit])


class Items:
    """One record's items, of which each frame takes as many as fit."""

    def __init__(self, names: Iterable[str], numbers: Iterable[int] = (), first: int | None = None) -> None:
        """`numbers` ascend. The names are given the numbers from `first` on, or none."""
        self._names = " ".join(names).encode("ascii")
        self._first = first
        self._runs: deque[list[int]] = deque()  # the start and the length of each
        for number in numbers:
            if self._runs and sum(run := self._runs[-1]) == number and run[1] < _BASE:
                run[1] += 1
            else:
                self._runs.append([number, 1])

    @property
    def any_left(self) -> bool:
        return bool(self._runs or self._names)

    def cut(self, space: int) -> tuple[bytes, int]:
        """At most `space` bytes, and the number of items in them."""
        code, count, cursor = b"", 0, 0
        while self._runs:
            start, length = self._runs[0]
            step = (_skip(start - cursor) if start > cursor else b"") + bytes([_TAKE + length - 1])
            if len(code) + len(step) > space:
                return code, count
            code, count, cursor = code + step, count + length, start + length
            self._runs.popleft()
        skip = b"" if self._first is None else _skip(self._first - cursor)
        space -= len(code) + len(skip)
        end = len(self._names) if len(self._names) <= space else self._names.rfind(b" ", 0, max(space + 1, 0))
        if end <= 0:
            return code, count
        names, self._names = self._names[:end], self._names[end + 1 :]
        spelled = names.count(b" ") + 1
        if self._first is not None:
            self._first += spelled
        return code + skip + names, count + spelled


class _Latest:
    """The names of the latest numbers, in order."""

    def __init__(self) -> None:
        self._names: list[str] = []
        self._oldest = 0

    def __len__(self) -> int:
        return len(self._names)

    @property
    def _next(self) -> int:
        return self._oldest + len(self._names)

    def _forget_the_oldest(self) -> list[str]:
        forgotten = self._names[: max(len(self._names) - MAX_NUMBERED_NAMES, 0)]
        del self._names[: len(forgotten)]
        self._oldest += len(forgotten)
        return forgotten


class SentNames(_Latest):
    """The numbers that this router has given on one adjacency, in one epoch."""

    def __init__(self) -> None:
        super().__init__()
        self._numbers: dict[str, int] = {}

    def number(self, prefixes: Sequence[str]) -> list[Items]:
        """What to send for these. Their order is not kept."""
        numbers, first = self._numbers, self._next
        known = sorted({numbers[prefix] for prefix in prefixes if prefix in numbers})
        unknown = dict.fromkeys([prefix for prefix in prefixes if prefix not in numbers])
        new = [prefix for prefix in unknown if len(prefix) <= MAX_NUMBERED_LENGTH]
        too_long = [prefix for prefix in unknown if len(prefix) > MAX_NUMBERED_LENGTH]
        self._names += new
        numbers.update(zip(new, range(first, self._next), strict=True))
        for prefix in self._forget_the_oldest():
            del numbers[prefix]
        return [items for items in (Items(new, known, first), Items(too_long)) if items.any_left]


class HeardNames(_Latest):
    """The numbers that one neighbour has given, in one epoch."""

    def spell_out(self, records: list[Record], given: Iterable[Given]) -> list[Record]:
        """The next frame's records, with a name in place of each number."""
        for first, names in given:
            if first != self._next:
                raise BadNumber(f"it gave {names[0]} the number {first}, where {self._next} was next")
            self._names += names
        spelled = [
            record._replace(items=tuple(map(self._name, record.items)))
            if record.kind < FIRST_OPAQUE_KIND
            else record
            for record in records
        ]
        self._forget_the_oldest()
        return spelled

    def _name(self, item: str) -> str:
        if item[0] != "#":
            return item
        at = int(item[1:]) - self._oldest
        if not 0 <= at < len(self._names):
            raise BadNumber(f"it sent the number {item[1:]}, which stands for no name")
        return self._names[at]
