"""The few comparisons by which a run is judged. They are fixed here, before any result is seen."""

from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

from experiments.analysis.groups import Group
from experiments.analysis.measures import Measure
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
    varied: Varied = ()


class Comparison(NamedTuple):
    group: Group
    measure: Measure
    protocols: tuple[str, str]
    pairs: Pairs
    is_of_links: bool  # whether each of its events concerns one link

    @property
    def result(self) -> str:
        """A win or a loss for the first protocol, or else the outcome: a draw, or open."""
        better, worse = (HIGHER, LOWER) if self.measure.higher_is_better else (LOWER, HIGHER)
        return {better: WIN, worse: LOSS}.get(self.pairs.outcome, self.pairs.outcome)

    @property
    def verdict(self) -> Verdict:
        kind, condition, case = self.group
        low, high = self.pairs.interval or (None, None)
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
            condition.varied,
        )


def rivals(run: SavedRun) -> list[tuple[str, str]]:
    """Who is compared with whom.

    Each protocol is compared with the baseline, which is the last. DNRP's family is also compared with every
    protocol outside it, and a protocol that is built on another with its parent.
    """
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
