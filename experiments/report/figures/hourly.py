"""A schedule's own figures: its costs over time, and the map of who is cheapest where in a sweep."""

from itertools import islice
from typing import Any

import numpy
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from experiments.analysis.hourly import COSTS, EVENTS, Hours, Point, SweepPlane, planes, points
from experiments.analysis.measures import MESSAGES, Measure, number
from experiments.analysis.samples import Sample
from experiments.analysis.saved_run import SavedRun
from experiments.report.figures import Picture, sheet
from experiments.report.figures.scales import linear_scale, short_tick

_LEFT, _ABOVE, _HEIGHT, _BELOW = 0.6, 0.28, 2.3, 0.45
_COURSE_HEIGHT = 1.15  # of a panel over time
_UNITS = (("hours", 3600), ("minutes", 60), ("seconds", 1))
_MOST_MAPS, _MOST_LABELS, _FINE = 6, 7, 120
_NOTE = (
    "Each mark is a measured setting, and shows the cheapest protocol. Its label says how many times as much "
    "the next costs; in brackets, the verdict is a draw or open. Between marks, the axes and the costs are "
    "taken to be linear. Where no line shows, one protocol is cheapest all over."
)


def draw_maps(hours: Hours) -> list[Picture]:
    run, pictures = hours.run, []
    comparable = {hours.run.count_measure() if each == MESSAGES else each for each in COSTS}
    costs = [each for each in hours.measures if each in comparable]
    for index, plane in enumerate(islice(planes(hours), _MOST_MAPS), 1):
        grids = {measure: grid for measure in costs if (grid := points(hours, plane, measure))}
        if not grids:
            continue
        rest = run.describe(plane.conditions[0][0], [name for name in run.axes if name not in plane.names])
        title = "Who is cheapest for each hour" + (f", with {rest}" if rest else "")
        with sheet.house_style():
            legend = [
                *sheet.protocol_legend(run, linestyle=""),
                Line2D([], [], color=sheet.INK, label="break-even"),
            ]
            page = sheet.Sheet(run, title, len(grids), _ABOVE + _HEIGHT + _BELOW, legend, _NOTE)
            for tile, (measure, grid) in zip(page.tiles, grids.items(), strict=True):
                axes = tile.axes(_LEFT, _ABOVE, sheet.WIDTH - _LEFT - 2 * sheet.MARGIN, _HEIGHT)
                axes.set_title(measure.title)
                _draw_regions(axes, run, grid)
                _draw_marks(axes, run, grid)
                _label_axes(run, axes, plane)
            pictures.append(page.save("break-even" if index == 1 else f"break-even-{index}"))
    return pictures


def _draw_regions(axes: Axes, run: SavedRun, grid: list[list[Point]]) -> None:
    from scipy.interpolate import RegularGridInterpolator  # slow to import, and most runs have no map

    places = numpy.arange(len(grid)), numpy.arange(len(grid[0]))
    y, x = numpy.meshgrid(*(numpy.linspace(0, each[-1], _FINE) for each in places), indexing="ij")
    costs = {
        name: RegularGridInterpolator(places, [[point.costs[name] for point in row] for row in grid])((y, x))
        for name in grid[0][0].costs
    }
    for name, own in costs.items():
        lead = numpy.min([cost for other, cost in costs.items() if other != name], axis=0) - own
        if lead.max() > 0:
            colour = sheet.protocol_style(run, name)["color"]
            axes.contourf(x, y, lead, levels=[0, 2 * lead.max()], colors=[colour], alpha=0.2)
        if lead.min() < 0 < lead.max():
            axes.contour(x, y, lead, levels=[0], colors=[sheet.INK], linewidths=1.2)


def _draw_marks(axes: Axes, run: SavedRun, grid: list[list[Point]]) -> None:
    has_room = max(len(grid), len(grid[0])) <= _MOST_LABELS
    placing: dict[str, Any] = {"xytext": (0, 5), "textcoords": "offset points", "ha": "center", "size": 6.5}
    for y, row in enumerate(grid):
        for x, point in enumerate(row):
            (best, least), (_, second), *_ = point.costs.items()
            if least < second:
                axes.plot(x, y, **sheet.protocol_style(run, best))
            if has_room:
                ratio = f"{number(second / least)}\N{MULTIPLICATION SIGN}" if least else "\N{INFINITY}"
                label = "equal" if least == second else ratio if point.is_decided else f"({ratio})"
                axes.annotate(label, (x, y), **placing)


def _label_axes(run: SavedRun, axes: Axes, plane: SweepPlane) -> None:
    for axis, name, values in zip((axes.xaxis, axes.yaxis), plane.names, plane.values, strict=True):
        ticks = range(0, len(values), 1 + (len(values) - 1) // _MOST_LABELS)
        axis.set_ticks(ticks, [short_tick(values[at]) for at in ticks])
        axis.set_label_text(run.heading(name))
    width, height = (len(values) - 1 for values in plane.values)
    axes.set_xlim(-0.1 * width, 1.1 * width)
    axes.set_ylim(-0.06 * height, 1.12 * height)


def draw_windows(hours: Hours) -> list[Picture]:
    """Draws the costs over time. A sweep shows its last setting."""
    run = hours.run
    shown = [group for group in hours.groups() if hours.samples(group)]
    if not shown or not hours.measures:
        return []
    setting = f", with {run.describe(shown[-1].condition)}" if run.axes else ""
    note = "Each step is the sum over one window"
    if run.repetitions > 1:
        note += f", as a mean {run.scope}"
    with sheet.house_style():
        legend, height = sheet.protocol_legend(run, marker=""), _ABOVE + _COURSE_HEIGHT + _BELOW
        page = sheet.Sheet(run, f"Costs over time{setting}", len(hours.measures), height, legend, f"{note}.")
        for tile, measure in zip(page.tiles, hours.measures, strict=True):
            axes = tile.axes(_LEFT, _ABOVE, sheet.WIDTH - _LEFT - 2 * sheet.MARGIN, _COURSE_HEIGHT)
            _draw_course(axes, run, hours.samples(shown[-1]), measure)
        return [page.save("windows")]


def _draw_course(axes: Axes, run: SavedRun, samples: dict[str, Sample], measure: Measure) -> None:
    end = max(row.start_s + (row.duration_ms or 0) / 1000 for each in samples.values() for row in each.rows)
    unit, seconds = next((each for each in _UNITS if end >= 3 * each[1]), _UNITS[-1])
    largest = 0.0
    for protocol, sample in samples.items():
        by_start = Sample(sample.rows, [(None, row.start_s) for row in sample.rows], None)
        values: dict[Any, float] = {start: mean for (_, start), mean in by_start.cells(measure).items()}
        if values:
            style: dict[str, Any] = sheet.protocol_style(run, protocol) | {"marker": "", "linewidth": 1}
            if measure == EVENTS:  # the same for every protocol
                style |= {"color": sheet.GREY, "linestyle": "-"}
            heights = list(values.values())
            axes.step(
                [time / seconds for time in (*values, end)], [*heights, heights[-1]], where="post", **style
            )
            largest = max(largest, *heights)
    linear_scale(axes, "x", end / seconds)
    linear_scale(axes, "y", largest, whole=not largest)
    axes.set_title(measure.title)
    axes.set_xlabel(f"Time ({unit})")
