"""Several runs side by side: what differs between them, and what that did to the costs."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from pathlib import Path
from string import ascii_uppercase
from typing import Any, NamedTuple

from dnrp_common.errors import InputError
from dnrp_common.wording import listed
from experiments.analysis.consumers import Consumers
from experiments.analysis.datasets import Dataset, with_margin
from experiments.analysis.events import EventCosts, interval_note, time_note
from experiments.analysis.groups import REPLICAS, Group
from experiments.analysis.measures import MEASURES, MESSAGES, STRETCH, TIMES, Measure, value_text
from experiments.analysis.run_data import protocol_order
from experiments.analysis.samples import Pairs, Sample, pair, side_by_side
from experiments.analysis.saved_run import SavedRun
from experiments.planning.comparison import ComparisonChoice


class Side(NamedTuple):
    dataset: Dataset
    group: Group
    protocol: str

    @property
    def run(self) -> SavedRun:
        return self.dataset.run

    @property
    def sample(self) -> Sample:
        return self.dataset.sample(self.group, self.protocol)

    @property
    def graphs(self) -> set[str | None]:
        networks = [each for each in self.run.networks if self.run.condition(each) == self.group.condition]
        return {each.topology.hash for each in networks}


@dataclass(frozen=True)
class RunSet:
    folder: Path  # where the comparison goes
    runs: dict[str, SavedRun]  # by letter; the others are compared with A
    bare: bool = False

    @classmethod
    def of(
        cls, runs: Sequence[SavedRun], folder: Path, bare: bool, choice: ComparisonChoice | None
    ) -> "RunSet":
        """What each run chose for its own report does not count here. A chosen rival is one of the first run's."""
        if not 2 <= len(runs) <= len(ascii_uppercase):
            raise InputError(f"a comparison takes 2 to {len(ascii_uppercase)} runs, not {len(runs)}")
        choice = (choice or ComparisonChoice()).among(runs[0].traits)
        chosen = [replace(run, choice=choice) for run in runs]
        return cls(folder, dict(zip(ascii_uppercase, chosen, strict=False)), bare)

    def available_measures(self) -> list[str]:
        datasets = [*map(EventCosts, self.runs.values()), *self.consumers.values()]
        return [each.column for dataset in datasets for each in dataset.available_measures()]

    @cached_property
    def consumers(self) -> dict[str, Consumers]:
        return {letter: Consumers(run) for letter, run in self.runs.items()}

    @cached_property
    def protocols(self) -> list[str]:
        traits = {name: run.traits[name] for run in self.runs.values() for name in run.protocols}
        return protocol_order(traits, traits)

    @property
    def choice(self) -> ComparisonChoice:
        return self.runs["A"].choice

    @property
    def setting(self) -> str:
        return " ".join(f"{letter} ({run.folder.name}): {run.setting}" for letter, run in self.runs.items())

    @property
    def caveats(self) -> list[str]:
        return self._remarks({letter: run.caveats for letter, run in self.runs.items()})

    @property
    def note(self) -> str:
        notes = {letter: [interval_note(run), time_note(run)] for letter, run in self.runs.items()}
        return " ".join(self._remarks(notes))

    def _remarks(self, by_run: dict[str, list[str]]) -> list[str]:
        """Each once, and after the letters of its runs unless it holds for all."""
        remarks = []
        for text in dict.fromkeys(text for texts in by_run.values() for text in texts if text):
            letters = [letter for letter, texts in by_run.items() if text in texts]
            remarks.append(text if len(letters) == len(by_run) else f"{listed(letters)}: {text}")
        return remarks

    @cached_property
    def measures(self) -> list[Measure]:
        """The chosen measures, or else the main ones. Where a run lacks wire bytes, message bytes stand beside them."""
        runs = self.runs.values()
        if self.choice.measures:
            measures = list(dict.fromkeys(each for run in runs for each in EventCosts(run).measures))
        else:
            measures = [
                each for each in (*MEASURES, STRETCH) if any(each in run.main_measures for run in runs)
            ]
        if any(run.waits_for_processors for run in runs):
            measures = [each for each in measures if each not in TIMES]
        return [with_margin(self.runs["A"], each) for each in measures]

    @cached_property
    def kinds(self) -> list[str]:
        return list(dict.fromkeys(kind for run in self.runs.values() for kind in run.event_kinds))

    def differences(self) -> dict[str, list[str]]:
        """Every setting in which the runs differ, with its value in each."""
        # A library's version is no difference if a run did not record it.
        versions = set.intersection(*(set(run.manifest.versions) for run in self.runs.values())) | {
            "commit",
            "code",
        }
        described = [_described(run, versions) for run in self.runs.values()]
        names = dict.fromkeys(name for each in described for name in each)
        values = {name: [each.get(name) for each in described] for name in names}
        return {
            name: [
                value_text(value) + run.unit(name) * (value is not None)
                for run, value in zip(self.runs.values(), found, strict=True)
            ]
            for name, found in values.items()
            # A release that lacks a parameter ran as one in which it is unset or zero.
            if any(found) and len(set(map(value_text, found))) > 1
        }


def _described(run: SavedRun, versions: set[str]) -> dict[str, Any]:
    topology = run.manifest.topology
    graph = topology.name + (f" (hash {topology.hash[:8]})" if topology.hash else "")
    settings = {
        "experiment": run.experiment,
        "topology": graph,
        "placements": 1,
        **run.parameters,
        **run.vary,
    }
    settings.pop("vary", None)
    settings |= {
        f"{name} (version)": value for name, value in run.manifest.versions.items() if name in versions
    }
    return settings | {"status": run.manifest.status}


def counterparts(own: Dataset, first: Dataset) -> Iterator[tuple[Side, Side]]:
    """Each group of one run's dataset, with each of the first run's that differs from it only as the runs do.

    A parameter that takes several values in a run is matched value by value. But if the runs share none
    of its values, that is the difference under study. The same goes for protocols.
    """
    run, reference = own.run, first.run
    names = [
        name
        for name in dict.fromkeys([*run.vary, *reference.vary, REPLICAS])
        if set.intersection(
            *({_value(each.run, name, group) for group in each.groups()} for each in (own, first))
        )
    ]
    if against := reference.choice.against:
        protocols = list(product(run.protocols, [against]))
    else:
        protocols = list(product(run.protocols, reference.protocols))
        protocols = [(ours, theirs) for ours, theirs in protocols if ours == theirs] or protocols
    for group in own.groups():
        for other in (Group(group.kind, condition, group.case) for condition in reference.conditions):
            if any(_value(run, name, group) != _value(reference, name, other) for name in names):
                continue
            for ours, theirs in protocols:
                sides = Side(own, group, ours), Side(first, other, theirs)
                if all(side.sample.rows for side in sides):
                    yield sides


def _value(run: SavedRun, name: str, group: Group) -> str:
    if name == "topology" and name not in run.vary:
        return run.manifest.topology.name
    return value_text(run.value(name, group.condition))


def same_events(ours: Side, theirs: Side) -> bool:
    """On one graph, and all of one side's among the other's. Pairing a chance overlap would waste the rest."""
    first, second = set(ours.sample.places), set(theirs.sample.places)
    seeds = {side.run.value("seed", side.group.condition) for side in (ours, theirs)}
    # With another seed, a run's one placement is not the first of the other run's many.
    same_placements = len(seeds) == 1 or ours.run.repetitions == theirs.run.repetitions
    return same_placements and ours.graphs == theirs.graphs and (first <= second or second <= first)


def compare_sides(ours: Side, theirs: Side, measures: Sequence[Measure]) -> dict[Measure, Pairs]:
    """As within one run, a daemon's messages are compared only if the user has asked for that."""
    has_daemon = any(side.run.count_measure([side.protocol]) != MESSAGES for side in (ours, theirs))
    if has_daemon and not ours.run.choice.measures:
        measures = [each for each in measures if each != MESSAGES]
    compare = pair if same_events(ours, theirs) else side_by_side
    first, second = ours.sample, theirs.sample
    return {measure: pairs for measure in measures if (pairs := compare(first, second, measure))}
