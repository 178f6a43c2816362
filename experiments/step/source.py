"""A saved step as the source of the shell's views."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Container, Iterable, Iterator, Mapping
from functools import cached_property
from itertools import groupby
from math import inf
from operator import itemgetter
from typing import Any

import networkx as nx

from dnrp_common.errors import InputError
from emulation.checks.paths import ShortestPaths
from emulation.model.events import Event
from emulation.record.playback import State
from emulation.shell.journaled import JournaledRouters
from emulation.shell.source import Answers, Source
from emulation.shell.trace import StateEntries, message_entries
from experiments.step.arrivals import Trip, milliseconds, with_replies
from experiments.step.saved_step import SavedStep
from router.control import Json
from router.dnrp.lean import LeanDnrp
from router.journal import JournalEntry
from router.protocol import Route
from router.records import UNREACHABLE, Kind, Record
from router.registry import Spec

_SAME_INSTANT_MS = 0.002  # the journals and the capture round their times differently
_REPORTING = (Kind.UPDATE, Kind.QUERY, Kind.REPLY)
_Happening = Event | JournalEntry | Trip


class StepSource(Source):
    """The network `at_ms` after the step began; by default, at its end."""

    def __init__(self, step: SavedStep, at_ms: float = inf, only: str | None = None) -> None:
        """If `only` names a prefix, the source knows no other, and so is quicker."""
        super().__init__(step.run.folder / step.network.folder, step.graph)
        self.moment = (
            f"{'after' if at_ms == inf else f'{at_ms:g} ms into'} step {step.row.step} of {step.protocol}"
        )
        self._step, self._at_ms, self._only = step, at_ms, only
        self._traits = step.run.traits[step.protocol]
        self._is_lean = LeanDnrp.name in (Spec.parse(step.protocol).source, *self._traits.built_on)
        # Whether the messages tell what each router knows of its neighbours, at any instant.
        self.follows_reports = self._traits.diffuses and not self._is_lean and step.has_states
        self._world = step.world()
        self._routers = JournaledRouters(self._world.frozen, only)
        self._routers.play(step.opening)
        # By router and neighbour, the records heard during the step, and the routes that were reported before it.
        self._heard: defaultdict[tuple[str, str], list[Record]] = defaultdict(list)
        self._told = {
            (router, peer): routes
            for peer, routes in ((each, dict(self._routers.routes[each])) for each in self.graph)
            for router in self.graph[peer]
        }
        self._searches: dict[tuple[str, str], list[tuple[float, State]]] = {}  # by router and prefix
        happenings: list[tuple[float, _Happening]] = [
            *((round(ms, 3), event) for ms, event in step.events),
            *((milliseconds(entry.time), entry) for entry in step.journal),
            *((trip.heard, trip) for trip in step.trips if trip.heard is not None),
        ]
        happenings.sort(key=itemgetter(0))
        past = bisect_right(happenings, at_ms, key=itemgetter(0))
        self._coming = happenings[past:]
        for _, happening in happenings[:past]:
            self._apply(happening)

    def play(self) -> Iterator[tuple[float, list[str]]]:
        """Move on through the rest of the step. At each instant, yield its time and the routers that it concerns."""
        coming, self._coming = self._coming, []
        for ms, together in groupby(coming, itemgetter(0)):
            self._at_ms = ms
            concerned = [router for _, happening in together for router in self._apply(happening)]
            yield ms, list(dict.fromkeys(concerned))

    def answering(self, routers: Iterable[str]) -> list[str]:
        return [
            each for each in routers if each not in self._routers.crashed and each not in self._world.frozen
        ]

    def _apply(self, happening: _Happening) -> list[str]:
        """Returns the routers whose reasons may have changed."""
        if isinstance(happening, Trip):
            _, sender, receiver, records, _ = happening.message
            news = [
                record
                for record in records
                if record.kind in _REPORTING and (not self._only or self._only in record.items)
            ]
            self._heard[receiver, sender] += news
            return [receiver] if news else []
        if isinstance(happening, JournalEntry):
            router = happening.router
            before = self._routers.state(router, self._only or "")
            self._routers.play([happening])
            for peer in happening.neighbours:  # an adjacency that comes or goes begins without reports
                self._heard[router, peer], self._told[router, peer] = [], {}
            is_same = (
                self._only and not happening.neighbours and self._routers.state(router, self._only) == before
            )
            return [] if is_same else [router]
        happening.apply(self._world)
        named = [name for key, name in vars(happening).items() if key in ("a", "b", "router")]
        return [each for router in named for each in (router, *self.graph[router])]

    def ask_each(self, routers: Iterable[str], command: str, **arguments: Any) -> Answers:
        if not self._step.has_routes:
            raise InputError(
                "the run kept no journals, so its routes are not known; `trace` shows its messages"
            )
        if command == "neighbours":
            present, absent = self._routers.ask_each(routers, "routes", prefixes=["/"])
            return Answers({router: {"neighbours": self._links(router)} for router in present}, absent)
        answers = self._routers.ask_each(routers, command, **arguments)
        for router, answer in answers.given.items():
            for prefix, route in answer.get("routes", {}).items():
                self._complete(router, prefix, route)
                if arguments.get("reports"):
                    route.update(self._reports(router, prefix, route))
        return answers

    def adjacencies(self) -> Mapping[str, Container[str]]:
        return {router: self._routers.neighbours[router] for router in self._world.responsive()}

    def trace(self, prefix: str) -> Iterator[Json]:
        """The whole step, as `Trace.news` gives it. `ms` counts from the step's start."""
        step, states = self._step, StateEntries()
        for router, state in step.before(prefix).items():
            states.entry(0, router, self._known_of(state))
        timed = [
            (1000 * time - _SAME_INSTANT_MS, entry)  # a change comes before the messages that it causes
            for time, router, state in step.changes(prefix)
            if (entry := states.entry(round(time * 1e9), router, self._known_of(state)))
        ]
        for ms, sender, receiver, records, _ in step.messages:
            timed += [
                (ms, each) for each in message_entries(prefix, round(ms * 1e6), sender, receiver, records)
            ]
        for _, entry in sorted(timed, key=itemgetter(0)):
            entry["ms"] = round(entry.pop("time_ns") / 1e6, 3)
            yield entry

    def _known_of(self, state: State) -> State:
        """Where ACTIVE states were not recorded, no router may be called PASSIVE."""
        if self._step.has_states or not state.route:
            return state
        return State(state.route._replace(feasible_distance=None))

    def _links(self, router: str) -> list[Json]:
        return [
            {
                "interface": port.interface,
                "carrier": self._world.has_carrier(router, peer),
                "up": peer in self._routers.neighbours[router],
                "cost": self._world.cost(router, peer),
            }
            for peer, port in self.wiring.ports[router].items()
            if self._world.graph.has_edge(router, peer)  # an event may connect them later in the step
        ]

    def _complete(self, router: str, prefix: str, route: Json) -> None:
        if route.get("state"):
            for ms, state in self._states_of(router, prefix):
                if ms <= self._at_ms and state.search:
                    route["awaited"] = list(state.search.awaited)
        elif self._at_ms < inf and not self._step.has_states:
            route.pop("state", None)
        elif self._traits.diffuses:
            route["state"] = 0

    def _states_of(self, router: str, prefix: str) -> list[tuple[float, State]]:
        """A source for one prefix is asked about every router, so it follows them all in one pass."""
        if (router, prefix) not in self._searches:
            routers = set(self.graph) if self._only else {router}
            opening, journal = (
                [entry for entry in entries if entry.router in routers]
                for entries in (self._step.opening, self._step.journal)
            )
            trips = [
                trip for trip in self._step.trips if {trip.message.sender, trip.message.receiver} & routers
            ]
            self._searches.update({(each, prefix): [] for each in routers})
            for ms, changed, state in with_replies(prefix, opening, journal, trips):
                if changed in routers:
                    self._searches[changed, prefix].append((ms, state))
        return self._searches[router, prefix]

    def _reports(self, router: str, prefix: str, route: Json) -> Json:
        """The record has no reports. They follow from the messages, or in a settled network from its routes."""
        if 0 <= self._at_ms < inf and not self.follows_reports:
            raise InputError(
                f"the record gives the reasons of {self._step.protocol} only at the end of a step"
            )
        if self._traits.next_hop_rule == "ranked":
            return {"reports": self._paths_of_neighbours(router, prefix)}
        if not self._traits.diffuses:
            return {}
        bound, reports = route.get("feasible_distance"), {}
        for peer in self._routers.neighbours[router]:
            if (report := self._last_report(router, peer, prefix)) and report.distance is not None:
                feasible = bound is None or (report.distance, peer) < (bound, router)
                reports[peer] = {"distance": report.distance, "anchor": report.anchor, "feasible": feasible}
        if not self._is_lean:
            return {"reports": reports}
        own = route["distance"] or 0, router
        nearer = {peer: report for peer, report in reports.items() if (report["distance"], peer) < own}
        return {"reports": nearer, "only_nearer_report": True, "farther_reports_unknown": True}

    def _last_report(self, router: str, peer: str, prefix: str) -> Route | None:
        if not self.follows_reports:
            return self._routers.routes[peer].get(prefix)
        for _, value, anchor, prefixes in reversed(self._heard[router, peer]):
            if prefix in prefixes:
                return None if value == UNREACHABLE else Route(value, anchor, ())
        return self._told[router, peer].get(prefix)

    def _paths_of_neighbours(self, router: str, prefix: str) -> Json:
        """From each neighbour to its nearest anchor, without passing this router."""
        tables = self._routers.routes
        anchors = [each for each in self.graph if (route := tables[each].get(prefix)) and route.distance == 0]
        reports = {}
        for peer in self._routers.neighbours[router]:
            distances = self._paths.distances_from(peer, avoid=router)
            if offers := [(distances[anchor], anchor) for anchor in anchors if anchor in distances]:
                reports[peer] = dict(zip(("distance", "anchor"), min(offers), strict=True))
        return reports

    @cached_property
    def _paths(self) -> ShortestPaths:
        held, graph = self._routers.neighbours, nx.Graph()
        graph.add_nodes_from(self.graph)
        for a, b, link in self._world.graph.edges(data=True):
            if a in held[b] and b in held[a]:
                graph.add_edge(a, b, **link)
        return ShortestPaths(graph)
