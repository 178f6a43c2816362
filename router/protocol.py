"""The interface between a routing protocol and the rest of the router.

A protocol does no I/O and reads no clock. It is handed any number of inputs, told the time by `tick`,
and then asked to `flush`. Messages between neighbours arrive whole, once and in order, while the neighbour is up.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from functools import cached_property
from math import inf
from random import Random
from typing import Any, ClassVar, Literal, NamedTuple, Protocol, get_args

from router.records import Record

NextHopRule = Literal["shortest", "feasible", "ranked", "any"]


class Route(NamedTuple):
    distance: int | None  # None only while a router that lost its path still has next hops
    anchor: str
    next_hops: tuple[str, ...]  # best first; empty at an anchor
    feasible_distance: int | None = None


RouteChange = tuple[Route | None, list[str]]  # these prefixes now have this route, or none


class Search(NamedTuple):
    """A diffusing computation at one router, as it stands when it begins or changes its state."""

    state: int
    awaited: tuple[str, ...]
    successor: str | None
    feasible_distance: int | None


SearchChange = tuple[Search | None, list[str]]  # these prefixes are now ACTIVE in this search, or PASSIVE


class Output(NamedTuple):
    messages: dict[str, list[Record]]  # one for each neighbour that has news
    changes: list[RouteChange]


class Branch(NamedTuple):
    root: str
    parent: str | None
    children: tuple[str, ...]


class RoutingProtocol(ABC):
    name: ClassVar[str]
    # How the testbed checks routes. `router.right_routes` describes the rules.
    next_hop_rule: ClassVar[NextHopRule] = "shortest"
    # If true, a loop fails the run. Otherwise loops are only counted.
    loop_free: ClassVar[bool] = False
    builds_trees: ClassVar[bool] = False
    # Its parameters. A run's value for one has the type of its default: bool, int, float or str.
    defaults: ClassVar[Mapping[str, Any]] = {}
    # True if it is never silent. `__init__` may set this, where it depends on a parameter.
    periodic: bool = False
    # The seconds after which its timers repeat. If this is 0, a periodic protocol's timer is watched to find out.
    timer_period: float = 0.0
    # When to be ticked and flushed, if no input comes first. It is on the clock of `tick`.
    next_timer: float = inf
    # Internal. Versions 2 and 3 send names by number, and do not keep the order of a record's items.
    wire_version: ClassVar[int] = 1
    # `start_protocol` sets these two.
    _random_seed = ""
    _given_attributes: tuple[tuple[str, Any], ...] = ()

    def __init_subclass__(cls, **keywords: Any) -> None:
        super().__init_subclass__(**keywords)
        if cls.next_hop_rule not in (rules := get_args(NextHopRule)):
            raise ValueError(
                f"next_hop_rule is {cls.next_hop_rule!r}, but must be one of {', '.join(map(repr, rules))}"
            )

    def __init__(self, router: str, boot: int) -> None:
        """`boot` is larger at every start of the same router. Raise ValueError to refuse a parameter."""
        self.router = router
        self.boot = boot
        self.operations = 0
        self.refused_prefixes = 0

    @cached_property
    def parameters(self) -> Mapping[str, Any]:
        """This run's value for each of the `defaults`."""
        return dict(self.defaults)

    @cached_property
    def random(self) -> Random:
        """This router's own random numbers, for phases and jitter. The same run draws the same ones again."""
        return Random(self._random_seed)

    @cached_property
    def attributes(self) -> Mapping[str, Any]:
        """What the topology says of this router, such as its `pos`."""
        return dict(self._given_attributes)

    @abstractmethod
    def neighbour_up(self, neighbour: str, cost: int) -> None: ...

    @abstractmethod
    def neighbour_down(self, neighbour: str) -> None: ...

    @abstractmethod
    def cost_changed(self, neighbour: str, cost: int) -> None: ...

    @abstractmethod
    def announce(self, prefixes: list[str]) -> None: ...

    @abstractmethod
    def withdraw(self, prefixes: list[str]) -> None: ...

    @abstractmethod
    def receive(self, neighbour: str, message: list[Record]) -> None: ...

    @abstractmethod
    def flush(self) -> Output:
        """What the inputs since the last call lead to."""

    @abstractmethod
    def routes(self) -> list[RouteChange]:
        """The whole table."""

    def route(self, prefix: str) -> Route | None:
        """The route of exactly this prefix, as of the last flush."""
        return next((route for route, prefixes in self.routes() if prefix in prefixes), None)

    def loop_free_hops(self, prefix: str) -> tuple[str, ...]:
        """The next hops over which traffic may be spread, best first."""
        route = self.route(prefix)
        return route.next_hops[: 1 if only_best_hop_forwards(self) else None] if route else ()

    def tick(self, now: float) -> None:  # noqa: B027
        """Called before every flush. The time is in seconds, from an arbitrary start."""

    def postponed(self) -> list[str]:
        """The work that waits for a timer, in a few words each. Until it is done, a step has not ended.

        A periodic protocol that delays its reactions must override this, since its timer is always set.
        """
        return ["a timer"] if self.next_timer < inf and not self.periodic else []

    def metrics(self) -> dict[str, float]:
        """Figures of its own. Each becomes a column, summed over the routers at the end of a step."""
        return {}

    def state_size(self) -> int:
        """One for each route, each neighbour's report of a prefix, and each link and prefix of an LSA."""
        return sum(len(prefixes) for route, prefixes in self.routes() if route)

    def unsettled(self) -> list[str]:
        """The prefixes for which a computation is under way."""
        return []

    def take_searches(self) -> list[SearchChange]:
        """Internal, for the journal: how the ACTIVE states have changed since the last call."""
        return []

    def overdue(self) -> set[str]:
        """The neighbours that have owed an answer ever since the last call. They will be reset."""
        return set()

    def explain(self, prefix: str) -> dict[str, Any]:
        """Whatever else helps a user to understand a route, fit for JSON."""
        return {}

    def set_tree_anchor(self, prefixes: list[str], wanted: bool) -> None:  # noqa: B027
        """Say whether these local prefixes ask for a tree to all anchors."""

    def trees(self) -> dict[str, Branch]:
        """This router's place in each prefix's tree, for the trees it is on."""
        return {}


class _Promises(Protocol):
    @property
    def next_hop_rule(self) -> str | None: ...

    @property
    def loop_free(self) -> bool: ...


def only_best_hop_forwards(protocol: _Promises) -> bool:
    """Whether a route's further next hops are mere alternatives, which carry no packet and cannot form a loop."""
    return protocol.next_hop_rule == "ranked" or (protocol.next_hop_rule == "any" and not protocol.loop_free)


def start_protocol(
    kind: type[RoutingProtocol],
    router: str,
    boot: int,
    seed: int,
    attributes: tuple[tuple[str, Any], ...] = (),
) -> RoutingProtocol:
    """Make one router's instance of a protocol.

    What the testbed gives the instance is set before `__init__` runs. So `__init__` can use it, needs no
    further arguments, and need not call `super().__init__`. A protocol's own member of the same name wins.
    """
    arguments: tuple[Any, ...] = router, boot
    protocol = kind.__new__(kind, *arguments)
    protocol._random_seed = f"{seed}/{router}/{boot}/protocol"
    protocol._given_attributes = attributes
    kind.__init__(protocol, *arguments)
    return protocol
