"""Mean cost against the number of replicas: the paper's panels, and the same for what it did not measure."""

import math
from collections.abc import Sequence
from string import ascii_lowercase

from matplotlib.axes import Axes

from experiments.planning.scenario import PAPER_KINDS
from experiments.report.intervals import METHOD, estimate_cost
from experiments.report.markup import Picture
from experiments.report.measures import (
    BEYOND_THE_PAPER,
    BYTES,
    MEASURES,
    MESSAGES,
    OPERATIONS,
    TIME,
    Measure,
    event_name,
)
from experiments.report.saved_run import SavedRun
from experiments.report.scales import linear_scale, log_scale
from experiments.report.sheet import MARGIN, WIDTH, Sheet, protocol_legend, protocol_style

_PANEL_HEIGHT, _ABOVE, _BELOW, _BESIDE = 1.15, 0.25, 0.2, 0.42
_MOST_TICKS = 5


def paper_figures(run: SavedRun) -> list[Picture]:
    headline = _grid(run, "Cost of one event, in messages and in bytes", (MESSAGES, BYTES), lettered=False)
    paper = _grid(run, "Messages and operations for one event", (MESSAGES, OPERATIONS))
    beyond = _grid(run, "Frames, bytes and convergence time for one event", BEYOND_THE_PAPER)
    return [
        headline.save("headline", "The paper's unit, the message, above what those messages weigh."),
        paper.save("paper", "The paper's eight panels, measured again."),
        beyond.save("paper-frames-bytes-time", "The same events, in measures that the paper leaves out."),
    ]


def replicas_figure(run: SavedRun, kind: str) -> Picture:
    title = f"{event_name(kind)}: mean cost against the number of replicas"
    sheet = _sheet(run, title, MEASURES, rows=1)
    for column, measure in enumerate(MEASURES):
        axes = _place(sheet, 0, column, len(MEASURES), left=MARGIN)
        axes.set_title(_axis_title(measure))
        _draw_means(axes, run, kind, measure)
    return sheet.save(f"{kind}-replicas", f"{title}.")


def _grid(run: SavedRun, title: str, measures: Sequence[Measure], lettered: bool = True) -> Sheet:
    sheet, letters = _sheet(run, title, measures, len(measures)), iter(ascii_lowercase)
    for row, measure in enumerate(measures):
        for column, kind in enumerate(PAPER_KINDS):
            axes = _place(sheet, row, column, len(PAPER_KINDS), left=MARGIN + 0.13)
            axes.set_title((f"({next(letters)}) " if lettered else "") + event_name(kind))
            if not column:
                axes.set_ylabel(_axis_title(measure))
            _draw_means(axes, run, kind, measure)
    return sheet


def _axis_title(measure: Measure) -> str:
    return measure.title + (" (log)" if measure.logarithmic else "")


def _sheet(run: SavedRun, title: str, measures: Sequence[Measure], rows: int) -> Sheet:
    groups = [
        run.select(k, p, n) for k in run.measured_kinds for p in run.protocols for n in run.replica_counts
    ]
    sizes = sorted({len(group) for group in groups if group})
    trials = f"{sizes[0]} to {sizes[-1]}" if len(sizes) > 1 else sizes[0]
    note = "One trial, so no intervals." if sizes == [1] else f"Means of {trials} trials, with {METHOD}."
    if run.simulated and TIME in measures:
        note += " Simulated time holds no computing time."
    height = rows * (_ABOVE + _PANEL_HEIGHT + _BELOW)
    sheet = Sheet(run, title, height + 0.24, f"{note} HELLOs are not counted.", protocol_legend(run))
    sheet.text(WIDTH / 2 + 0.2, height + 0.12, "Replicas of each prefix", ha="center")
    return sheet


def _place(sheet: Sheet, row: int, column: int, columns: int, left: float) -> Axes:
    pitch = (WIDTH - MARGIN - 0.05 - left) / columns
    down = row * (_ABOVE + _PANEL_HEIGHT + _BELOW) + _ABOVE
    return sheet.axes(left + column * pitch + _BESIDE, down, pitch - _BESIDE, _PANEL_HEIGHT)


def _draw_means(axes: Axes, run: SavedRun, kind: str, measure: Measure) -> None:
    counts = run.replica_counts
    span = (counts[-1] - counts[0]) or 1
    shown: list[float] = []
    for index, protocol in enumerate(run.protocols):
        shift = 0.035 * span * (index - (len(run.protocols) - 1) / 2)  # so that no bar hides another
        groups = {n + shift: rows for n in counts if (rows := run.select(kind, protocol, n))}
        means = {x: estimate_cost(measure.of(rows)) for x, rows in groups.items()}
        bars = [(x, *mean.interval) for x, mean in means.items() if mean.interval]
        style = protocol_style(run, protocol)
        if bars:
            xs, lows, highs = zip(*bars, strict=True)
            axes.vlines(xs, lows, highs, color=style["color"], linewidth=0.9)
            shown += highs  # a lower end near zero would stretch a log scale; it runs off the panel instead
            shown += [low for low, high in zip(lows, highs, strict=True) if low > high / 100]
        axes.plot(list(means), [mean.mean for mean in means.values()], **style)
        shown += [mean.mean for mean in means.values()]
    if not shown:
        axes.text(0.5, 0.5, "not measured", ha="center", transform=axes.transAxes)
        axes.set_yticks([])
    elif measure.logarithmic:
        log_scale(axes, "y", shown, _MOST_TICKS)
    else:
        linear_scale(axes, "y", max(shown))
    axes.set_xticks(_spaced(counts, math.ceil(span / (_MOST_TICKS + 1))))
    axes.set_xlim(counts[0] - 0.15 * span, counts[-1] + 0.15 * span)


def _spaced(counts: list[int], gap: int) -> list[int]:
    ticks = counts[:1]
    for count in counts:
        if count - ticks[-1] >= gap:
            ticks.append(count)
    return ticks
