"""Runs the loop, route and tree checks on a settled network."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import networkx as nx

from emulation.checks.loops import Loop, LoopMonitor, Routes
from emulation.checks.paths import ShortestPaths
from emulation.checks.routes import RouteChecker
from emulation.checks.trees import tree_faults
from emulation.model.world import World
from emulation.routers.interface import Routers
from router.journal import JournalEntry
from router.protocol import RouteChange


class Findings(NamedTuple):
    loops: dict[str, Loop]
    wrong: list[str]
    last_change_at: float  # of a route or a neighbour
    routes_changed_at: float  # of a distance or a best next hop


class Inspector:
    def __init__(self, routers: Routers, world: World) -> None:
        self._routers = routers
        self._world = world
        self._monitor = LoopMonitor(best_hop_only=world.protocol.next_hop_rule == "ranked")
        self._checker = RouteChecker(world.protocol.next_hop_rule)
        self._paths = ShortestPaths(nx.Graph())
        self._paths_are_for: object = None
        self._anchors: dict[str, dict[str, bool]] = {}  # those that events made, and those of applications
        self._served: dict[str, dict[str, bool]] = {}  # the second kind alone
        self._had_trees = False

    @property
    def tables(self) -> dict[str, Routes]:
        """Every prefix's route at every router, as of the last inspection."""
        return self._monitor.tables

    def inspect(
        self,
        journal: list[JournalEntry],
        links: list[tuple[str, str]],
        registered: Mapping[str, Sequence[str]],
    ) -> Findings:
        """`links` are those in use, and `registered` has the prefixes of each router's applications."""
        loops = self._monitor.replay(journal)
        routers = self._world.responsive()
        weighted = [(a, b, self._world.costs[frozenset((a, b))]) for a, b in links]
        if self._paths_are_for != (routers, weighted):
            graph = nx.Graph()
            graph.add_nodes_from(routers)
            graph.add_weighted_edges_from(weighted, weight="cost")
            self._paths = ShortestPaths(graph, earlier=self._paths)
            self._paths_are_for = (routers, weighted)
        changed = [*self._update_anchors(registered), *self._monitor.changed]
        wrong = self._checker.check(self._paths, self.tables, self._anchors, changed)
        if self._had_trees:
            wrong += tree_faults(self._paths, self._anchors, self._routers.trees(routers))
        changes = [entry.time for entry in journal if entry.changes or entry.neighbours or entry.killed]
        return Findings(loops, wrong, max(changes, default=0.0), self._monitor.routes_changed_at)

    def _update_anchors(self, registered: Mapping[str, Sequence[str]]) -> list[str]:
        """Returns the prefixes whose anchors may have changed."""
        earlier, self._served = self._served, {}
        for router, prefixes in registered.items():
            for prefix in prefixes:
                self._served.setdefault(prefix, {})[router] = False
        moved = [*self._world.take_moved_prefixes(), *earlier, *self._served]
        for prefix in moved:
            if anchors := {**self._served.get(prefix, {}), **self._world.anchors.get(prefix, {})}:
                self._anchors[prefix] = anchors
                self._had_trees = self._had_trees or any(anchors.values())
            else:
                self._anchors.pop(prefix, None)
        return moved

    def audit(self, tables: Mapping[str, list[RouteChange]]) -> list[str]:
        """Which of these real tables differ from those that the journals describe."""
        problems = []
        classes: dict[int, Routes] = {id(routes): routes for routes in self.tables.values()}
        class_of = {prefix: id(routes) for prefix, routes in self.tables.items()}
        sizes = Counter(class_of.values())
        for router, table in tables.items():
            logged = sum(size for key, size in sizes.items() if router in classes[key])
            if logged != sum(len(prefixes) for _, prefixes in table) or any(
                key is None or classes[key].get(router) != route
                for route, prefixes in table
                for key in set(map(class_of.get, prefixes))
            ):
                problems.append(f"the table of {router} is not the one that its journal describes")
        return problems
