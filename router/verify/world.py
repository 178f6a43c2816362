"""What a state of the checked network is made of: routers, links and messages, for one prefix."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from enum import Enum
from itertools import product
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

Message = tuple[Any, ...]  # the entries of one flush, in order and in the behaviour's own form


@dataclass(frozen=True)
class Scope:
    routers: int = 3
    changes: int = 2
    costs: tuple[int, ...] = (1, 2, 4)
    batched: bool = False
    max_links: int | None = None  # in a starting network; changes may add more
    max_anchors: int | None = None
    asymmetric: bool = False  # whether a change may give the two directions of a link different costs

    @property
    def cost_pairs(self) -> list[tuple[int, int]]:
        """The costs that a change may give the two directions of a link."""
        return [(near, far) for near, far in product(self.costs, repeat=2) if self.asymmetric or near == far]


class Phase(Enum):
    """Where one end stands in the link's current epoch. A new epoch begins once both have left."""

    WAITING = 0
    UP = 1
    LEFT = 2


class LinkEnd(NamedTuple):
    """A link, as one of its ends sees it."""

    near: Phase = Phase.LEFT
    far: Phase = Phase.LEFT
    cost: int = 0  # from the near end to the far one
    far_cost: int = 0
    incoming: tuple[Message, ...] = ()
    outgoing: tuple[Message, ...] = ()

    def reversed(self) -> "LinkEnd":
        return LinkEnd(self.far, self.near, self.far_cost, self.cost, self.outgoing, self.incoming)


class Action(Enum):
    """Each value is the action's wording in a counterexample."""

    RECEIVE = "receives {message} from {peer}"
    UP = "sees its link to {peer} come up, at cost {cost}"
    DOWN = "loses its link to {peer}"
    COST = "sets the cost of its link to {peer} to {cost}"
    ABANDON = "gives up the handshake with {peer}"
    ANNOUNCE = "announces the prefix"
    WITHDRAW = "withdraws the prefix"
    TIMER = "sees its timer expire"


class Violation(NamedTuple):
    check: str
    detail: str


class Input(NamedTuple):
    action: Action
    peer: str = ""
    cost: int = 0
    message: Message = ()
    after_pause: bool = False  # whether an hour has passed on the router's clock since its last step


class RouterState(Protocol):
    """All that one router remembers. Two equal states must behave alike, since only one is searched."""

    @property
    def costs(self) -> tuple[tuple[str, int], ...]:
        """The cost to each neighbour that this router takes to be up."""

    @property
    def is_anchor(self) -> bool: ...

    def __hash__(self) -> int: ...


State = TypeVar("State", bound=RouterState)


class Behaviour(ABC, Generic[State]):
    """How the routers under test act, and how to put their states and messages into words."""

    initial: State

    @abstractmethod
    def react(
        self, router: str, node: State, given: Input, flushes: bool
    ) -> tuple[State, dict[str, Message]]:
        """The router's next state, and what it sends to each neighbour."""

    def has_timer(self, node: State) -> bool:
        return False

    def pause_matters(self, router: str, node: State, given: Input) -> bool:
        """Whether the router would act differently on this input if it came after a long pause."""
        return False

    @abstractmethod
    def node_text(self, router: str, node: State) -> str: ...

    @abstractmethod
    def message_text(self, message: Message) -> str: ...


def link_moves(peer: str, link: LinkEnd, own_cost: int | None) -> list[tuple[Input, LinkEnd]]:
    """What can happen at the near end by itself, each with the link that results."""
    moves = []
    if link.near is Phase.WAITING:
        moves.append((Input(Action.UP, peer, link.cost), link._replace(near=Phase.UP)))
    if link.near is Phase.UP and link.incoming:
        receipt = Input(Action.RECEIVE, peer, message=link.incoming[0])
        moves.append((receipt, link._replace(incoming=link.incoming[1:])))
    if link.near is Phase.UP and own_cost != link.cost:
        moves.append((Input(Action.COST, peer, link.cost), link))
    if link.near is not Phase.LEFT and link.far is Phase.LEFT:
        moves.append((_leaving(peer, link), LinkEnd()))
    return moves


def link_changes(peer: str, link: LinkEnd, scope: Scope) -> list[tuple[Input, LinkEnd]]:
    """A change begins when its first end notices; until then, it cannot be told from delay."""
    if link.near is link.far is Phase.LEFT:
        return [
            (Input(Action.UP, peer, near), LinkEnd(Phase.UP, Phase.WAITING, near, far))
            for near, far in scope.cost_pairs
        ]
    if Phase.LEFT in (link.near, link.far):
        return []
    changes = [(_leaving(peer, link), link._replace(near=Phase.LEFT, incoming=()))]
    if link.near is Phase.UP:
        changes += [
            (Input(Action.COST, peer, near), link._replace(cost=near, far_cost=far))
            for near, far in scope.cost_pairs
            if near != link.cost
        ]
    return changes


def _leaving(peer: str, link: LinkEnd) -> Input:
    return Input(Action.DOWN if link.near is Phase.UP else Action.ABANDON, peer)
