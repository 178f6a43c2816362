"""The few comparisons by which a run is judged. By default they are fixed before any result is seen."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

from experiments.analysis.groups import EVERY, Group
from experiments.analysis.measures import Measure, is_built_in
from experiments.analysis.samples import HIGHER, LOWER, Pairs
from experiments.analysis.saved_run import SavedRun
from experiments.planning.values import Varied
from experiments.storage.tables import TableRow

WIN, LOSS = "win", "loss"


@dataclass(frozen=True)
class Verdict(TableRow):
    """One line of the table with which a command ends."""

    event: str  # a `kind` of results.csv
    links: str | None  # all, core, leaf or cuts-anchor; None if the event is not about a link
    measure: str  # a column of results.csv
    protocol: str
    against: str
    mean: float
    against_mean: float
    low: float | None  # the interval of `mean` less `against_mean`; None if the run is too small for one
    high: float | None
    outcome: str  # lower, higher, draw or open
    replicas: int
    # With several placements or seeds: in how many of them `protocol` had the lower mean, and the higher.
    lower_in: int | None
    higher_in: int | None
    varied: Varied = ()


class Comparison(NamedTuple):
    group: Group
    measure: Measure
    protocols: tuple[str, str]
    pairs: Pairs
    is_of_links: bool  # whether each of its events concerns one link

    @property
    def result(self) -> str:
        """A win or a loss for the first protocol, or else the outcome."""
        if self.measure.higher_is_better is None:
            return self.pairs.outcome
        better, worse = (HIGHER, LOWER) if self.measure.higher_is_better else (LOWER, HIGHER)
        return {better: WIN, worse: LOSS}.get(self.pairs.outcome, self.pairs.outcome)

    @property
    def verdict(self) -> Verdict:
        kind, condition, case = self.group
        low, high = self.pairs.interval or (None, None)
        lower_in, higher_in = self.pairs.lower_in or (None, None)
        return Verdict(
            kind,
            case.name if self.is_of_links else None,
            self.measure.column,
            *self.protocols,
            *self.pairs.means,
            low,
            high,
            self.pairs.outcome,
            condition.replicas,
            lower_in,
            higher_in,
            condition.varied,
        )


def rivals(run: SavedRun) -> list[tuple[str, str]]:
    """Who is compared with whom.

    Unless the user has chosen the rival, each protocol is compared with the baseline, which is the last. DNRP's
    family is also compared with every protocol outside it, and a protocol that is built on another with its parent.
    """
    if against := run.choice.against:
        return [(ours, against) for ours in run.protocols if ours != against]
    *others, baseline = run.protocols or [""]
    pairs = [(ours, baseline) for ours in others]
    for ours, theirs in combinations(others, 2):
        if run.traits[ours].family == "dnrp" != run.traits[theirs].family:
            pairs.append((ours, theirs))
    for ours in run.protocols:
        pairs += [(ours, parent) for parent in parents(run, ours) if (parent, ours) not in pairs]
    return list(dict.fromkeys(pairs))


def parents(run: SavedRun, protocol: str) -> list[str]:
    """The nearest of the protocol's ancestors that ran. It may have run with several sets of parameters."""
    for ancestor in run.traits[protocol].built_on:
        if found := [each for each in run.protocols if each.partition(":")[0] == ancestor]:
            return found
    return []


def without_repeats(comparisons: Sequence[Comparison]) -> list[Comparison]:
    """Leaves out a case that holds all the links, as the core links do in a graph without leaves."""
    whole = {(each.group, each.measure, each.protocols): each.pairs.first for each in comparisons}
    return [
        each
        for each in comparisons
        if each.group.case == EVERY
        or each.pairs.first != whole.get((each.group._replace(case=EVERY), each.measure, each.protocols))
    ]


def headlines(run: SavedRun, comparisons: Sequence[Comparison]) -> list[Comparison]:
    """The comparisons that sentences speak of: those of the first two protocols, and of a user's with its parent."""
    pairs = [each.protocols for each in comparisons[:1]]
    pairs += [
        (ours, parent) for ours in run.protocols if not is_built_in(ours) for parent in parents(run, ours)
    ]
    return [each for each in comparisons if each.protocols in pairs and each.group.case == EVERY]
