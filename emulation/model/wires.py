"""The wires of a network: its links, the taps on them, and the clock. They know nothing of what runs on the nodes."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Mapping
from math import inf
from typing import NamedTuple

from dnrp_common.errors import RunFailed
from emulation.model.wiring import Port
from router.link import LinkProperties


class Captured(NamedTuple):
    time_ns: int  # on the capture's clock
    sender: Port
    data: bytes


class TooSlow(RunFailed):
    """A part of the network has fallen behind real time, as happens when the machine is overloaded."""


class Wires(ABC):
    origin_ns = 0  # what the capture's clock read when `now` was 0
    # Set it to raise KeyboardInterrupt when time next passes. At any other point, Ctrl-C could lose frames.
    interrupt_pending = False
    deadline = inf  # after this time, `take_frames` raises TooSlow rather than work through a long backlog

    def build(self) -> None:  # noqa: B027
        """Make the nodes and links, all up."""

    @abstractmethod
    def close(self) -> None:
        """Remove everything, with all that runs on the nodes. Safe at any stage, and more than once."""

    @abstractmethod
    def now(self) -> float:
        """The clock that all routers share, in seconds."""

    def capture_time_ns(self, time: float) -> int:
        return self.origin_ns + round(time * 1e9)

    @abstractmethod
    def advance(self, seconds: float) -> None:
        """Let time pass."""

    def skip_silence(self, until: float) -> None:  # noqa: B027
        """A simulated clock jumps to just before the next frame or timer, but no further than this time."""

    @abstractmethod
    def set_port(self, port: Port, up: bool) -> None:
        """A link has carrier while both of its ports are up."""

    @abstractmethod
    def add_link(self, ends: tuple[Port, Port]) -> None:
        """Make a link that the wiring has just gained, with both ports down."""

    @abstractmethod
    def set_rates(self, links: Mapping[Port, LinkProperties]) -> None:
        """Give these ports their `bw` and `queue`. Frames that are waiting are kept."""

    @abstractmethod
    def queues(self) -> dict[Port, int]:
        """For each port that has a queue, the frames in it."""

    @abstractmethod
    def drops(self) -> Counter[Port]:
        """The frames that full queues have dropped so far."""

    @abstractmethod
    def take_frames(self) -> list[Captured]:
        """The frames that have crossed a link since the last call, oldest first."""

    def take_switched(self) -> list[tuple[Port, bool]]:
        """The ports that someone else has set up or down since the last call, in order."""
        return []

    def process_ids(self) -> list[int]:
        """The processes that make up the network, besides this one."""
        return []

    def overload(self) -> str | None:
        """If the network's processes now want far more than the machine's processors, a clause that says so."""
        return None
