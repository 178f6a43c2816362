"""Follows the journal and the World, measuring loops and outages, and checks the routes of a network at rest."""

from bisect import bisect_left
from collections import Counter, deque
from collections.abc import Mapping, Sequence
from operator import attrgetter
from typing import NamedTuple

import networkx as nx

from emulation.checks.loops import Loop, LoopMonitor, Routes
from emulation.checks.outages import OutageMeter, Truth
from emulation.checks.paths import ShortestPaths
from emulation.checks.routes import RouteChecker
from emulation.checks.trees import tree_faults
from emulation.model.world import World
from emulation.routers.interface import Routers
from router.journal import JournalEntry
from router.protocol import RouteChange, only_best_hop_forwards

_TIME = attrgetter("time")


class Findings(NamedTuple):
    """What the inspector saw during one step."""

    loops: dict[str, Loop]  # the first of each prefix
    loop_seconds: float
    unreachable_seconds: float


class Inspector:
    def __init__(self, routers: Routers, world: World) -> None:
        self.world_changed_at = 0.0
        self.last_change_at = 0.0  # of a route or a neighbour
        self.accepts_detours = world.protocol.next_hop_rule == "any"
        self._routers = routers
        self._world = world
        self._monitor = LoopMonitor(only_best_hop_forwards(world.protocol), world.protocol.loop_free)
        self._outages = OutageMeter()
        self._loops: dict[str, Loop] = {}
        self._truths: deque[Truth] = deque()  # that the journal has yet to reach
        self._producers: set[tuple[str, str]] = set()
        self._checker = RouteChecker(world.protocol.next_hop_rule, routers.names_anchors)
        self._paths = ShortestPaths(nx.Graph())
        self._paths_are_for: object = None
        # The state before the present one. A trial ends by restoring it.
        self._earlier_paths: tuple[ShortestPaths, object] = (self._paths, None)
        # Since the last check:
        self._rerouted: dict[str, None] = {}
        self._moved: dict[str, None] = {}
        self._anchors: dict[str, dict[str, bool]] = {}  # those that events made, and those of applications
        self._served: dict[str, dict[str, bool]] = {}  # the second kind alone
        self._foreign: set[str] = set()  # prefixes that a user's own program serves
        self._had_trees = False

    @property
    def tables(self) -> dict[str, Routes]:
        """Every prefix's route at every router, as far as the journal has been followed."""
        return self._monitor.tables

    @property
    def routes_changed_at(self) -> float:
        """The last change of a distance or a best next hop."""
        return self._monitor.routes_changed_at

    def note_world(self, time: float) -> None:
        """Call it whenever the World has changed."""
        world, self.world_changed_at = self._world, time
        moved = dict.fromkeys(world.take_moved_prefixes())
        self._moved |= moved
        moved |= dict.fromkeys(prefix for _, prefix in self._producers ^ world.producers.keys())
        self._producers = set(world.producers)
        self._note_truth(time, list(moved))

    def _note_truth(self, time: float, prefixes: list[str]) -> None:
        """Nobody knows just when a user's own program serves a prefix, so outages leave such a prefix out."""
        truth = Truth.of(self._world, time, prefixes)
        truth.anchors.update({prefix: [] for prefix in self._foreign & truth.anchors.keys()})
        self._truths.append(truth)

    def note_applications(self, registered: Mapping[str, Sequence[str]], time: float) -> None:
        """`registered` has the prefixes of each router's applications."""
        served = {(router, prefix) for router, prefixes in registered.items() for prefix in prefixes}
        earlier, self._foreign = self._foreign, {prefix for _, prefix in served - self._producers}
        if earlier != self._foreign:
            self._note_truth(time, sorted(earlier ^ self._foreign))

    def follow(self, journal: list[JournalEntry], until: float) -> None:
        """These are all the entries from the last call until then."""
        journal, done = sorted(journal, key=_TIME), 0
        while self._truths and self._truths[0].time <= until:
            truth = self._truths.popleft()
            first, done = done, bisect_left(journal, truth.time, done, key=_TIME)
            self._replay(journal[first:done], truth.time)
            self._monitor.note_breakage(truth.time, truth.breakage)
            self._outages.change_truth(truth, self.tables)
        self._replay(journal[done:], until)

    def _replay(self, journal: list[JournalEntry], until: float) -> None:
        for prefix, loop in self._monitor.replay(journal, until).items():
            if self._loops.get(prefix, loop)[:2] == loop[:2]:  # it is the first, or the first goes on
                self._loops[prefix] = loop
        self._outages.follow(self._monitor.histories, until)
        for history in self._monitor.histories:
            self._rerouted |= dict.fromkeys(history.prefixes)
        changes = (entry.time for entry in journal if entry.changes or entry.neighbours or entry.killed)
        self.last_change_at = max(self.last_change_at, max(changes, default=0.0))

    def end_step(self) -> Findings:
        findings = Findings(self._loops, self._monitor.seconds, self._outages.take_seconds())
        self._loops, self._monitor.seconds = {}, 0.0
        return findings

    def wrong_routes(
        self, links: list[tuple[str, str]], registered: Mapping[str, Sequence[str]]
    ) -> list[str]:
        """`links` are those in use, and `registered` has the prefixes of each router's applications."""
        routers = self._world.responsive()
        weighted = [(a, b, self._world.graph[a][b]) for a, b in links]
        if self._paths_are_for != (routers, weighted):
            paths, were_for = self._earlier_paths
            if were_for != (routers, weighted):
                graph = nx.Graph()
                graph.add_nodes_from(routers)
                graph.add_edges_from(weighted)
                paths = ShortestPaths(graph, earlier=self._paths)
            self._earlier_paths = self._paths, self._paths_are_for
            self._paths, self._paths_are_for = paths, (routers, weighted)
        changed = [*self._update_anchors(registered), *self._rerouted]
        self._rerouted, self._moved = {}, {}
        wrong = self._checker.check(self._paths, self.tables, self._anchors, changed)
        if self._had_trees:
            wrong += tree_faults(self._paths, self._anchors, self._routers.trees(routers))
        return wrong

    def stretch(self) -> float | None:
        """The mean stretch of the routes, as of the last call of `wrong_routes`."""
        return self._checker.stretch()

    def _update_anchors(self, registered: Mapping[str, Sequence[str]]) -> list[str]:
        """Returns the prefixes whose anchors may have changed."""
        earlier, self._served = self._served, {}
        for router, prefixes in registered.items():
            for prefix in prefixes:
                self._served.setdefault(prefix, {})[router] = False
        moved = [*self._moved, *earlier, *self._served]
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
