"""Writes a topology out, for a run to keep."""

import json
from typing import Any

from topologies.model import BY_END, Topology


def topology_text(topology: Topology) -> str:
    """Node-link JSON that loads back to the same graph."""
    graph = topology.graph
    nodes = [{"id": name, **data} for name, data in graph.nodes(data=True)]
    links = [{"source": a, "target": b, **_link_values(data)} for a, b, data in graph.edges(data=True)]
    about = {"graph": {"geographic": True}} if graph.graph.get("geographic") else {}
    return json.dumps({**about, "nodes": nodes, "edges": links}) + "\n"


def _link_values(link: dict[str, Any]) -> dict[str, object]:
    """Each with its unit, so that reading it assumes nothing."""
    optional = {"bw": "{}bit", "queue": "{}", "jitter": "{!r}s"}
    return {
        "cost": link["cost"],
        "delay": f"{link['delay']!r}s",
        "loss_fraction": link["loss"],
        **{kind: text.format(link[kind]) for kind, text in optional.items() if kind in link},
        **{kind: link[kind] for kind in BY_END if kind in link},
    }
