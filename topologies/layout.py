"""Where to draw each router."""

import networkx as nx

from topologies.model import Point


def positions(graph: nx.Graph) -> dict[str, Point]:
    return {router: (float(x), float(y)) for router, (x, y) in nx.spring_layout(graph, seed=0).items()}
