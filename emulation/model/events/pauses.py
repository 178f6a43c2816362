"""Events that only let time pass."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from typing import ClassVar

from dnrp_common.errors import InputError
from emulation.model.events.base import Event, Stage, Usage
from emulation.model.world import World
from topologies.values import SECONDS_IN

MAX_WAIT = 3600
LATEST = 30 * 86400  # of any `at`
_UNITS = {
    **SECONDS_IN,
    **dict.fromkeys(["m", "min", "mins", "minute", "minutes"], Decimal(60)),
    **dict.fromkeys(["h", "hr", "hour", "hours"], Decimal(3600)),
    **dict.fromkeys(["d", "day", "days"], Decimal(86400)),
}


def seconds_in(text: str) -> float | None:
    """From 2, 5ms, 10min or 1.5h. None if it is no such time."""
    time = re.fullmatch(r"((?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e-[0-9]{1,3})?) ?(\D*)", text)
    unit = _UNITS.get(time[2].lower() or "s") if time else None
    return float(Decimal(time[1]) * unit) if time and unit else None


@dataclass(frozen=True)
class Pause(Event):
    seconds: float

    longest: ClassVar[int]

    @classmethod
    def parse(cls, words: list[str]) -> Event | None:
        if len(words) != 2 or words[0] not in cls.usage:
            return None
        seconds = seconds_in(words[1])
        if seconds is None or seconds > cls.longest:
            raise InputError(
                f"{words[0]} takes 0 to {cls.longest} seconds, such as 2, 0.5s or 5ms, not {words[1]!r}"
            )
        return cls(seconds)

    def __str__(self) -> str:
        (word,) = self.usage
        return f"{word} {self.seconds!r}"

    def apply(self, world: World) -> None:
        """The world stays as it is."""


class Wait(Pause):
    usage: ClassVar = {"wait": Usage("TIME", "let time pass")}
    longest = MAX_WAIT

    def inject(self, stage: Stage) -> None:
        stage.wait(self.seconds)


class At(Pause):
    usage: ClassVar = {"at": Usage("TIME", "wait until this time since the step began")}
    longest = LATEST

    def inject(self, stage: Stage) -> None:
        stage.wait_until(self.seconds)


def without_pauses(events: Iterable[Event]) -> list[Event]:
    return [event for event in events if not isinstance(event, Pause)]


def require_rising_times(events: Iterable[Event]) -> None:
    latest = At(0.0)
    for event in events:
        if isinstance(event, At):
            if event.seconds < latest.seconds:
                raise InputError(f"'{event}' comes after '{latest}', but the times of a step must not fall")
            latest = event
