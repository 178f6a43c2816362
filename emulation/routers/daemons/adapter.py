"""What the testbed must know of one routing daemon. `DaemonRouters` does all that is the same for every daemon."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, Literal, NamedTuple

from dnrp_common.errors import InputError
from emulation.model.wiring import Port
from emulation.namespaces import shaping
from emulation.routers.decoding import Classifier
from router.limits import MAX_COST, MAX_DISTANCE
from router.link import LinkProperties
from router.protocol import Route

if TYPE_CHECKING:  # planning must work without Mininet
    from emulation.routers.daemons.node import Node


def unsupported_impairments() -> tuple[str, ...]:
    """Our own router applies these as it receives a frame. For a daemon, netem can at least apply the delay."""
    return (*(() if shaping.has_netem() else ("delay",)), "jitter", "duplicate", "reorder")


class Learned(NamedTuple):
    """A router's new route to a prefix, or None. The route names no anchor."""

    time: float  # on the clock of time.monotonic
    router: str
    prefix: str
    route: Route | None


class Pace(NamedTuple):
    """In seconds, for a run's timers."""

    start: float  # about how long until the first routes are right
    step: float  # and until they are right again after an event
    settle: float  # the longest pause within the reaction to one event; the default of --settle
    notice: float  # the longest that a silent neighbour goes unnoticed
    period: float  # of the timers for which the reaction to an event may wait
    refresh: float  # after which it has repeated all that it knows
    prefix_step: float | None = None  # in place of `step` where only prefixes come and go, if that is quicker


class Daemon(ABC):
    """One object serves one network. Its docstring's first line describes it in `dnrp protocols`."""

    name: ClassVar[str]
    defaults: ClassVar[Mapping[str, Any]]  # its main timers, with the daemon's own values
    programs: ClassVar[Sequence[str]]  # that must be on the PATH
    remedy: ClassVar[str]  # how to get them
    differences: ClassVar[Sequence[str]]  # from the testbed's own routers, as sentences for the report
    max_cost: ClassVar[int] = MAX_COST
    max_distance: ClassVar[int] = MAX_DISTANCE
    reads_raw_frames: ClassVar[bool] = False  # as libpcap does, before the kernel can drop them

    # As in RoutingProtocol.
    next_hop_rule: ClassVar[Literal["shortest", "ranked"]] = "shortest"
    loop_free: ClassVar[bool] = False
    builds_trees: ClassVar[bool] = False
    periodic: ClassVar[bool] = True
    wire_version: ClassVar[int] = 1

    def __init__(self, parameters: Mapping[str, Any]) -> None:
        """Starts nothing. Raise ValueError to refuse a parameter."""
        self.parameters = parameters

    @staticmethod
    @abstractmethod
    def classifier() -> Classifier:
        """A new one, for one capture."""

    @abstractmethod
    def version(self) -> str:
        """Of the installed programs, as in "BIRD 2.0.12". Raises InputError if they will not do."""

    @abstractmethod
    def memory(self, routers: int, prefixes: int) -> int:
        """About how many bytes all of the network's daemons take."""

    @abstractmethod
    def pace(self) -> Pace: ...

    @property
    def unfelt_because(self) -> str:
        delay = "" if shaping.has_netem() else "delay (this kernel lacks netem), "
        return (
            f"{self.name} would not get {delay}jitter, duplicates or reordering, which our own router applies"
        )

    def check_machine(self) -> None:  # noqa: B027
        """Raise InputError if the daemon cannot run here, although it is installed."""

    def check_link(self, there: int, back: int, link: LinkProperties) -> None:
        """Raise InputError if the daemon cannot take a link with these two costs and these properties."""
        if (cost := max(there, back)) > self.max_cost:
            raise InputError(f"{self.name} takes link costs up to {self.max_cost:,}, not {cost:,}")
        if any(getattr(link, name) for name in unsupported_impairments()):
            raise InputError(f"{self.unfelt_because}; loss, bw and queue do apply to it")
        if link.delay > (longest := self.pace().settle / 2):  # a step could end while an answer is under way
            raise InputError(
                f"with these timers, {self.name} takes link delays up to {longest:g} s, not {link.delay:g} s; "
                "give a shorter --delay"
            )

    def check_prefixes(self, prefixes: Collection[str]) -> None:  # noqa: B027
        """Raise InputError if the daemon cannot route these."""

    def open(self, nodes: Sequence["Node"]) -> None:  # noqa: B027
        """Prepare the network's nodes, once, before any daemon starts."""

    @abstractmethod
    def start(self, nodes: Sequence["Node"]) -> None:
        """Configure and start their daemons, with the nodes' present costs and prefixes."""

    def killed(self, node: "Node") -> None:  # noqa: B027
        """Its processes have been ended. Remove whatever of its routes outlives them."""

    @abstractmethod
    def set_prefix(self, node: "Node", prefix: str, announced: bool) -> None: ...

    def configured_cost(self, node: "Node", port: Port) -> int:
        """The cost that the daemon must be given for the port. For most, that is the cost of sending."""
        return node.cost(port)

    @abstractmethod
    def set_cost(self, node: "Node", port: Port) -> None:
        """The port has a new configured cost, or is new itself."""

    def follow_ports(self, node: "Node") -> None:  # noqa: B027
        """An interface of the node may have come up."""

    def set_carrier(self, node: "Node", port: Port, up: bool) -> None:  # noqa: B027
        """For the adapter's own records. The daemon must find out by itself."""

    def busy(self, node: "Node") -> list[str]:
        """What the daemon is known to have left to do, each as the end of a sentence that starts with its name."""
        return []

    @abstractmethod
    def take_routes(self) -> list[Learned]:
        """Every change up to now, since the last call. Each router's are in order."""

    @abstractmethod
    def table(self, node: "Node") -> dict[str, Route]:
        """The node's real routes by prefix, found without the help of `take_routes`."""

    def close(self) -> None:  # noqa: B027
        """The processes have been ended. It may be called at any stage, and more than once."""
