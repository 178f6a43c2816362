"""Delivery and latency over time, with the events marked: two panels for each network."""

from collections.abc import Callable, Sequence
from itertools import groupby
from math import nan
from typing import Any, NamedTuple

from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from emulation.traffic.flows import Totals, add_up
from experiments.analysis.flows import by_flow
from experiments.analysis.measures import protocol_name
from experiments.analysis.saved_run import SavedRun
from experiments.report.figures import Picture, sheet
from experiments.report.figures.scales import linear_scale
from experiments.storage.side_tables import TIMELINE_FILE, TimelineRow, TrafficRow

_MOST_NETWORKS, _MOST_FLOWS, _MOST_MARKERS = 6, 6, 25
_TOGETHER = "all flows"
_NOTE = (
    "Each point covers the Interests sent in one second. Latency is the mean of those that were answered. "
    "Vertical lines are events; timeline.csv names them all."
)
# In inches.
_LEFT, _HEADING, _LABELS, _PANEL, _GAP, _BELOW, _LABEL_WIDTH = 0.65, 0.2, 0.42, 0.85, 0.12, 0.42, 1.7
_WIDTH = sheet.WIDTH - _LEFT - 2 * sheet.MARGIN
_HEIGHT = _HEADING + _LABELS + 2 * _PANEL + _GAP + _BELOW
_LABEL_POINTS, _LABEL_LINES = 6.5, 3
_LABEL_BACKGROUND = {"facecolor": "white", "edgecolor": "none", "pad": 0.3}

Curves = dict[str, dict[int, Totals]]  # for each flow, its seconds


class _Panel(NamedTuple):
    title: str
    value: Callable[[Totals], float]


_PANELS = (
    _Panel("Satisfaction (%)", lambda totals: 100 * totals.answered / totals.sent if totals.sent else nan),
    _Panel("Latency (ms)", lambda totals: nan if totals.latency_ms is None else totals.latency_ms),
)


def draw_traffic(run: SavedRun, traffic: Sequence[TrafficRow]) -> Picture:
    networks, timelines = run.by_network(traffic), run.by_network(run.read(TIMELINE_FILE, TimelineRow))
    # The first trial of every setting comes before any second trial, so that a sweep shows what it varied.
    by_trial = sorted(networks.items(), key=lambda each: run.repetition(each[1][0]))
    shown = dict(by_trial[:_MOST_NETWORKS])
    flows = list(by_flow(row for rows in shown.values() for row in rows))
    apart = len(flows) <= _MOST_FLOWS
    names = flows if apart else [_TOGETHER]
    curves = {network: _curves(rows, apart) for network, rows in shown.items()}
    everything = [totals for each in curves.values() for curve in each.values() for totals in curve.values()]
    # All networks share the scales, so that they can be compared.
    end = 1 + max(row.second for rows in shown.values() for row in rows)
    tops = (100, max(totals.latency_ms or 0 for totals in everything))
    note = _NOTE
    if len(shown) < len(networks):
        note += f" These are {len(shown)} of the {len(networks)} networks; traffic.csv has all."
    with sheet.house_style():
        legend = [
            Line2D([], [], label=sheet.shortened(name, 1.8), **sheet.series_style(index))
            for index, name in enumerate(names)
        ]
        page = sheet.Sheet(run, "Delivery and latency over time", len(shown), _HEIGHT, legend, note)
        for tile, network in zip(page.tiles, shown, strict=True):
            heading = _heading(run, shown[network][0])
            tile.text(sheet.MARGIN, _HEADING - 0.04, heading, weight="bold")
            marks = _marks(timelines.get(network, ()), end)
            for panel, top in zip(_PANELS, tops, strict=True):
                is_first = panel is _PANELS[0]
                axes = tile.axes(
                    _LEFT, _HEADING + _LABELS + (0 if is_first else _PANEL + _GAP), _WIDTH, _PANEL
                )
                _draw_panel(axes, panel, curves[network], names, top, end)
                _draw_marks(axes, marks, end, labelled=is_first)
                axes.tick_params(labelbottom=not is_first)
            axes.set_xlabel("Seconds since the first flow began")
        return page.save("traffic")


def _heading(run: SavedRun, row: TrafficRow) -> str:
    words = protocol_name(row.protocol), run.label(run.network_of(row))
    return sheet.shortened(", ".join(filter(None, words)), 0.85 * _WIDTH)


def _curves(rows: Sequence[TrafficRow], apart: bool) -> Curves:
    flows = by_flow(rows) if apart else {_TOGETHER: sorted(rows, key=lambda row: row.second)}
    return {
        name: {second: add_up(list(same)) for second, same in groupby(seconds, lambda row: row.second)}
        for name, seconds in flows.items()
    }


def _draw_panel(axes: Axes, panel: _Panel, curves: Curves, names: list[str], top: float, end: int) -> None:
    for name, curve in curves.items():
        # Steps, since a sloping line would show a change before its event. A second without Interests is a gap.
        edges = sorted({*curve, *(second + 1 for second in curve)})
        values = [panel.value(curve[second]) if second in curve else nan for second in edges[:-1]]
        size = 3 if end <= _MOST_MARKERS else 1
        style: dict[str, Any] = sheet.series_style(names.index(name)) | {"markersize": size}
        axes.stairs(
            values, edges, baseline=None, color=style["color"], linestyle=style["linestyle"], linewidth=1.2
        )
        style["linestyle"] = ""
        axes.plot([second + 0.5 for second in edges[:-1]], values, **style)
    linear_scale(axes, "y", top)
    axes.set_ylabel(panel.title)
    axes.set_xlim(0, end)


def _marks(events: Sequence[TimelineRow], end: int) -> list[tuple[float, list[str]]]:
    """Events that the figure could not tell apart share a mark. A flow's own line shows when it runs."""
    marks: list[tuple[float, list[str]]] = []
    timed = [(row.second, row.event) for row in events if row.second is not None and 0 <= row.second <= end]
    for second, event in sorted(timed, key=lambda pair: pair[0]):
        if event.startswith(("flow ", "stop ")):
            continue
        if marks and second - marks[-1][0] < end / 200:
            marks[-1][1].append(event)
        else:
            marks.append((second, [event]))
    return marks


def _draw_marks(axes: Axes, marks: list[tuple[float, list[str]]], end: int, labelled: bool) -> None:
    """A label takes the lowest line that has room for it. One that finds none is left out."""
    axes.vlines(
        [at for at, _ in marks], 0, 1, transform=axes.get_xaxis_transform(), color=sheet.GREY, linewidth=0.6
    )
    taken_until = [-1.0] * _LABEL_LINES
    for second, events in marks if labelled else ():
        text = sheet.shortened("; ".join(events), _LABEL_WIDTH, _LABEL_POINTS)
        width, at = sheet.inches_of(text, _LABEL_POINTS) + 0.06, _WIDTH * second / end
        left = min(at, _WIDTH - width)
        line = next((line for line, until in enumerate(taken_until) if until <= left), None)
        if line is not None:
            taken_until[line] = left + width
            height = 1 + (line + 0.35) * _LABELS / _LABEL_LINES / _PANEL
            place: dict[str, Any] = {"transform": axes.transAxes, "clip_on": False}
            axes.plot([at / _WIDTH] * 2, [1, height + 0.09], color=sheet.GREY, linewidth=0.6, **place)
            axes.text(
                (left + 0.03) / _WIDTH,
                height,
                text,
                size=_LABEL_POINTS,
                bbox=_LABEL_BACKGROUND,
                zorder=4,
                **place,
            )
