"""Means with confidence intervals.

A run draws two things at random: the events, and the placements of the anchors. Each adds to the error of a
mean. Events come from a finite set, so their part shrinks to nothing as the run nears a census of them. What is
peculiar to one event in one placement is counted in both parts, which errs on the wide side.

Most events are cheap and a few are very expensive, so a symmetric interval too often ends below the true
mean. The interval is therefore Student's t, lengthened on the side of the tail by the first Cornish-Fisher
term. Unlike a bootstrap it draws no random numbers, and it stays wide for a handful of values.
"""

import math
from collections import defaultdict
from collections.abc import Collection, Hashable, Mapping
from functools import cache
from statistics import fmean
from typing import NamedTuple

CONFIDENCE = 0.95
FEWEST_VALUES = 3  # two say next to nothing about their spread
ENOUGH_TRIALS = 20  # fewer often miss the expensive events altogether; docs/report.md has the figures

Cells = Mapping[tuple[Hashable, Hashable], float]  # a value for each placement and event
Interval = tuple[float, float]


class Design(NamedTuple):
    """How the values were drawn."""

    share: float = 0.0  # of all possible events, the share that was drawn; 1 for a census
    across_placements: bool = False  # otherwise the mean is that of one placement
    same_events: bool = True  # in every placement


class Error(NamedTuple):
    variance: float  # of the mean
    degrees: float = math.inf  # of freedom
    skewness: float = 0.0  # of the mean


class Estimate(NamedTuple):
    mean: float
    error: Error | None  # None if there are too few values to tell

    def interval(self, confidence: float = CONFIDENCE) -> Interval | None:
        if self.error is None:
            return None
        if not self.error.variance:
            return self.mean, self.mean
        size, t = math.sqrt(self.error.variance), _t_quantile(self.error.degrees, confidence)
        lean = self.error.skewness * (2 * t**2 + 1) / 6
        return self.mean - size * (t - min(lean, 0)), self.mean + size * (t + max(lean, 0))

    def cost_interval(self) -> Interval | None:
        """For showing a quantity that cannot be negative. An exact mean has nothing to show."""
        interval = self.interval()
        return (max(interval[0], 0.0), interval[1]) if interval and interval[0] < interval[1] else None


def estimate(cells: Cells, design: Design) -> Estimate:
    mean = fmean(cells.values()) if len(set(cells.values())) > 1 else next(iter(cells.values()))
    # What each value adds to the mean's error. Summing these also suits placements with unequal numbers of
    # values, as when only the links that cut an anchor off are counted.
    shares = {cell: (value - mean) / len(cells) for cell, value in cells.items()}
    by_placement: defaultdict[Hashable, float] = defaultdict(float)
    by_event: defaultdict[Hashable, float] = defaultdict(float)
    for (placement, event), share in shares.items():
        by_placement[placement] += share
        by_event[event] += share
    errors = []
    if design.across_placements:
        if len(by_placement) < FEWEST_VALUES:
            return Estimate(mean, None)
        errors.append(_error_of(by_placement.values()))
    # Events that are drawn anew for each placement already show in the differences between placements.
    if design.share < 1 and (design.same_events or not design.across_placements):
        if len(by_event) < FEWEST_VALUES:
            return Estimate(mean, None)
        error = _error_of(by_event.values())
        errors.append(error._replace(variance=error.variance * (1 - design.share)))
    return Estimate(mean, _combined(errors))


def independent_difference(first: Estimate, second: Estimate) -> Estimate:
    if first.error is None or second.error is None:
        return Estimate(first.mean - second.mean, None)
    negated = second.error._replace(skewness=-second.error.skewness)
    return Estimate(first.mean - second.mean, _combined([first.error, negated]))


def _error_of(shares: Collection[float]) -> Error:
    count, squares = len(shares), math.fsum(share**2 for share in shares)
    variance = squares * count / (count - 1)
    if not variance:
        return Error(0.0)
    cubes = math.fsum((share / math.sqrt(variance)) ** 3 for share in shares)
    return Error(variance, count - 1, cubes * count**2 / ((count - 1) * (count - 2)))


def _combined(errors: list[Error]) -> Error:
    """Of independent errors, with Satterthwaite's degrees of freedom."""
    variance = sum(error.variance for error in errors)
    if not variance:
        return Error(0.0)
    degrees = 1 / sum((error.variance / variance) ** 2 / error.degrees for error in errors)
    return Error(variance, degrees, sum((e.variance / variance) ** 1.5 * e.skewness for e in errors))


@cache
def _t_quantile(degrees: float, confidence: float) -> float:
    from scipy.special import stdtrit  # takes a tenth of a second, which a run without intervals is spared

    return float(stdtrit(degrees, (1 + confidence) / 2))
