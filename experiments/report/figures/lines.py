"""Mean cost against a number, such as replicas or loss: a grid of panels with a line for each protocol."""

from collections.abc import Sequence
from typing import NamedTuple

from matplotlib.axes import Axes

from experiments.analysis.datasets import Dataset
from experiments.analysis.groups import Group
from experiments.analysis.measures import Measure
from experiments.report.figures.scales import linear_scale, log_scale, short_tick
from experiments.report.figures.sheet import (
    MARGIN,
    WIDTH,
    Sheet,
    inches_of,
    protocol_legend,
    protocol_style,
    shortened,
    wrapped,
)

_PANEL_HEIGHT, _ABOVE, _BELOW, _BESIDE, _HEADING = 1.2, 0.25, 0.42, 0.45, 0.2
_TITLE_LINE = 0.14
_MOST_TICKS = 5
_WIDE_RANGE = 10  # where both the parameter and the cost span this factor, a straight line shows a power law

Points = Sequence[tuple[float, Group]]  # each group, at its place on the horizontal axis


class Panel(NamedTuple):
    title: str
    measure: Measure
    points: Points
    logarithmic: bool = False  # whatever the range of its values


class Block(NamedTuple):
    """The one or two panels of a tile."""

    panels: Sequence[Panel]
    heading: str = ""


def line_sheet(dataset: Dataset, title: str, blocks: Sequence[Block], x_label: str, note: str = "") -> Sheet:
    run = dataset.run
    xs = sorted({x for block in blocks for panel in block.panels for x, _ in panel.points})
    logarithmic = len(xs) > 2 and xs[0] > 0 and xs[-1] >= _WIDE_RANGE * xs[0]
    pitch = (WIDTH - 2 * MARGIN) / max(len(block.panels) for block in blocks)
    titles = {
        panel.title: wrapped(panel.title, pitch - _BESIDE / 2) for block in blocks for panel in block.panels
    }
    top = _ABOVE + _TITLE_LINE * (max(map(len, titles.values())) - 1)
    top += _HEADING if any(block.heading for block in blocks) else 0
    sheet = Sheet(
        run, title, len(blocks), top + _PANEL_HEIGHT + _BELOW, protocol_legend(run), note, dataset.method
    )
    for block, tile in zip(blocks, sheet.tiles, strict=True):
        if block.heading:
            tile.text(MARGIN, _HEADING - 0.03, shortened(block.heading, WIDTH - 2 * MARGIN), style="italic")
        for column, panel in enumerate(block.panels):
            axes = tile.axes(0.05 + column * pitch + _BESIDE, top, pitch - _BESIDE, _PANEL_HEIGHT)
            axes.set_title("\n".join(titles[panel.title]))
            axes.set_xlabel(shortened(x_label, pitch - 0.7) + (" (log)" if logarithmic else ""))
            _draw_means(axes, dataset, panel, xs, logarithmic)
            _mark_values(axes, xs, logarithmic, pitch - _BESIDE)
    return sheet


def _draw_means(axes: Axes, dataset: Dataset, panel: Panel, xs: list[float], logarithmic: bool) -> None:
    run = dataset.run
    shown: list[float] = []
    for index, protocol in enumerate(run.protocols):
        shift = 0.012 * (index - (len(run.protocols) - 1) / 2)  # so that no interval hides another
        means = [
            (x * (xs[-1] / xs[0]) ** shift if logarithmic else x + shift * (xs[-1] - xs[0] or 1), mean)
            for x, group in sorted(panel.points, key=lambda point: point[0])
            if (mean := dataset.sample(group, protocol).mean(panel.measure))
        ]
        bars = [
            (x, interval[0], min(interval[1], panel.measure.most))
            for x, mean in means
            if (interval := mean.cost_interval())
        ]
        style = protocol_style(run, protocol)
        if len(dict(means)) < len(means):  # graphs of one size lie on no curve
            style["linestyle"] = ""
        if bars:
            places, lows, highs = zip(*bars, strict=True)
            axes.vlines(places, lows, highs, color=style["color"], linewidth=0.7, alpha=0.8)
            shown += highs  # a lower end near zero would stretch a log scale; it runs off the panel instead
            shown += [low for low, high in zip(lows, highs, strict=True) if low > high / 100]
        axes.plot([x for x, _ in means], [mean.mean for _, mean in means], markersize=4, **style)
        shown += [mean.mean for _, mean in means]
    if not shown:
        axes.text(0.5, 0.5, "not measured", ha="center", transform=axes.transAxes)
        axes.set_yticks([])
    elif panel.logarithmic or (logarithmic and max(shown) >= _WIDE_RANGE * min(shown) > 0):
        log_scale(axes, "y", shown, _MOST_TICKS + 1)
        if not panel.logarithmic:
            axes.set_title(f"{axes.get_title()} (log)")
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
