"""Means with 95% confidence intervals.

Most events are cheap and a few are very dear, so a symmetric interval too often ends below the true mean.
This is Student's t interval, lengthened on the side of the tail by the first Cornish-Fisher term. Unlike a
bootstrap it draws no random numbers, and it stays wide for a handful of trials.
"""

import math
from collections.abc import Sequence
from functools import cache
from statistics import NormalDist, fmean
from typing import NamedTuple

METHOD = "95% confidence intervals (Student's t, widened for skewness)"
ENOUGH_TRIALS = 20  # fewer often miss the dear events altogether; docs/report.md has the figures
_CONFIDENCE = 0.95
_MANY_DEGREES = 200


class Estimate(NamedTuple):
    trials: int
    mean: float
    interval: tuple[float, float] | None  # one value has none


def estimate(values: Sequence[float]) -> Estimate:
    count, mean = len(values), fmean(values)
    if count == 1:
        return Estimate(count, mean, None)
    if min(values) == max(values):
        return Estimate(count, values[0], (values[0], values[0]))
    deviation = math.sqrt(math.fsum((value - mean) ** 2 for value in values) / (count - 1))
    cubes = math.fsum(((value - mean) / deviation) ** 3 for value in values)
    skewness = cubes * count / ((count - 1) * (count - 2)) if count > 2 else 0.0
    error, t = deviation / math.sqrt(count), t_quantile(count - 1)
    lean = skewness * (2 * t**2 + 1) / (6 * math.sqrt(count))
    return Estimate(count, mean, (mean - error * (t - min(lean, 0)), mean + error * (t + max(lean, 0))))


def estimate_cost(values: Sequence[float]) -> Estimate:
    """For a quantity that cannot be negative."""
    count, mean, interval = estimate(values)
    return Estimate(count, mean, interval and (max(interval[0], 0.0), interval[1]))


@cache
def t_quantile(degrees: int) -> float:
    """The two-sided 95% point. Importing scipy for it would take longer than drawing a figure."""
    if degrees > _MANY_DEGREES:
        z = NormalDist().inv_cdf((1 + _CONFIDENCE) / 2)
        return z + (z**3 + z) / (4 * degrees)
    low, high = 0.0, math.pi / 2
    for _ in range(40):
        middle = (low + high) / 2
        low, high = (middle, high) if _probability_within(middle, degrees) < _CONFIDENCE else (low, middle)
    return math.sqrt(degrees) * math.tan(low)


def _probability_within(angle: float, degrees: int) -> float:
    """P(|T| < sqrt(degrees) * tan(angle)), which is a finite series for whole degrees of freedom."""
    odd = degrees % 2
    term, total = math.cos(angle) ** odd, 0.0
    for power in range(odd, degrees - 1, 2):
        total += term
        term *= math.cos(angle) ** 2 * (power + 1) / (power + 2)
    return (angle + math.sin(angle) * total) * 2 / math.pi if odd else math.sin(angle) * total
