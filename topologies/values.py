"""Costs, delays, loss and coordinates, as people write them."""

import math
import re
from decimal import Decimal

from dnrp_common.errors import Fault
from dnrp_common.wording import quoted
from topologies.limits import MAX_COST, MAX_DELAY_SECONDS
from topologies.model import Point

_NUMBER = r"[-+\u2212]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][-+]?\d{1,3})?"
_QUANTITY = re.compile(rf"({_NUMBER})\s*([^\d\s]*)")
_MAY_BE_THOUSANDS = re.compile(r"[1-9]\d{0,2},\d{3}")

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


def is_number(text: str) -> bool:
    return re.fullmatch(_NUMBER, text) is not None


def unit_of(text: str) -> str | None:
    """The lower-case unit after a number: empty for a bare number, None for anything else."""
    match = _QUANTITY.fullmatch(text.strip())
    return match[2].lower() if match else None


def number(text: str, what: str) -> Decimal:
    text = text.strip()
    if not is_number(text):
        raise Fault(f"{what} {quoted(text)} is not a number")
    if _MAY_BE_THOUSANDS.fullmatch(text):
        whole, fraction = text.replace(",", ""), text.replace(",", ".")
        raise Fault(f"{what} {quoted(text)} is ambiguous; write {whole} or {fraction}")
    return Decimal(text.replace(",", ".").replace("\u2212", "-"))


def cost(text: str) -> Decimal:
    value = number(text, "cost")
    if value <= 0:
        raise Fault(f"cost {quoted(text)} must be greater than zero")
    if value > MAX_COST:
        raise Fault(f"cost {quoted(text)} is above the limit of {MAX_COST:,}")
    return value


def delay(text: str, bare_unit: str) -> float:
    value, unit = _quantity(text, "delay")
    unit = unit or bare_unit
    if unit not in SECONDS_IN:
        raise Fault(f"delay {quoted(text)} has an unknown unit; use s, ms, us or ns")
    seconds = value * SECONDS_IN[unit]
    if not 0 <= seconds <= MAX_DELAY_SECONDS:
        raise Fault(f"delay {quoted(f'{value}{unit}')} must be from 0 to {MAX_DELAY_SECONDS} s")
    return abs(float(seconds))


def loss(text: str, bare_unit: str) -> float:
    value, unit = _quantity(text, "loss")
    fraction = value / 100 if (unit or bare_unit) == "%" else value
    if unit not in ("", "%") or not 0 <= fraction <= 1:
        allowed = "a percentage" if bare_unit == "%" else "a fraction from 0 to 1, or a percentage such as 5%"
        raise Fault(f"loss {quoted(text)} must be {allowed}, at most 100%")
    return abs(float(fraction))


def point(x: str, y: str) -> Point:
    return _coordinate(x), _coordinate(y)


def _coordinate(text: str) -> float:
    value = float(number(text.replace(",", "."), "coordinate"))
    if not math.isfinite(value) or abs(value) > 1e12:
        raise Fault(f"coordinate {quoted(text)} is out of range")
    return value


def _quantity(text: str, what: str) -> tuple[Decimal, str]:
    match = _QUANTITY.fullmatch(text.strip())
    if not match:
        raise Fault(f"{what} {quoted(text)} is not a number")
    return number(match[1], what), match[2].lower()
