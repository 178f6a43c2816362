"""A loaded topology."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import networkx as nx

Point = tuple[float, float]
BY_END = ("cost_from", "port_at")  # the attributes of a link that have a value for each of its routers
OPTIONAL_LINK_VALUES = ("bw", "queue", "jitter")


@dataclass(frozen=True)
class Topology:
    """Routers are names, with an optional `pos`; links have `cost`, `delay` (seconds) and `loss` (fraction).

    Only where they were given, a link has `bw` (bits per second), `queue` (frames) and `jitter` (seconds),
    and a router has `cache` (the Data packets in its content store).

    A link whose two directions differ in cost also has `cost_from`, which maps each of its routers to the
    cost of leaving that router by the link. Its `cost` is then the lower of the two. A link of a Mininet
    topology has `port_at`, which maps each of its routers to the number of its port there.

    `notes` says what was merged, dropped, scaled or assumed. `stand_in` is true when `att-like` was taken
    because no topology was named and `att` is absent.
    """

    name: str
    graph: nx.Graph
    digest: str
    notes: tuple[str, ...] = ()
    stand_in: bool = False


def cost_attributes(a: str, b: str, there: int, back: int) -> dict[str, Any]:
    """The attributes of a link that costs `there` from a to b, and `back` from b to a."""
    return {"cost": there} if there == back else {"cost": min(there, back), "cost_from": {a: there, b: back}}


def cost_out(router: str, peer: str, link: Mapping[str, Any]) -> int:
    """The cost from `router` to `peer`. As networkx's `weight`, it gives the distances from a source."""
    cost: int = link["cost_from"][router] if "cost_from" in link else link["cost"]
    return cost


def cost_in(router: str, peer: str, link: Mapping[str, Any]) -> int:
    """The cost from `peer` to `router`. As networkx's `weight`, it gives the distances towards a source."""
    return cost_out(peer, router, link)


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
    optional += [
        [*sorted((a, b)), "cost_from", sorted(costs.items())]
        for a, b, costs in graph.edges(data="cost_from")
        if costs
    ]
    caches = [[router, size] for router, size in graph.nodes(data="cache") if size is not None]
    # Appended, so that a graph without them has the digest that earlier runs recorded.
    content = [sorted(graph), links, *sorted(optional), *sorted(caches)]
    return hashlib.sha256(json.dumps(content).encode()).hexdigest()
