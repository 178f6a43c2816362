"""What each event cost: a dot for every event, in a band for each group of events."""

from collections import defaultdict
from typing import Any

from matplotlib.axes import Axes

from experiments.planning.scenario import OTHER, START
from experiments.report.intervals import METHOD, estimate_cost
from experiments.report.markup import Picture
from experiments.report.measures import MEASURES, Measure, event_name, replicas_phrase
from experiments.report.saved_run import SavedRun
from experiments.report.scales import log_scale
from experiments.report.sheet import (
    INK,
    MARGIN,
    WIDTH,
    Sheet,
    inches_of,
    protocol_legend,
    protocol_style,
    shortened,
)
from experiments.storage.results import Row

Bands = dict[str, list[Row]]
_MOST_STEPS, _MOST_DOTS = 30, 200
_ABOVE, _BELOW, _GAP, _LABEL_ROOM = 0.25, 0.3, 0.2, 1.6
_GOLDEN_RATIO = 0.618034


def cost_figure(run: SavedRun) -> Picture:
    if run.has_trials:
        name, title = run.experiment, f"{event_name(run.experiment)}: what each event cost"
    else:
        name, title = "steps", "What each step cost"
    bands = _by_step(run) or _by_kind(run)
    fullest = max(sum(row.protocol == p for row in rows) for rows in bands.values() for p in run.protocols)
    height = max(0.7, len(bands) * (0.06 + len(run.protocols) * (0.27 if fullest > 1 else 0.11)))
    legend = protocol_legend(run, linestyle="")
    sheet = Sheet(run, title, _ABOVE + height + _BELOW, _note(run, fullest), legend)
    left = MARGIN + max(map(inches_of, bands)) + 0.08
    for place, label in enumerate(bands):
        sheet.text(MARGIN, _ABOVE + height * (place + 0.5) / len(bands), label, va="center")
    pitch = (WIDTH - MARGIN - 0.06 + _GAP - left) / len(MEASURES)
    for column, measure in enumerate(MEASURES):
        axes = sheet.axes(left + column * pitch, _ABOVE, pitch - _GAP, height)
        _draw_bands(axes, run, bands, measure, most_ticks=4 if pitch > 1.2 else 3)
    return sheet.save(name, f"{title}.")


def _note(run: SavedRun, fullest: int) -> str:
    note = "Logarithmic scales; a dot for each event."
    if fullest > _MOST_DOTS:
        note = f"Logarithmic scales; dots are events, at most {_MOST_DOTS} evenly ranked ones to a line."
    if fullest > 1:
        note += f" Black marks below the dots are means{', with ' + METHOD if run.has_trials else ''}."
    return note + (" Simulated time holds no computing time." if run.simulated else "")


def _by_step(run: SavedRun) -> Bands | None:
    """For one short script of steps."""
    if run.has_trials or len(run.networks) > len(run.protocols) or run.events[-1].step > _MOST_STEPS:
        return None
    bands = defaultdict(list)
    for row in run.events:
        bands[shortened(f"{row.step}  {row.event}", _LABEL_ROOM)].append(row)
    return bands


def _by_kind(run: SavedRun) -> Bands:
    bands = defaultdict(list)
    for row in sorted(run.events, key=lambda row: (run.kinds.index(row.kind), row.link_class, row.replicas)):
        name = "All steps" if run.kinds == [OTHER, START] else event_name(row.kind)
        words = [] if run.has_trials else [name]
        if row.link_class:
            words.append(row.link_class + (" links" if len(run.replica_counts) == 1 and not words else ""))
        if not words or (run.has_trials and len(run.replica_counts) > 1):
            words.append(replicas_phrase([row.replicas]))
        bands[", ".join(words)].append(row)
    return {shortened(label, _LABEL_ROOM): rows for label, rows in bands.items()}


def _draw_bands(axes: Axes, run: SavedRun, bands: Bands, measure: Measure, most_ticks: int) -> None:
    shown: list[float] = []
    lane = 0.84 / len(run.protocols)
    means: list[tuple[float, float]] = []
    bars: list[tuple[float, float, float]] = []
    for index, protocol in enumerate(run.protocols):
        xs: list[float] = []
        ys: list[float] = []
        for place, rows in enumerate(bands.values()):
            values = sorted(measure.of(row for row in rows if row.protocol == protocol))
            middle = place + 0.08 + lane * (index + 0.5)
            dots = _evenly_ranked(values)
            xs += dots
            ys += [middle - 0.3 * lane * (at * _GOLDEN_RATIO % 1) for at in range(len(dots))]
            if len(values) > 1:
                _, mean, interval = estimate_cost(values)
                below = middle + 0.25 * lane  # clear of the dots
                means.append((mean, below))
                bars += [(below, *interval)] if interval and run.has_trials else []
        look: dict[str, Any] = {"linestyle": "", "markersize": 3 if means else 4.5, "markeredgewidth": 0.7}
        axes.plot(xs, ys, alpha=0.8 if means else 1, **protocol_style(run, protocol) | look)
        shown += xs
    if bars:
        middles, lows, highs = zip(*bars, strict=True)
        axes.hlines(middles, lows, highs, color=INK, linewidth=0.8, zorder=3)
        shown += highs
    if means:
        axes.plot(*zip(*means, strict=True), "|", color=INK, markersize=5.5, markeredgewidth=1.3, zorder=3)
    if len(bands) > 1:
        axes.hlines(
            range(1, len(bands)), 0, 1, "#bbbbbb", linewidth=0.5, transform=axes.get_yaxis_transform()
        )
    log_scale(axes, "x", shown, most_ticks)
    axes.set_title(measure.title, size=8)
    axes.set_ylim(len(bands), 0)
    axes.yaxis.set_visible(False)


def _evenly_ranked(values: list[float]) -> list[float]:
    if len(values) <= _MOST_DOTS:
        return values
    return [values[rank * (len(values) - 1) // (_MOST_DOTS - 1)] for rank in range(_MOST_DOTS)]
