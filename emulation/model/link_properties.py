"""How events and flags write a link's properties."""

from collections.abc import Callable, Iterable, Mapping
from decimal import Decimal
from typing import Any

from dnrp_common.errors import Fault, InputError
from dnrp_common.wording import suggestion
from router.link import LinkProperties
from topologies import values

Assignments = tuple[tuple[str, float], ...]  # some of a link's properties, by name

_READERS: dict[str, Callable[[str], float]] = {
    "delay": values.delay,
    "jitter": lambda text: values.delay(text, what="jitter"),
    "loss": values.loss,
    "bw": values.bandwidth,
    "queue": values.packets,
}
SET_BY_EVENTS = tuple(_READERS)
# A bare number in a flag is Mbit/s or milliseconds: this power of ten of the SI unit.
_FLAG_EXPONENTS = {"bw": 6, "delay": -3, "jitter": -3}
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
    """The value in the unit that `read_value` assumes where none is written: Mbit/s, or milliseconds."""
    return _scaled(value, -_FLAG_EXPONENTS[name]) if name in _FLAG_EXPONENTS else value


def from_flags(flags: Mapping[str, Any]) -> Assignments:
    """The properties among these flags, turned from bare numbers into SI units. None was not given."""
    given = {name: flags[name] for name in LinkProperties._fields if flags.get(name) is not None}
    given |= {name: _scaled(given[name], _FLAG_EXPONENTS[name]) for name in given if name in _FLAG_EXPONENTS}
    return tuple((name, round(value) if name == "bw" else value) for name, value in given.items())


def _scaled(value: float, exponent: int) -> float:
    return float(Decimal(repr(value)).scaleb(exponent))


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
