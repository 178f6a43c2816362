"""What a run's events cost: how the rows of results.csv were drawn, and what captions say of that."""

from collections import defaultdict
from collections.abc import Collection, Hashable, Sequence
from dataclasses import fields
from itertools import count

from dnrp_common.wording import counted, listed
from experiments.analysis.datasets import Dataset, repeated_design
from experiments.analysis.groups import CASES, CUTS_ANCHOR, EVERY, PLAIN_LEAF, Case, Group, case_of
from experiments.analysis.measures import (
    HELLOS,
    MEASURES,
    MESSAGES,
    STRETCH,
    TIMEOUTS,
    TIMES,
    Measure,
    event_name,
    plain_measure,
    protocol_name,
)
from experiments.analysis.samples import ENOUGH_TRIALS, FEWEST_VALUES, Design, Sample
from experiments.analysis.saved_run import SavedRun
from experiments.planning.scenario import START
from experiments.storage.results import Row

_IMPAIRMENTS = ("loss", "duplicate", "reorder", "jitter")
_ENOUGH_FOR_EVERY_CASE = 60  # trials, to meet the few links that cut an anchor off
_METRICS_SHOWN = 3  # unless the user chooses; the page has the rest under Further means
_NOT_MEASURES = ("replicas", "trial", "step", "placement", "routers", "links")
_NAMED = (*MEASURES, HELLOS, STRETCH)
_OTHER_COLUMNS = [
    plain_measure(each.name)
    for each in fields(Row)
    if each.type in (int, float, int | None, float | None)
    and each.name not in (*_NOT_MEASURES, *(measure.column for measure in _NAMED))
]


class EventCosts(Dataset):
    name = "means"
    offered = (*_NAMED, *_OTHER_COLUMNS)

    def __init__(self, run: SavedRun, kinds: Sequence[str] | None = None) -> None:
        """Without `kinds`, it holds the steps that the run is about."""
        super().__init__(run)
        self._kinds = run.event_kinds if kinds is None else kinds
        self.title = f"{event_name(self._kinds[0])}: mean cost" if len(self._kinds) == 1 else "Mean cost"

    def available_measures(self) -> list[Measure]:
        rows = [row for row in self.run.rows if row.kind in self._kinds]
        measures = (*self.offered, *metrics_of(self.run))
        return [each for each in measures if any(each.of(row) is not None for row in rows)]

    def usual_measures(self) -> list[Measure]:
        return [*self.run.main_measures, *metrics_of(self.run)[:_METRICS_SHOWN]]

    def can_judge(self, measure: Measure) -> bool:
        return not (measure in TIMES and self.run.waits_for_processors)

    @property
    def method(self) -> str:
        sentences = [interval_note(self.run)]
        if not self.run.choice.measures or any(each in TIMES for each in self.measures):
            sentences.append(time_note(self.run))
        if metrics := [each.title for each in self.measures if each in metrics_of(self.run)]:
            sentences.append(
                f"For {listed(metrics)}, a step's value is the routers' sum at its end, "
                "so a counter includes earlier steps."
            )
        return " ".join([*sentences, "The costs leave out HELLOs."])

    def groups(self) -> list[Group]:
        return self.run.groups(self._kinds)

    def judged_cases(self, measure: Measure) -> Sequence[Case]:
        return (EVERY, *CASES) if measure in (MESSAGES, self.run.count_measure()) else (EVERY,)

    def sample(self, group: Group, protocol: str) -> Sample:
        return sample(self.run, group, protocol)


def metrics_of(run: SavedRun) -> list[Measure]:
    return [plain_measure(name) for name in run.metrics]


def sample(run: SavedRun, group: Group, protocol: str) -> Sample:
    rows = run.select(group, protocol)
    if not run.has_trials or group.kind == START:
        return script_sample(run, rows)
    drawn = events_drawn(run, group, protocol)
    share = min(drawn / (population(run, group) or float("inf")), 1)
    design: Design | None = Design(share, run.repetitions > 1, _has_same_cases(run, group, protocol))
    cases = set(map(case_of, rows))
    # A small sample that met leaves, but none with an anchor, has probably missed the costliest links.
    is_small = share < 1 and drawn < _ENOUGH_FOR_EVERY_CASE
    if is_small and group.case == EVERY and PLAIN_LEAF in cases and CUTS_ANCHOR not in cases:
        design = None
    return Sample(
        rows, [(run.repetition(row), row.case) for row in rows], design, _noisy(run, rows), are_steps=True
    )


def _has_same_cases(run: SavedRun, group: Group, protocol: str) -> bool:
    """Whether all placements drew the same cases. More placements then do not make up for few trials."""
    cases = _cases_by_placement(run, group, protocol)
    most = max(cases, key=len, default=set())  # a network that broke off has only some of them
    return group.kind in run.link_kinds or all(each <= most for each in cases)


def _cases_by_placement(run: SavedRun, group: Group, protocol: str) -> list[set[str]]:
    cases = defaultdict(set)
    for row in run.select(group._replace(case=EVERY), protocol):
        cases[row.placement].add(row.case)
    return list(cases.values())


def script_sample(run: SavedRun, rows: list[Row]) -> Sample:
    design = repeated_design(run, map(run.condition, rows))
    # Chaos on several graphs can have the same step twice.
    numbers: defaultdict[Hashable, count[int]] = defaultdict(count)
    steps = [(run.repetition(row), row.step, row.event) for row in rows]
    return Sample(
        rows, [(step[0], (*step[1:], next(numbers[step]))) for step in steps], design, are_steps=True
    )


def sample_by_trial(run: SavedRun, group: Group, protocol: str) -> Sample:
    """This sample compares replica counts. A trial keeps its prefix and first anchor while its event changes."""
    rows = run.select(group, protocol)
    design = Design(0, run.repetitions > 1, same_events=False)
    return Sample(rows, [(run.repetition(row), row.trial) for row in rows], design)


def events_drawn(run: SavedRun, group: Group, protocol: str) -> int:
    """How many different events one placement had, on links of every sort."""
    return max(map(len, _cases_by_placement(run, group, protocol)), default=0)


def population(run: SavedRun, group: Group) -> int | None:
    """How many different events of the kind there are. None if there is no limit, or none is on record."""
    return run.network_in(group.condition).population.get(group.kind)


def _noisy(run: SavedRun, rows: list[Row]) -> Collection[Measure]:
    unknown = (HELLOS, STRETCH, *_OTHER_COLUMNS, *metrics_of(run))  # any of these may depend on timing
    conditions = set(map(run.condition, rows))
    is_impaired = any(run.value(name, condition) for name in _IMPAIRMENTS for condition in conditions)
    if is_impaired or any(row.lead_in_ms for row in rows):  # another point of the period gives another cost
        return (*MEASURES, *unknown)
    if not run.simulated:
        return (*TIMES, TIMEOUTS, *unknown)
    is_lossy = any(row.retransmissions for row in rows)  # a link of the graph loses frames
    return (*MEASURES, *unknown) if is_lossy else ()


def time_note(run: SavedRun) -> str:
    if run.simulated:
        if any(run.value("operation_time", condition) for condition in run.conditions):
            return "Simulated times include the operation time, with a processor in each router."
        return "Simulated times include no computing time."
    if not run.processor_waits:
        return "Times include waiting for the machine's processors, which this run did not measure."
    waits = listed(f"{share:.0%} ({protocol_name(each)})" for each, share in run.processor_waits.items())
    if run.waits_for_processors:
        fate = "get no verdict" if run.choice.measures else "are left out"
        return f"Times {fate}, since routers were waiting for a processor for {waits} of the time."
    return f"Times include waiting for a processor, for {waits} of the time."


def is_census(run: SavedRun) -> bool:
    return run.has_trials and all(
        events_drawn(run, group, protocol) >= (population(run, group) or float("inf"))
        for group in run.groups(run.event_kinds, cases_apart=False)
        for protocol in run.protocols
    )


def extent(run: SavedRun) -> str:
    """What was measured in each placement, such as "20 of 184 links"."""
    groups = run.groups(run.event_kinds, cases_apart=False)
    drawn = sorted({events_drawn(run, group, each) for group in groups for each in run.protocols} - {0})
    sizes = {population(run, group) for group in groups}
    # An experiment may try only some links, or each link in several ways. Its cases are then not the links.
    are_links = all(
        group.kind in run.link_kinds and population(run, group) == run.graph_in(group.condition).links
        for group in groups
    )
    noun = "link" if are_links else "event"
    if noun == "link" and len(drawn) == len(sizes) == 1 and (size := sizes.pop()):
        return f"{'all' if drawn[0] >= size else f'{drawn[0]:,} of'} {counted(size, 'link')}"
    if is_census(run):
        return "all links" if noun == "link" else "all of the experiment's events"
    amount = counted(drawn[-1], noun) if len(drawn) == 1 else f"{drawn[0]:,} to {counted(drawn[-1], noun)}"
    return f"{amount} of each kind" if len(run.event_kinds) > 1 else amount


def interval_note(run: SavedRun) -> str:
    """What the means are over, and what their intervals allow for."""
    if not run.events:
        return ""
    what = extent(run) if run.has_trials else "the script's steps"
    if 1 < run.repetitions < FEWEST_VALUES:
        return f"Means over {what}, {run.scope}, which are too few for intervals."
    if run.repetitions > 1:
        return f"Means over {what}, with 95% confidence intervals {run.scope}."
    if not run.has_trials:
        return "The steps follow a script and depend on one another, so their means have no intervals."
    if is_census(run):
        return f"Means over {what}, {run.scope}."
    return f"Means over {what}, {run.scope}, with 95% confidence intervals where there are enough events."


def has_few_trials(run: SavedRun) -> bool:
    return run.has_trials and any(
        0 < events_drawn(run, group, protocol) < min(ENOUGH_TRIALS, population(run, group) or ENOUGH_TRIALS)
        for group in run.groups(run.event_kinds, cases_apart=False)
        for protocol in run.protocols
    )
