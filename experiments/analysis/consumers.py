"""What the consumers of a run's flows got: the measures of traffic, as samples and verdicts.

All flows of one trial make one value, in which every Interest counts alike. `Totals` defines the measures.
"""

from collections import defaultdict
from collections.abc import Hashable, Sequence
from dataclasses import replace
from functools import cached_property

from dnrp_common.wording import counted
from emulation.traffic.flows import add_up
from experiments.analysis.datasets import Dataset, repeated_design
from experiments.analysis.groups import Condition, Group
from experiments.analysis.measures import Measure
from experiments.analysis.repeating import ENOUGH_REPETITIONS
from experiments.analysis.samples import DRAW, FEWEST_VALUES, HIGHER, LOWER, Design, Pairs, Sample
from experiments.analysis.saved_run import SavedRun
from experiments.planning.scenario import TRAFFIC
from experiments.storage.side_tables import (
    FORWARDERS_FILE,
    TIMELINE_FILE,
    TRAFFIC_FILE,
    ForwarderRow,
    TimelineRow,
    TrafficRow,
)

_ONE_POINT = 0.01
_SHARE = Measure(
    "", "", "", margin=1, slack=_ONE_POINT, judged=True, most=1, higher_is_better=True, decimals=3
)
SATISFACTION = replace(_SHARE, column="satisfaction", title="Satisfaction", noun="satisfaction", decimals=4)
HIT_RATIO = replace(_SHARE, column="hit_ratio", title="Hit ratio", noun="hit ratio", rare=True)
LATENCY = Measure("latency_ms", "Latency (ms)", "latency", margin=1.05, judged=True)
HOPS = Measure("hops", "Hops", "hops", margin=1.05, judged=True, decimals=2)

_UNEQUAL_FLOWS = (
    "The flows did not last equally long under the protocols, so some verdicts on them stay open. A longer flow "
    "dilutes its losses and warms its caches."
)
_SURVIVORS = (
    "The protocols may differ in satisfaction. The other measures leave out the lost Interests, which may have been "
    "the slow ones."
)
_REAL_TIME = "On Mininet, latency includes the routers' own work and their waits for a processor."
_OVERLOADED = (
    "Routers could not keep up in {} of {}. There, the measures of traffic show this machine's limits as well as "
    "the network's. Lower the rates, free the processors, or use --backend sim."
)
_ONE_STEP = "To make the flows last equally long, put the flows, their events and their waits into one step."


class Consumers(Dataset):
    name, title = "consumers", "Measures of traffic"
    notes: Sequence[str] = (
        "Satisfaction is the share of the Interests that were answered. The other measures cover the answered ones: "
        "their mean latency, the mean number of links that their Data crossed, and the share that any cache answered.",
    )
    offered = (SATISFACTION, LATENCY, HOPS, HIT_RATIO)

    def __init__(self, run: SavedRun) -> None:
        super().__init__(run)
        if not run.simulated:
            self.notes = (*self.notes, _REAL_TIME)
        self.rows = run.read(TRAFFIC_FILE, TrafficRow)
        self._rows: defaultdict[tuple[Condition, str], list[TrafficRow]] = defaultdict(list)
        for row in self.rows:
            self._rows[run.condition(row), row.protocol].append(row)

    def available_measures(self) -> list[Measure]:
        """One Interest more or less in each flow can be the work of its phase, so that must be a draw too."""
        slack = _ONE_POINT
        for rows in self._rows.values():
            if sent := sum(row.sent for row in rows):
                slack = max(slack, _count_flows(rows) / sent)
        return [replace(each, slack=slack) if each.slack else each for each in super().available_measures()]

    def usual_measures(self) -> list[Measure]:
        """A run of release 0.3 or earlier keeps the verdicts that it had."""
        is_current = all(row.from_cache is not None for row in self.rows)
        return [replace(each, judged=is_current) for each in self.available_measures()]

    def groups(self) -> list[Group]:
        with_flows = {condition for condition, _ in self._rows}
        return [Group(TRAFFIC, condition) for condition in self.run.conditions if condition in with_flows]

    def sample(self, group: Group, protocol: str) -> Sample:
        rows = self._rows.get((group.condition, protocol), [])
        return Sample(
            rows, list(map(self._place, rows)), self._designs.get(group.condition), value_of=_value_of
        )

    def pairs(self, group: Group, protocols: Sequence[str], measure: Measure) -> Pairs | None:
        pairs = super().pairs(group, protocols, measure)
        return (
            replace(pairs, designs=(None, None)) if pairs and self._are_unequal(group, protocols) else pairs
        )

    @property
    def method(self) -> str:
        return self._what_is_averaged() + ("" if self.run.simulated else f" {_REAL_TIME}")

    def _what_is_averaged(self) -> str:
        if self._has_trials:
            return f"Means over the trials, {self.run.scope}. Any intervals have 95% confidence."
        if self._seeds == 1:
            return "These are the figures of one run of the flows, so they have no intervals."
        return f"Means across {counted(self._seeds, 'seed')}. Any intervals have 95% confidence."

    def how_far(self) -> str:
        """A sentence on what the verdicts of a script's flows hold for."""
        if self._seeds < FEWEST_VALUES:
            return (
                f"Verdicts on the flows need {FEWEST_VALUES} runs that differ. Try --trials {ENOUGH_REPETITIONS}, "
                "with arrivals=poisson in each flow."
            )
        exception = "" if all(self._designs.values()) else ", except where they changed nothing"
        return f"These results hold for these flows and events, across {self._seeds} seeds{exception}."

    def cautions(self) -> list[str]:
        """What a reader of the verdicts must also know."""
        found = []
        if overloaded := self._overloaded_networks():
            found.append(_OVERLOADED.format(len(overloaded), counted(len(self.run.networks), "network")))
        if any(self._are_unequal(each.group, each.protocols) for each in self.comparisons):
            one_step_helps = not self._has_trials and not overloaded
            found.append(f"{_UNEQUAL_FLOWS} {_ONE_STEP}" if one_step_helps else _UNEQUAL_FLOWS)
        decided = {
            (each.group, each.protocols) for each in self.comparisons if each.pairs.outcome in (LOWER, HIGHER)
        }
        if any(
            each.measure == SATISFACTION
            and each.pairs.outcome != DRAW
            and (each.group, each.protocols) in decided
            for each in self.comparisons
        ):
            found.append(_SURVIVORS)
        return found

    def _overloaded_networks(self) -> set[str]:
        """A frozen router shows the same signs as a busy one, so a network that froze a router is left out."""
        if self.run.simulated or not self.rows:
            return set()
        forwarders = self.run.read(FORWARDERS_FILE, ForwarderRow)
        events = self.run.read(TIMELINE_FILE, TimelineRow)
        slow = {row.network for row in forwarders if row.late or row.overdue or row.socket_full}
        return slow - {row.network for row in events if row.event.startswith("freeze ")}

    @property
    def _seeds(self) -> int:
        """How many seeds a script had. If they changed neither the traffic nor routing's costs, they count as one."""
        return len({self.run.repetition(row) for row in self.rows}) if any(self._designs.values()) else 1

    @cached_property
    def _has_trials(self) -> bool:
        """Whether one network meets several events that were drawn at random."""
        return self.run.has_trials or self.run.experiment == "delivery"

    def _place(self, row: TrafficRow) -> tuple[Hashable, Hashable]:
        return self.run.repetition(row), row.trial if self._has_trials else None

    @cached_property
    def _designs(self) -> dict[Condition, Design | None]:
        if self._has_trials:
            return dict.fromkeys(self.run.conditions, Design(0, across_placements=self.run.repetitions > 1))
        designs = {condition: repeated_design(self.run, [condition]) for condition, _ in self._rows}
        for (condition, _), rows in self._rows.items():
            if len({add_up(each) for each in self.run.by_network(rows).values()}) > 1:
                designs[condition] = Design(1, across_placements=True)
        return designs

    def _are_unequal(self, group: Group, protocols: Sequence[str]) -> bool:
        return sent_unequally(*(self.sample(group, protocol) for protocol in protocols))


def sent_unequally(first: Sample, second: Sample) -> bool:
    """Whether one side's flows sent more Interests in the same trials, as when its steps took longer to end.

    One Interest in each flow, or one in a hundred, does not count.
    """
    shared = set(first.places) & set(second.places)
    ours, theirs = (
        [row for row, place in zip(each.rows, each.places, strict=True) if place in shared]
        for each in (first, second)
    )
    sent = [sum(row.sent for row in rows) for rows in (ours, theirs)]
    return max(sent) - min(sent) > max(_ONE_POINT * min(sent), _count_flows(ours))


def _count_flows(rows: Sequence[TrafficRow]) -> int:
    return len({(row.network, row.flow) for row in rows})


def _value_of(rows: Sequence[TrafficRow], measure: Measure) -> float | None:
    value: float | None = getattr(add_up(rows), measure.column)
    return value
