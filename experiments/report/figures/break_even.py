"""The map of a sweep over two numbers: who is cheapest where, and the break-even line between them."""

from itertools import islice
from typing import Any

import numpy
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from scipy.interpolate import RegularGridInterpolator

from experiments.analysis.cheapest import Point, SweepPlane, planes, points
from experiments.analysis.hourly import COSTS, Hours
from experiments.analysis.measures import number, parameter_heading
from experiments.analysis.saved_run import SavedRun
from experiments.report.figures import Picture, sheet
from experiments.report.figures.scales import short_tick

_LEFT, _ABOVE, _HEIGHT, _BELOW = 0.6, 0.28, 2.3, 0.45
_MOST_MAPS, _MOST_LABELS, _FINE = 6, 7, 120
_NOTE = (
    "Each mark is a measured setting, and shows the cheapest protocol. Its label says how many times as much "
    "the next costs; in brackets, the verdict is a draw or open. Between marks, the axes and the costs are "
    "taken to be linear. Where no line shows, one protocol is cheapest all over."
)


def draw_maps(hours: Hours) -> list[Picture]:
    run, pictures = hours.run, []
    for index, plane in enumerate(islice(planes(hours), _MOST_MAPS), 1):
        grids = {measure: grid for measure in COSTS if (grid := points(hours, plane, measure))}
        if not grids:
            continue
        rest = plane.conditions[0][0].label([name for name in run.axes if name not in plane.names])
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
                _label_axes(axes, plane)
            pictures.append(page.save("break-even" if index == 1 else f"break-even-{index}"))
    return pictures


def _draw_regions(axes: Axes, run: SavedRun, grid: list[list[Point]]) -> None:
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


def _label_axes(axes: Axes, plane: SweepPlane) -> None:
    for axis, name, values in zip((axes.xaxis, axes.yaxis), plane.names, plane.values, strict=True):
        ticks = range(0, len(values), 1 + (len(values) - 1) // _MOST_LABELS)
        axis.set_ticks(ticks, [short_tick(values[at]) for at in ticks])
        axis.set_label_text(parameter_heading(name))
    width, height = (len(values) - 1 for values in plane.values)
    axes.set_xlim(-0.1 * width, 1.1 * width)
    axes.set_ylim(-0.06 * height, 1.12 * height)
