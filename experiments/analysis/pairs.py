"""Two samples compared event by event, so that the choice of event cancels out.

Every comparison in the testbed is decided here, by one rule. So no table can contradict another.
"""

from dataclasses import dataclass
from functools import cached_property
from statistics import fmean

from experiments.analysis.intervals import Cells, Design, Estimate, Interval, independent_difference
from experiments.analysis.measures import Measure
from experiments.analysis.samples import Sample, estimate_of

# An event has about five comparisons. At this confidence for each, they share the usual risk of 5%.
CONFIDENCE = 0.99
LOWER, HIGHER, DRAW, OPEN = "lower", "higher", "draw", "open"  # the first against the second


@dataclass(frozen=True)
class Pairs:
    first: Cells
    second: Cells
    designs: tuple[Design | None, Design | None]
    margin: float  # the factor by which the order of messages alone can move the ratio of the means
    paired: bool = True  # otherwise the two met different events, and only their means are compared

    @cached_property
    def means(self) -> tuple[float, float]:
        return fmean(self.first.values()), fmean(self.second.values())

    @cached_property
    def interval(self) -> Interval | None:
        """Of the first mean less the second."""
        return self._weighted(1, 1).interval(CONFIDENCE)

    @cached_property
    def outcome(self) -> str:
        if self.interval is None:
            return OPEN
        if self.is_within(self.margin):
            return DRAW
        low, high = self.interval
        if max(self.means) <= self.margin * min(self.means) or low <= 0 <= high:
            return OPEN
        return LOWER if high < 0 else HIGHER

    def is_within(self, factor: float) -> bool | None:
        """Whether neither is more than `factor` times the other. None if the data leave it open."""
        above = self._weighted(1, factor).interval(CONFIDENCE)
        below = self._weighted(factor, 1).interval(CONFIDENCE)
        if above is None or below is None:
            return None
        if above[0] > 0 or below[1] < 0:
            return False
        return True if above[1] <= 0 <= below[0] else None

    def _weighted(self, ours: float, theirs: float) -> Estimate:
        """`ours` times the first less `theirs` times the second."""
        if self.paired:
            cells = {at: ours * value - theirs * self.second[at] for at, value in self.first.items()}
            return estimate_of(cells, self.designs[0])
        return independent_difference(
            estimate_of({at: ours * value for at, value in self.first.items()}, self.designs[0]),
            estimate_of({at: theirs * value for at, value in self.second.items()}, self.designs[1]),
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
    return Pairs(*cells, (design, design), measure.margin)


def side_by_side(first: Sample, second: Sample, measure: Measure) -> Pairs | None:
    """For samples of different events."""
    ours, theirs = first.cells(measure), second.cells(measure)
    if not ours or not theirs:
        return None
    designs = first.design_for(measure), second.design_for(measure)
    return Pairs(ours, theirs, designs, measure.margin, paired=False)
