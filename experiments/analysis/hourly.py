"""What an hour of a schedule costs.

The windows of one network depend on one another, so a whole network gives one value. Intervals come from the
differences between placements, each of which also has events of its own.
"""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from functools import cached_property
from statistics import fmean

from experiments.analysis.groups import Condition, Group
from experiments.analysis.intervals import Cells, Design, Estimate
from experiments.analysis.measures import (
    LOOP_TIME,
    MESSAGES,
    OPERATIONS,
    UNREACHABLE_TIME,
    WIRE_BYTES,
    Measure,
)
from experiments.analysis.samples import Pairs, estimate_of
from experiments.analysis.saved_run import SavedRun
from experiments.analysis.verdicts import Comparison, rivals
from experiments.planning.scenario import WINDOW
from experiments.storage.results import WINDOWS_FILE, WindowRow

_HOUR_MS = 3_600_000
EVENTS = Measure("events", "Events", "events")
HELLO_BYTES = Measure("hello_bytes", "HELLO bytes", "HELLO bytes")
COSTS = (MESSAGES, WIRE_BYTES, OPERATIONS)
_MEASURES = (EVENTS, *COSTS, HELLO_BYTES, LOOP_TIME, UNREACHABLE_TIME)


class Hours:
    def __init__(self, run: SavedRun) -> None:
        self.run = run
        self.rows = sorted(run.read(WINDOWS_FILE, WindowRow), key=lambda row: row.start_s)
        self._networks: defaultdict[tuple[Condition, str], dict[Hashable, list[WindowRow]]] = defaultdict(
            dict
        )
        for row in self.rows:
            self._networks[run.condition(row), row.protocol].setdefault(run.repetition(row), []).append(row)
        # A network that broke off met fewer events than its rivals.
        written = [
            (each.status, run.condition(each), each.protocol, run.repetition(each)) for each in run.networks
        ]
        for status, condition, protocol, repetition in written:
            if status != "finished":
                self._networks[condition, protocol].pop(repetition, None)

    @cached_property
    def measures(self) -> list[Measure]:
        """Those that some protocol has a value for. A daemon counts no operations."""
        return [each for each in _MEASURES if any(each.of(row) is not None for row in self.rows)]

    def networks(self, condition: Condition, protocol: str) -> list[list[WindowRow]]:
        """The windows of each that finished."""
        return list(self._networks[condition, protocol].values())

    def mean(self, condition: Condition, protocol: str, measure: Measure) -> Estimate | None:
        cells = self._cells(condition, protocol, measure)
        return estimate_of(cells, self._design(condition)) if cells else None

    def pairs(self, condition: Condition, protocols: Sequence[str], measure: Measure) -> Pairs | None:
        ours, theirs = (self._cells(condition, protocol, measure) for protocol in protocols)
        if not (shared := [at for at in ours if at in theirs]):
            return None
        design = self._design(condition)
        cells = {at: ours[at] for at in shared}, {at: theirs[at] for at in shared}
        return Pairs(*cells, (design, design), measure.margin)

    @cached_property
    def comparisons(self) -> list[Comparison]:
        return [
            Comparison(Group(WINDOW, condition), measure, protocols, pairs)
            for protocols in rivals(self.run)
            for condition in self.run.conditions
            for measure in self.measures
            if measure.judged and (pairs := self.pairs(condition, protocols, measure))
        ]

    def over_time(self, condition: Condition, protocol: str, measure: Measure) -> dict[float, float]:
        """For the start of each window, the mean over the networks."""
        values = defaultdict(list)
        for windows in self.networks(condition, protocol):
            for row in windows:
                if (value := measure.of(row)) is not None:
                    values[row.start_s].append(value)
        return {start: fmean(each) for start, each in values.items()}

    def _cells(self, condition: Condition, protocol: str, measure: Measure) -> Cells:
        cells: dict[tuple[Hashable, Hashable], float] = {}
        for repetition, windows in self._networks[condition, protocol].items():
            values = [value for row in windows if (value := measure.of(row)) is not None]
            if values and (covered := sum(row.duration_ms or 0 for row in windows)):
                cells[repetition, WINDOW] = sum(values) * _HOUR_MS / covered
        return cells

    def _design(self, condition: Condition) -> Design | None:
        is_repeated = self.run.repetitions > 1 and condition not in self.run.unmoved_by_seeds
        return Design(1, across_placements=True) if is_repeated else None
