"""A picture of one prefix's next hops, laid over the drawing of the topology."""

import io
import warnings
from contextlib import suppress

import networkx as nx
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import FancyArrowPatch

from dnrp_common.errors import InputError
from emulation.shell import views
from emulation.shell.source import Source
from router.control import Json
from topologies import Topology
from topologies.drawing import draw
from topologies.layout import positions
from topologies.model import Point, cost_attributes

_BEST, _OTHER, _ANCHOR, _BROKEN = "#1f4e79", "#2a9d8f", "#e9a820", "#c0392b"
_REACH = 0.75  # of its link, so that an arrow's head is clear of the labels
_KEY = {
    "best next hop": {"color": _BEST, "linewidth": 1.8},
    "other next hop": {"color": _OTHER, "linewidth": 1.0},
    "loop": {"color": _BROKEN, "linewidth": 3.6},
    "link down": {"color": _BROKEN, "linewidth": 1.6, "linestyle": ":"},
    "anchor": {"color": _ANCHOR, "marker": "*", "markersize": 15, "markeredgecolor": _BEST, "linestyle": ""},
    "crashed or frozen": {"color": _BROKEN, "marker": "X", "markersize": 11, "linestyle": ""},
}


def render(run: Source, prefix: str, image_format: str) -> bytes:
    image = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")
        graph, routes = _with_present_costs(run), views.routes(run, prefix)
        figure = next_hop_figure(graph, prefix, routes, _dead_links(run), run.moment)
        figure.savefig(image, format=image_format, dpi=150, bbox_inches="tight")
    return image.getvalue()


def _with_present_costs(run: Source) -> nx.Graph:
    """Events may have changed the topology's costs, so the routers are asked. Real daemons cannot be."""
    graph = run.graph.copy()
    with suppress(InputError):
        costs = {
            (router, link["neighbour"]): link["cost"]
            for router in run.adjacencies()
            for link in views.neighbours(run, router)["neighbours"]
        }
        for (a, b), there in costs.items():
            graph[a][b].pop("cost_from", None)
            graph[a][b].update(cost_attributes(a, b, there, costs.get((b, a), there)))
    return graph


def _dead_links(run: Source) -> set[frozenset[str]]:
    return {
        frozenset((router, peer))
        for router, neighbours in run.adjacencies().items()
        for peer in run.graph[router]
        if peer not in neighbours
    }


def next_hop_figure(
    graph: nx.Graph, prefix: str, view: Json, dead_links: set[frozenset[str]], moment: str = ""
) -> Figure:
    points = positions(graph)
    routes = {route["router"]: route for route in view["routes"]}
    labels = {router: f"{router} ({reason})" for router, reason in view["absent"].items()}
    for router, route in routes.items():
        labels[router] = f"{router} ({'no route' if route['distance'] is None else route['distance']})"
    labelled = nx.relabel_nodes(graph, labels)
    for _, _, link in labelled.edges(data=True):
        link.setdefault("cost", 1)
        if "cost_from" in link:
            link["cost_from"] = {labels[router]: cost for router, cost in link["cost_from"].items()}
    nx.set_node_attributes(labelled, {labels[router]: point for router, point in points.items()}, "pos")
    figure = draw(Topology(prefix, labelled, digest=""))
    axes = figure.axes[0]
    axes.set_title(f"Next hops to {prefix}, with each router's distance\n{moment}".strip(), parse_math=False)
    for label in axes.texts:
        label.set(zorder=5, bbox={"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 0.5})

    marks = [("link down", sorted(ends)) for ends in dead_links]
    marks += [("anchor", [router]) for router, route in routes.items() if route["distance"] == 0]
    marks += [("crashed or frozen", [router]) for router in view["absent"]]
    for meaning, routers in marks:
        xs, ys = zip(*(points[router] for router in routers), strict=True)
        axes.add_line(_line(meaning, xs, ys))
    shown = {meaning for meaning, _ in marks}
    best = nx.DiGraph([(router, hop) for router, route in routes.items() for hop in route["next_hops"][:1]])
    looping = {router for cycle in nx.simple_cycles(best) for router in cycle}
    for router, route in routes.items():
        for rank, next_hop in enumerate(route["next_hops"]):
            meaning = "other next hop" if rank else "loop" if router in looping else "best next hop"
            _add_arrow(axes, points[router], points[next_hop], meaning, small=len(graph) > 60)
            shown.add(meaning)
    if key := [_line(meaning, (), ()) for meaning in _KEY if meaning in shown]:
        axes.legend(handles=key, loc="upper center", bbox_to_anchor=(0.5, 0), ncols=len(key), frameon=False)
    return figure


def _line(meaning: str, xs: tuple[float, ...], ys: tuple[float, ...]) -> Line2D:
    line = Line2D(xs, ys, label=meaning, zorder=4)
    line.update(_KEY[meaning])
    return line


def _add_arrow(axes: Axes, start: Point, end: Point, meaning: str, small: bool) -> None:
    # These bend, because two routers may each point at the other.
    bend = {"best next hop": 0, "other next hop": 0.12, "loop": 0.25}[meaning]
    tip = (start[0] + _REACH * (end[0] - start[0]), start[1] + _REACH * (end[1] - start[1]))
    arrow = FancyArrowPatch(
        start,
        tip,
        arrowstyle="-|>",
        connectionstyle=f"arc3,rad={bend}",
        mutation_scale=9 if small else 16,
        shrinkA=3,
        shrinkB=0,
        label=meaning,
        zorder=3,
    )
    arrow.update(_KEY[meaning])
    axes.add_patch(arrow)
