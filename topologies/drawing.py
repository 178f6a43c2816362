"""A picture of a topology."""

import io
import math
import warnings

import networkx as nx
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox

from dnrp_common.wording import counted
from topologies.layout import positions
from topologies.model import Point, Topology, cost_out

_INK, _LINK, _LEAF = "#1f4e79", "#a9b4c0", "#7fb2dd"
_MAX_LABELS, _MAX_COSTS = 200, 60
_MAX_LABEL_LENGTH = 32
_LABEL_SIDES = [
    (0, 5, "center", "bottom"),
    (0, -5, "center", "top"),
    (6, 0, "left", "center"),
    (-6, 0, "right", "center"),
]


def render(topology: Topology, image_format: str) -> tuple[bytes, list[str]]:
    """Return the image, and notes on what it could not show."""
    image = io.BytesIO()
    with warnings.catch_warnings(record=True) as caught:
        warnings.filterwarnings("always", "Glyph")
        draw(topology).savefig(image, format=image_format, dpi=150, bbox_inches="tight")
    lacks_glyphs = any("Glyph" in str(warning.message) for warning in caught)
    return image.getvalue(), ["the font lacks some characters of the names"] if lacks_glyphs else []


def draw(topology: Topology) -> Figure:
    graph = topology.graph
    points = positions(graph)
    side = min(14.0, 5 + math.sqrt(len(graph)) / 2)
    figure = Figure(figsize=(side * 1.3, side))
    axes = figure.add_axes((0, 0, 1, 1))
    axes.set_axis_off()
    axes.set_aspect("equal")

    crowded = len(graph) > 500
    segments = [(points[a], points[b]) for a, b in graph.edges]
    axes.add_collection(LineCollection(segments, colors=_LINK, linewidths=0.4 if crowded else 1, zorder=1))
    xs, ys = zip(*points.values(), strict=True)
    sizes = [(5 if crowded else 28) * math.sqrt(max(degree, 1)) for _, degree in graph.degree]
    colours = [_INK if degree > 1 else _LEAF for _, degree in graph.degree]
    axes.scatter(xs, ys, s=sizes, c=colours, edgecolors="white", linewidths=0.5, zorder=2)
    margin = 0.06 * (max(max(xs) - min(xs), max(ys) - min(ys)) or 1)
    axes.set(xlim=(min(xs) - margin, max(xs) + margin), ylim=(min(ys) - margin, max(ys) + margin))
    axes.apply_aspect()
    _label(axes, graph, points)
    costs = {cost_out(a, b, link) for a in graph for b, link in graph[a].items()}
    if graph.number_of_edges() <= _MAX_COSTS and len(costs) > 1:
        _write_costs(axes, graph, points)

    name = topology.name + (" (a generated stand-in for att)" if topology.stand_in else "")
    size = f"{counted(len(graph), 'router')}, {counted(graph.number_of_edges(), 'link')}"
    axes.set_title(f"{name}: {size}", parse_math=False)
    return figure


def _label(axes: Axes, graph: nx.Graph, points: dict[str, Point]) -> None:
    """Busiest routers first, each on a side where it covers no other label, or not at all."""
    taken: list[Bbox] = []
    for router in sorted(graph, key=graph.degree, reverse=True)[:_MAX_LABELS]:
        text = router if len(router) <= _MAX_LABEL_LENGTH else router[: _MAX_LABEL_LENGTH - 1] + "\u2026"
        for dx, dy, across, along in _LABEL_SIDES:
            label = axes.annotate(text, points[router], (dx, dy), textcoords="offset points")
            label.set(ha=across, va=along, fontsize=9 if len(graph) <= 60 else 7, parse_math=False)
            box = label.get_window_extent()
            if not box.count_overlaps(taken):
                taken.append(box)
                break
            label.remove()


def _write_costs(axes: Axes, graph: nx.Graph, points: dict[str, Point]) -> None:
    """One cost stands in the middle of its link. Of two, each stands near the router that pays it."""
    gap = {"facecolor": "white", "edgecolor": "none", "pad": 1}
    for a, b, link in graph.edges(data=True):
        for near, far, share in [(a, b, 0.25), (b, a, 0.25)] if "cost_from" in link else [(a, b, 0.5)]:
            x, y = (
                start + share * (end - start) for start, end in zip(points[near], points[far], strict=True)
            )
            text = f"{cost_out(near, far, link):,}"
            axes.text(x, y, text, ha="center", va="center", fontsize=8, color=_INK, bbox=gap)
