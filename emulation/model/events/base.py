"""What makes up an event. All that one event means stands in its class.

An event is read from words and written back to them. `apply` changes the World, which is the truth
that routers are checked against. `inject` then has a Stage bring the real network into line with it.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import ClassVar, NamedTuple, Protocol

from emulation.model.world import World
from router.ndn.flow import Demand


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
    def wait_until(self, seconds: float) -> None: ...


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
