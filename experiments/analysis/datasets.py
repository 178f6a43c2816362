"""A dataset is one of a run's tables, seen as samples: one for each group of rows and each protocol.

A subclass says what its measures, groups and samples are. That gives it verdicts, a table of means, a figure,
and curves against varied parameters, once a view in report/views.py lists it.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property

from experiments.analysis.groups import EVERY, Case, Condition, Group
from experiments.analysis.measures import FRAMES, MESSAGES, Measure
from experiments.analysis.samples import Design, Pairs, Sample, pair
from experiments.analysis.saved_run import SavedRun
from experiments.analysis.verdicts import Comparison, rivals


class Dataset(ABC):
    name: str  # of its files in tables/ and figures/
    title: str
    notes: Sequence[str] = ()  # what its measures mean
    offered: Sequence[Measure]  # all that --measures can name, as far as that is known before a run

    def __init__(self, run: SavedRun) -> None:
        self.run = run

    def available_measures(self) -> list[Measure]:
        """The measures that this run has values for."""
        samples = [sample for group in self.groups() for sample in self.samples(group).values()]
        return [each for each in self.offered if any(sample.cells(each) for sample in samples)]

    def usual_measures(self) -> list[Measure]:
        """The measures to show if the user has chosen none."""
        return self.available_measures()

    @cached_property
    def measures(self) -> list[Measure]:
        """The measures to show. The `judged` ones also get verdicts."""
        if not (chosen := self.run.choice.measures):
            return [with_margin(self.run, each) for each in self.usual_measures()]
        available = {each.column: each for each in self.available_measures()}
        return [
            replace(with_margin(self.run, measure), judged=self.can_judge(measure), rare=False)
            for column in chosen
            if (measure := available.get(column))
        ]

    def can_judge(self, measure: Measure) -> bool:
        return True

    @abstractmethod
    def groups(self) -> list[Group]: ...

    @abstractmethod
    def sample(self, group: Group, protocol: str) -> Sample:
        """It has no rows if the protocol has none in this group."""

    @property
    def method(self) -> str:
        """What a caption says the means are over."""
        return f"Means {self.run.scope}. Any intervals have 95% confidence."

    def judged_cases(self, measure: Measure) -> Sequence[Case]:
        return (EVERY,)

    def samples(self, group: Group) -> dict[str, Sample]:
        return {name: found for name in self.run.protocols if (found := self.sample(group, name)).rows}

    def pairs(self, group: Group, protocols: Sequence[str], measure: Measure) -> Pairs | None:
        ours, theirs = (self.sample(group, protocol) for protocol in protocols)
        return pair(ours, theirs, measure)

    @cached_property
    def comparisons(self) -> list[Comparison]:
        questions = [
            (whole._replace(case=case), measure)
            for whole in self.groups()
            for measure in self.measures
            if whole.case == EVERY and measure.judged
            for case in self.judged_cases(measure)
        ]
        return [
            Comparison(group, measure, protocols, pairs, group.kind in self.run.link_kinds)
            for protocols in rivals(self.run)
            for group, measure in questions
            if self._suits(measure, protocols)
            if (pairs := self.pairs(group, protocols, measure)) and (any(pairs.means) or not measure.rare)
        ]

    def _suits(self, measure: Measure, protocols: Sequence[str]) -> bool:
        """Two protocols are judged by either messages or frames, unless the user has chosen the measures."""
        is_count = measure in (MESSAGES, FRAMES) and not self.run.choice.measures
        return not is_count or measure == self.run.count_measure(protocols)


def with_margin(run: SavedRun, measure: Measure) -> Measure:
    return replace(measure, margin=run.choice.margin, slack=0) if run.choice.margin else measure


def repeated_design(run: SavedRun, conditions: Iterable[Condition]) -> Design | None:
    """The design of values that were not drawn, such as a script's. Only repeating the script shows their error."""
    is_repeated = run.repetitions > 1 and run.unmoved_by_seeds.isdisjoint(conditions)
    return Design(1, across_placements=True) if is_repeated else None
