"""The tree that joins all anchors of a prefix (MIDST).

A second instance of the state machine runs on the metric (anchor name, distance). It elects the
smallest anchor as root and keeps a loop-free path to it. Every anchor, and every router that has
been joined, joins its successor in that instance; the joins are the tree.
"""

from collections.abc import Container, Iterable

from router.dnrp.machine import PRODUCER
from router.dnrp.table import EntryTable
from router.limits import MAX_ROUTER_NAME_BYTES
from router.protocol import Branch
from router.records import Kind, Record

# The pair is packed into one integer, name above distance, so the machine needs no change.
DISTANCE_BITS = 72


def root_metric(anchor: str, distance: int) -> int:
    return (
        int.from_bytes(anchor.encode().ljust(MAX_ROUTER_NAME_BYTES, b"\0"), "big") << DISTANCE_BITS | distance
    )


def split_root_metric(metric: int) -> tuple[str, int]:
    name, distance = divmod(metric, 1 << DISTANCE_BITS)
    return name.to_bytes(MAX_ROUTER_NAME_BYTES, "big").rstrip(b"\0").decode(), distance


class Joins:
    def __init__(self, roots: EntryTable, local: Container[str]) -> None:
        self.branches: dict[str, Branch] = {}
        self.operations = 0
        self._roots = roots
        self._local = local
        self._children: dict[str, set[str]] = {}
        self._touched: dict[str, None] = {}

    def touch(self, prefixes: Iterable[str]) -> None:
        self._touched.update(dict.fromkeys(prefixes))

    def receive(self, neighbour: str, joined: bool, prefixes: Iterable[str]) -> None:
        for prefix in prefixes:
            children = self._children.setdefault(prefix, set())
            (children.add if joined else children.discard)(neighbour)
            if not children:
                del self._children[prefix]
            self._touched[prefix] = None

    def neighbour_down(self, neighbour: str) -> None:
        self.receive(neighbour, False, list(self._children))
        for prefix, branch in self.branches.items():
            if branch.parent == neighbour:
                self.branches[prefix] = branch._replace(parent=None)
                self._touched[prefix] = None

    def flush(self) -> dict[str, list[Record]]:
        moves: dict[tuple[str, Kind], list[str]] = {}
        for prefix in self._touched:
            self.operations += 1
            old, new = self.branches.pop(prefix, None), self._branch(prefix)
            if new:
                self.branches[prefix] = new
            left, joined = old.parent if old else None, new.parent if new else None
            for parent, kind in ((left, Kind.LEAVE), (joined, Kind.JOIN)):
                if parent and left != joined:
                    moves.setdefault((parent, kind), []).append(prefix)
        self._touched = {}
        messages: dict[str, list[Record]] = {}
        for (parent, kind), prefixes in moves.items():
            messages.setdefault(parent, []).append(Record(kind.value, 0, "", tuple(prefixes)))
        return messages

    def _branch(self, prefix: str) -> Branch | None:
        slot = self._roots.slots.get(prefix)
        children = self._children.get(prefix, ())
        if slot is None or not slot.entry.anchor or not (children or prefix in self._local):
            return None
        parent = None if slot.entry.successor == PRODUCER else slot.entry.successor
        return Branch(slot.entry.anchor, parent, tuple(sorted(children)))

    @property
    def size(self) -> int:
        return len(self._children)
