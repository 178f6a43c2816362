"""What the strategy multipath gains over best-route on limited links: in throughput, and at a failure."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from random import Random
from statistics import fmean
from typing import Any, NamedTuple

import networkx as nx

import dnrp
import topologies
from benchmarks.harness import Figure
from emulation.model.events import quote

_GRAPHS = ("fat-tree:4", "att")  # one with many equal paths, and the paper's
_PROTOCOLS = ("dnrp", "ils")
_STRATEGIES = ("best-route", "multipath")
_PAIRS, _CONTENT_BYTES, _QUEUE_FRAMES, _SECONDS = 10, 1000, 20, 3
# Each flow's Interests a second. Both overload a link of 1 Mbit/s, which carries 115 Data a second.
_RATE_ALONE, _RATE_TOGETHER = 400, 200
# A loss of carrier lasts milliseconds and a silent failure seconds, so the first needs the faster flows.
_RATE_AT_FAILURE = {"down": 100, "silent": 10}


class Pair(NamedTuple):
    consumer: str
    producer: str
    prefix: str


def throughput(folder: Path) -> Iterator[Figure]:
    for name in _GRAPHS:
        pairs = _draw_pairs(topologies.load(name).graph)
        for protocol in _PROTOCOLS:
            yield from _throughput_figures(name, pairs, protocol=protocol, backend="sim")


def on_mininet(folder: Path) -> Iterator[Figure]:
    """The two disjoint paths of a ring, on real packets and simulated."""
    for backend in ("mininet", "sim"):
        yield from _throughput_figures("ring:4", [Pair("n0", "n2", "/pair0")], backend=backend)


def failures(folder: Path) -> Iterator[Figure]:
    """Under DNRP alone. The delivery experiment compares the protocols."""
    for name in _GRAPHS:
        best, spread = (_lost(name, strategy) for strategy in _STRATEGIES)
        for state in _RATE_AT_FAILURE:
            for measure, of in (("mean", fmean), ("worst", max)):
                what = f"{name}, link {state}, {measure} of {len(best[state])} links"
                yield Figure(what, of(spread[state]), "lost", None, ("best-route", of(best[state])))


def _draw_pairs(graph: nx.Graph) -> list[Pair]:
    """A router with one link could gain nothing, so none is drawn."""
    routers, random = sorted(router for router in graph if graph.degree(router) > 1), Random(1)
    ends = [random.sample(routers, 2) for _ in range(_PAIRS)]
    return [Pair(quote(a), quote(b), f"/pair{number}") for number, (a, b) in enumerate(ends)]


def _serve(pairs: Sequence[Pair], strategy: str) -> str:
    return "; ".join(
        [f"strategy / {strategy}", *(f"serve {p.producer} {p.prefix} size={_CONTENT_BYTES}" for p in pairs)]
    )


def _start(pairs: Sequence[Pair], rate: int) -> str:
    return "; ".join(f"flow {pair.consumer} {pair.prefix} rate={rate}" for pair in pairs)


def _stop(pairs: Sequence[Pair]) -> str:
    return "; ".join(f"stop {pair.consumer} {pair.prefix}" for pair in pairs)


def _throughput_figures(name: str, pairs: Sequence[Pair], **flags: Any) -> Iterator[Figure]:
    best, spread = (_throughputs(name, pairs, strategy, **flags) for strategy in _STRATEGIES)
    for load in best:
        what = f"{name}, {', '.join(flags.values())}, {load}"
        yield Figure(what, spread[load], "Data/s", None, ("best-route", best[load]))


def _throughputs(name: str, pairs: Sequence[Pair], strategy: str, **flags: Any) -> dict[str, float]:
    """The mean flow's Data a second. The long hold time keeps a full queue from taking its link down."""
    with dnrp.Network(name, {}, bw=1, queue=_QUEUE_FRAMES, hold=3600, **flags) as net:

        def measure(group: Sequence[Pair], rate: int) -> float:
            earlier = max((row.flow for row in net.traffic), default=0)
            net.step(f"{_start(group, rate)}; wait {_SECONDS}; {_stop(group)}")
            rows = [row for row in net.traffic if row.flow > earlier]
            # The first second fills the queues, and it and the last may be cut short.
            first, last = rows[0].second, rows[-1].second
            return fmean(row.answered for row in rows if first < row.second < last)

        net.step(_serve(pairs, strategy))
        found = {"each flow alone": fmean(measure([pair], _RATE_ALONE) for pair in pairs)}
        if len(pairs) > 1:
            found["all flows at once"] = measure(pairs, _RATE_TOGETHER)
        return found


def _lost(name: str, strategy: str) -> dict[str, list[int]]:
    """The Interests that all flows lose at the failure of each link that does not split the network."""
    graph = topologies.load(name).graph
    pairs, bridges = _draw_pairs(graph), set(map(frozenset, nx.bridges(graph)))
    links = sorted(f"link {quote(a)} {quote(b)}" for a, b in graph.edges if frozenset((a, b)) not in bridges)
    lost: dict[str, list[int]] = {state: [] for state in _RATE_AT_FAILURE}
    with dnrp.Network(name, {}, backend="sim", bw=10, queue=_QUEUE_FRAMES) as net:
        net.step(_serve(pairs, strategy))
        so_far = 0
        for state, rate in _RATE_AT_FAILURE.items():
            for link in links:
                net.step(f"{_start(pairs, rate)}; wait 0.1; {link} {state}")
                net.step(_stop(pairs))
                net.step(f"{link} up")
                earlier, so_far = so_far, sum(row.sent - row.answered for row in net.traffic)
                lost[state].append(so_far - earlier)
    return lost
