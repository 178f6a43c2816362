"""A saved step as the source of the shell's views."""

from collections.abc import Container, Iterable, Iterator, Mapping
from functools import cached_property
from math import inf
from operator import itemgetter
from typing import Any

import networkx as nx

from dnrp_common.errors import InputError
from emulation.record.playback import State
from emulation.shell.journaled import JournaledRouters
from emulation.shell.source import Answers, Source
from emulation.shell.trace import StateEntries, message_entries
from experiments.step.arrivals import Trip, trips_of, with_replies
from experiments.step.saved_step import SavedStep
from router.control import Json
from router.dnrp.lean import LeanDnrp
from router.journal import JournalEntry
from router.registry import Spec
from topologies.model import cost_out

_SAME_INSTANT_MS = 0.002  # the journals and the capture round their times differently


class StepSource(Source):
    """The network `at_ms` after the step began; by default, at its end."""

    def __init__(self, step: SavedStep, at_ms: float = inf) -> None:
        super().__init__(step.run.folder / step.network.folder, step.graph)
        self.moment = (
            f"{'after' if at_ms == inf else f'{at_ms:g} ms into'} step {step.row.step} of {step.protocol}"
        )
        self._step = step
        self._until_ms = at_ms + _SAME_INSTANT_MS
        self._traits = step.run.traits[step.protocol]
        self._world = step.world()
        for ms, event in step.events:
            if ms <= self._until_ms:
                event.apply(self._world)

    def ask_each(self, routers: Iterable[str], command: str, **arguments: Any) -> Answers:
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

    @cached_property
    def _routers(self) -> JournaledRouters:
        if not self._step.has_routes:
            raise InputError(
                "the run kept no journals, so its routes are not known; `trace` shows its messages"
            )
        routers = JournaledRouters(self._world.frozen)
        routers.play(self._step.opening)
        routers.play(entry for entry in self._step.journal if 1000 * entry.time <= self._until_ms)
        return routers

    def _links(self, router: str) -> list[Json]:
        return [
            {
                "interface": port.interface,
                "carrier": self._world.has_carrier(router, peer),
                "up": peer in self._routers.neighbours[router],
                "cost": self._world.cost(router, peer),
            }
            for peer, port in self.wiring.ports[router].items()
        ]

    def _complete(self, router: str, prefix: str, route: Json) -> None:
        if route.get("state"):
            for ms, _, state in with_replies(prefix, *self._record_of(router)):
                if ms <= self._until_ms and state.search:
                    route["awaited"] = list(state.search.awaited)
        elif self._until_ms < inf and not self._step.has_states:
            route.pop("state", None)
        elif self._traits.diffuses:
            route["state"] = 0

    def _record_of(self, router: str) -> tuple[list[JournalEntry], list[JournalEntry], list[Trip]]:
        """The router's part of the step's opening, of its journal and of its messages."""
        return (
            [entry for entry in self._step.opening if entry.router == router],
            [entry for entry in self._step.journal if entry.router == router],
            [trip for trip in self._trips if router in (trip.message.sender, trip.message.receiver)],
        )

    @cached_property
    def _trips(self) -> list[Trip]:
        return trips_of(self._step, self._step.messages)

    def _reports(self, router: str, prefix: str, route: Json) -> Json:
        """The record has no reports. But once a network has settled, they follow from the routes and the links."""
        if self._traits.next_hop_rule == "ranked":
            return {"reports": self._paths_of_neighbours(router, prefix)}
        if not self._traits.diffuses:
            return {}
        bound = route.get("feasible_distance")
        reports = {
            peer: {
                "distance": theirs.distance,
                "anchor": theirs.anchor,
                "feasible": bound is None or (theirs.distance, peer) < (bound, router),
            }
            for peer in self._routers.neighbours[router]
            if (theirs := self._routers.routes[peer].get(prefix)) and theirs.distance is not None
        }
        if LeanDnrp.name not in (Spec.parse(self._step.protocol).source, *self._traits.built_on):
            return {"reports": reports}
        own = route["distance"] or 0, router
        nearer = {peer: report for peer, report in reports.items() if (report["distance"], peer) < own}
        return {"reports": nearer, "only_nearer_report": True, "farther_reports_unknown": True}

    def _paths_of_neighbours(self, router: str, prefix: str) -> Json:
        """From each neighbour to its nearest anchor, without passing this router."""
        held, graph = self._routers.neighbours, nx.Graph()
        graph.add_nodes_from(self.graph)
        for a, b in self._world.graph.edges:
            if a in held[b] and b in held[a] and router not in (a, b):
                graph.add_edge(a, b, **self._world.graph[a][b])
        tables = self._routers.routes
        anchors = [each for each in self.graph if (route := tables[each].get(prefix)) and route.distance == 0]
        reports = {}
        for peer in held[router]:
            distances = nx.single_source_dijkstra_path_length(graph, peer, weight=cost_out)
            if offers := [(distances[anchor], anchor) for anchor in anchors if anchor in distances]:
                reports[peer] = dict(zip(("distance", "anchor"), min(offers), strict=True))
        return reports
