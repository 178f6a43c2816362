"""Adds up the time for which routers could not reach a prefix, although a path existed.

A router *reaches* a prefix if its best next hops lead to an anchor, over links and routers that work.
Prefixes with the same history and anchors share one state, and a change is followed only as far as it has an effect.
"""

from collections import Counter
from collections.abc import Iterable, Mapping
from copy import copy
from typing import NamedTuple

import networkx as nx

from emulation.checks.loops import Breakage, History, Routes
from emulation.model.world import World
from router.protocol import Route

_ARRIVED = ""  # in place of a next hop, at an anchor


class Truth(NamedTuple):
    """What works from this time on, whatever the routers believe."""

    time: float
    graph: nx.Graph
    breakage: Breakage
    anchors: dict[str, list[str]]  # of the prefixes whose anchors have changed

    @staticmethod
    def of(world: World, time: float, prefixes: Iterable[str]) -> "Truth":
        """A router with a producer counts as an anchor."""
        anchors = {prefix: list(world.anchors.get(prefix, ())) for prefix in prefixes}
        for router, prefix in world.producers:
            if prefix in anchors:
                anchors[prefix].append(router)
        return Truth(time, world.graph, Breakage.of(world), anchors)


class _Layout:
    """The links that work, and the parts into which they join the routers."""

    def __init__(self, graph: nx.Graph, breakage: Breakage) -> None:
        self.key = graph, breakage
        self.size = len(graph)
        self.all_peers = {router: list(peers) for router, peers in graph.adjacency()}
        self.peers = {
            router: {peer for peer in peers if breakage.spares(router, peer)}
            for router, peers in self.all_peers.items()
            if router not in breakage.absent
        }
        self._part_of: dict[str, str] = {}  # each part goes by its first router
        for first in self.peers:
            found = [first]
            while found:
                if (router := found.pop()) not in self._part_of:
                    self._part_of[router] = first
                    found += self.peers[router]
        self._sizes = Counter(self._part_of.values())

    def with_path_to(self, anchors: Iterable[str]) -> int:
        """How many routers have a path to any of them, the anchors included."""
        return sum(self._sizes[part] for part in set(map(self._part_of.get, anchors)) if part is not None)

    def joined_to(self, anchors: Iterable[str]) -> set[str]:
        parts = set(map(self._part_of.get, anchors))
        return {router for router, part in self._part_of.items() if part in parts}


class _Reach:
    """Who reaches one prefix. It is shared, so only a fresh `branch` may be changed."""

    def __init__(self, anchors: frozenset[str]) -> None:
        self.anchors = anchors
        self.hops: dict[str, str | None] = {}  # each router's best next hop, if a packet can take it
        self.reaching: set[str] = set()

    def branch(self) -> "_Reach":
        twin = copy(self)
        twin.hops, twin.reaching = self.hops.copy(), self.reaching.copy()
        return twin

    def usable_hop(self, layout: _Layout, router: str, route: Route | None) -> str | None:
        if router not in layout.peers:
            return None
        if router in self.anchors:
            return _ARRIVED
        hops = route.next_hops if route else ()
        return hops[0] if hops and hops[0] in layout.peers[router] else None

    def set_hop(self, layout: _Layout, router: str, hop: str | None) -> None:
        hops, reaching = self.hops, self.reaching
        hops[router] = hop
        reached = router in reaching
        reaches = hop == _ARRIVED or hop in reaching
        if reaches and reached:  # unless the new path comes back here
            while hop and hop != router:
                hop = hops[hop]
            reaches = hop != router
        upstream = [router] if reaches != reached else []
        while upstream:
            at = upstream.pop()
            (reaching.add if reaches else reaching.discard)(at)
            upstream += [peer for peer in layout.all_peers[at] if hops.get(peer) == at and peer != router]


class OutageMeter:
    def __init__(self) -> None:
        self._seconds = 0.0
        self._time = 0.0  # up to which they are added up
        self._layout = _Layout(nx.Graph(), Breakage())
        self._reach: dict[str, _Reach] = {}  # of each prefix that has an anchor
        self._pairs = 0  # of a prefix and a router that is not its anchor
        self._cut_off = 0  # those among them that have a path, and do not reach

    def take_seconds(self) -> float:
        """The mean over all pairs, since the last call."""
        seconds, self._seconds = self._seconds, 0.0
        return max(seconds, 0.0)

    def standing(self, prefix: str) -> tuple[set[str], set[str]]:
        """The routers that reach the prefix at present, and the routers that have a path to it."""
        reach = self._reach.get(prefix, _Reach(frozenset()))
        return reach.reaching, self._layout.joined_to(reach.anchors)

    def follow(self, histories: Iterable[History], until: float) -> None:
        """These route changes are all that happens until then."""
        layout, since, until = self._layout, self._time, max(until, self._time)
        pair_seconds = self._cut_off * (until - since)
        for prefixes, changes in histories:
            for before, sharing in self._groups(prefixes).items():
                reach = before
                for time, router, route in changes:
                    if (hop := reach.usable_hop(layout, router, route)) != reach.hops.get(router):
                        reach = reach.branch() if reach is before else reach
                        reached = len(reach.reaching)
                        reach.set_hop(layout, router, hop)
                        lost = (reached - len(reach.reaching)) * len(sharing)
                        self._cut_off += lost
                        pair_seconds += lost * (until - max(time, since))
                if reach is not before:
                    self._reach.update(dict.fromkeys(sharing, reach))
        if self._pairs:
            self._seconds += pair_seconds / self._pairs
        self._time = until

    def change_truth(self, truth: Truth, tables: Mapping[str, Routes]) -> None:
        """Call it when all is followed up to the truth's time. `tables` are the routes at that time."""
        earlier, key = self._layout, (truth.graph, truth.breakage)
        if key != earlier.key:
            self._layout = layout = _Layout(*key)
            touched = [each for each in truth.graph if layout.peers.get(each) != earlier.peers.get(each)]
            self._pairs = self._cut_off = 0
            for reach, prefixes in self._groups(self._reach).items():
                if (reviewed := self._reviewed(reach, tables.get(prefixes[0], {}), touched)) is not reach:
                    self._reach.update(dict.fromkeys(prefixes, reviewed))
                self._count(reviewed, len(prefixes))
        made: dict[tuple[int, frozenset[str]], _Reach] = {}
        for prefix, routers in truth.anchors.items():
            if before := self._reach.pop(prefix, None):
                self._count(before, -1)
            if anchors := frozenset(routers):
                routes = tables.get(prefix)
                if (alike := (id(routes), anchors)) not in made:
                    made[alike] = self._reviewed(_Reach(anchors), routes or {}, [*anchors, *(routes or ())])
                self._reach[prefix] = made[alike]
                self._count(made[alike], 1)

    def _count(self, reach: _Reach, prefixes: int) -> None:
        self._pairs += prefixes * (self._layout.size - len(reach.anchors))
        self._cut_off += prefixes * (self._layout.with_path_to(reach.anchors) - len(reach.reaching))

    def _reviewed(self, before: _Reach, routes: Routes, routers: Iterable[str]) -> _Reach:
        reach = before
        for router in routers:
            if (hop := reach.usable_hop(self._layout, router, routes.get(router))) != reach.hops.get(router):
                reach = reach.branch() if reach is before else reach
                reach.set_hop(self._layout, router, hop)
        return reach

    def _groups(self, prefixes: Iterable[str]) -> dict[_Reach, list[str]]:
        groups: dict[_Reach, list[str]] = {}
        for prefix in prefixes:
            if reach := self._reach.get(prefix):
                groups.setdefault(reach, []).append(prefix)
        return groups
