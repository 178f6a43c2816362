"""Two samples compared event by event, so that the choice of event cancels out."""

from dataclasses import dataclass
from enum import Enum
from functools import cached_property
from statistics import fmean

from experiments.analysis.intervals import Cells, Design, Estimate, independent_difference
from experiments.analysis.measures import TIMEOUTS, TIMES, Measure
from experiments.analysis.samples import Sample, estimate_of

TIE = 0.02  # means this close are a tie, however sure the difference is
NOISE = 0.1  # what timing and random loss may move a mean by, where no repetition measures it
_TIMING = (*TIMES, TIMEOUTS)


class Direction(Enum):
    """Of the first against the second."""

    LOWER = "lower"
    HIGHER = "higher"
    TIE = "tie"


@dataclass(frozen=True)
class Pairs:
    first: Cells
    second: Cells
    designs: tuple[Design | None, Design | None]
    noisy: bool
    paired: bool = True  # otherwise the two met different events, and only their means are compared

    @cached_property
    def means(self) -> tuple[float, float]:
        return fmean(self.first.values()), fmean(self.second.values())

    @property
    def ratio(self) -> float | None:
        return self.means[0] / self.means[1] if self.means[1] else None

    @property
    def gap(self) -> float:
        """Between the means, as a share of the larger."""
        return abs(self.means[0] - self.means[1]) / (max(self.means) or 1)

    @cached_property
    def difference(self) -> Estimate:
        return self._weighted(1, 1)

    def _weighted(self, ours: float, theirs: float) -> Estimate:
        """`ours` times the first less `theirs` times the second."""
        if self.paired:
            cells = {at: ours * value - theirs * self.second[at] for at, value in self.first.items()}
            return estimate_of(cells, self.designs[0])
        return independent_difference(
            estimate_of({at: ours * value for at, value in self.first.items()}, self.designs[0]),
            estimate_of({at: theirs * value for at, value in self.second.items()}, self.designs[1]),
        )

    def direction(self, confidence: float) -> Direction | None:
        """None if the data leave it open."""
        interval = self.difference.interval(confidence)
        if interval is None:
            return None
        repeated = all(design and design.across_placements for design in self.designs)
        if self.noisy and not repeated and self.gap <= NOISE and self.first != self.second:
            return None
        if max(map(abs, interval)) <= TIE * max(self.means):
            return Direction.TIE
        if self.gap <= TIE or interval[0] <= 0 <= interval[1]:
            return None
        return Direction.LOWER if interval[1] < 0 else Direction.HIGHER

    def is_within(self, factor: float, confidence: float) -> bool | None:
        """Whether neither is more than `factor` times the other."""
        above = self._weighted(1, factor).interval(confidence)
        below = self._weighted(factor, 1).interval(confidence)
        if above is None or below is None:
            return None
        if above[0] > 0 or below[1] < 0:
            return False
        return True if above[1] <= 0 <= below[0] else None


def pair(first: Sample, second: Sample, measure: Measure) -> Pairs | None:
    """Events that only one side reached are left out."""
    ours, theirs = first.cells(measure), second.cells(measure)
    if not (shared := [at for at in ours if at in theirs]):
        return None
    design, other = _design(first, measure), _design(second, measure)
    if design and other:
        across_placements = design.across_placements and other.across_placements
        design = Design(min(design.share, other.share), across_placements, design.same_events)
    cells = {at: ours[at] for at in shared}, {at: theirs[at] for at in shared}
    return Pairs(*cells, (other and design,) * 2, first.noisy or second.noisy)


def side_by_side(first: Sample, second: Sample, measure: Measure) -> Pairs | None:
    """For samples of different events."""
    ours, theirs = first.cells(measure), second.cells(measure)
    if not ours or not theirs:
        return None
    designs = _design(first, measure), _design(second, measure)
    return Pairs(ours, theirs, designs, first.noisy or second.noisy, paired=False)


def _design(sample: Sample, measure: Measure) -> Design | None:
    """Noise moves times far more than counts, and a census does not remove it. So there it counts as a sample."""
    design = sample.design
    if design and sample.noisy and measure in _TIMING and not design.across_placements:
        return design._replace(share=0)
    return design
