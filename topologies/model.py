"""A loaded topology."""

import hashlib
import json
from dataclasses import dataclass

import networkx as nx

Point = tuple[float, float]
OPTIONAL_LINK_VALUES = ("bw", "queue", "jitter")


@dataclass(frozen=True)
class Topology:
    """Routers are names, with an optional `pos`; links have `cost`, `delay` (seconds) and `loss` (fraction).

    Only where they were given, a link has `bw` (bits per second), `queue` (frames) and `jitter` (seconds),
    and a router has `cache` (the Data packets in its content store).

    `notes` says what was merged, dropped, scaled or assumed. `stand_in` is true when `att-like` was taken
    because no topology was named and `att` is absent.
    """

    name: str
    graph: nx.Graph
    digest: str
    notes: tuple[str, ...] = ()
    stand_in: bool = False


def digest_of(graph: nx.Graph) -> str:
    """Hash what a run depends on, so that format, order and coordinates make no difference."""
    links = sorted(
        [*sorted((a, b)), link["cost"], link["delay"], link["loss"]] for a, b, link in graph.edges(data=True)
    )
    optional = [
        [*sorted((a, b)), kind, link[kind]]
        for a, b, link in graph.edges(data=True)
        for kind in OPTIONAL_LINK_VALUES
        if link.get(kind)
    ]
    caches = [[router, size] for router, size in graph.nodes(data="cache") if size is not None]
    # Appended, so that a graph without them has the digest that earlier runs recorded.
    content = [sorted(graph), links, *sorted(optional), *sorted(caches)]
    return hashlib.sha256(json.dumps(content).encode()).hexdigest()
