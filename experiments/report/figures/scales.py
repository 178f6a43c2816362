"""Axes with a few short ticks, and room for zero on a logarithmic scale."""

import math
from collections.abc import Sequence
from typing import Literal

from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, NullLocator

Direction = Literal["x", "y"]
_SUFFIXES = ((1e15, "P"), (1e12, "T"), (1e9, "G"), (1e6, "M"), (1e3, "k"))


def linear_scale(
    axes: Axes, direction: Direction, largest: float, whole: bool = False, most_ticks: int = 6
) -> None:
    """From zero, so that lengths can be compared."""
    end = 1.06 * (largest or 1)
    ticks = MaxNLocator(most_ticks - 1, steps=[1, 2, 5, 10], integer=whole).tick_values(0, end)
    _apply(axes, direction, [tick for tick in ticks if tick <= end], (-0.03 * end, end))


def log_scale(axes: Axes, direction: Direction, values: Sequence[float], most_ticks: int) -> None:
    positive = [value for value in values if value > 0]
    if not positive:
        linear_scale(axes, direction, 0, whole=True)
        return
    first = math.floor(math.log10(min(positive)))
    last = max(math.ceil(math.log10(max(positive))), first + 1)
    has_zero = len(positive) < len(values)
    stride = math.ceil((last - first + 1) / (most_ticks - has_zero))
    ticks = [10.0**power for power in range(first, last + 1, stride)]
    padding = 10 ** (0.06 * (last - first + has_zero))
    end = max(ticks[-1], *positive) * padding
    set_scale = axes.set_xscale if direction == "x" else axes.set_yscale
    if has_zero:
        set_scale("symlog", linthresh=ticks[0], linscale=0.8 * stride)
        _apply(axes, direction, [0, *ticks], (-0.3 * ticks[0], end))
        _mark_break(axes, direction, ticks[0] / 2)
    else:
        set_scale("log")
        _apply(axes, direction, ticks, (ticks[0] / padding, end))


def _mark_break(axes: Axes, direction: Direction, at: float) -> None:
    """Zero has no place on a logarithmic scale, so the axis is shown as broken before it."""
    along_x = direction == "x"
    transform = axes.get_xaxis_transform() if along_x else axes.get_yaxis_transform()
    gap = {"facecolor": "white", "edgecolor": "none", "pad": 0}
    x, y = (at, 0.0) if along_x else (0.0, at)
    axes.text(
        x, y, "//", transform=transform, ha="center", va="center", rotation=0 if along_x else 90, bbox=gap
    )


def _apply(axes: Axes, direction: Direction, ticks: list[float], limits: tuple[float, float]) -> None:
    axis = axes.xaxis if direction == "x" else axes.yaxis
    axis.set_minor_locator(NullLocator())
    axis.grid(True)
    axis.set_ticks(ticks, [short_tick(tick) for tick in ticks])
    (axes.set_xlim if direction == "x" else axes.set_ylim)(limits)


def short_tick(value: float) -> str:
    unit, suffix = next((each for each in _SUFFIXES if value >= each[0]), (1, ""))
    return f"{value / unit:g}{suffix}"
