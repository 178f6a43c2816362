"""A link's values and a router's coordinates, as people write them: `5ms`, `2%`, `10mbit`."""

import math
import re
from collections.abc import Iterable
from decimal import Decimal

from dnrp_common.errors import Fault
from dnrp_common.table import NUMBER, QUANTITY
from dnrp_common.wording import quoted
from topologies.limits import (
    MAX_BITS_PER_SECOND,
    MAX_COST,
    MAX_DELAY_SECONDS,
    MAX_PACKETS,
    MIN_BITS_PER_SECOND,
)
from topologies.model import Point

_MAY_BE_THOUSANDS = re.compile(r"[1-9]\d{0,2},\d{3}")
_GROUPED = re.compile(r"[1-9]\d{0,2}(?:[ \u00a0\u202f\u2009'\u2019]\d{3})+(?!\d)")
_CLEAR_DECIMAL_COMMA = re.compile(r"0,\d+|\d+,(?:\d{1,2}|\d{4,})")
_THREE_DECIMALS = re.compile(r"[1-9]\d{0,2}([.,])\d{3}(?!\d).*")
# A capital B means bytes, as in ns-3. `mbps` is megabits, as everywhere but in tc.
_RATE_UNIT = re.compile(r"(?i:([kmgt]i?)?)(?:(Bps|B/s)|(?i:bps|b/s|bits?(?:/s|ps)?)|b?)")
_RATE_PREFIXES = "kmgt"

SECONDS_IN = {
    unit: Decimal(seconds)
    for units, seconds in [
        ("s sec secs seconds", "1"),
        ("ms msec msecs milliseconds", "1e-3"),
        ("us \u00b5s \u03bcs usec microseconds", "1e-6"),
        ("ns nsec nanoseconds", "1e-9"),
    ]
    for unit in units.split()
}
KILOMETRES_IN = {"km": 1.0, "m": 0.001, "mi": 1.609344, "miles": 1.609344}


def is_number(text: str) -> bool:
    return re.fullmatch(NUMBER, text) is not None


def unit_of(text: str) -> str | None:
    """The lower-case unit after a number: empty for a bare number, None for anything else."""
    match = QUANTITY.fullmatch(text.strip())
    return match[2].lower() if match else None


def number(text: str, what: str) -> Decimal:
    text = text.strip()
    if not is_number(text):
        raise Fault(f"{what} {quoted(text)} is not a number")
    if _MAY_BE_THOUSANDS.fullmatch(text):
        whole, fraction = text.replace(",", ""), text.replace(",", ".")
        raise Fault(f"{what} {quoted(text)} is ambiguous; write {whole} or {fraction}")
    return Decimal(text.replace(",", ".").replace("\u2212", "-"))


def ungrouped(text: str) -> str:
    """`1 000` and `1'000` as `1000`. Unlike a comma or a point, these marks can only group digits."""
    match = _GROUPED.match(text.strip())
    return re.sub(r"\D", "", match[0]) + text.strip()[match.end() :] if match else text


def show_decimal_commas(texts: Iterable[str]) -> bool:
    return any(map(_CLEAR_DECIMAL_COMMA.fullmatch, texts))


def with_decimal_point(text: str) -> str:
    """For a file with decimal commas. They settle what 1,234 means, and put 1.234 in doubt."""
    match = _THREE_DECIMALS.fullmatch(text)
    if match and match[1] == ".":
        raise Fault(f"{quoted(text)} is ambiguous in a file with decimal commas; leave out the point")
    return text.replace(",", ".") if match else text


def cost(text: str) -> Decimal:
    value = number(text, "cost")
    if value <= 0:
        raise Fault(f"cost {quoted(text)} must be greater than zero")
    if value > MAX_COST:
        raise Fault(f"cost {quoted(text)} is above the limit of {MAX_COST:,}")
    return value


def delay(text: str, bare_unit: str = "ms", what: str = "delay") -> float:
    """In seconds."""
    value, unit = _quantity(text, what)
    unit = unit.lower() or bare_unit
    if unit not in SECONDS_IN:
        raise Fault(f"{what} {quoted(text)} has an unknown unit; use s, ms, us or ns")
    seconds = value * SECONDS_IN[unit]
    if not 0 <= seconds <= MAX_DELAY_SECONDS:
        raise Fault(f"{what} {quoted(f'{value}{unit}')} must be from 0 to {MAX_DELAY_SECONDS} s")
    return abs(float(seconds))


def loss(text: str, bare_unit: str = "") -> float:
    """As a fraction."""
    value, unit = _quantity(text, "loss")
    fraction = value / 100 if (unit or bare_unit) == "%" else value
    if unit not in ("", "%") or not 0 <= fraction <= 1:
        allowed = "a percentage" if bare_unit == "%" else "a fraction from 0 to 1, or a percentage such as 5%"
        raise Fault(f"loss {quoted(text)} must be {allowed}, at most 100%")
    return abs(float(fraction))


def bandwidth(text: str, bare_unit: str = "mbit") -> int:
    """In bits per second; 0 means no limit."""
    value, unit = _quantity(text, "bandwidth")
    unit = unit or bare_unit
    if not (factor := _bits_per_second_in(unit)):
        raise Fault(f"bandwidth {quoted(text)} has an unknown unit; use kbit, mbit or gbit")
    if value and not MIN_BITS_PER_SECOND <= value * factor <= MAX_BITS_PER_SECOND:
        limits = f"{bandwidth_text(MIN_BITS_PER_SECOND)} to {bandwidth_text(MAX_BITS_PER_SECOND)}"
        raise Fault(f"bandwidth {quoted(f'{value}{unit}')} must be from {limits}, or 0 for no limit")
    return round(value * factor)


def _bits_per_second_in(unit: str) -> int | None:
    match = _RATE_UNIT.fullmatch(unit)
    if not unit or not match:
        return None
    prefix = (match[1] or "").lower()
    power = _RATE_PREFIXES.index(prefix[0]) + 1 if prefix else 0
    return int((1024 if prefix.endswith("i") else 1000) ** power) * (8 if match[2] else 1)


def has_rate_unit(text: str) -> bool:
    match = QUANTITY.fullmatch(text.strip())
    return bool(match and _bits_per_second_in(match[2]))


def is_bandwidth(text: str) -> bool:
    """Whether the unit can only be a rate: `10M` and `5kb` can be other things."""
    return has_rate_unit(text) and len(unit_of(text) or "") > 2


def bandwidth_text(bits_per_second: float) -> str:
    """What `bandwidth` reads back exactly, such as `1.5mbit`."""
    value, prefix = Decimal(round(bits_per_second)), ""
    for larger in _RATE_PREFIXES:
        if value >= 1000:
            value, prefix = value / 1000, larger
    return f"{value:f}{prefix}bit"


def packets(text: str, what: str = "queue") -> int:
    """The size of a queue or a content store. ns-3 writes `100p`."""
    value, unit = _quantity(text, what)
    if unit.lower() not in ("", "p", "packets", "frames") or not 0 <= value <= MAX_PACKETS or value % 1:
        raise Fault(f"{what} {quoted(text)} must be a whole number of packets, from 0 to {MAX_PACKETS:,}")
    return int(value)


def kilometres(text: str) -> float:
    value, unit = _quantity(text, "length")
    factor = KILOMETRES_IN.get(unit.lower() or "km")
    if not factor or not 0 <= value <= MAX_COST:
        raise Fault(f"length {quoted(text)} must be from 0 to {MAX_COST:,}, in km, m or miles")
    return float(value) * factor


def point(x: str, y: str) -> Point:
    return _coordinate(x), _coordinate(y)


def _coordinate(text: str) -> float:
    value = float(number(text.replace(",", "."), "coordinate"))
    if not math.isfinite(value) or abs(value) > 1e12:
        raise Fault(f"coordinate {quoted(text)} is out of range")
    return value


def _quantity(text: str, what: str) -> tuple[Decimal, str]:
    match = QUANTITY.fullmatch(text.strip())
    if not match:
        raise Fault(f"{what} {quoted(text)} is not a number")
    return number(match[1], what), match[2]
