"""A sample is one protocol's rows in one group, together with how they were drawn.

Two samples are compared event by event, so that the choice of event cancels out. Every comparison in the
testbed is decided by the one rule in `Pairs`, so no table can contradict another.
"""

from collections import defaultdict
from collections.abc import Collection, Hashable
from dataclasses import dataclass
from functools import cached_property
from itertools import count
from statistics import fmean

from experiments.analysis.groups import CUTS_ANCHOR, EVERY, PLAIN_LEAF, Group, case_of
from experiments.analysis.intervals import Cells, Design, Estimate, Interval, estimate, independent_difference
from experiments.analysis.measures import MEASURES, TIMEOUTS, TIMES, Measure
from experiments.analysis.saved_run import SavedRun
from experiments.planning.scenario import LINK_FAILURE, LINK_RECOVERY, PREFIX_ADD, START
from experiments.storage.results import Row

LINK_KINDS = (LINK_FAILURE, LINK_RECOVERY)
_IMPAIRMENTS = ("loss", "duplicate", "reorder", "jitter")
_ENOUGH_FOR_EVERY_CASE = 60  # trials, to meet the few links that cut an anchor off


@dataclass(frozen=True)
class Sample:
    rows: list[Row]
    places: list[tuple[Hashable, Hashable]]  # each row's repetition and event
    design: Design | None  # None if the rows support no interval
    # The measures in which chance moves an event's cost more than the order of messages does.
    noisy: Collection[Measure] = ()

    def cells(self, measure: Measure) -> Cells:
        """More trials than there are events repeat some of them. Each event still counts once."""
        values = defaultdict(list)
        for place, row in zip(self.places, self.rows, strict=True):
            if (value := measure.of(row)) is not None:
                values[place].append(value)
        return {place: each[0] if len(each) == 1 else fmean(each) for place, each in values.items()}

    def mean(self, measure: Measure) -> Estimate | None:
        cells = self.cells(measure)
        return estimate_of(cells, self.design) if cells else None

    def design_for(self, measure: Measure) -> Design | None:
        """For a comparison. Trying every event does not remove noise, so a noisy measure counts as a sample."""
        if self.design and measure in self.noisy and not self.design.across_placements:
            return self.design._replace(share=0)
        return self.design

    @property
    def looped(self) -> int:
        return sum(row.loops > 0 for row in self.rows)


def estimate_of(cells: Cells, design: Design | None) -> Estimate:
    return estimate(cells, design) if design else Estimate(fmean(cells.values()), None)


def sample(run: SavedRun, group: Group, protocol: str) -> Sample:
    rows = run.select(group, protocol)
    if not run.has_trials or group.kind == START:
        return script_sample(run, rows)
    drawn = events_drawn(run, group, protocol)
    share = min(drawn / (population(run, group) or float("inf")), 1)
    design: Design | None = Design(share, run.repetitions > 1, same_events=group.kind in LINK_KINDS)
    cases = set(map(case_of, rows))
    # A small sample that met leaves, but none with an anchor, has probably missed the costliest links.
    is_small = share < 1 and drawn < _ENOUGH_FOR_EVERY_CASE
    if is_small and group.case == EVERY and PLAIN_LEAF in cases and CUTS_ANCHOR not in cases:
        design = None
    return Sample(rows, [(run.repetition(row), _event(row)) for row in rows], design, _noisy(run, rows))


def samples(run: SavedRun, group: Group) -> dict[str, Sample]:
    return {each: sample(run, group, each) for each in run.protocols if run.select(group, each)}


def script_sample(run: SavedRun, rows: list[Row]) -> Sample:
    """A script's steps were not drawn, and depend on one another. Only repeating it shows an error."""
    repeated = run.repetitions > 1 and not any(run.condition(row) in run.unmoved_by_seeds for row in rows)
    design = Design(1, across_placements=True) if repeated else None
    # Chaos on several graphs can have the same step twice.
    numbers: defaultdict[Hashable, count[int]] = defaultdict(count)
    steps = [(run.repetition(row), row.step, row.event) for row in rows]
    return Sample(rows, [(step[0], (*step[1:], next(numbers[step]))) for step in steps], design)


def sample_by_trial(run: SavedRun, group: Group, protocol: str) -> Sample:
    """For comparing replica counts: a trial keeps its prefix and first anchor, though its event changes."""
    rows = run.select(group, protocol)
    design = Design(0, run.repetitions > 1, same_events=False)
    return Sample(rows, [(run.repetition(row), row.trial) for row in rows], design)


def events_drawn(run: SavedRun, group: Group, protocol: str) -> int:
    """Different events in one placement, of every case."""
    events = defaultdict(set)
    for row in run.select(group._replace(case=EVERY), protocol):
        events[row.placement].add(_event(row))
    return max(map(len, events.values()), default=0)


def population(run: SavedRun, group: Group) -> int | None:
    """How many different events of the kind there are. None if there is no limit, or none is on record."""
    return run.network_in(group.condition).population.get(group.kind)


def _event(row: Row) -> str:
    """Each trial gives its new prefix another name. With one replica, only the anchor makes a difference."""
    return row.event.rpartition(" ")[0] if (row.kind, row.replicas) == (PREFIX_ADD, 1) else row.event


def _noisy(run: SavedRun, rows: list[Row]) -> Collection[Measure]:
    conditions = set(map(run.condition, rows))
    if any(run.value(name, condition) for name in _IMPAIRMENTS for condition in conditions):
        return MEASURES
    if not run.simulated:
        return (*TIMES, TIMEOUTS)
    return MEASURES if any(row.retransmissions for row in rows) else ()  # a link of the graph is lossy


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
