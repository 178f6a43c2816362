"""Where to draw each router."""

import math
from collections import Counter
from statistics import fmean

import networkx as nx

from topologies.model import Point

_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))
_NUDGE = 0.02  # of the drawing's extent
_SMOOTHING_ROUNDS = 30


def positions(graph: nx.Graph) -> dict[str, Point]:
    """Given coordinates where there are any, else a layout that depends on the graph alone."""
    placed = {router: pos for router, pos in graph.nodes(data="pos") if pos}
    if len(set(placed.values())) < 2:  # files often fill the columns with zeros
        placed = _packed(graph, list(nx.connected_components(graph)))
    else:
        placed |= _between_neighbours(graph, placed)
        adrift = [part for part in nx.connected_components(graph) if part.isdisjoint(placed)]
        placed |= _below(placed, _packed(graph, adrift))
    return _spread({router: placed[router] for router in graph})


def _bounds(points: dict[str, Point]) -> tuple[float, float, float, float]:
    """Left, bottom, width and height."""
    xs, ys = zip(*points.values(), strict=True)
    return min(xs), min(ys), max(xs) - min(xs), max(ys) - min(ys)


def _between_neighbours(graph: nx.Graph, fixed: dict[str, Point]) -> dict[str, Point]:
    known = dict(fixed)
    free = [router for layer in nx.bfs_layers(graph, list(fixed)) for router in layer if router not in fixed]
    for _ in range(_SMOOTHING_ROUNDS):
        for router in free:
            xs, ys = zip(*(known[other] for other in graph[router] if other in known), strict=True)
            known[router] = fmean(xs), fmean(ys)
    return known


def _packed(graph: nx.Graph, components: list[set[str]]) -> dict[str, Point]:
    """Each component on its own, largest first, in rows; a link is about one unit long."""
    if not components:
        return {}
    from topologies.stress import stress_layout  # numpy is slow to import and starts threads

    rank = {router: index for index, router in enumerate(graph)}
    parts = [
        stress_layout(graph, sorted(part, key=rank.__getitem__))
        for part in sorted(components, key=len, reverse=True)
    ]
    boxes = [_bounds(part) for part in parts]
    row_width = max(boxes[0][2], math.sqrt(sum((width + 1) * (height + 1) for _, _, width, height in boxes)))
    placed: dict[str, Point] = {}
    x = top = row_height = 0.0
    for part, (left, bottom, width, height) in zip(parts, boxes, strict=True):
        if x and x + width > row_width:
            x, top, row_height = 0.0, top - row_height - 1, 0.0
        placed |= {name: (px - left + x, py - bottom - height + top) for name, (px, py) in part.items()}
        x, row_height = x + width + 1, max(row_height, height)
    return placed


def _below(fixed: dict[str, Point], extra: dict[str, Point]) -> dict[str, Point]:
    if not extra:
        return {}
    left, bottom, width, height = _bounds(fixed)
    scale = max(width, height) / max(_bounds(extra)[2], 20)
    return {name: (left + x * scale, bottom + (y - 1) * scale) for name, (x, y) in extra.items()}


def _spread(points: dict[str, Point]) -> dict[str, Point]:
    """Routers at one spot spiral out from it, so that each can be seen."""
    if not points:
        return {}
    extent = max(_bounds(points)[2:]) or 1.0
    crowd: Counter[tuple[int, int]] = Counter()
    spread = {}
    for router, (x, y) in points.items():
        spot = round(x / extent * 1e5), round(y / extent * 1e5)
        radius, angle = _NUDGE * extent * math.sqrt(crowd[spot]), _GOLDEN_ANGLE * crowd[spot]
        spread[router] = x + radius * math.cos(angle), y + radius * math.sin(angle)
        crowd[spot] += 1
    return spread
