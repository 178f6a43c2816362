"""The delivery experiment's section of report.html, and its figure: a dot for each flow."""

from collections.abc import Callable, Sequence
from statistics import median
from typing import TYPE_CHECKING, Any, NamedTuple

from experiments.analysis.measures import replicas_phrase
from experiments.analysis.saved_run import SavedRun
from experiments.report.page.markup import Picture, Section, bullets, figure, table, tag
from experiments.storage.traffic import DELIVERY_FILE, read_if_there
from experiments.workloads.delivery.results import (
    FIGURES,
    FlowRow,
    explanations,
    grouped,
    labels,
    summary_cells,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_TITLE = "Delivery of Interests"
_NOTE = (
    "A dot for each flow across the link; black marks are medians. A flow that the failure cut off has no "
    "outage or stretch, and its Interests do not count as lost."
)
_ABOVE, _BELOW, _GAP, _LANE = 0.25, 0.3, 0.25, 0.26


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


def delivery_section(run: SavedRun) -> Section:
    rows = read_if_there(run.folder / DELIVERY_FILE, FlowRow, run.manifest)
    if not rows:
        return Section(_TITLE, [tag("p", "The run ended before any flow was measured.")])
    figures = table([*labels(rows), *FIGURES], summary_cells(rows), labels=len(labels(rows)))
    return Section(_TITLE, [figures, bullets(explanations(rows)), figure(_draw(run, rows))])


def _draw(run: SavedRun, rows: Sequence[FlowRow]) -> Picture:
    from experiments.report.figures import sheet  # matplotlib is slow to import

    several = len({row.replicas for row in rows}) > 1
    bands: dict[str, dict[str, list[FlowRow]]] = {}
    for (change, protocol, replicas, varied), group in grouped(rows).items():
        label = change.replace("-", " ") + (f", {replicas_phrase([replicas])}" if several else "")
        label += "".join(f", {name} {value}" for name, value in varied)
        bands.setdefault(label, {})[protocol] = group
    shown = [sheet.shortened(label, 2.2) for label in bands]
    height = len(bands) * max(len(run.protocols), 2) * _LANE
    with sheet.house_style():
        legend = sheet.protocol_legend(run, linestyle="")
        page = sheet.Sheet(run, f"{_TITLE} while a link changes", _ABOVE + height + _BELOW, _NOTE, legend)
        left = sheet.MARGIN + max(map(sheet.inches_of, shown)) + 0.1
        pitch = (sheet.WIDTH - sheet.MARGIN - 0.06 + _GAP - left) / len(_PANELS)
        for place, label in enumerate(shown):
            page.text(sheet.MARGIN, _ABOVE + height * (place + 0.5) / len(bands), label, va="center")
        for column, panel in enumerate(_PANELS):
            axes = page.axes(left + column * pitch, _ABOVE, pitch - _GAP, height)
            _draw_panel(axes, run, list(bands.values()), panel)
        return page.save("delivery", "Outage, loss, stretch and loops of each flow.")


def _draw_panel(axes: "Axes", run: SavedRun, bands: list[dict[str, list[FlowRow]]], panel: _Panel) -> None:
    from experiments.report.figures.scales import linear_scale, log_scale
    from experiments.report.figures.sheet import INK, protocol_style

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
                axes.plot(values, heights, **protocol_style(run, protocol) | dots)
                middle = place + (lane + 0.5) / len(run.protocols)
                axes.plot(median(values), middle, "|", color=INK, markersize=13, markeredgewidth=1.2)
                shown += values
    if panel.logarithmic:
        log_scale(axes, "x", shown, most_ticks=5)
    else:
        linear_scale(axes, "x", max(shown, default=0), whole=True)
    axes.set_title(panel.title, size=8)
    axes.set_ylim(len(bands), 0)
    axes.yaxis.set_visible(False)
