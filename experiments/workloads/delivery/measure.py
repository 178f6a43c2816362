"""From the fates and journeys of one flow's Interests to its loss, outage, stretch and loops."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from statistics import fmean
from typing import Any, NamedTuple

import networkx as nx

from emulation.traffic.flows import Fate
from experiments.storage.delivery import RECOVERY, RESTART
from experiments.workloads.delivery.paths import Journey
from experiments.workloads.delivery.plan import Episode, Flow, distances
from topologies.model import cost_out


class EpisodeTimes(NamedTuple):
    event_at: float
    settled_at: float
    stopped_at: float  # when the flows stopped
    interval: float


def measure_flow(
    graph: nx.Graph,
    episode: Episode,
    flow: Flow,
    fates: Sequence[Fate],
    journeys: Mapping[int, Journey],
    window: EpisodeTimes,
) -> dict[str, Any]:
    """The measured columns of a FlowRow."""
    with_part = distances(graph, flow.anchors)[flow.consumer]
    without_part = distances(graph, flow.anchors, episode.part).get(flow.consumer)
    after = with_part if episode.change in (RECOVERY, RESTART) else without_part

    def is_cut_off(fate: Fate) -> bool:
        """If a failure cuts the flow off, every unanswered Interest counts, even one sent just before."""
        return without_part is None and (after is None or fate.sent_at < window.event_at)

    unanswered = [fate for fate in fates if fate.answered_at is None]
    lost = [fate for fate in unanswered if not is_cut_off(fate)]
    travelled = [(fate, journeys[fate.sequence]) for fate in fates if fate.sequence in journeys]
    stretches = []
    for fate, journey in travelled:
        if after and fate.answered_at is not None and fate.sent_at >= window.event_at:
            # A failure takes a moment. An Interest that still got through is held to the old distance.
            used_part = any(set(episode.part) <= set(hop) for hop in journey.data_hops)
            cost = sum(cost_out(a, b, graph[a][b]) for a, b in journey.hops)
            stretches.append(cost / (with_part if used_part else after))
    return {
        "sent": len(fates),
        "answered": len(fates) - len(unanswered),
        "nacked": sum(fate.nacked for fate in lost),
        "timed_out": sum(not fate.nacked for fate in lost),
        "cut_off": len(unanswered) - len(lost),
        "lost_after_settling": sum(fate.sent_at > window.settled_at for fate in lost),
        "outage_ms": None if after is None else round(1000 * _outage(fates, window), 1),
        "stretch": round(fmean(stretches), 4) if stretches else None,
        "worst_stretch": round(max(stretches), 4) if stretches else None,
        "looped": sum(journey.looped for _, journey in travelled),
        "retried": sum(journey.retried for _, journey in travelled),
    }


def _outage(fates: Sequence[Fate], window: EpisodeTimes) -> float:
    """The longest wait for Data after the event, beyond the interval that separates Data anyway."""
    arrivals = [fate.answered_at for fate in fates if fate.answered_at is not None]
    times = sorted([window.event_at, window.stopped_at, *(at for at in arrivals if at > window.event_at)])
    return max(max(later - earlier for earlier, later in pairwise(times)) - window.interval, 0.0)
