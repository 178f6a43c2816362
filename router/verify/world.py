"""What a state of the checked network is made of: routers, links and messages, for one prefix."""

from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple

from router.dnrp.machine import PRODUCER, UNKNOWN, UPDATE, Distance, Entry, Machine
from router.dnrp.tree import root_metric

Message = tuple[tuple[int, Distance, str], ...]  # the (kind, distance, anchor) of one flush, in order


@dataclass(frozen=True)
class Scope:
    routers: int = 3
    changes: int = 2
    costs: tuple[int, ...] = (1, 2, 4)
    batched: bool = False
    tree: bool = False
    max_links: int | None = None  # in a starting network; changes may add more
    max_anchors: int | None = None
    machine: type[Machine] = Machine


class Node(NamedTuple):
    entry: Entry = UNKNOWN
    costs: tuple[tuple[str, int], ...] = ()  # of the neighbours that this router takes to be up

    @property
    def is_anchor(self) -> bool:
        return bool(self.entry.heard) and self.entry.heard[0][0] == PRODUCER


class Phase(Enum):
    """Where one end stands in the link's current epoch. A new epoch begins once both have left."""

    WAITING = 0
    UP = 1
    LEFT = 2


class Link(NamedTuple):
    """As one of its ends sees it."""

    near: Phase = Phase.LEFT
    far: Phase = Phase.LEFT
    cost: int = 0
    incoming: tuple[Message, ...] = ()
    outgoing: tuple[Message, ...] = ()

    def reversed(self) -> "Link":
        return Link(self.far, self.near, self.cost, self.outgoing, self.incoming)


class Action(Enum):
    """Each value is the action's wording in a counterexample."""

    RECEIVE = "receives {message} from {peer}"
    UP = "sees its link to {peer} come up, at cost {cost}"
    DOWN = "loses its link to {peer}"
    COST = "sets the cost of its link to {peer} to {cost}"
    ABANDON = "gives up the handshake with {peer}"
    ANNOUNCE = "announces the prefix"
    WITHDRAW = "withdraws the prefix"


class Input(NamedTuple):
    action: Action
    peer: str = ""
    cost: int = 0
    message: Message = ()


def handle(scope: Scope, router: str, node: Node, given: Input) -> Node:
    """Hand one input to the machine, as `router.dnrp.protocol` does."""
    action, peer, cost, message = given
    machine, entry = scope.machine(router, dict(node.costs)), node.entry
    if action is Action.RECEIVE:
        for kind, distance, anchor in message:
            entry = machine.receive(entry, peer, kind, distance, anchor)
    elif action in (Action.UP, Action.COST):
        machine.costs[peer] = cost
        entry = machine.link_changed(entry)
    elif action is Action.DOWN:
        del machine.costs[peer]
        entry = machine.link_lost(entry, peer)
    elif action is Action.ANNOUNCE:
        entry = machine.receive(entry, PRODUCER, UPDATE, root_metric(router, 0) if scope.tree else 0, router)
    elif action is Action.WITHDRAW:
        entry = machine.link_lost(entry, PRODUCER)
    return Node(entry, tuple(sorted(machine.costs.items())))


def flush(scope: Scope, router: str, node: Node) -> tuple[Node, dict[str, Message]]:
    entry, sends = scope.machine(router, dict(node.costs)).flush(node.entry)
    messages: dict[str, Message] = {}
    for peer, kind, distance, anchor in sends:
        messages[peer] = (*messages.get(peer, ()), (kind, distance, anchor))
    return Node(entry, node.costs), messages


def next_hops(scope: Scope, router: str, node: Node) -> tuple[str, ...]:
    """Under the root metric only the successor is used: it is the parent in the tree."""
    if scope.tree:
        return (node.entry.successor,) if node.entry.successor else ()
    return scope.machine(router, dict(node.costs)).next_hops(node.entry)


def link_moves(peer: str, link: Link, own_cost: int | None) -> list[tuple[Input, Link]]:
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
        moves.append((_leaving(peer, link), Link()))
    return moves


def link_changes(peer: str, link: Link, costs: tuple[int, ...]) -> list[tuple[Input, Link]]:
    """A change begins when its first end notices; until then, it cannot be told from delay."""
    if link.near is link.far is Phase.LEFT:
        return [(Input(Action.UP, peer, cost), Link(Phase.UP, Phase.WAITING, cost)) for cost in costs]
    if Phase.LEFT in (link.near, link.far):
        return []
    changes = [(_leaving(peer, link), link._replace(near=Phase.LEFT, incoming=()))]
    if link.near is Phase.UP:
        changes += [(Input(Action.COST, peer, c), link._replace(cost=c)) for c in costs if c != link.cost]
    return changes


def _leaving(peer: str, link: Link) -> Input:
    return Input(Action.DOWN if link.near is Phase.UP else Action.ABANDON, peer)
