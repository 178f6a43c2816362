"""Writes a topology out, for a run to keep."""

import json

from topologies.model import Topology


def topology_text(topology: Topology) -> str:
    """Node-link JSON that loads back to the same graph."""
    nodes = [{"id": name, **({"pos": pos} if pos else {})} for name, pos in topology.graph.nodes(data="pos")]
    links = [
        {
            "source": a,
            "target": b,
            "cost": at["cost"],
            "delay": f"{at['delay']!r}s",
            "loss_fraction": at["loss"],
        }
        for a, b, at in topology.graph.edges(data=True)
    ]
    return json.dumps({"nodes": nodes, "edges": links}) + "\n"
