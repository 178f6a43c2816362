"""The times in a schedule's file: seconds with any unit, Unix times, and calendar times."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import datetime, timedelta, timezone
from decimal import Decimal
from math import inf
from typing import NamedTuple

from dnrp_common.errors import Fault
from dnrp_common.table import QUANTITY
from dnrp_common.wording import quoted
from emulation.model.events.pauses import LATEST, seconds_in
from topologies import values

_CLOCK = r"([0-9]{1,2}):([0-9]{2})(?::([0-9]{2}(?:[.,][0-9]+)?))?"
_ZONE = r"(?:Z|UTC|GMT|([-+])([0-9]{2}):?([0-9]{2})?)"
_CALENDAR = re.compile(rf"(.+?)(?:[-T ]+{_CLOCK} ?{_ZONE}?)?", re.IGNORECASE)
# None of these can be taken for another date. 01/03/2025 could, and so it is refused.
_DAYS = (
    "%Y-%m-%d",
    "%Y/%m/%d",
    "%Y.%m.%d",
    "%d.%m.%Y",
    "%d %b %Y",
    "%d-%b-%Y",
    "%d %B %Y",
    "%b %d, %Y",
    "%B %d, %Y",
)
_ELAPSED = re.compile(r"([0-9]{1,4}):([0-5][0-9]):([0-5][0-9](?:\.[0-9]+)?)")
_EPOCH = datetime(1970, 1, 1, tzinfo=timezone.utc)
# Unix times from 2001 to 2286 have ten digits in seconds, and three more for each finer unit.
_UNIX_UNITS = {10: "s", 13: "ms", 16: "us", 19: "ns"}
_UNIX_SECONDS = range(10**9, 10**10)


class Moment(NamedTuple):
    seconds: float
    dated: bool  # whether the seconds count from 1970, and not from the start of the schedule


NEVER = Moment(inf, False)


def read_moment(text: str, what: str, unit: str | None = None) -> Moment:
    """`unit` is that of a bare number. Without one, that is seconds, unless it is a Unix time in a finer unit."""
    if values.is_number(text) and not unit:
        unit = _UNIX_UNITS.get(values.number(text, what).adjusted() + 1)
    if (seconds := _seconds(text, what, unit)) is not None:
        return Moment(seconds, int(seconds) in _UNIX_SECONDS)
    if (seconds := _calendar_seconds(text)) is not None:
        return Moment(seconds, True)
    raise Fault(
        f"{what} {quoted(text)} must be a time, such as 90, 1.5s or 10min, "
        "or a date with the year first, such as 2025-03-01 08:00:00"
    )


def read_length(text: str, what: str, unit: str | None) -> float:
    if (seconds := _seconds(text, what, unit)) is None:
        raise Fault(f"{what} {quoted(text)} must be a length of time, such as 90, 1.5s or 10min")
    return seconds


def _seconds(text: str, what: str, unit: str | None) -> float | None:
    if clock := _ELAPSED.fullmatch(text):
        return float(3600 * int(clock[1]) + 60 * int(clock[2]) + Decimal(clock[3]))
    if quantity := QUANTITY.fullmatch(text):
        text = f"{values.number(quantity[1], what):f}{quantity[2] or unit or ''}"
    seconds = seconds_in(text)
    return None if seconds == inf else seconds


def _calendar_seconds(text: str) -> float | None:
    """The Unix time of a date. One without a time zone is taken as UTC."""
    if not (parts := _CALENDAR.fullmatch(text)):
        return None
    hour, minute, second, sign, zone_hours, zone_minutes = parts.groups("0")[1:]
    ahead = timedelta(hours=int(zone_hours), minutes=int(zone_minutes)) * (-1 if sign == "-" else 1)
    for pattern in _DAYS:
        with suppress(ValueError):
            day = datetime.strptime(parts[1], pattern)
            moment = day.replace(hour=int(hour), minute=int(minute), tzinfo=timezone(ahead))
            return (moment - _EPOCH).total_seconds() + float(second.replace(",", "."))
    return None


def origin_of(moments: Iterable[tuple[Moment, int]], notes: list[str]) -> float:
    """The seconds at which the schedule begins: 0, or the earliest of its dates. Each moment comes with its line."""
    known = [(moment, line) for moment, line in moments if moment != NEVER]
    for moment, line in known:
        if moment.dated != known[0][0].dated:
            kinds = ["a time since the start", "a date or a Unix time"]
            raise Fault(
                f"has {kinds[moment.dated]}, but line {known[0][1]} has {kinds[not moment.dated]}; "
                "write all times in one way",
                line,
            )
    earliest = min((moment for moment, _ in known), default=Moment(0.0, False))
    if earliest.dated:
        shown = f"{_EPOCH + timedelta(seconds=earliest.seconds):%Y-%m-%d %H:%M:%S} UTC"
    elif earliest.seconds >= LATEST:  # no schedule lasts that long, so its clock began before it
        shown = f"{earliest.seconds:.15g} s"
    else:
        return 0.0
    notes.append(f"counted the times from the earliest, {shown}")
    return earliest.seconds


def since(origin: float, moment: Moment) -> float:
    """A float holds a Unix time only to the microsecond."""
    return round(moment.seconds - origin, 6) if origin else moment.seconds
