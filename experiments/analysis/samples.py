"""Samples, their means with confidence intervals, and the one rule that compares two of them.

A run draws two things at random: the events, and the placements of the anchors. Each adds to the error of a
mean. Events come from a finite set, so their part shrinks to nothing as the run nears a census of them. What is
peculiar to one event in one placement is counted in both parts, which errs on the wide side.

Most events are cheap and a few are very expensive, so a symmetric interval too often ends below the true
mean. The interval is therefore Student's t, lengthened on the side of the tail by the first Cornish-Fisher
term. Unlike a bootstrap it draws no random numbers, and it stays wide for a handful of values.

Two samples are compared event by event, so that the choice of event cancels out. `Pairs` decides every
comparison in the testbed, so no table can contradict another.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from statistics import fmean
from typing import Any, NamedTuple

from experiments.analysis.measures import Measure

MEAN_CONFIDENCE = 0.95
# An event has about five comparisons. At this confidence for each, they share the usual risk of 5%.
CONFIDENCE = 0.99
LOWER, HIGHER, DRAW, OPEN = "lower", "higher", "draw", "open"  # the first against the second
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

    def interval(self, confidence: float = MEAN_CONFIDENCE) -> Interval | None:
        if self.error is None:
            return None
        if not self.error.variance:
            return self.mean, self.mean
        size, t = math.sqrt(self.error.variance), _t_quantile(self.error.degrees, confidence)
        lean = self.error.skewness * (2 * t**2 + 1) / 6
        return self.mean - size * (t - min(lean, 0)), self.mean + size * (t + max(lean, 0))

    def cost_interval(self, most: float = math.inf) -> Interval | None:
        """The interval to show. It stops at zero, as costs do, and at `most`. An exact mean has none."""
        interval = self.interval()
        if not interval or interval[0] >= interval[1]:
            return None
        return (max(interval[0], 0.0), min(interval[1], most)) if self.mean >= 0 else interval


def estimate(cells: Cells, design: Design | None) -> Estimate:
    if design is None:
        return Estimate(fmean(cells.values()), None)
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
    """The sum of independent errors, with Satterthwaite's degrees of freedom."""
    variance = sum(error.variance for error in errors)
    if not variance:
        return Error(0.0)
    degrees = 1 / sum((error.variance / variance) ** 2 / error.degrees for error in errors)
    return Error(variance, degrees, sum((e.variance / variance) ** 1.5 * e.skewness for e in errors))


@cache
def _t_quantile(degrees: float, confidence: float) -> float:
    from scipy.special import stdtrit  # takes a tenth of a second, which a run without intervals is spared

    return float(stdtrit(degrees, (1 + confidence) / 2))


def mean_of(rows: Sequence[Any], measure: Measure) -> float | None:
    values = [value for row in rows if (value := measure.of(row)) is not None]
    if len(values) > 1:
        return fmean(values)
    return values[0] if values else None


@dataclass(frozen=True)
class Sample:
    """One protocol's rows in one group, together with how they were drawn."""

    rows: Sequence[Any]
    # Each row's repetition and event. Rows of the same place depend on one another, so they make one value.
    places: Sequence[tuple[Hashable, Hashable]]
    design: Design | None  # None if the rows support no interval
    # The measures in which chance moves an event's cost more than the order of messages does.
    noisy: Collection[Measure] = ()
    value_of: Callable[[Sequence[Any], Measure], float | None] = mean_of  # the rows of one place
    are_steps: bool = False

    def cells(self, measure: Measure) -> Cells:
        rows = defaultdict(list)
        for place, row in zip(self.places, self.rows, strict=True):
            rows[place].append(row)
        values = {place: self.value_of(each, measure) for place, each in rows.items()}
        return {place: value for place, value in values.items() if value is not None}

    def mean(self, measure: Measure) -> Estimate | None:
        cells = self.cells(measure)
        return estimate(cells, self.design) if cells else None

    def design_for(self, measure: Measure) -> Design | None:
        """Trying every event does not remove noise, so a comparison takes a noisy measure for a sample."""
        if self.design and measure in self.noisy and not self.design.across_placements:
            return self.design._replace(share=0)
        return self.design

    @property
    def looped(self) -> int:
        return sum(row.loops > 0 for row in self.rows) if self.are_steps else 0


@dataclass(frozen=True)
class Pairs:
    first: Cells
    second: Cells
    designs: tuple[Design | None, Design | None]
    margin: float  # the ratio within which the means are a draw
    paired: bool = True  # otherwise the two met different events, and only their means are compared
    slack: float = 0.0  # a difference that is a draw too, on top of the margin

    @cached_property
    def means(self) -> tuple[float, float]:
        return fmean(self.first.values()), fmean(self.second.values())

    @cached_property
    def interval(self) -> Interval | None:
        """The confidence interval of the difference between the two means."""
        return self._weighted(1, 1).interval(CONFIDENCE)

    @cached_property
    def outcome(self) -> str:
        if self.interval is None:
            return OPEN
        if self.is_within(self.margin, self.slack):
            return DRAW
        low, high = self.interval
        if max(self.means) <= self.margin * min(self.means) + self.slack or low <= 0 <= high:
            return OPEN
        return LOWER if high < 0 else HIGHER

    @cached_property
    def lower_in(self) -> tuple[int, int] | None:
        """In how many placements, or seeds, each side has the lower mean. None unless both met several."""
        differences: defaultdict[Hashable, list[float]] = defaultdict(list)
        for place, value in self.first.items() if self.paired else ():
            differences[place[0]] += [value, -self.second[place]]
        totals = list(map(math.fsum, differences.values()))
        return (
            (sum(each < 0 for each in totals), sum(each > 0 for each in totals)) if len(totals) > 1 else None
        )

    def is_within(self, factor: float, slack: float = 0.0) -> bool | None:
        """Whether neither is more than `factor` times the other, plus `slack`. None if the data leave it open."""
        above = self._weighted(1, factor).interval(CONFIDENCE)
        below = self._weighted(factor, 1).interval(CONFIDENCE)
        if above is None or below is None:
            return None
        if above[0] > slack or below[1] < -slack:
            return False
        return True if above[1] <= slack and below[0] >= -slack else None

    def _weighted(self, ours: float, theirs: float) -> Estimate:
        """`ours` times the first less `theirs` times the second."""
        if self.paired:
            cells = {at: ours * value - theirs * self.second[at] for at, value in self.first.items()}
            return estimate(cells, self.designs[0])
        return independent_difference(
            estimate({at: ours * value for at, value in self.first.items()}, self.designs[0]),
            estimate({at: theirs * value for at, value in self.second.items()}, self.designs[1]),
        )


def pair(first: Sample, second: Sample, measure: Measure) -> Pairs | None:
    """Events that only one side reached, or that it has no value for, are left out."""
    ours, theirs = first.cells(measure), second.cells(measure)
    if not (shared := [at for at in ours if at in theirs]):
        return None
    one, other = first.design_for(measure), second.design_for(measure)
    design = None
    if one and other:
        across_placements = one.across_placements and other.across_placements
        design = Design(min(one.share, other.share), across_placements, one.same_events)
    cells = {at: ours[at] for at in shared}, {at: theirs[at] for at in shared}
    return Pairs(*cells, (design, design), measure.margin, slack=measure.slack)


def side_by_side(first: Sample, second: Sample, measure: Measure) -> Pairs | None:
    """Compares two samples that met different events."""
    ours, theirs = first.cells(measure), second.cells(measure)
    if not ours or not theirs:
        return None
    designs = first.design_for(measure), second.design_for(measure)
    return Pairs(ours, theirs, designs, measure.margin, paired=False, slack=measure.slack)
