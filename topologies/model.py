"""A loaded topology."""

import hashlib
import json
from dataclasses import dataclass

import networkx as nx

Point = tuple[float, float]


@dataclass(frozen=True)
class Topology:
    """Routers are names, with an optional `pos`; links have `cost`, `delay` (seconds) and `loss` (fraction).

    `notes` says what was merged, dropped, scaled or assumed. `stand_in` is true when `att-like` was taken
    because no topology was named and `att` is absent.
    """

    name: str
    graph: nx.Graph
    digest: str
    notes: tuple[str, ...] = ()
    stand_in: bool = False


def digest_of(graph: nx.Graph) -> str:
    """Hash what routing depends on, so that format, order and coordinates make no difference."""
    links = sorted(
        [*sorted((a, b)), link["cost"], link["delay"], link["loss"]] for a, b, link in graph.edges(data=True)
    )
    return hashlib.sha256(json.dumps([sorted(graph), links]).encode()).hexdigest()
