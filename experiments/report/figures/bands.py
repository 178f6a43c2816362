"""A panel for each measure, and in it a band for each group of events: their mean, and a dot for each.

Every axis is linear and starts at zero, so lengths compare as the costs do. The means also stand beside
the bars as numbers, since a small cost next to a large one has no length to read.
"""

from collections.abc import Mapping, Sequence
from itertools import cycle
from string import ascii_lowercase
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgba
from matplotlib.patches import Patch

from experiments.analysis.measures import (
    CONVERGENCE_TIME,
    LOOPED,
    ROUTES_TIME,
    Measure,
    number,
    protocol_name,
    short_number,
)
from experiments.analysis.samples import Interval, Sample
from experiments.analysis.saved_run import Subject
from experiments.report.figures.scales import linear_scale
from experiments.report.figures.sheet import (
    INK,
    MARGIN,
    POINTS,
    STYLED_PROTOCOLS,
    WIDTH,
    Sheet,
    Tile,
    inches_of,
    protocol_style,
    shortened,
)

_MOST_DOTS = 120
_LANE, _BETWEEN_BANDS, _ABOVE, _BELOW, _LABEL_ROOM = 0.125, 0.09, 0.26, 0.26, 1.5
_NUMBER_POINTS = 7
_GOLDEN_RATIO = 0.618034
_HATCHES = ("", "", "////", "....", "xxx")


class Band(NamedTuple):
    words: Sequence[str]  # of its label
    samples: Mapping[str, Sample]  # by protocol


class _Bar(NamedTuple):
    length: float
    text: str
    interval: Interval | None = None
    dots: Sequence[float] = ()


class _Panel(NamedTuple):
    title: str
    bars: dict[tuple[int, str], _Bar]  # by band and protocol


def band_sheet(
    run: Subject, title: str, bands: Sequence[Band], measures: Sequence[Measure], note: str, method: str
) -> Sheet:
    panels = {measure: _cost_panel(bands, measure) for measure in measures}
    if (
        panels.keys() >= {ROUTES_TIME, CONVERGENCE_TIME}
        and panels[ROUTES_TIME].bars == panels[CONVERGENCE_TIME].bars
    ):
        del panels[CONVERGENCE_TIME]
        note += " The messages stopped as the routes became right."
    shown = list(panels.values())
    if not run.choice.measures and any(sample.looped for band in bands for sample in band.samples.values()):
        shown.append(_loop_panel(bands))
    bars = [bar for panel in shown for bar in panel.bars.values()]
    if any(bar.dots for bar in bars):
        lines = ", black lines their intervals" if any(bar.interval for bar in bars) else ""
        are_steps = any(each.are_steps for band in bands for each in band.samples.values())
        dots = "single events" if are_steps else "the values behind them"
        note = f"Bars and numbers are means{lines}, and dots {dots}. {note}"

    labels = [label_of(band.words) for band in bands]
    lanes = max(len(run.protocols), *(label.count("\n") + 1 for label in labels))
    height = max(0.4, len(bands) * (_BETWEEN_BANDS + lanes * _LANE))
    legend = [Patch(label=shortened(protocol_name(p), 1.5), **_bar_style(run, p)) for p in run.protocols]  # type: ignore[arg-type]
    sheet = Sheet(run, title, len(shown), _ABOVE + height + _BELOW, legend, note.strip(), method)
    for letter, panel, tile in zip(cycle(ascii_lowercase), shown, sheet.tiles, strict=False):
        left = label_bands(tile, labels, _ABOVE, height)
        heading = f"({letter}) {panel.title}"
        last_start = WIDTH - MARGIN - inches_of(heading, POINTS + 0.5)
        tile.text(max(min(left, last_start), MARGIN), _ABOVE - 0.07, heading, size=POINTS + 0.5)
        numbers = max((inches_of(bar.text, _NUMBER_POINTS) for bar in panel.bars.values()), default=0) + 0.05
        room = WIDTH - MARGIN - left
        width = room - max(numbers, 0.36)
        _draw_panel(tile.axes(left, _ABOVE, width, height), run, panel, len(bands), width, room / width)
    return sheet


def label_bands(tile: Tile, labels: Sequence[str], top: float, height: float) -> float:
    """At the tile's left. Returns where the room beside them begins."""
    for place, label in enumerate(labels):
        tile.text(MARGIN, top + height * (place + 0.5) / len(labels), label, va="center", linespacing=1.1)
    return MARGIN + max(inches_of(line) for label in labels for line in label.split("\n")) + 0.08


def label_of(words: Sequence[str]) -> str:
    """On as few lines as it takes. Cutting it short could lose the value that tells two bands apart."""
    lines: list[str] = []
    for word in (shortened(word, _LABEL_ROOM) for word in words if word):
        if lines and inches_of(longer := f"{lines[-1]}, {word}") <= _LABEL_ROOM:
            lines[-1] = longer
        else:
            lines.append(word)
    return ",\n".join(lines)


def _cost_panel(bands: Sequence[Band], measure: Measure) -> _Panel:
    bars = {}
    for place, band in enumerate(bands):
        for protocol, sample in band.samples.items():
            if mean := sample.mean(measure):
                values = sorted(sample.cells(measure).values())
                dots = _evenly_ranked(values) if len(values) > 1 else []
                text = number(mean.mean, measure.decimals) if measure.decimals else short_number(mean.mean)
                bars[place, protocol] = _Bar(mean.mean, text, mean.cost_interval(measure.most), dots)
    return _Panel(measure.title, bars)


def _loop_panel(bands: Sequence[Band]) -> _Panel:
    bars = {
        (place, protocol): _Bar(100 * each.looped / len(each.rows), f"{each.looped}/{len(each.rows)}")
        for place, band in enumerate(bands)
        for protocol, each in band.samples.items()
    }
    return _Panel(LOOPED.title, bars)


def _bar_style(run: Subject, protocol: str) -> dict[str, object]:
    """Fill and hatching repeat the difference in colour, for greyscale."""
    style = protocol_style(run, protocol)
    return {
        "facecolor": to_rgba(style["color"], 0.5 if protocol == STYLED_PROTOCOLS[0] else 0.1),
        "edgecolor": style["color"],
        "linewidth": 0.6,
        "hatch": _HATCHES["os^Dv".index(style["marker"])],
    }


def _draw_panel(axes: Axes, run: Subject, panel: _Panel, bands: int, width: float, numbers_at: float) -> None:
    lane = 0.8 / len(run.protocols)
    across = axes.get_yaxis_transform()
    extent = [0.0]
    for index, protocol in enumerate(run.protocols):
        bars = {
            place + 0.1 + lane * (index + 0.5): bar for (place, p), bar in panel.bars.items() if p == protocol
        }
        half = 0.4 * lane
        boxes = [
            [(0, y - half), (b.length, y - half), (b.length, y + half), (0, y + half)]
            for y, b in bars.items()
        ]
        axes.add_collection(PolyCollection(boxes, **_bar_style(run, protocol)), autolim=False)  # type: ignore[arg-type]
        dots = [
            (value, y + 1.4 * half * (at * _GOLDEN_RATIO % 1 - 0.5))
            for y, bar in bars.items()
            for at, value in enumerate(bar.dots)
        ]
        if dots:
            colour = protocol_style(run, protocol)["color"]
            # A white rim sets a dot off from a bar of its own colour.
            axes.plot(*zip(*dots, strict=True), ".", color=colour, ms=4, mec="white", mew=0.25, clip_on=False)
        if ranges := [(y, *bar.interval) for y, bar in bars.items() if bar.interval]:
            axes.hlines(*zip(*ranges, strict=True), color=INK, linewidth=0.9, zorder=3)
        for y, bar in bars.items():
            axes.text(
                numbers_at,
                y,
                bar.text,
                transform=across,
                ha="right",
                va="center_baseline",
                size=_NUMBER_POINTS,
            )
            extent += [bar.length, *bar.dots[-1:], *(bar.interval or ())]
    if bands > 1:
        axes.hlines(range(1, bands), 0, numbers_at, "#cccccc", linewidth=0.5, transform=across, clip_on=False)
    linear_scale(axes, "x", max(extent), whole=max(extent) == 0, most_ticks=5 if width > 1.2 else 3)
    axes.set_xlim(left=0)
    axes.set_ylim(bands, 0)
    axes.yaxis.set_visible(False)


def _evenly_ranked(values: list[float]) -> list[float]:
    """Few enough to draw, with the same distribution and extremes."""
    if len(values) <= _MOST_DOTS:
        return values
    return [values[rank * (len(values) - 1) // (_MOST_DOTS - 1)] for rank in range(_MOST_DOTS)]
