"""The link-state database.

Each origin numbers all its LSAs, adjacency and prefix alike, in one sequence. A prefix LSA carries
only a change. Since neighbours pass on LSAs in order, one number (the version) says exactly what a
router knows of an origin, and what a neighbour lacks is whatever is newer than its version.
The high bits of a number are the origin's incarnation; a new one voids all that came before.
"""

from dataclasses import dataclass, field
from functools import lru_cache
from urllib.parse import quote, unquote

from router.limits import MAX_COST, MAX_PREFIXES
from router.records import Kind, Record

COUNTER_BITS = 22
ADJACENCY, ADDED, REMOVED = Kind.ADJACENCY.value, Kind.PREFIX_ADDED.value, Kind.PREFIX_REMOVED.value

Links = dict[str, dict[str, int]]  # router -> neighbour -> cost


@dataclass(slots=True)
class Origin:
    version: int = 0
    adjacency: Record | None = None
    # The newest (number, kind) for each prefix, oldest first.
    changes: dict[str, tuple[int, int]] = field(default_factory=dict)


def adjacency_lsa(origin: str, number: int, costs: dict[str, int]) -> Record:
    items = tuple(f"{quote(neighbour, safe='')}={cost}" for neighbour, cost in sorted(costs.items()))
    return Record(ADJACENCY, number, origin, items)


@lru_cache(maxsize=8)
def _links(lsa: Record) -> dict[str, int]:
    """Simulated routers read the same LSA one after another, and share the result. Nobody changes it."""
    pairs = (item.partition("=") for item in lsa.items)
    costs = {
        unquote(name): int(cost) for name, _, cost in pairs if cost.isdigit() and 1 <= int(cost) <= MAX_COST
    }
    costs.pop(lsa.router, None)  # a link to itself leads nowhere
    return costs


class Database:
    def __init__(self, router: str, expects_repeats: bool = False) -> None:
        """With `expects_repeats`, a prefix whose LSA says nothing new is not routed again."""
        self._router = router
        self._expects_repeats = expects_repeats
        self.size = 0  # the links and the announced prefixes of the LSAs held
        self.origins: dict[str, Origin] = {}
        self.links: Links = {}  # those that count, because both ends report them
        self.anchors: dict[str, tuple[str, ...]] = {}
        # The earlier cost of each link that now has another, or None if it did not count.
        self.links_changed: dict[tuple[str, str], int | None] = {}
        self.prefixes_changed: dict[str, tuple[str, ...]] = {}  # with their earlier anchors
        self.refused_prefixes = 0
        self.operations = 0
        self._reported: Links = {}

    def version(self, origin: str) -> int:
        return self.origins[origin].version if origin in self.origins else 0

    def install(self, lsa: Record) -> None:
        """Take an LSA that is newer than the origin's version."""
        kind, number, name, prefixes = lsa
        origin = self.origins.get(name)
        if origin is None or number >> COUNTER_BITS > origin.version >> COUNTER_BITS:
            if origin:
                self._set_anchor(name, tuple(origin.changes), False)
                self._set_reported(name, {})
            origin = self.origins[name] = Origin()
        origin.version = number
        if kind == ADJACENCY:
            origin.adjacency = lsa
            self._set_reported(name, _links(lsa))
            return
        room = max(MAX_PREFIXES - max(len(self.anchors), len(origin.changes)), 0)
        if len(prefixes) > room and name != self._router:
            refused = set([p for p in prefixes if p not in self.anchors and p not in origin.changes][room:])
            self.refused_prefixes += len(refused)
            prefixes = tuple(prefix for prefix in prefixes if prefix not in refused)
        for prefix in origin.changes.keys() & prefixes:
            del origin.changes[prefix]
        origin.changes.update(dict.fromkeys(prefixes, (number, kind)))
        self._set_anchor(name, prefixes, kind == ADDED)

    def newer_than(self, name: str, version: int) -> list[Record]:
        origin = self.origins[name]
        batches: dict[tuple[int, int], list[str]] = {}
        for prefix, change in reversed(origin.changes.items()):
            if change[0] <= version:
                break
            batches.setdefault(change, []).append(prefix)
        lsas = [
            Record(kind, number, name, tuple(prefixes[::-1])) for (number, kind), prefixes in batches.items()
        ]
        if origin.adjacency and origin.adjacency.value > version:
            lsas.append(origin.adjacency)
        return sorted(lsas, key=lambda lsa: lsa.value)

    def _set_reported(self, name: str, costs: dict[str, int]) -> None:
        before, self._reported[name] = self._reported.get(name, {}), costs
        self.size += len(costs) - len(before)
        for peer in {**before, **costs}:
            self.operations += 1
            if before.get(peer) != costs.get(peer) and name in self._reported.get(peer, ()):
                self._set_link(name, peer, costs.get(peer))
                self._set_link(peer, name, self._reported[peer][name] if peer in costs else None)

    def _set_link(self, router: str, peer: str, cost: int | None) -> None:
        links = self.links.setdefault(router, {})
        if self.links_changed.setdefault((router, peer), links.get(peer)) == cost:
            del self.links_changed[router, peer]
        if cost is None:
            links.pop(peer, None)
        else:
            links[peer] = cost

    def _set_anchor(self, name: str, prefixes: tuple[str, ...], present: bool) -> None:
        shared: dict[tuple[str, ...], tuple[str, ...]] = {}
        for prefix in prefixes:
            before = self.anchors.get(prefix, ())
            if before not in shared:
                shared[before] = tuple(sorted({*before, name} if present else set(before) - {name}))
            if self._expects_repeats and shared[before] == before:
                continue
            self.prefixes_changed.setdefault(prefix, before)
            self.size += len(shared[before]) - len(before)
            if shared[before]:
                self.anchors[prefix] = shared[before]
            else:
                self.anchors.pop(prefix, None)
