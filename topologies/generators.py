"""Seeded generators. Every graph is connected, with routers n0, n1, ... and links of cost 1 and 2 ms."""

import math
import random
import re
from collections.abc import Callable
from dataclasses import dataclass
from itertools import product

import networkx as nx

from dnrp_common.errors import Fault
from topologies.draft import Draft
from topologies.limits import MAX_LINKS, MAX_ROUTERS

_WAXMAN_REACH = 0.1  # the distance, in a unit square, over which a link becomes e times less likely
_WAXMAN_MAX_ROUTERS = 5_000  # it weighs every pair
_LINKS_PER_NEWCOMER = 2
_NO_LINE = 0


def _check_size(routers: int, least: int, most: int = MAX_ROUTERS) -> None:
    if not least <= routers <= most:
        raise Fault(f"needs from {least} to {most:,} routers, not {routers:,}")


def _line(routers: int) -> nx.Graph:
    return _grid(1, routers)


def _ring(routers: int) -> nx.Graph:
    _check_size(routers, 3)
    graph = nx.cycle_graph(routers)
    for node in graph:
        angle = math.tau * node / routers
        graph.nodes[node]["pos"] = (math.sin(angle), math.cos(angle))
    return graph


def _grid(rows: int, columns: int) -> nx.Graph:
    _check_size(rows * columns, 2)
    graph = nx.grid_2d_graph(rows, columns)
    for row, column in graph:
        graph.nodes[row, column]["pos"] = (float(column), float(-row))
    return graph


def _fat_tree(ports: int) -> nx.Graph:
    """The switches of a k-ary fat tree: core, then aggregation, then edge."""
    half = ports // 2
    if ports < 2 or ports % 2:
        raise Fault("needs an even number of ports, such as fat-tree:4")
    if ports * ports * half > MAX_LINKS:
        raise Fault(f"would have more than the limit of {MAX_LINKS:,} links")
    graph = nx.Graph()
    for level, width in enumerate((half * half, ports * half, ports * half)):
        graph.add_nodes_from(((level, i), {"pos": ((i + 0.5) / width, -level / 4)}) for i in range(width))
    for pod, upper, other in product(range(ports), range(half), range(half)):
        aggregation = (1, pod * half + upper)
        graph.add_edges_from(
            [(aggregation, (0, upper * half + other)), (aggregation, (2, pod * half + other))]
        )
    return graph


def _waxman(routers: int, rng: random.Random) -> nx.Graph:
    """Grown one router at a time, as BRITE does: networkx's Waxman graph is seldom connected."""
    _check_size(routers, 2, _WAXMAN_MAX_ROUTERS)
    points = [(rng.random(), rng.random()) for _ in range(routers)]
    graph = nx.Graph()
    for newcomer, here in enumerate(points):
        graph.add_node(newcomer, pos=here)
        weights = [math.exp(-math.dist(here, there) / _WAXMAN_REACH) for there in points[:newcomer]]
        for _ in range(min(newcomer, _LINKS_PER_NEWCOMER)):
            [chosen] = rng.choices(range(newcomer), weights)
            weights[chosen] = 0
            graph.add_edge(newcomer, chosen)
    return graph


def _barabasi_albert(routers: int, rng: random.Random) -> nx.Graph:
    _check_size(routers, _LINKS_PER_NEWCOMER + 1)
    return nx.barabasi_albert_graph(routers, _LINKS_PER_NEWCOMER, seed=rng)


@dataclass(frozen=True)
class Generator:
    build: Callable[..., nx.Graph]
    example: str
    summary: str
    seeded: bool = False


GENERATORS = {
    "line": Generator(_line, "5", "routers in a row"),
    "ring": Generator(_ring, "6", "routers in a circle"),
    "grid": Generator(_grid, "3x4", "rows by columns"),
    "fat-tree": Generator(_fat_tree, "4", "the switches of a fat tree with that many ports each"),
    "waxman": Generator(_waxman, "50", "random, favouring short links", seeded=True),
    "barabasi-albert": Generator(_barabasi_albert, "100", "random, favouring busy routers", seeded=True),
}


def generate(family: str, arguments: str) -> Draft:
    generator = GENERATORS[family]
    sizes = "x".join([r"(\d{1,9})"] * len(generator.example.split("x")))
    seed = r"(?:,seed=(\d{1,20}))?" if generator.seeded else ""
    match = re.fullmatch(sizes + seed, arguments.lower().replace(" ", ""))
    if not match:
        example = f"{family}:{generator.example}"
        raise Fault(f"write it like {example}" + (f" or {example},seed=3" if generator.seeded else ""))
    numbers = [int(group or 0) for group in match.groups()]
    if generator.seeded:
        return uniform_draft(generator.build(*numbers[:-1], random.Random(numbers[-1])))
    return uniform_draft(generator.build(*numbers))


def uniform_draft(graph: nx.Graph) -> Draft:
    names = {node: f"n{index}" for index, node in enumerate(graph)}
    draft = Draft()
    for node, pos in graph.nodes(data="pos"):
        draft.add_router(_NO_LINE, names[node], pos=pos)
    for a, b in graph.edges:
        draft.add_link(_NO_LINE, names[a], names[b], cost="1", delay="2ms")
    return draft
