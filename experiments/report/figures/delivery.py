"""The delivery experiment's figure: a dot for each flow."""

from collections.abc import Callable, Sequence
from statistics import median
from typing import Any, NamedTuple

from matplotlib.axes import Axes

from experiments.analysis.measures import replicas_phrase
from experiments.analysis.saved_run import SavedRun
from experiments.report.figures import Picture, sheet
from experiments.report.figures.bands import label_bands, label_of
from experiments.report.figures.scales import linear_scale, log_scale
from experiments.storage.delivery import FlowRow, grouped

_NOTE = (
    "A dot for each flow across the link or router; black marks are medians. A flow that the failure cut off has no "
    "outage or stretch, and its Interests do not count as lost."
)
_ABOVE, _BELOW, _LANE = 0.25, 0.3, 0.26


class _Panel(NamedTuple):
    title: str
    value: Callable[[FlowRow], float | None]
    logarithmic: bool


_PANELS = (
    _Panel("Outage (ms)", lambda row: row.outage_ms and max(row.outage_ms, 1), True),
    _Panel("Interests lost", lambda row: row.lost, True),
    _Panel("Worst stretch", lambda row: row.worst_stretch, False),
    _Panel("Interests looped", lambda row: row.looped, False),
)


def draw_flows(run: SavedRun, rows: Sequence[FlowRow]) -> Picture:
    several = len({row.replicas for row in rows}) > 1
    bands: dict[tuple[str, ...], dict[str, list[FlowRow]]] = {}
    for (change, protocol, replicas, varied), group in grouped(rows).items():
        words = change.replace("-", " "), replicas_phrase([replicas]) if several else ""
        bands.setdefault((*words, *(f"{name} {value}" for name, value in varied)), {})[protocol] = group
    height = len(bands) * max(len(run.protocols), 2) * _LANE
    with sheet.house_style():
        legend, title = sheet.protocol_legend(run, linestyle=""), "Interests while a link or a router changes"
        page = sheet.Sheet(run, title, len(_PANELS), _ABOVE + height + _BELOW, legend, _NOTE)
        for tile, panel in zip(page.tiles, _PANELS, strict=True):
            left = label_bands(tile, list(map(label_of, bands)), _ABOVE, height)
            axes = tile.axes(left, _ABOVE, sheet.WIDTH - 2 * sheet.MARGIN - left, height)
            _draw_panel(axes, run, list(bands.values()), panel)
        return page.save("delivery")


def _draw_panel(axes: Axes, run: SavedRun, bands: list[dict[str, list[FlowRow]]], panel: _Panel) -> None:
    shown: list[float] = []
    dots: dict[str, Any] = {"linestyle": "", "markersize": 3, "markeredgewidth": 0.7, "alpha": 0.7}
    for place, band in enumerate(bands):
        if place:
            axes.axhline(place, color="#bbbbbb", linewidth=0.5)
        for lane, protocol in enumerate(run.protocols):
            values = [value for row in band.get(protocol, ()) if (value := panel.value(row)) is not None]
            if values:
                # Spread down the lane in the order of the trials, so that equal values all show.
                spread = [0.2 + 0.6 * (at + 0.5) / len(values) for at in range(len(values))]
                heights = [place + (lane + down) / len(run.protocols) for down in spread]
                axes.plot(values, heights, **sheet.protocol_style(run, protocol) | dots)
                middle = place + (lane + 0.5) / len(run.protocols)
                axes.plot(median(values), middle, "|", color=sheet.INK, markersize=13, markeredgewidth=1.2)
                shown += values
    if panel.logarithmic:
        log_scale(axes, "x", shown, most_ticks=5)
    else:
        linear_scale(axes, "x", max(shown, default=0), whole=True)
    axes.set_title(panel.title, size=8)
    axes.set_ylim(len(bands), 0)
    axes.yaxis.set_visible(False)
