"""One event: a map of who took part and a timeline of the messages, protocols side by side."""

import math
from collections import Counter
from collections.abc import Sequence
from itertools import chain
from typing import Any

from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke

from dnrp_common.errors import InputError
from emulation.model.events import parse_step
from experiments.analysis.measures import protocol_name
from experiments.analysis.saved_run import SavedRun
from experiments.report.figures import Picture
from experiments.report.figures.map_labels import name_routers
from experiments.report.figures.scales import linear_scale
from experiments.report.figures.sheet import (
    GREY,
    INK,
    MARGIN,
    STYLED_PROTOCOLS,
    WIDTH,
    Sheet,
    protocol_style,
    series_style,
    shortened,
)
from experiments.step.choice import ChosenEvent, Message
from router.records import Kind
from topologies.layout import positions
from topologies.model import Point

_MAP_HEIGHT, _TIMELINE_HEIGHT, _KEY_LINE = 2.5, 1.1, 0.15
_KEY_COLUMNS = 2
_IDLE = "#c4c4c4"
_KIND_NAMES = {kind.value: kind.name.replace("_", " ") for kind in Kind}
_MOST_NAMED = 40  # in a larger graph, only the event's own routers are named
_SHORT_LINK = 0.12  # of the map's size
_EVENT_LINK: dict[str, Any] = {"color": "#E6007E", "linewidth": 3, "solid_capstyle": "round"}
_ORIGIN: dict[str, Any] = {"marker": "D", "color": INK, "fillstyle": "none", "linestyle": ""}


def event_figure(run: SavedRun, trace: ChosenEvent) -> Picture:
    most_keys = 1 + max(len(_kinds(messages)) for messages in trace.messages.values())
    timeline_at = 0.25 + _MAP_HEIGHT + 0.1 + _KEY_LINE * math.ceil(most_keys / _KEY_COLUMNS)
    block = timeline_at + _TIMELINE_HEIGHT + 0.45
    which = ", ".join(filter(None, [f"Step {trace.row.step}", run.label(run.network_of(trace.row))]))
    title = f"{which}: {trace.row.event}"
    note = (
        "A router's dot grows with the messages it sent. A message counts under each kind that it carries; "
        "a marker shows the last of a kind."
    )
    sheet = Sheet(
        run.part(dict(trace.row.varied)), title[:200], len(trace.messages), block, _map_legend(trace), note
    )
    points = positions(trace.graph)
    for tile, (protocol, messages) in zip(sheet.tiles, trace.messages.items(), strict=True):
        took_part = {router for message in messages for router in (message.sender, message.receiver)}
        name = shortened(protocol_name(protocol), WIDTH - 1.8)
        heading = f"{name}: {len(took_part):,} of {len(points):,} routers"
        tile.text(WIDTH / 2, 0.2, heading, ha="center", size=9)
        colour = protocol_style(run, protocol)["color"]
        _draw_map(tile.axes(MARGIN, 0.25, WIDTH - 2 * MARGIN, _MAP_HEIGHT), trace, messages, points, colour)
        timeline = tile.axes(0.6, timeline_at, WIDTH - 0.8, _TIMELINE_HEIGHT)
        _draw_timeline(timeline, trace, messages)
    return sheet.save("event")


def _map_legend(trace: ChosenEvent) -> list[Line2D]:
    links, routers = _places(trace.row.event)
    return [
        *[Line2D([], [], label="event's link", **_EVENT_LINK)] * bool(links),
        *[Line2D([], [], label="event here", markersize=7, **_ORIGIN)] * bool(routers),
        Line2D([], [], label="sent", marker="o", color=GREY, linestyle=""),
        Line2D([], [], label="only received", marker="o", color=GREY, fillstyle="none", linestyle=""),
        Line2D([], [], label="took no part", marker=".", color=_IDLE, linestyle=""),
        Line2D([], [], label="link used", color=GREY, linewidth=0.8),
    ]


def _draw_map(
    axes: Axes, trace: ChosenEvent, messages: list[Message], points: dict[str, Point], colour: str
) -> None:
    used = {frozenset((message.sender, message.receiver)) for message in messages}
    for is_used, shade, width in ((False, _IDLE, 0.4), (True, GREY, 0.6)):
        segments = [(points[a], points[b]) for a, b in trace.graph.edges if ({a, b} in used) == is_used]
        axes.add_collection(LineCollection(segments, colors=shade, linewidths=width, zorder=1))
    sent, received = Counter(m.sender for m in messages), {m.receiver for m in messages}
    busiest = max(
        max(Counter(m.sender for m in each).values(), default=1) for each in trace.messages.values()
    )
    area = min(24, 1400 / len(points))  # of the smallest dot, in square points

    def dots(routers: list[str], **style: Any) -> None:
        if routers:
            axes.scatter(*zip(*(points[router] for router in routers), strict=True), **style)

    dots([r for r in points if r not in sent and r not in received], s=area * 0.6, c=_IDLE, linewidths=0)
    dots([r for r in points if r in received and r not in sent], s=area, c="w", ec=colour, linewidths=0.6)
    sizes = [area * (1.3 + 7 * count / busiest) for count in sent.values()]
    dots(list(sent), s=sizes, c=colour, ec="white", linewidths=0.3)
    axes.margins(0.12, 0.07)
    axes.set_aspect("equal", "datalim")
    axes.set_axis_off()
    links, routers = _places(trace.row.event)
    for a, b in links:
        if a in points and b in points:
            _draw_event_link(axes, points[a], points[b])
    if origins := [points[router] for router in routers if router in points]:
        axes.plot(*zip(*origins, strict=True), markersize=max(7, 2.6 * math.sqrt(area)), **_ORIGIN)
    central = [router for router in dict.fromkeys(chain(*links, routers)) if router in points]
    rest = sorted(points.keys() - central, key=lambda router: (-sent[router], router))
    name_routers(axes, points, central[:_MOST_NAMED], rest if len(points) <= _MOST_NAMED else [])


def _draw_event_link(axes: Axes, a: Point, b: Point) -> None:
    """Above all else, and with a ring around it if it is too short to catch the eye."""
    halo = [withStroke(linewidth=5, foreground="white")]
    axes.plot(*zip(a, b, strict=True), zorder=4, path_effects=halo, **_EVENT_LINK)
    if math.dist(a, b) < _SHORT_LINK * max(axes.dataLim.size):
        middle = (a[0] + b[0]) / 2, (a[1] + b[1]) / 2
        axes.plot(
            *middle, "o", markersize=18, fillstyle="none", color=_EVENT_LINK["color"], mew=1.3, zorder=4
        )


def _places(event: str) -> tuple[list[tuple[str, str]], list[str]]:
    """The links and the routers that a step's events name."""
    try:
        events: Sequence[Any] = parse_step(event)
    except InputError:  # start-up, or a label of the shell's
        events = []
    links = [(each.a, each.b) for each in events if hasattr(each, "a")]
    return links, [each.router for each in events if hasattr(each, "router")]


def _kinds(messages: list[Message]) -> list[int]:
    return sorted({kind for message in messages for kind in message.kinds})


def _draw_timeline(axes: Axes, trace: ChosenEvent, messages: list[Message]) -> None:
    end = max((each[-1].ms for each in trace.messages.values() if each), default=0) or 1

    def curve(name: str, times: list[float], **style: Any) -> None:
        counts = [*range(len(times) + 1), len(times)]
        axes.plot([0, *times, end], counts, drawstyle="steps-post", label=f"{name}: {len(times):,}", **style)

    curve("all messages", [message.ms for message in messages], color=_IDLE, linewidth=3)
    for index, kind in enumerate(_kinds(messages), len(STYLED_PROTOCOLS)):
        times = [message.ms for message in messages if kind in message.kinds]
        curve(_KIND_NAMES.get(kind, f"kind {kind}"), times, markevery=[-2], **series_style(index))
    linear_scale(axes, "x", end)
    linear_scale(axes, "y", max(map(len, trace.messages.values())), whole=True)
    axes.set(xlabel="Time since the event (ms)", ylabel="Messages so far")
    axes.legend(
        loc="lower left",
        bbox_to_anchor=(0, 1.04),
        ncols=_KEY_COLUMNS,
        fontsize=7,
        columnspacing=1,
        labelspacing=0.3,
    )
