"""DNRP behind the protocol interface: records in and out of its two tables."""

from collections.abc import Sequence
from math import inf
from typing import Any, ClassVar

from router.dnrp.machine import PRODUCER, REPLY, UPDATE, Distance, Machine
from router.dnrp.table import EMPTY, EntryTable, Outbox, finite
from router.dnrp.tree import DISTANCE_BITS, Joins, root_metric
from router.limits import MAX_DISTANCE, MAX_PREFIXES
from router.protocol import Branch, NextHopRule, Output, Route, RouteChange, RoutingProtocol, SearchChange
from router.records import UNREACHABLE, Kind, Record

_ROOT_OFFSET = Kind.ROOT_UPDATE - Kind.UPDATE


class Dnrp(RoutingProtocol):
    """Loop-free paths to the nearest anchor, by diffusing computations."""

    name = "dnrp"
    next_hop_rule: ClassVar[NextHopRule] = "feasible"
    loop_free = True
    builds_trees = True
    machine: ClassVar[type[Machine]] = Machine
    # A variant's machine does not run the tree to all anchors, whose distances have a name packed into them.
    _tree_machine: ClassVar[type[Machine]] = Machine

    def __init__(self, router: str, boot: int) -> None:
        super().__init__(router, boot)
        self._costs: dict[str, int] = {}
        self._local: set[str] = set()
        self._tree_anchor_of: set[str] = set()
        self._nearest = EntryTable(self.machine(router, self._costs))
        self._nearest.machine.parameters = self.parameters
        self._roots = EntryTable(self._tree_machine(router, self._costs))
        self._joins = Joins(self._roots, self._local)

    def neighbour_up(self, neighbour: str, cost: int) -> None:
        self.cost_changed(neighbour, cost)

    def cost_changed(self, neighbour: str, cost: int) -> None:
        self._costs[neighbour] = cost
        self._nearest.link_changed(neighbour)
        self._roots.link_changed(neighbour)

    def neighbour_down(self, neighbour: str) -> None:
        del self._costs[neighbour]
        self._nearest.link_lost(neighbour)
        self._roots.link_lost(neighbour)
        self._joins.neighbour_down(neighbour)

    def announce(self, prefixes: list[str]) -> None:
        self._local.update(prefixes)
        self._nearest.receive(prefixes, PRODUCER, UPDATE, 0, self.router)
        self._joins.touch(prefix for prefix in prefixes if prefix in self._roots.slots)

    def withdraw(self, prefixes: list[str]) -> None:
        self._local.difference_update(prefixes)
        self._nearest.link_lost(PRODUCER, prefixes)
        self._joins.touch(prefix for prefix in prefixes if prefix in self._roots.slots)

    def set_tree_anchor(self, prefixes: list[str], wanted: bool) -> None:
        changed = [prefix for prefix in prefixes if (prefix in self._tree_anchor_of) != wanted]
        self._tree_anchor_of.symmetric_difference_update(changed)
        if wanted:
            self._roots.receive(changed, PRODUCER, UPDATE, root_metric(self.router, 0), self.router)
        else:
            self._roots.link_lost(PRODUCER, changed)

    def receive(self, neighbour: str, message: list[Record]) -> None:
        for kind, value, anchor, prefixes in message:
            reachable = value <= MAX_DISTANCE and anchor
            if UPDATE <= kind <= REPLY:
                self._hear(self._nearest, prefixes, neighbour, kind, value if reachable else inf, anchor)
            elif Kind.ROOT_UPDATE <= kind <= Kind.ROOT_REPLY:
                metric = root_metric(anchor, value) if reachable else inf
                self._hear(self._roots, prefixes, neighbour, kind - _ROOT_OFFSET, metric, anchor)
            elif kind == Kind.LEAVE or (kind == Kind.JOIN and self._joins.size < MAX_PREFIXES):
                self._joins.receive(neighbour, kind == Kind.JOIN, prefixes)

    def _hear(
        self,
        table: EntryTable,
        prefixes: Sequence[str],
        neighbour: str,
        kind: int,
        distance: Distance,
        anchor: str,
    ) -> None:
        room = max(MAX_PREFIXES - len(table.slots), 0)
        if len(prefixes) > room:
            # What does not fit counts as unreachable, so that a QUERY still gets its REPLY.
            refused = dict.fromkeys([prefix for prefix in prefixes if prefix not in table.slots][room:])
            self.refused_prefixes += len(refused)
            table.receive(refused, neighbour, kind, inf, "")
            prefixes = [prefix for prefix in prefixes if prefix not in refused]
        table.receive(prefixes, neighbour, kind, distance, anchor)

    def flush(self) -> Output:
        messages: dict[str, list[Record]] = {}
        outbox, changes = self._nearest.flush()
        _add_records(messages, outbox, 0)
        outbox, _ = self._roots.flush()
        _add_records(messages, outbox, _ROOT_OFFSET)
        self._joins.touch(self._roots.flushed)
        for neighbour, records in self._joins.flush().items():
            messages.setdefault(neighbour, []).extend(records)
        self.operations += self._nearest.operations + self._roots.operations + self._joins.operations
        self._nearest.operations = self._roots.operations = self._joins.operations = 0
        return Output(messages, changes)

    def route(self, prefix: str) -> Route | None:
        return self._nearest.slots.get(prefix, EMPTY).installed

    def routes(self) -> list[RouteChange]:
        table = self._nearest
        return [(slot.installed, prefixes) for slot, prefixes in table.grouped(table.slots) if slot.installed]

    def state_size(self) -> int:
        return self._nearest.size + self._roots.size

    def unsettled(self) -> list[str]:
        return [*self._nearest.active, *self._roots.active]

    def take_searches(self) -> list[SearchChange]:
        searches, self._nearest.searches = self._nearest.searches or [], []
        return searches

    def overdue(self) -> set[str]:
        return self._nearest.overdue() | self._roots.overdue()

    def trees(self) -> dict[str, Branch]:
        return self._joins.branches

    def explain(self, prefix: str) -> dict[str, Any]:
        entry = self._nearest.slots.get(prefix, EMPTY).entry
        return {
            "state": entry.state,
            # An ACTIVE router keeps it even while it has no route.
            "feasible_distance": finite(entry.feasible_distance),
            "successor": entry.successor or None,
            "awaited": sorted(entry.awaited),
            "reports": {
                neighbour: {
                    "distance": finite(reported),
                    "anchor": anchor,
                    "feasible": self._nearest.machine.is_feasible(entry, neighbour, reported),
                }
                for neighbour, reported, anchor in entry.heard
                if neighbour != PRODUCER
            },
        }


def _add_records(messages: dict[str, list[Record]], outbox: Outbox, kind_offset: int) -> None:
    for neighbour, groups in outbox.items():
        records = messages.setdefault(neighbour, [])
        # Sorting by position keeps each prefix's own entries in order.
        for (_, kind, distance, anchor), prefixes in sorted(groups.items()):
            value = UNREACHABLE if distance == inf else int(distance) % (1 << DISTANCE_BITS)
            records.append(Record(kind + kind_offset, value, anchor, tuple(prefixes)))
