"""The routers of one network, whatever program they are.

They read their links, costs and prefixes from the World, and are told when a part of it has changed.
In return they give journal entries. Routes, loops and times are all worked out from those.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from typing import NamedTuple

from emulation.model.wiring import Port
from emulation.routers.decoding import Classifier
from router.counts import Counts
from router.journal import JournalEntry
from router.protocol import Branch, RouteChange


class Status(NamedTuple):
    """What a router says of itself."""

    busy: list[str]  # what it has yet to finish, each as the end of a sentence that starts with its name
    awaited: list[str]  # the neighbours that owe it an acknowledgement
    epochs: Mapping[str, Sequence[int]]  # for each neighbour that is up: its own number, and the neighbour's
    last_input_at: float  # routine work aside
    registered: list[str]  # the prefixes that its applications serve
    # Since it started:
    sent: Counts
    operations: int  # those that events caused
    routine_operations: int
    timeouts: int
    socket_drops: int
    # At present:
    state: int
    metrics: Mapping[str, float]
    period: float  # of its protocol's timers, in seconds; 0 if it has none, or if that is not known yet


class PortCount(NamedTuple):
    frames: int  # sent since the router started
    since_carrier: int  # of those, since the carrier last changed
    carrier_epoch: int  # the epoch that began then


class Routers(ABC):
    write_their_journals = False  # otherwise the recorder does
    next_epoch = 0  # no router that starts from now on has a smaller epoch number
    periodic = False  # they are never silent, so a step ends when the routes are right and have stayed so
    give_status = True  # otherwise they must be periodic; `statuses` is empty, and steps are cut by time
    names_anchors = True  # in their routes
    settle, timeout = 2.0, 120.0  # the defaults of those options
    # Routers that give no status say here, in seconds, what their timers are:
    periods: Sequence[float] = ()
    slowest_reaction = 0.0  # after which none of them can still be holding a route back

    @abstractmethod
    def start_all(self) -> None: ...

    def end_start_up(self) -> None:  # noqa: B027
        """The network has settled for the first time."""

    @abstractmethod
    def start(self, router: str) -> None:
        """Start one again, after `kill`."""

    @abstractmethod
    def kill(self, router: str) -> None: ...

    @abstractmethod
    def set_frozen(self, router: str, frozen: bool) -> None:
        """A frozen router acts on updates when it thaws."""

    def paused(self, routers: Sequence[str]) -> AbstractContextManager[object]:
        """Keep them from sending for a moment."""
        return nullcontext()

    @abstractmethod
    def update_port(self, port: Port) -> None:
        """It is new, or has a new cost or new properties, or it has turned deaf or hears again."""

    @abstractmethod
    def update_prefix(self, router: str, prefix: str) -> None:
        """The router has become its anchor, or stopped being one."""

    @abstractmethod
    def take_journal(self) -> list[JournalEntry]:
        """What the routers have logged since the last call."""

    @abstractmethod
    def tables(self, routers: Sequence[str]) -> dict[str, list[RouteChange]]:
        """Their real tables, to which the journal is held."""

    @abstractmethod
    def statuses(self, routers: Sequence[str]) -> dict[str, Status]:
        """A router that has died is left out, here and in every other answer."""

    def take_deaths(self) -> dict[str, str]:
        """The routers that have died by themselves since the last call, each with a sentence that says how.

        Routers that cannot be counted as crashed, such as real daemons, raise RunFailed from `statuses` instead.
        """
        return {}

    def work_left(self) -> list[str]:
        """For routers that give no status: why a step cannot end yet, however right the routes are."""
        return []

    def classifiers(self) -> list[Classifier]:
        """For their frames, if those are not in our own wire format."""
        return []

    def probe(self, port: Port) -> None:  # noqa: B027
        """Have the router demand a sign of life from this neighbour."""

    def port_counts(self, routers: Sequence[str]) -> dict[str, tuple[Counts, list[PortCount]]]:
        return {}

    def trees(self, routers: Sequence[str]) -> dict[str, dict[str, Branch]]:
        """Each one's place in each prefix's tree to all anchors."""
        return {}

    def skip_hellos(self, until: float) -> list[tuple[Port, bytes, int]]:
        """Simulated routers jump over the HELLO intervals in which nothing else happens, up to this time.

        Returns each HELLO that was skipped: its sender, the frame, and how many times it would have been sent.
        """
        return []

    def core_waits(self) -> dict[str, float]:
        """The seconds that each router has so far waited for a processor; empty where that is not known."""
        return {}

    def close(self) -> None:  # noqa: B027
        """Let go of them. Closing the wires ends their processes."""
