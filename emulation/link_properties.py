"""What a link does to the frames that cross it, and how events and flags write that."""

from collections.abc import Callable, Iterable
from decimal import Decimal
from typing import NamedTuple

from dnrp_common.errors import Fault, InputError
from dnrp_common.wording import suggestion
from topologies import values

DEFAULT_QUEUE = 100


class LinkProperties(NamedTuple):
    """The same in both directions. 0 turns each one off."""

    delay: float = 0.0  # seconds
    jitter: float = 0.0  # each frame's delay differs by up to this many seconds, either way
    loss: float = 0.0  # a fraction
    bw: int = 0  # bits per second
    queue: int = 0  # frames that may wait for a link with a `bw`; 0 stands for DEFAULT_QUEUE


Assignments = tuple[tuple[str, float], ...]  # some of a link's properties, by name

_READERS: dict[str, Callable[[str], float]] = {
    "delay": values.delay,
    "jitter": lambda text: values.delay(text, what="jitter"),
    "loss": values.loss,
    "bw": values.bandwidth,
    "queue": values.packets,
}
EXAMPLE = "delay=5ms jitter=1ms loss=2% bw=10mbit queue=100"


def read_value(name: str, text: str) -> float:
    try:
        return _READERS[name](text)
    except Fault as fault:
        raise InputError(fault.cause) from None


def value_text(name: str, value: float) -> str:
    """What `read_value` reads back exactly."""
    if name == "queue" or not value:
        return str(int(value))
    if name == "bw":
        return values.bandwidth_text(value)
    factor, unit = (100, "%") if name == "loss" else (1000, "ms")
    return f"{(Decimal(repr(value)) * factor).normalize():f}{unit}"


def bare_number(name: str, value: float) -> float:
    """In the unit that `read_value` assumes where none is written: Mbit/s, or milliseconds."""
    return float(Decimal(repr(value)).scaleb(-6 if name == "bw" else 3))


def read_assignments(words: Iterable[str]) -> Assignments:
    found: dict[str, float] = {}
    for word in words:
        name, equals, text = word.partition("=")
        if not equals or name not in _READERS:
            hint = suggestion(name, list(_READERS)) if equals else ""
            raise InputError(f"{word!r} sets no property of a link{hint or f'; write any of {EXAMPLE}'}")
        if name in found:
            raise InputError(f"{name} is given twice")
        found[name] = read_value(name, text)
    return tuple(found.items())


def assignment_words(assignments: Iterable[tuple[str, float]]) -> list[str]:
    return [f"{name}={value_text(name, value)}" for name, value in assignments]
