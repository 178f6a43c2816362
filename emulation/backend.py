"""What a back end provides. Everything above it is the same for Mininet and the simulator."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from emulation.model.wiring import Port
from router.control import Json
from router.journal import JournalEntry
from router.settings import Settings


class Captured(NamedTuple):
    time_ns: int
    sender: Port
    data: bytes


class Rate(NamedTuple):
    bw: int  # bits per second; 0 is no limit
    queue: int  # the frames that may wait


class Backend(ABC):
    @abstractmethod
    def build(self) -> None:
        """Make the nodes and links, all up, with no router running yet."""

    @abstractmethod
    def close(self) -> None:
        """Remove everything. Safe at any stage, and more than once."""

    @abstractmethod
    def now(self) -> float:
        """The clock that all routers share, in seconds."""

    @abstractmethod
    def capture_clock_ns(self) -> int:
        """The present on the clock of the capture's time stamps."""

    @abstractmethod
    def advance(self, seconds: float) -> None:
        """Let the routers run."""

    @abstractmethod
    def launch(self, routers: Sequence[Settings]) -> None: ...

    @abstractmethod
    def kill(self, router: str) -> None: ...

    @abstractmethod
    def set_frozen(self, router: str, frozen: bool) -> None: ...

    @abstractmethod
    def set_port(self, port: Port, up: bool) -> None:
        """A link has carrier while both of its ports are up."""

    @abstractmethod
    def add_link(self, ends: tuple[Port, Port]) -> None:
        """Make a link that the wiring has just gained, with both ports down."""

    @abstractmethod
    def set_rates(self, rates: Mapping[Port, Rate]) -> None:
        """Limit what these ports send. Frames that are waiting are kept."""

    @abstractmethod
    def queues(self) -> dict[Port, int]:
        """For each port that has a queue, the frames in it."""

    @abstractmethod
    def drops(self) -> Counter[Port]:
        """The frames that full queues have dropped so far."""

    def take_switched(self) -> list[tuple[Port, bool]]:
        """The ports that someone else has set up or down since the last call, in order."""
        return []

    @abstractmethod
    def tell(self, router: str, request: Json) -> None:
        """Send a control request without waiting. A frozen router acts on it when it thaws."""

    @abstractmethod
    def ask(self, routers: Sequence[str], request: Json) -> dict[str, Json]: ...

    def computing(self) -> list[str]:
        """The routers with unfinished work that their status does not show."""
        return []

    def core_waits(self) -> dict[str, float]:
        """The seconds that each router has so far waited for a core; empty where that is not known."""
        return {}

    def start_forwarding(self) -> None:
        """Give every router a data plane, if it was launched without one."""
        raise NotImplementedError

    def process_ids(self) -> list[int]:
        """The processes that make up the network, besides this one."""
        return []

    @abstractmethod
    def take_frames(self) -> list[Captured]:
        """The frames that have crossed a link since the last call, oldest first."""

    @abstractmethod
    def take_journal(self) -> list[JournalEntry]:
        """The route changes that routers have logged since the last call."""
