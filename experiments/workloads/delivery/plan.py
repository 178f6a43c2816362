"""Which links fail and which flows cross them. It depends on the seed alone, so every protocol gets the same."""

from collections.abc import Mapping, Sequence
from random import Random
from typing import NamedTuple

import networkx as nx

from dnrp_common.errors import InputError
from emulation.model.events import Event, LinkChange, Serve, StartFlow, StopFlow, Wait
from experiments.planning.scenario import TRAFFIC, Step
from experiments.workloads.delivery.results import CARRIER_LOSS, RECOVERY, SILENT
from router.ndn.flow import Demand
from topologies import Topology

Ends = tuple[str, str]  # in order of name

SILENT_FAILURE = "silent-failure"  # its `kind` in results.csv
_MOST_PREFIXES = 200  # considered for flows; more would only slow the planning
_LEAD, _TAIL = 0.3, 0.3  # seconds of traffic before the event, and after convergence
_SILENCE = 1.0  # long enough for forwarding to start a probe, which the step then waits for


class Flow(NamedTuple):
    consumer: str
    prefix: str
    anchors: tuple[str, ...]


class Episode(NamedTuple):
    """One change to a link, and the flows that run through it."""

    step: Step
    change: str
    link: Ends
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
    """Unless `bridges` is true, a link that splits the network fails only if there is no other kind."""
    crossing = _flows_by_link(topology.graph, prefixes)
    if not crossing:
        raise InputError(f"no link of {topology.name} lies on the way to a prefix")
    splitting = set() if bridges else {tuple(sorted(ends)) for ends in nx.bridges(topology.graph)}
    links = sorted(crossing.keys() - splitting or crossing)
    random = Random(f"{seed}/delivery")
    random.shuffle(links)
    episodes, rate = [], round(1 / interval, 3)
    serving: set[Serve] = set()
    for trial in range(1, trials + 1):
        a, b = link = links[(trial - 1) % len(links)]
        chosen = tuple(random.sample(crossing[link], min(flows, len(crossing[link]))))
        needed = dict.fromkeys(Serve(anchor, flow.prefix) for flow in chosen for anchor in flow.anchors)
        producers = tuple(producer for producer in needed if producer not in serving)
        serving.update(producers)
        down, up, silent = (LinkChange(a, b, state) for state in ("down", "up", "silent"))
        episodes += [
            Episode(Step((down,), trial), CARRIER_LOSS, link, chosen, rate, producers),
            Episode(Step((up,), trial), RECOVERY, link, chosen, rate),
            Episode(Step((silent, Wait(_SILENCE)), trial, SILENT_FAILURE), SILENT, link, chosen, rate),
            Episode(Step((up,), trial), RECOVERY, link, (), rate),
        ]
    return episodes


def distances(graph: nx.Graph, anchors: Sequence[str], without: Ends | None = None) -> dict[str, int]:
    """From every router that can reach one of the anchors."""
    view = nx.restricted_view(graph, [], [without]) if without else graph
    return dict(nx.multi_source_dijkstra_path_length(view, set(anchors), weight="cost"))


def _flows_by_link(graph: nx.Graph, prefixes: Mapping[str, Sequence[str]]) -> dict[Ends, list[Flow]]:
    """Among equal paths a flow takes the neighbour of the smallest name, as the protocols prefer to."""
    by_anchors = {tuple(sorted(anchors)): prefix for prefix, anchors in reversed(list(prefixes.items()))}
    crossing: dict[Ends, list[Flow]] = {}
    for anchors, prefix in list(by_anchors.items())[-_MOST_PREFIXES:]:
        distance = distances(graph, anchors)
        next_hop = {
            router: min(peer for peer, link in graph[router].items() if distance[peer] + link["cost"] == left)
            for router, left in distance.items()
            if left
        }
        for consumer in sorted(next_hop):
            flow, router = Flow(consumer, prefix, anchors), consumer
            while peer := next_hop.get(router):
                crossing.setdefault((min(router, peer), max(router, peer)), []).append(flow)
                router = peer
    return crossing
