"""What a flow and a producer are asked to do. Routers and the testbed share these rules and this timetable."""

from math import ceil
from typing import NamedTuple

from router.limits import RouterError
from router.names import to_components

NACKED, UNANSWERED = -1, -2  # in place of the size of an answer
DEFAULT_LIFETIME = 1.0
LATE_AFTER = 0.1  # seconds that a frame may wait in its router's socket before that counts as overload
MAX_FLOWS = 1000  # from one router at a time
_NAMES_FOR_ZIPF = 1000
_ROOM_IN_DATA = 8700  # for the prefix and the content, within a packet of 8,800 bytes
_RANGES: dict[str, tuple[type, float, float]] = {
    "size": (int, 0, 8600),
    "rate": (float, 0.001, 100_000),
    "names": (int, 1, 1_000_000),
    "zipf": (float, 0, 10),
    "lifetime": (float, 0.001, 120),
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

    @property
    def catalogue(self) -> int | None:
        return self.names or (None if self.zipf is None else _NAMES_FOR_ZIPF)


def check_demand(options: dict[str, object]) -> Demand:
    if options.get("rate") is None:
        raise RouterError("a flow needs its Interests a second, such as rate=100")
    given = {name: check_option(name, value) for name, value in options.items() if value is not None}
    names = given.get("names")
    return Demand(
        given["rate"],
        int(names) if names else None,
        given.get("zipf"),
        given.get("lifetime", DEFAULT_LIFETIME),
    )


class Timetable(NamedTuple):
    """Interests are numbered from 0 and evenly spaced. The flow does not slow down when they are lost."""

    start: float
    rate: float

    def due(self, sequence: int) -> float:
        return self.start + sequence / self.rate

    def count_before(self, time: float) -> int:
        return max(ceil((time - self.start) * self.rate), 0)


def new_name(prefix: str, flow: int, sequence: int) -> str:
    """The name that a flow without a catalogue asks for."""
    return f"{prefix.rstrip('/')}/flow{flow}/{sequence}"
