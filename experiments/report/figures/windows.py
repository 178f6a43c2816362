"""A schedule's costs: over time, and against a varied number."""

from typing import Any

from matplotlib.axes import Axes

from experiments.analysis.cheapest import varied_numbers
from experiments.analysis.groups import Condition, Group
from experiments.analysis.hourly import EVENTS, Hours
from experiments.analysis.intervals import Estimate
from experiments.analysis.measures import Measure, parameter_heading
from experiments.planning.scenario import WINDOW
from experiments.report.figures import Picture, sheet
from experiments.report.figures.lines import Block, Panel, line_sheet
from experiments.report.figures.scales import linear_scale

_LEFT, _ABOVE, _HEIGHT, _BELOW = 0.5, 0.28, 1.15, 0.42
_UNITS = (("hours", 3600), ("minutes", 60), ("seconds", 1))


def draw_curves(hours: Hours) -> list[Picture]:
    """For a sweep over one number alone."""
    run = hours.run
    if len(run.axes) != 1 or not varied_numbers(hours):
        return []
    (name,) = run.axes

    def mean(group: Group, protocol: str, measure: Measure) -> Estimate | None:
        return hours.mean(group.condition, protocol, measure)

    points = [(float(each.values()[name]), Group(WINDOW, each)) for each in run.conditions]
    blocks = [Block([Panel(each.title, each, points, mean=mean)]) for each in hours.measures if each.judged]
    note = f"Means {run.scope}. Any bars are 95% confidence intervals."
    with sheet.house_style():
        page = line_sheet(run, f"Cost for each hour against {name}", blocks, parameter_heading(name), note)
        return [page.save("hourly")]


def draw_windows(hours: Hours) -> list[Picture]:
    """Of a sweep, the last setting is drawn."""
    run = hours.run
    shown = [each for each in run.conditions if any(hours.networks(each, name) for name in run.protocols)]
    if not shown:
        return []
    setting = f", with {shown[-1].label(run.axes)}" if run.axes else ""
    note = "Each step is the sum over one window"
    if run.repetitions > 1:
        note += f", as a mean {run.scope}"
    with sheet.house_style():
        legend, height = sheet.protocol_legend(run, marker=""), _ABOVE + _HEIGHT + _BELOW
        page = sheet.Sheet(run, f"Costs over time{setting}", len(hours.measures), height, legend, f"{note}.")
        for tile, measure in zip(page.tiles, hours.measures, strict=True):
            axes = tile.axes(_LEFT, _ABOVE, sheet.WIDTH - _LEFT - 2 * sheet.MARGIN, _HEIGHT)
            _draw_panel(axes, hours, shown[-1], measure)
        return [page.save("windows")]


def _draw_panel(axes: Axes, hours: Hours, condition: Condition, measure: Measure) -> None:
    run = hours.run
    lasts = [windows[-1] for each in run.protocols for windows in hours.networks(condition, each)]
    end = max(row.start_s + (row.duration_ms or 0) / 1000 for row in lasts)
    unit, seconds = next((each for each in _UNITS if end >= 3 * each[1]), _UNITS[-1])
    largest = 0.0
    for protocol in run.protocols:
        if values := hours.over_time(condition, protocol, measure):
            style: dict[str, Any] = sheet.protocol_style(run, protocol) | {"marker": "", "linewidth": 1}
            if measure is EVENTS:  # the same for every protocol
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
