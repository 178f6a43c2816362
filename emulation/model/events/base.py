"""What makes up an event. All that one event means stands in its class.

An event is read from words and written back to them. `apply` changes the World, which is the truth
that routers are checked against. `inject` then has a Stage bring the real network into line with it.
"""

import re
from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from typing import ClassVar, NamedTuple, Protocol

from dnrp_common.errors import InputError
from emulation.model.world import World
from router.ndn.flow import Demand
from topologies.values import SECONDS_IN

MAX_WAIT = 3600


class Usage(NamedTuple):
    arguments: str
    summary: str


class Applications(Protocol):
    """The producers and consumers of a running network."""

    def update_producer(self, router: str, prefix: str) -> None: ...
    def update_strategy(self, prefix: str) -> None: ...
    def start_flow(self, router: str, prefix: str, demand: Demand) -> None: ...
    def stop_flow(self, router: str, prefix: str) -> None: ...


class Stage(Protocol):
    """A running network. Each call makes one part of it what the World now says."""

    @property
    def applications(self) -> Applications: ...
    def add_link(self, a: str, b: str) -> None: ...
    def switch_link(self, a: str, b: str) -> None: ...
    def configure_link(self, a: str, b: str) -> None: ...
    def limit_link(self, a: str, b: str) -> None: ...
    def update_prefix(self, router: str, prefix: str) -> None: ...
    def update_frozen(self, router: str) -> None: ...
    def replace_router(self, router: str) -> None: ...
    def wait(self, seconds: float) -> None: ...


class Event(ABC):
    usage: ClassVar[dict[str, Usage]] = {}  # by the event's first word

    @classmethod
    @abstractmethod
    def parse(cls, words: list[str]) -> "Event | None":
        """None if the words are not of this kind."""

    @abstractmethod
    def __str__(self) -> str:
        """What `parse` reads back."""

    @abstractmethod
    def apply(self, world: World) -> None:
        """Raises InputError if the event cannot happen in this world."""

    @abstractmethod
    def inject(self, stage: Stage) -> None: ...

    def reaches(self, world: World) -> Iterable[str]:
        """The routers that may feel the event itself, before any message."""
        return list(world.graph)

    @property
    def may_lose_frames(self) -> bool:
        """Whether a router could rightly give up on a neighbour because of it."""
        return False


@dataclass(frozen=True)
class Wait(Event):
    seconds: float

    usage: ClassVar = {"wait": Usage("TIME", "let time pass")}

    @classmethod
    def parse(cls, words: list[str]) -> Event | None:
        match words:
            case ["wait", time]:
                return cls(_seconds(time))
        return None

    def __str__(self) -> str:
        return f"wait {self.seconds!r}"

    def apply(self, world: World) -> None:
        """The world stays as it is."""

    def inject(self, stage: Stage) -> None:
        stage.wait(self.seconds)


def _seconds(word: str) -> float:
    time = re.fullmatch(r"((?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e-[0-9]{1,3})?)(\D*)", word)
    unit = SECONDS_IN.get(time[2].lower() or "s") if time else None
    if time is None or unit is None or (seconds := float(Decimal(time[1]) * unit)) > MAX_WAIT:
        raise InputError(f"wait takes 0 to {MAX_WAIT} seconds, such as 2, 0.5s or 5ms, not {word!r}")
    return seconds
