"""Which links and routers fail, and which flows cross them. The seed decides, so every protocol gets the same."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import pairwise
from random import Random
from typing import NamedTuple

import networkx as nx

from dnrp_common.errors import InputError
from emulation.model.events import Event, LinkChange, RouterChange, Serve, StartFlow, StopFlow, Wait
from experiments.planning.scenario import LINK_FAILURE, LINK_RECOVERY, TRAFFIC, Step
from experiments.storage.delivery import CARRIER_LOSS, CRASH, RECOVERY, RESTART, SILENT
from router.ndn.flow import Demand
from topologies import Topology
from topologies.model import cost_in, cost_out

Part = tuple[str, ...]  # of the network: a router, or a link's two routers in order of name

# Each change's `kind` in results.csv.
KINDS = {
    CARRIER_LOSS: LINK_FAILURE,
    SILENT: "silent-failure",
    RECOVERY: LINK_RECOVERY,
    CRASH: "router-crash",
    RESTART: "router-restart",
}
_MOST_PREFIXES = 200  # considered for flows; more would only slow the planning
_LEAD, _TAIL = 0.3, 0.3  # seconds of traffic before the event, and after convergence
_SILENCE = 1.0  # long enough for forwarding to start a probe, which the step then waits for


class Flow(NamedTuple):
    consumer: str
    prefix: str
    anchors: tuple[str, ...]


class Episode(NamedTuple):
    """One change to a link or a router, and the flows that run through it."""

    step: Step
    change: str
    part: Part
    flows: tuple[Flow, ...]
    rate: float  # of each flow
    producers: tuple[Serve, ...] = ()  # that no earlier episode has started

    @property
    def steps(self) -> tuple[Step, ...]:
        """The flows start and stop in steps of their own, so that the change's row times the change alone."""
        if not self.flows:
            return (self.step,)
        # No name is asked for twice, so neither a cache nor aggregation can hide a loss.
        begin: tuple[Event, ...] = (
            *self.producers,
            *(StartFlow(flow.consumer, flow.prefix, Demand(self.rate)) for flow in self.flows),
            Wait(_LEAD),
        )
        end: tuple[Event, ...] = (
            Wait(_TAIL),
            *(StopFlow(flow.consumer, flow.prefix) for flow in self.flows),
        )
        return Step(begin, self.step.trial, TRAFFIC), self.step, Step(end, self.step.trial, TRAFFIC)


def plan_episodes(
    topology: Topology,
    prefixes: Mapping[str, Sequence[str]],
    trials: int,
    flows: int,
    bridges: bool,
    seed: int,
    interval: float,
) -> list[Episode]:
    """Each trial has a link, and a router if some flow passes through one. The routers come last.

    Unless `bridges` is true, one that splits the network fails only if there is no other kind.
    """
    graph = topology.graph
    by_link, by_router = _flows_by_part(graph, prefixes)
    if not by_link:
        raise InputError(f"no link of {topology.name} lies on the way to a prefix")
    splitting: set[Part] = set()
    if not bridges:
        splitting.update(tuple(sorted(ends)) for ends in nx.bridges(graph))
        splitting.update((router,) for router in nx.articulation_points(graph))
    draws = [
        *_draw(by_link, splitting, trials, flows, Random(f"{seed}/delivery")),
        *_draw(by_router, splitting, trials, flows, Random(f"{seed}/delivery/crashes")),
    ]
    episodes, rate = [], round(1 / interval, 3)
    serving: set[Serve] = set()
    for trial, part, chosen in draws:
        needed = dict.fromkeys(Serve(anchor, flow.prefix) for flow in chosen for anchor in flow.anchors)
        producers = tuple(producer for producer in needed if producer not in serving)
        serving.update(producers)
        if len(part) == 1:
            crash, restart = (
                Step((RouterChange(each, *part),), trial, KINDS[each]) for each in (CRASH, RESTART)
            )
            episodes += [
                Episode(crash, CRASH, part, chosen, rate, producers),
                Episode(restart, RESTART, part, chosen, rate),
            ]
            continue
        down, up, silent = (LinkChange(part[0], part[1], state) for state in ("down", "up", "silent"))
        episodes += [
            Episode(Step((down,), trial), CARRIER_LOSS, part, chosen, rate, producers),
            Episode(Step((up,), trial), RECOVERY, part, chosen, rate),
            Episode(Step((silent, Wait(_SILENCE)), trial, KINDS[SILENT]), SILENT, part, chosen, rate),
            Episode(Step((up,), trial), RECOVERY, part, (), rate),
        ]
    return episodes


def _draw(
    crossing: Mapping[Part, list[Flow]], avoided: Collection[Part], trials: int, flows: int, random: Random
) -> Iterator[tuple[int, Part, tuple[Flow, ...]]]:
    parts = sorted(crossing.keys() - avoided or crossing)
    random.shuffle(parts)
    for trial in range(1, trials + 1) if parts else ():
        part = parts[(trial - 1) % len(parts)]
        yield trial, part, tuple(random.sample(crossing[part], min(flows, len(crossing[part]))))


def distances(graph: nx.Graph, anchors: Sequence[str], without: Part = ()) -> dict[str, int]:
    """The distance to the nearest anchor, from every router that can reach one."""
    gone = ([], [without]) if len(without) == 2 else (without, [])
    view = nx.restricted_view(graph, *gone) if without else graph
    sources = {anchor for anchor in anchors if anchor in view}
    return dict(nx.multi_source_dijkstra_path_length(view, sources, weight=cost_in))


def _flows_by_part(
    graph: nx.Graph, prefixes: Mapping[str, Sequence[str]]
) -> tuple[dict[Part, list[Flow]], dict[Part, list[Flow]]]:
    """Those over each link, and those through each router that is neither their start nor their end.

    Among equal paths a flow takes the neighbour of the smallest name, as the protocols prefer to.
    """
    by_anchors = {tuple(sorted(anchors)): prefix for prefix, anchors in reversed(list(prefixes.items()))}
    by_link: dict[Part, list[Flow]] = {}
    by_router: dict[Part, list[Flow]] = {}
    for anchors, prefix in list(by_anchors.items())[-_MOST_PREFIXES:]:
        distance = distances(graph, anchors)
        next_hop = {
            router: min(
                peer
                for peer, link in graph[router].items()
                if distance[peer] + cost_out(router, peer, link) == left
            )
            for router, left in distance.items()
            if left
        }
        for consumer in sorted(next_hop):
            flow, path = Flow(consumer, prefix, anchors), [consumer]
            while peer := next_hop.get(path[-1]):
                path.append(peer)
            for ends in pairwise(path):
                by_link.setdefault(tuple(sorted(ends)), []).append(flow)
            for router in path[1:-1]:
                by_router.setdefault((router,), []).append(flow)
    return by_link, by_router
