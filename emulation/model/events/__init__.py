"""The event language of scenario files and the shell. base.py says what makes up an event."""

from collections.abc import Iterable

from dnrp_common.errors import InputError
from emulation.model.events.base import Event, Stage
from emulation.model.events.data_plane import (
    ChooseStrategy,
    Serve,
    StartFlow,
    StopFlow,
    TrafficEvent,
    Unserve,
)
from emulation.model.events.links import Connect, CostChange, LinkChange, LinkEvent, LinkSetting
from emulation.model.events.pauses import At, Pause, Wait, require_rising_times, without_pauses
from emulation.model.events.routers import Announce, RouterChange, Withdraw
from emulation.model.words import quote, split_words, suggest
from router.limits import RouterError

__all__ = [
    "USAGE",
    "Announce",
    "At",
    "ChooseStrategy",
    "Connect",
    "CostChange",
    "Event",
    "LinkChange",
    "LinkEvent",
    "LinkSetting",
    "Pause",
    "RouterChange",
    "Serve",
    "Stage",
    "StartFlow",
    "StopFlow",
    "TrafficEvent",
    "Unserve",
    "Wait",
    "Withdraw",
    "format_step",
    "parse_step",
    "quote",
    "split_words",
    "suggest",
    "without_pauses",
]

_KINDS: tuple[type[Event], ...] = (
    *(LinkChange, LinkSetting, Connect, CostChange, Announce, Withdraw, RouterChange, Wait, At),
    *(Serve, Unserve, StartFlow, StopFlow, ChooseStrategy),
)
USAGE = {word: usage for kind in _KINDS for word, usage in kind.usage.items()}


def parse_step(text: str) -> tuple[Event, ...]:
    parts = split_words(text)
    if not parts:
        raise InputError("the step has no event")
    try:
        events = tuple(map(_parse_event, parts))
    except RouterError as error:
        raise InputError(str(error)) from None
    require_rising_times(events)
    return events


def format_step(events: Iterable[Event]) -> str:
    return "; ".join(map(str, events))


def _parse_event(words: list[str]) -> Event:
    for kind in _KINDS:
        if event := kind.parse(words):
            return event
    if words[0] in USAGE:
        expected = f"{words[0]} {USAGE[words[0]].arguments}"
        raise InputError(f"expected '{expected}', not {' '.join(map(quote, words))!r}")
    hint = suggest(words[0], USAGE) or f"; the events are {', '.join(USAGE)}"
    raise InputError(f"unknown event {words[0]!r}{hint}")
