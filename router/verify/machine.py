"""Routers that run DNRP's state machine directly, so that the checks can see its variables."""

from math import inf
from typing import NamedTuple

from router.dnrp.machine import PASSIVE, PRODUCER, UNKNOWN, UPDATE, Distance, Entry, Machine
from router.dnrp.tree import root_metric, split_root_metric
from router.records import Kind
from router.verify.world import Action, Behaviour, Input, Message


class MachineState(NamedTuple):
    entry: Entry = UNKNOWN
    costs: tuple[tuple[str, int], ...] = ()  # of the neighbours that this router takes to be up

    @property
    def is_anchor(self) -> bool:
        return bool(self.entry.heard) and self.entry.heard[0][0] == PRODUCER


class MachineBehaviour(Behaviour[MachineState]):
    """An entry of a message is (kind, distance, anchor). `tree` selects the metric that elects a root."""

    initial = MachineState()

    def __init__(self, machine: type[Machine] = Machine, tree: bool = False) -> None:
        self.machine = machine
        self.tree = tree

    def react(
        self, router: str, node: MachineState, given: Input, flushes: bool
    ) -> tuple[MachineState, dict[str, Message]]:
        node = self._handle(router, node, given)
        return self._flush(router, node) if flushes else (node, {})

    def _handle(self, router: str, node: MachineState, given: Input) -> MachineState:
        """Hand one input to the machine, as `router.dnrp.protocol` does."""
        action, peer, cost, message, _ = given
        machine, entry = self.machine(router, dict(node.costs)), node.entry
        if action is Action.RECEIVE:
            for kind, distance, anchor in message:
                entry = machine.receive(entry, peer, kind, distance, anchor)
        elif action in (Action.UP, Action.COST):
            machine.costs[peer] = cost
            entry = machine.link_changed(entry, peer)
        elif action is Action.DOWN:
            del machine.costs[peer]
            entry = machine.link_lost(entry, peer)
        elif action is Action.ANNOUNCE:
            entry = machine.receive(
                entry, PRODUCER, UPDATE, root_metric(router, 0) if self.tree else 0, router
            )
        elif action is Action.WITHDRAW:
            entry = machine.link_lost(entry, PRODUCER)
        return MachineState(entry, tuple(sorted(machine.costs.items())))

    def _flush(self, router: str, node: MachineState) -> tuple[MachineState, dict[str, Message]]:
        entry, sends = self.machine(router, dict(node.costs)).flush(node.entry)
        messages: dict[str, Message] = {}
        for peer, kind, distance, anchor in sends:
            messages[peer] = (*messages.get(peer, ()), (kind, distance, anchor))
        return MachineState(entry, node.costs), messages

    def next_hops(self, router: str, node: MachineState) -> tuple[str, ...]:
        """Under the root metric only the successor is used: it is the parent in the tree."""
        if self.tree:
            return (node.entry.successor,) if node.entry.successor else ()
        return self.machine(router, dict(node.costs)).next_hops(node.entry)

    def node_text(self, router: str, node: MachineState) -> str:
        entry = node.entry
        return (
            f"{'PASSIVE' if entry.state == PASSIVE else f'ACTIVE {entry.state}'}, "
            f"d {distance_text(entry.distance)}, fd {distance_text(entry.feasible_distance)}, "
            f"next hops {' '.join(self.next_hops(router, node)) or 'none'}"
        )

    def message_text(self, message: Message) -> str:
        return " and ".join(
            f"{Kind(kind).name} {distance_text(distance)}" + f" (anchor {anchor})" * bool(anchor)
            for kind, distance, anchor in message
        )


def distance_text(distance: Distance) -> str:
    if distance == inf:
        return "inf"
    root, length = split_root_metric(int(distance))
    return f"({root}, {length})" if root else str(length)
