"""The distribution of latency: the share of the Interests that were answered within each time."""

from collections import Counter, defaultdict
from itertools import accumulate
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from experiments.analysis.consumers import Consumers
from experiments.analysis.groups import Condition
from experiments.analysis.measures import protocol_name
from experiments.report.figures import Picture, sheet
from experiments.report.figures.scales import linear_scale
from experiments.storage.side_tables import LATENCIES_FILE, LatencyRow

_MOST_LINES, _MOST_PANELS = 7, 8
_SHOWN_SHARE = 0.995  # of the answers, so that a few slow ones do not squeeze all others into a corner
_NOTE = (
    "Each curve holds the Interests of all flows and trials. Lost Interests keep it below 100%. "
    "The axis may leave out the slowest 0.5% of the answers."
)
# In inches.
_LEFT, _ABOVE, _PANEL, _BELOW = 0.6, 0.25, 1.4, 0.42
_WIDTH = sheet.WIDTH - _LEFT - 2 * sheet.MARGIN


class _Curve(NamedTuple):
    latencies: list[float]  # in ascending order
    percentages: list[float]  # of the Interests sent, that were answered within each latency

    @property
    def end(self) -> float:
        shown = _SHOWN_SHARE * max(self.percentages, default=0)
        return next((at for at, share in zip(*self, strict=True) if share >= shown), 0)


def draw_latencies(consumers: Consumers) -> list[Picture]:
    """A few settings share a panel for each protocol. Otherwise the protocols share a panel for each setting."""
    run = consumers.run
    if not (curves := _curves(consumers)):
        return []
    settings = {group.condition: run.describe(group.condition, run.axes) for group in consumers.groups()}
    with sheet.house_style():
        if 1 < len(settings) <= _MOST_LINES:
            styles = [sheet.series_style(index) for index in range(len(settings))]
            labels = list(settings.values())
            panels = [
                (protocol_name(name), [curves.get((at, name)) for at in settings]) for name in run.protocols
            ]
        else:
            styles = [sheet.protocol_style(run, name) for name in run.protocols]
            labels = list(map(protocol_name, run.protocols))
            panels = [
                (title, [curves.get((at, name)) for name in run.protocols]) for at, title in settings.items()
            ]
        styles = [style | {"marker": ""} for style in styles]
        legend = [
            Line2D([], [], label=sheet.shortened(label, 2.8), **style)
            for label, style in zip(labels, styles, strict=True)
        ]
        shown, note = panels[:_MOST_PANELS], _NOTE
        if len(shown) < len(panels):
            note += f" These are the first {len(shown)} of {len(panels)} panels."
        page = sheet.Sheet(
            run, "The distribution of latency", len(shown), _ABOVE + _PANEL + _BELOW, legend, note
        )
        end = max(curve.end for curve in curves.values())  # all panels share the scale
        for tile, (title, own) in zip(page.tiles, shown, strict=True):
            axes = tile.axes(_LEFT, _ABOVE, _WIDTH, _PANEL)
            for curve, style in zip(own, styles, strict=True):
                if curve:
                    # The curve begins at the origin, and goes on to the edge of the panel.
                    times = [0, *curve.latencies, max(2 * end, 2, curve.latencies[-1])]
                    axes.step(times, [0, *curve.percentages, curve.percentages[-1]], where="post", **style)
            _label(axes, title, end)
        return [page.save("latency")]


def _curves(consumers: Consumers) -> dict[tuple[Condition, str], _Curve]:
    run = consumers.run
    sent: Counter[tuple[Condition, str]] = Counter()
    for second in consumers.rows:
        sent[run.condition(second), second.protocol] += second.sent
    answered: defaultdict[tuple[Condition, str], Counter[float]] = defaultdict(Counter)
    for row in run.read(LATENCIES_FILE, LatencyRow):
        answered[run.condition(row), row.protocol][row.latency_ms] += row.answered
    return {
        key: _Curve(sorted(counts), list(accumulate(100 * counts[at] / sent[key] for at in sorted(counts))))
        for key, counts in answered.items()
        if sent[key]
    }


def _label(axes: Axes, title: str, end: float) -> None:
    axes.set_title(sheet.shortened(title, _WIDTH))
    linear_scale(axes, "x", end)
    linear_scale(axes, "y", 100)
    axes.set_xlabel("Latency (ms)")
    axes.set_ylabel("Answered by then (%)")
