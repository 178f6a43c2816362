"""One event: a map of who took part and a timeline of the messages, protocols side by side."""

import math
from collections import Counter
from typing import Any

from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D

from dnrp_common.errors import InputError
from emulation.events import parse_step
from experiments.report.event_trace import Message, Trace
from experiments.report.markup import Picture
from experiments.report.measures import protocol_name, replicas_phrase
from experiments.report.saved_run import SavedRun
from experiments.report.scales import linear_scale
from experiments.report.sheet import GREY, INK, MARGIN, WIDTH, Sheet, protocol_style, series_style, shortened
from router.records import Kind
from topologies.layout import positions
from topologies.model import Point

_MAP_HEIGHT, _TIMELINE_HEIGHT, _KEY_LINE = 2.5, 1.1, 0.15
_SIDE_BY_SIDE = 3
_IDLE = "#c4c4c4"
_KIND_NAMES = {kind.value: kind.name.replace("_", " ") for kind in Kind}
_ORIGIN: dict[str, Any] = {"marker": "D", "color": INK, "fillstyle": "none", "linestyle": ""}


def event_figure(run: SavedRun, trace: Trace) -> Picture:
    columns = min(len(trace.messages), _SIDE_BY_SIDE)
    pitch = (WIDTH - 2 * MARGIN) / columns
    key_columns = 2 if columns < _SIDE_BY_SIDE else 1
    most_keys = 1 + max(len(_kinds(messages)) for messages in trace.messages.values())
    timeline_at = 0.25 + _MAP_HEIGHT + 0.1 + _KEY_LINE * math.ceil(most_keys / key_columns)
    block = timeline_at + _TIMELINE_HEIGHT + 0.45
    replicas = f", {replicas_phrase([trace.row.replicas])}" if run.has_trials else ""
    title = f"Step {trace.row.step}{replicas}: {trace.row.event}"
    note = (
        "A router's dot grows with the messages it sent. A message counts under each kind that it carries; "
        "a marker shows the last of a kind."
    )
    sheet = Sheet(run, title, block * math.ceil(len(trace.messages) / columns), note, _map_legend())
    points = positions(trace.graph)
    for index, (protocol, messages) in enumerate(trace.messages.items()):
        left, down = MARGIN + pitch * (index % columns), block * (index // columns)
        took_part = {router for message in messages for router in (message.sender, message.receiver)}
        name = shortened(protocol_name(protocol), pitch - 1.7)
        heading = f"{name}: {len(took_part):,} of {len(points):,} routers"
        sheet.text(left + pitch / 2, down + 0.2, heading, ha="center", size=9)
        colour = protocol_style(run, protocol)["color"]
        _draw_map(sheet.axes(left, down + 0.25, pitch, _MAP_HEIGHT), trace, messages, points, colour)
        timeline = sheet.axes(left + 0.55, down + timeline_at, pitch - 0.7, _TIMELINE_HEIGHT)
        _draw_timeline(timeline, trace, messages, key_columns)
    caption = f"{title[:200]}. Which routers sent or received a message, and when messages were sent."
    return sheet.save("event", caption)


def _map_legend() -> list[Line2D]:
    return [
        Line2D([], [], label="event here", markersize=7, **_ORIGIN),
        Line2D([], [], label="sent", marker="o", color=GREY, linestyle=""),
        Line2D([], [], label="only received", marker="o", color=GREY, fillstyle="none", linestyle=""),
        Line2D([], [], label="took no part", marker=".", color=_IDLE, linestyle=""),
        Line2D([], [], label="link used", color=GREY, linewidth=0.8),
    ]


def _draw_map(
    axes: Axes, trace: Trace, messages: list[Message], points: dict[str, Point], colour: str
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
    if origins := [points[router] for router in _origins(trace.row.event) if router in points]:
        axes.plot(*zip(*origins, strict=True), markersize=max(7, 2.6 * math.sqrt(area)), **_ORIGIN)
    axes.margins(0.12, 0.05)
    axes.set_aspect("equal", "datalim")
    axes.set_axis_off()


def _origins(event: str) -> list[str]:
    try:
        events = parse_step(event)
    except InputError:  # start-up, or a label of the shell's
        return []
    return [getattr(each, field) for each in events for field in ("a", "b", "router") if hasattr(each, field)]


def _kinds(messages: list[Message]) -> list[int]:
    return sorted({kind for message in messages for kind in message.kinds})


def _draw_timeline(axes: Axes, trace: Trace, messages: list[Message], key_columns: int) -> None:
    end = max((each[-1].ms for each in trace.messages.values() if each), default=0) or 1

    def curve(name: str, times: list[float], **style: Any) -> None:
        counts = [*range(len(times) + 1), len(times)]
        axes.plot([0, *times, end], counts, drawstyle="steps-post", label=f"{name}: {len(times):,}", **style)

    curve("all messages", [message.ms for message in messages], color=_IDLE, linewidth=3)
    for index, kind in enumerate(_kinds(messages), 2):  # the first two styles stand for DNRP and ILS
        times = [message.ms for message in messages if kind in message.kinds]
        curve(_KIND_NAMES.get(kind, f"kind {kind}"), times, markevery=[-2], **series_style(index))
    linear_scale(axes, "x", end)
    linear_scale(axes, "y", max(map(len, trace.messages.values())), whole=True)
    axes.set(xlabel="Time since the event (ms)", ylabel="Messages so far")
    axes.legend(
        loc="lower left",
        bbox_to_anchor=(0, 1.04),
        ncols=key_columns,
        fontsize=7,
        columnspacing=1,
        labelspacing=0.3,
    )
