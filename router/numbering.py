"""Names by number, which is all that versions 2 and 3 of the wire format add.

The first time that a router sends a prefix to a neighbour, it gives the prefix its next number. From
then on it sends only the number. No number is used twice in an epoch, and both ends remember only the
latest ones, so memory is bounded and a number can never stand for the wrong name.

Numbers come before the names in a record's items, in bytes that are not ASCII. They move a cursor:

    10dddddd   skip: one base-64 digit of how far the cursor moves, the highest digit first
    11nnnnnn   take: the n + 1 numbers from the cursor on are items

Names that follow a skip are given the numbers from the cursor on.

Version 2 numbers only prefixes. Version 3 also numbers the items of other records, and each record's
router. These are three series of numbers, so a name of one sort can never turn up as another.
A router's number is a skip at the start of its field, where UTF-8 cannot have such bytes.
"""

from collections import deque
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from router.limits import MAX_NUMBERED_LENGTH, MAX_NUMBERED_NAMES, MAX_ROUTER_NAME_BYTES
from router.records import FIRST_OPAQUE_KIND, Record

NUMBER_BYTES = bytes(range(0x80, 0x100))
_SKIP, _TAKE, _BASE = 0x80, 0xC0, 64
_SKIP_BYTES = bytes(range(_SKIP, _TAKE))
_MOST_DIGITS = 7  # an epoch runs out of frames before it runs out of these
SERIES = PREFIXES, WORDS, ROUTERS = range(3)


class BadNumber(Exception):
    """The two ends disagree about their numbers. The adjacency must start a new epoch."""


class Number(str):
    """What stands for a name until it is looked up. It reads `#17`, but so may a router's real name."""

    __slots__ = ()


class Given(NamedTuple):
    """Names that get consecutive numbers."""

    series: int
    first: int
    names: tuple[str, ...]


def series_of_items(kind: int) -> int:
    return PREFIXES if kind < FIRST_OPAQUE_KIND else WORDS


def decode_router(field: bytes) -> tuple[int | None, bytes]:
    """The number and the name in a record's `router`, of which either may be missing. Raises ValueError."""
    name = field.lstrip(_SKIP_BYTES)
    code = field[: len(field) - len(name)]
    return decode_numbers(code, names_follow=True)[1] if code else None, name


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
            taken += [Number(f"#{number}") for number in range(start, cursor)]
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
    """The names of the latest numbers of one series, in order."""

    def __init__(self) -> None:
        self.names: list[str] = []
        self.oldest = 0

    @property
    def next(self) -> int:
        return self.oldest + len(self.names)

    def forget_the_oldest(self) -> list[str]:
        forgotten = self.names[: max(len(self.names) - MAX_NUMBERED_NAMES, 0)]
        del self.names[: len(forgotten)]
        self.oldest += len(forgotten)
        return forgotten


class _SentSeries(_Latest):
    def __init__(self) -> None:
        super().__init__()
        self.numbers: dict[str, int] = {}

    def give(self, names: list[str]) -> int:
        """The number of the first."""
        first = self.next
        self.names += names
        self.numbers.update(zip(names, range(first, self.next), strict=True))
        for name in self.forget_the_oldest():
            del self.numbers[name]
        return first


class SentNames:
    """The numbers that this router has given on one adjacency, in one epoch."""

    def __init__(self, all_names: bool = False) -> None:
        """`all_names` is true in version 3."""
        self._all_names = all_names
        self._series = [_SentSeries() for _ in SERIES]

    def __len__(self) -> int:
        return sum(len(series.names) for series in self._series)

    def number(self, items: Sequence[str], sort: int = PREFIXES) -> list[Items]:
        """The items of the records to send for these. Their order is not kept."""
        if not items or (sort != PREFIXES and not self._all_names):
            return [Items(items)]
        series = self._series[sort]
        numbers = series.numbers
        unknown = dict.fromkeys([item for item in items if item not in numbers])
        too_long = [item for item in unknown if len(item) > MAX_NUMBERED_LENGTH]
        if too_long and self._all_names:  # an LSA must stay one record
            return [Items(items)]
        known = sorted({numbers[item] for item in items if item in numbers})
        new = [item for item in unknown if len(item) <= MAX_NUMBERED_LENGTH]
        return [part for part in (Items(new, known, series.give(new)), Items(too_long)) if part.any_left]

    def router(self, name: str) -> tuple[bytes, bytes]:
        """A record's `router` field, and that of its continuations in later frames."""
        spelled, series = name.encode(), self._series[ROUTERS]
        if not self._all_names or not 0 < len(spelled) <= MAX_ROUTER_NAME_BYTES - _MOST_DIGITS:
            return spelled, spelled
        if name in series.numbers:
            code = _skip(series.numbers[name])
            return code, code
        code = _skip(series.give([name]))
        return code + spelled, code


class HeardNames:
    """The numbers that one neighbour has given, in one epoch."""

    def __init__(self) -> None:
        self._series = [_Latest() for _ in SERIES]

    def __len__(self) -> int:
        return sum(len(series.names) for series in self._series)

    def spell_out(self, records: list[Record], given: Sequence[Given]) -> list[Record]:
        """The next frame's records, with a name in place of each number."""
        for sort, first, names in given:
            series = self._series[sort]
            if first != series.next:
                raise BadNumber(f"it gave {names[0]} the number {first}, where {series.next} was next")
            series.names += names
        spelled = _with_names(records, self._name)
        for sort, _, _ in given:
            self._series[sort].forget_the_oldest()
        return spelled

    def _name(self, sort: int, number: str) -> str:
        series = self._series[sort]
        at = int(number[1:]) - series.oldest
        if not 0 <= at < len(series.names):
            raise BadNumber(f"it sent the number {number[1:]}, which stands for no name")
        return series.names[at]


class OverheardNames:
    """The same for an onlooker, who may see frames twice, out of order or not at all."""

    def __init__(self) -> None:
        self._names: dict[tuple[int, str], str] = {}

    def spell_out(self, records: list[Record], given: Sequence[Given]) -> list[Record]:
        """A number whose name has not been seen stays as it is."""
        for sort, first, names in given:
            self._names.update({(sort, f"#{number}"): name for number, name in enumerate(names, first)})
        return _with_names(records, lambda sort, number: self._names.get((sort, number), number))


def _with_names(records: list[Record], look_up: Callable[[int, str], str]) -> list[Record]:
    spelled = []
    for kind, value, router, items in records:
        sort = series_of_items(kind)
        names = [look_up(sort, item) if type(item) is Number else item for item in items]
        name = look_up(ROUTERS, router) if type(router) is Number else router
        spelled.append(Record(kind, value, name, tuple(names)))
    return spelled
