"""Runs the loop, route and tree checks on a converged network."""

from typing import NamedTuple

import networkx as nx

from emulation.backend import Backend
from emulation.checks.loops import Loop, LoopMonitor, Routes
from emulation.checks.paths import ShortestPaths
from emulation.checks.routes import RouteChecker
from emulation.checks.trees import tree_faults
from emulation.model.world import World
from router.journal import JournalEntry, decode_changes


class Findings(NamedTuple):
    loops: dict[str, Loop]
    wrong: list[str]
    last_change_at: float  # of anything in a journal
    routes_changed_at: float  # of a distance or a best next hop


class Inspector:
    def __init__(self, backend: Backend, world: World) -> None:
        self._backend = backend
        self._world = world
        self._monitor = LoopMonitor(best_hop_only=world.protocol.next_hop_rule == "ranked")
        self._journal: list[JournalEntry] = []
        self._checker = RouteChecker(world.protocol.next_hop_rule)
        self._paths = ShortestPaths(nx.Graph())
        self._paths_are_for: object = None
        self._had_trees = False

    @property
    def tables(self) -> dict[str, Routes]:
        """Every prefix's route at every router, as of the last inspection."""
        return self._monitor.tables

    def forget(self, router: str) -> None:
        """The router was killed: log on its behalf that it forwards nothing."""
        self._journal += self._backend.take_journal()
        logged = [
            changes for entry in self._journal if entry.router == router for _, changes in entry.changes
        ]
        prefixes = list(dict.fromkeys([*self.tables, *(prefix for changes in logged for prefix in changes)]))
        neighbours = dict.fromkeys(self._world.graph[router], False)
        self._journal.append(JournalEntry(self._backend.now(), router, neighbours, [(None, prefixes)]))

    def inspect(self, links: list[tuple[str, str]], anchors: dict[str, dict[str, bool]]) -> Findings:
        journal, self._journal = self._journal + self._backend.take_journal(), []
        loops = self._monitor.replay(journal)
        routers = self._world.responsive()
        weighted = [(a, b, self._world.costs[frozenset((a, b))]) for a, b in links]
        if self._paths_are_for != (routers, weighted):
            graph = nx.Graph()
            graph.add_nodes_from(routers)
            graph.add_weighted_edges_from(weighted, weight="cost")
            self._paths = ShortestPaths(graph, earlier=self._paths)
            self._paths_are_for = (routers, weighted)
        wrong = self._checker.check(self._paths, self.tables, anchors)
        self._had_trees = self._had_trees or any(any(routers.values()) for routers in anchors.values())
        if self._had_trees:
            answers = self._backend.ask(routers, {"command": "trees"})
            wrong += tree_faults(self._paths, anchors, {router: a["trees"] for router, a in answers.items()})
        last_change_at = max((entry.time for entry in journal), default=0.0)
        return Findings(loops, wrong, last_change_at, self._monitor.routes_changed_at)

    def audit(self) -> list[str]:
        """The checks read the journals. This makes sure that the journals tell what the tables hold."""
        problems = []
        classes: dict[int, Routes] = {id(routes): routes for routes in self.tables.values()}
        class_of = {prefix: id(routes) for prefix, routes in self.tables.items()}
        sizes = dict.fromkeys(classes, 0)
        for key in class_of.values():
            sizes[key] += 1
        for router, answer in self._backend.ask(self._world.responsive(), {"command": "table"}).items():
            table = decode_changes(answer["table"])
            logged = sum(size for key, size in sizes.items() if router in classes[key])
            if logged != sum(len(prefixes) for _, prefixes in table) or any(
                key is None or classes[key].get(router) != route
                for route, prefixes in table
                for key in set(map(class_of.get, prefixes))
            ):
                problems.append(f"the table of {router} is not the one that its journal describes")
        return problems
