"""Mean cost against a number, such as replicas or loss: a grid of panels with a line for each protocol."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from matplotlib.axes import Axes

from experiments.analysis.captions import interval_note, time_note, waits_for_cores
from experiments.analysis.groups import Group
from experiments.analysis.measures import TIMES, Measure
from experiments.analysis.samples import sample
from experiments.analysis.saved_run import SavedRun
from experiments.report.figures.scales import linear_scale, log_scale, short_tick
from experiments.report.figures.sheet import (
    GREY,
    MARGIN,
    POINTS,
    WIDTH,
    Sheet,
    inches_of,
    protocol_legend,
    protocol_style,
    shortened,
)

_PANEL_HEIGHT, _ABOVE, _BELOW, _BESIDE, _HEADING = 1.15, 0.25, 0.2, 0.42, 0.2
_MOST_TICKS = 5
_WIDE_RANGE = 50  # values that span this factor get a logarithmic axis


class Panel(NamedTuple):
    title: str
    measure: Measure
    groups: Mapping[float, Group]  # by their place on the horizontal axis
    logarithmic: bool = False


class PanelRow(NamedTuple):
    panels: Sequence[Panel]
    axis_label: str = ""  # at its left
    heading: str = ""  # above it


def line_sheet(run: SavedRun, title: str, rows: Sequence[PanelRow], x_label: str, note: str = "") -> Sheet:
    xs = sorted({x for row in rows for panel in row.panels for x in panel.groups})
    logarithmic = len(xs) > 2 and xs[0] > 0 and xs[-1] >= _WIDE_RANGE * xs[0]
    notes = [interval_note(run), note, "HELLOs are not counted."]
    if any(panel.measure in TIMES for row in rows for panel in row.panels):
        notes.append(time_note(run))
    heights = [_HEADING * bool(row.heading) + _ABOVE + _PANEL_HEIGHT + _BELOW for row in rows]
    sheet = Sheet(run, title, sum(heights) + 0.24, " ".join(filter(None, notes)), protocol_legend(run))
    x_label = shortened(x_label, 4) + " (log)" * logarithmic
    sheet.text(WIDTH / 2 + 0.2, sum(heights) + 0.12, x_label, ha="center")
    left = MARGIN + 0.13 * any(row.axis_label for row in rows)
    pitch = (WIDTH - MARGIN - 0.05 - left) / max(len(row.panels) for row in rows)
    queued = waits_for_cores(run)
    for index, row in enumerate(rows):
        top = sum(heights[: index + 1]) - _BELOW - _PANEL_HEIGHT
        if row.heading:
            sheet.text(MARGIN, top - _ABOVE - 0.02, shortened(row.heading, WIDTH - 1), style="italic")
        for column, panel in enumerate(row.panels):
            axes = sheet.axes(left + column * pitch + _BESIDE, top, pitch - _BESIDE, _PANEL_HEIGHT)
            is_narrow = pitch < 1.5
            axes.set_title(
                panel.title, size=POINTS - 1 if is_narrow else None, loc="right" if is_narrow else None
            )
            if not column:
                axes.set_ylabel(row.axis_label)
            _draw_means(axes, run, panel, xs, logarithmic)
            _mark_values(axes, xs, logarithmic, pitch - _BESIDE)
            if queued and panel.measure in TIMES:
                remark = "mostly waiting\nfor a core"
                axes.text(0.04, 0.06, remark, transform=axes.transAxes, size=6, color=GREY)
    return sheet


def _draw_means(axes: Axes, run: SavedRun, panel: Panel, xs: list[float], logarithmic: bool) -> None:
    shown: list[float] = []
    for index, protocol in enumerate(run.protocols):
        shift = 0.025 * (index - (len(run.protocols) - 1) / 2)  # so that no interval hides another
        means = {
            x * (xs[-1] / xs[0]) ** shift if logarithmic else x + shift * (xs[-1] - xs[0] or 1): mean
            for x, group in sorted(panel.groups.items())
            if (mean := sample(run, group, protocol).mean(panel.measure))
        }
        bars = [
            (x, interval[0], min(interval[1], panel.measure.most))
            for x, mean in means.items()
            if (interval := mean.cost_interval())
        ]
        style = protocol_style(run, protocol)
        if bars:
            places, lows, highs = zip(*bars, strict=True)
            axes.vlines(places, lows, highs, color=style["color"], linewidth=0.7, alpha=0.8)
            shown += highs  # a lower end near zero would stretch a log scale; it runs off the panel instead
            shown += [low for low, high in zip(lows, highs, strict=True) if low > high / 100]
        axes.plot(list(means), [mean.mean for mean in means.values()], markersize=4, **style)
        shown += [mean.mean for mean in means.values()]
    if not shown:
        axes.text(0.5, 0.5, "not measured", ha="center", transform=axes.transAxes)
        axes.set_yticks([])
    elif panel.logarithmic:
        log_scale(axes, "y", shown, _MOST_TICKS + 1)
    else:
        linear_scale(axes, "y", max(shown), whole=not any(shown))


def _mark_values(axes: Axes, xs: list[float], logarithmic: bool, width: float) -> None:
    """A tick at each value that was run, as far as their labels have room."""
    if logarithmic:
        axes.set_xscale("log")
        axes.minorticks_off()
        padding = (xs[-1] / xs[0]) ** 0.12
        axes.set_xlim(xs[0] / padding, xs[-1] * padding)
    else:
        padding = 0.12 * (xs[-1] - xs[0] or 1)
        axes.set_xlim(xs[0] - padding, xs[-1] + padding)
    ticks, free_from = [], -1.0
    for x in xs:
        centre = width * axes.transAxes.inverted().transform(axes.transData.transform((x, 1)))[0]
        half = inches_of(short_tick(x)) / 2
        if centre - half >= free_from:
            ticks.append(x)
            free_from = centre + half + 0.04
    axes.set_xticks(ticks, list(map(short_tick, ticks)))
