"""What a flow and a producer are asked to do. Routers and the testbed share these rules and this timetable."""

from array import array
from bisect import bisect_left
from functools import lru_cache
from itertools import accumulate
from math import ceil
from random import Random
from typing import Any, NamedTuple

from router.limits import RouterError
from router.names import to_components

NACK_SIZE = -1  # stands for the size of the content where the answer is a Nack
DEFAULT_LIFETIME = 1.0
LATE_AFTER = 0.1  # seconds that a frame may wait in its router's socket before that counts as overload
MAX_FLOWS = 1000  # from one router at a time
EVEN, POISSON = "even", "poisson"
_NAMES_FOR_ZIPF = 1000
_ARRIVALS_IN_BLOCK, _KEPT_BLOCKS = 256, 4
_ROOM_IN_DATA = 8700  # for the prefix and the content, within a packet of 8,800 bytes
_RANGES: dict[str, tuple[type, float, float]] = {
    "size": (int, 0, 8600),
    "rate": (float, 0.001, 100_000),
    "names": (int, 1, 1_000_000),
    "zipf": (float, 0, 10),
    "lifetime": (float, 0.001, 120),
    "retries": (int, 0, 100),
    "number": (int, 1, 10**9),
    "start": (float, 0, 10**12),
    "first": (int, 0, 10**15),
    "count": (int, 0, 10**15),
}


def check_option(name: str, value: object) -> float:
    sort, least, most = _RANGES[name]
    if isinstance(value, int | float) and type(value) in (int, sort) and least <= value <= most:
        return value
    what = "a whole number" if sort is int else "a number"
    raise RouterError(f"{name} must be {what} from {least:,} to {most:,}, not {value!r}")


def check_size(prefix: str, size: object) -> int:
    checked = int(check_option("size", size))
    room = _ROOM_IN_DATA - sum(len(value) + 6 for _, value in to_components(prefix))
    if checked > room:
        raise RouterError(f"with so long a prefix, a Data packet has room for size={room} at most")
    return checked


class Demand(NamedTuple):
    rate: float  # Interests a second
    names: int | None = None  # how many there are to draw from; None makes every name new
    zipf: float | None = None  # the name of rank r is drawn with weight 1 / r**zipf
    lifetime: float = DEFAULT_LIFETIME
    arrivals: str = EVEN
    retries: int = 0  # how often a name is asked for again, each time when the last lifetime ends

    @property
    def patience(self) -> float:
        """The seconds within which an answer counts."""
        return self.lifetime * (1 + self.retries)

    @property
    def catalogue(self) -> int | None:
        return self.names or (None if self.zipf is None else _NAMES_FOR_ZIPF)


def check_demand(options: dict[str, object]) -> Demand:
    if options.get("rate") is None:
        raise RouterError("a flow needs its Interests a second, such as rate=100")
    given: dict[str, Any] = {name: value for name, value in options.items() if value is not None}
    for name, value in given.items():
        if name != "arrivals":
            check_option(name, value)
        elif value not in (EVEN, POISSON):
            raise RouterError(f"arrivals must be {EVEN} or {POISSON}, not {value!r}")
    return Demand(**given)


class EvenTimetable(NamedTuple):
    start: float
    rate: float

    def due(self, sequence: int) -> float:
        return self.start + sequence / self.rate

    def count_before(self, time: float) -> int:
        return max(ceil((time - self.start) * self.rate), 0)


class PoissonTimetable:
    """The gaps between Interests are drawn in blocks, each from a seed of its own.

    So a block can be forgotten and drawn again, and a long flow needs hardly any memory.
    """

    def __init__(self, start: float, rate: float, seed: str) -> None:
        self.start = start
        self._rate = rate
        self._seed = seed
        self._ends = array("d")  # when the last Interest of each block is due
        self._block = lru_cache(_KEPT_BLOCKS)(self._draw_block)

    def due(self, sequence: int) -> float:
        block, place = divmod(sequence, _ARRIVALS_IN_BLOCK)
        while len(self._ends) < block:
            self._add_block()
        return self._block(block)[place]

    def count_before(self, time: float) -> int:
        while not self._ends or self._ends[-1] < time:
            self._add_block()
        block = bisect_left(self._ends, time)
        return block * _ARRIVALS_IN_BLOCK + bisect_left(self._block(block), time)

    def _add_block(self) -> None:
        self._ends.append(self._block(len(self._ends))[-1])

    def _draw_block(self, block: int) -> "array[float]":
        random = Random(f"{self._seed}/{block}")
        gaps = (random.expovariate(self._rate) for _ in range(_ARRIVALS_IN_BLOCK))
        return array("d", accumulate(gaps, initial=self._ends[block - 1] if block else self.start))[1:]


# When each Interest of a flow is due. They are numbered from 0, and do not slow down when they are lost.
Timetable = EvenTimetable | PoissonTimetable


def timetable_of(flow: int, demand: Demand, start: float, seed: int) -> Timetable:
    if demand.arrivals == POISSON:
        return PoissonTimetable(start, demand.rate, f"{seed}/flow/{flow}/arrivals")
    return EvenTimetable(start, demand.rate)


def new_name(prefix: str, flow: int, sequence: int) -> str:
    """The name that a flow without a catalogue asks for."""
    return f"{prefix.rstrip('/')}/flow{flow}/{sequence}"


def catalogue_name(prefix: str, rank: int) -> str:
    return f"{prefix.rstrip('/')}/{rank}"
