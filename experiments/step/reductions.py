"""A scenario with its options, and the ways to make it smaller. shrinking.py tries each one."""

import os
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import chain, pairwise
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import networkx as nx

from dnrp_common.errors import InputError
from dnrp_common.files import replace_file
from emulation.model.events import Announce, Event, LinkChange, RouterChange, Wait
from emulation.model.options import Options
from emulation.model.world import World
from emulation.routers.protocols import load_protocol
from experiments.planning.scenario import Scenario, Step
from experiments.planning.scenario_file import scenario_text
from experiments.planning.schedule import Schedule
from topologies.model import Topology, digest_of
from topologies.saving import topology_text

T = TypeVar("T")
Steps = tuple[tuple[Event, ...], ...]

_PLAIN_LINK = {"delay": 0.0, "loss": 0.0}
_LINK_IMPAIRMENTS = ("delay", "loss", "jitter", "bw", "queue")
_OPTION_IMPAIRMENTS = ("skew", "operation_time")


class Size(NamedTuple):
    """Sizes compare in this order. A `wait` is an event too."""

    events: int
    routers: int
    links: int
    prefixes: int
    anchors: int
    impairments: int


@dataclass(frozen=True)
class Candidate:
    graph: nx.Graph
    prefixes: dict[str, tuple[str, ...]]
    steps: Steps
    options: Options

    @property
    def size(self) -> Size:
        graph, anchors = self.graph, sum(map(len, self.prefixes.values()))
        events = sum(map(len, self.steps))
        return Size(events, len(graph), len(graph.edges), len(self.prefixes), anchors, len(self.impairments))

    @property
    def impairments(self) -> list[str]:
        """The properties, such as loss and delay, that the flags or the topology give to any link."""
        of_links = [
            name for *_, link in self.graph.edges(data=True) for name in _LINK_IMPAIRMENTS if link.get(name)
        ]
        of_options = [name for name in _OPTION_IMPAIRMENTS if getattr(self.options, name)]
        return list(
            dict.fromkeys([*(name for name, value in self.options.links if value), *of_links, *of_options])
        )

    @property
    def depends_on_chance(self) -> bool:
        """Whether another try is likely to go differently. On sound links, a seed only shifts timers."""
        return (
            self.options.backend != "sim"
            or bool(set(self.impairments) - {"delay", "bw", "queue"})
            or any(event.may_lose_frames for event in chain(*self.steps))
        )

    def world(self) -> World:
        return World(self.graph, self.prefixes, load_protocol(self.options.protocol), self.options)

    def save(self, path: Path) -> None:
        """Write it as a scenario file, with its topology beside it."""
        topology = Topology(path.stem, self.graph, digest_of(self.graph))
        scenario = Scenario(topology, self.prefixes, tuple(map(Step, self.steps)))
        topology_path = path.with_suffix(".topology.json")
        code = {name: os.path.relpath(file, path.parent) for name, file in self.options.user_paths.items()}
        replace_file(topology_path, topology_text(topology).encode())
        replace_file(
            path, scenario_text(scenario, self.options, {"topology": topology_path.name, **code}).encode()
        )

    def repaired(self) -> "Candidate":
        """Leave out the events that have become impossible, such as the `thaw` of a router that no event freezes."""
        world, steps = self.world(), []
        for events in self.steps:
            kept = []
            for event in events:
                with suppress(InputError):
                    event.apply(world)
                    kept.append(event)
            steps.append(tuple(kept))
        return replace(self, steps=tuple(filter(None, steps)))


def steps_of(schedule: Schedule, until: float, gap: float) -> Steps:
    """Turn a schedule into steps. Events that are less than `gap` seconds apart share a step, with a wait between."""
    entries = [entry for entry in schedule.entries if entry.time < until]
    steps: list[list[Event]] = [[entry.event] for entry in entries[:1]]
    for before, entry in pairwise(entries):
        if (pause := round(entry.time - before.time, 6)) >= gap:
            steps.append([])
        elif pause:
            steps[-1].append(Wait(pause))
        steps[-1].append(entry.event)
    return tuple(map(tuple, steps))


def _portions(parts: Sequence[T]) -> Iterator[Sequence[T]]:
    """All of the parts, then each half, then each quarter, and so on down to single ones."""
    size = len(parts)
    while size:
        yield from (parts[start : start + size] for start in range(0, len(parts), size))
        size = (size + 1) // 2 if size > 1 else 0


def _later_starts(candidate: Candidate) -> Iterator[Candidate]:
    """Replace the first steps with the state that they lead to. Most faults do not need that history."""
    kept = 1
    while kept < len(candidate.steps):
        world = candidate.world()
        for event in chain(*candidate.steps[:-kept]):
            event.apply(world)
        prefixes = {
            prefix: plain
            for prefix, anchors in world.anchors.items()
            if (plain := tuple(router for router, to_all in anchors.items() if not to_all))
        }
        state = (
            *(
                Announce(at, prefix, True)
                for prefix, asks in world.anchors.items()
                for at in asks
                if asks[at]
            ),
            *(LinkChange(a, b, "down") for a, b in sorted(sorted(ends) for ends in world.broken_links())),
            *(RouterChange("crash", router) for router in sorted(world.crashed)),
            *(RouterChange("freeze", router) for router in sorted(world.frozen)),
        )
        yield Candidate(world.graph, prefixes, (state, *candidate.steps[-kept:]), candidate.options)
        kept *= 2


def _fewer_impairments(candidate: Candidate) -> Iterator[Candidate]:
    for dropped in _portions(candidate.impairments):
        graph, options = candidate.graph.copy(), candidate.options
        for *_, link in graph.edges(data=True):
            for name in link.keys() & dropped:
                del link[name]
            link.update(_PLAIN_LINK | link)
        links = tuple((name, value) for name, value in options.links if name not in dropped)
        zeros: dict[str, Any] = {name: 0.0 for name in _OPTION_IMPAIRMENTS if name in dropped}
        yield replace(candidate, graph=graph, options=replace(options, links=links, **zeros))


def _fewer_steps(candidate: Candidate) -> Iterator[Candidate]:
    for dropped in _portions(range(len(candidate.steps))):
        yield replace(
            candidate, steps=tuple(each for at, each in enumerate(candidate.steps) if at not in dropped)
        )


def _fewer_events(candidate: Candidate) -> Iterator[Candidate]:
    places = [(step, at) for step, events in enumerate(candidate.steps) for at in range(len(events))]
    for dropped in map(set, _portions(places)):
        steps = (
            tuple(event for at, event in enumerate(events) if (step, at) not in dropped)
            for step, events in enumerate(candidate.steps)
        )
        yield replace(candidate, steps=tuple(steps))


def _fewer_prefixes(candidate: Candidate) -> Iterator[Candidate]:
    named = (getattr(event, "prefix", None) for event in chain(*candidate.steps))
    for dropped in map(set, _portions(list(dict.fromkeys([*candidate.prefixes, *filter(None, named)])))):
        prefixes = {
            prefix: anchors for prefix, anchors in candidate.prefixes.items() if prefix not in dropped
        }
        steps = (
            tuple(event for event in events if getattr(event, "prefix", None) not in dropped)
            for events in candidate.steps
        )
        yield replace(candidate, prefixes=prefixes, steps=tuple(steps))


def _fewer_anchors(candidate: Candidate) -> Iterator[Candidate]:
    for dropped in _portions(sorted(set(chain(*candidate.prefixes.values())))):
        yield replace(candidate, prefixes=_without_anchors(candidate, dropped))


def _fewer_routers(candidate: Candidate) -> Iterator[Candidate]:
    """Leaves go first. Whatever a removal cuts off from the largest part goes with it."""
    for dropped in _portions(sorted(candidate.graph, key=candidate.graph.degree)):
        graph = candidate.graph.copy()
        graph.remove_nodes_from(dropped)
        if graph.edges:
            graph.remove_nodes_from(set(graph) - max(nx.connected_components(graph), key=len))
            prefixes = _without_anchors(candidate, set(candidate.graph) - set(graph))
            yield replace(candidate, graph=graph, prefixes=prefixes)


def _fewer_links(candidate: Candidate) -> Iterator[Candidate]:
    for dropped in _portions(list(candidate.graph.edges)):
        graph = candidate.graph.copy()
        graph.remove_edges_from(dropped)
        if nx.is_connected(graph):
            yield replace(candidate, graph=graph)


def _without_anchors(candidate: Candidate, routers: Collection[str]) -> dict[str, tuple[str, ...]]:
    return {
        prefix: kept
        for prefix, anchors in candidate.prefixes.items()
        if (kept := tuple(router for router in anchors if router not in routers))
    }


Reduction = Callable[[Candidate], Iterable[Candidate]]  # it begins with its boldest candidate
# The reductions that make the remaining attempts quickest come first.
REDUCTIONS: tuple[Reduction, ...] = (
    _later_starts,
    _fewer_prefixes,
    _fewer_impairments,
    _fewer_steps,
    _fewer_routers,
    _fewer_events,
    _fewer_links,
    _fewer_anchors,
)
