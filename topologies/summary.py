"""The figures that describe a topology."""

from collections import Counter
from typing import Any

import networkx as nx

from topologies.model import Topology, cost_out

_MAX_MEASURED = 3_000  # path lengths need a search from every router


def summarise(topology: Topology) -> dict[str, Any]:
    """Plain values, fit for JSON. Paths are in hops, within the largest component."""
    graph = topology.graph
    components = list(nx.connected_components(graph))
    costs = [cost_out(a, b, link) for a in graph for b, link in graph[a].items()]
    largest = max(components, key=len)
    diameter, mean_path = _path_lengths(graph, largest) if len(largest) <= _MAX_MEASURED else (None, None)
    return {
        "name": topology.name,
        "nodes": len(graph),
        "links": graph.number_of_edges(),
        "components": len(components),
        "largest_component": len(largest),
        "bridges": sum(1 for _ in nx.bridges(graph)),
        "diameter": diameter,
        "mean_path": mean_path,
        "degrees": dict(sorted(Counter(degree for _, degree in graph.degree).items())),
        "cost": [min(costs), max(costs)] if costs else None,
        "asymmetric_links": sum("cost_from" in link for _, _, link in graph.edges(data=True)),
        "delay_ms": _range(graph, "delay", 1000),
        "loss": _range(graph, "loss", 1),
        "bw_mbit": _range(graph, "bw", 1e-6),
        "queue": _range(graph, "queue", 1),
        "jitter_ms": _range(graph, "jitter", 1000),
        "with_cache": sum(size is not None for _, size in graph.nodes(data="cache")),
        "with_coordinates": sum(pos is not None for _, pos in graph.nodes(data="pos")),
        "digest": topology.digest,
        "stand_in": topology.stand_in,
        "notes": list(topology.notes),
        "routers": list(graph),
    }


def _path_lengths(graph: nx.Graph, component: set[str]) -> tuple[int, float]:
    lengths: Counter[int] = Counter()
    for router in component:
        lengths.update(nx.single_source_shortest_path_length(graph, router).values())
    pairs = max(len(component) * (len(component) - 1), 1)
    return max(lengths), round(sum(hops * count for hops, count in lengths.items()) / pairs, 3)


def _range(graph: nx.Graph, attribute: str, scale: float) -> list[float] | None:
    found = [round(value * scale, 9) for _, _, value in graph.edges(data=attribute) if value is not None]
    return [min(found), max(found)] if found else None
