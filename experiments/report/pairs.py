"""Two sets of trials compared trial by trial, so that the choice of event cancels out."""

from dataclasses import dataclass
from statistics import fmean

from experiments.report.intervals import Estimate, estimate
from experiments.report.measures import Measure
from experiments.report.saved_run import SavedRun
from experiments.storage.results import Row


@dataclass(frozen=True)
class Pairs:
    first: list[float]
    second: list[float]

    def swapped(self) -> "Pairs":
        return Pairs(self.second, self.first)

    def difference(self, factor: float = 1) -> Estimate:
        """Of the first less `factor` times the second."""
        return estimate([a - factor * b for a, b in zip(self.first, self.second, strict=True)])

    @property
    def ratio(self) -> float | None:
        return fmean(self.first) / fmean(self.second) if any(self.second) else None

    def is_lower(self, factor: float = 1) -> bool | None:
        """Whether the first is below `factor` times the second; None if the interval leaves that open."""
        interval = self.difference(factor).interval
        if interval is None or interval[0] < 0 <= interval[1]:
            return None
        return interval[1] < 0

    def is_higher(self) -> bool | None:
        return self.swapped().is_lower()

    def is_within(self, factor: float) -> bool | None:
        """Whether neither is more than `factor` times the other."""
        if len(self.first) > 1 and self.first == self.second:
            return True
        answers = {self.is_lower(factor), self.swapped().is_lower(factor)}
        return False if False in answers else None if None in answers else True

    @property
    def direction(self) -> str:
        """`lower`, `higher`, `equal` or `unclear`, of the first against the second."""
        lower, higher = self.is_lower(), self.is_higher()
        if lower or higher:
            return "lower" if lower else "higher"
        return "equal" if lower is False and higher is False else "unclear"


def pair(first: list[Row], second: list[Row], measure: Measure) -> Pairs | None:
    """Trials that only one side reached are left out."""
    partners = {row.trial: row for row in second}
    matched = [row for row in first if row.trial in partners]
    if not matched:
        return None
    return Pairs(measure.of(matched), measure.of(partners[row.trial] for row in matched))


def by_replicas(
    run: SavedRun, protocols: tuple[str, str], kind: str, measure: Measure, link_class: str = ""
) -> dict[int, Pairs]:
    """Replica counts are never pooled: they share their events, so they are not independent."""
    found = {}
    for replicas in run.replica_counts if run.has_trials else ():
        first, second = (run.select(kind, protocol, replicas, link_class) for protocol in protocols)
        if pairs := pair(first, second, measure):
            found[replicas] = pairs
    return found
