"""The data of a saved run: its manifest, its rows in groups, and the measures that they hold."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from dnrp_common.errors import InputError
from dnrp_common.wording import quoted
from experiments.analysis.groups import CASES, EVERY, REPLICAS, Case, Condition, Group, case_of
from experiments.analysis.measures import (
    BYTES,
    EVENT_NAMES,
    FRAMES,
    MEASURES,
    MESSAGES,
    STRETCH,
    TIMES,
    WIRE_BYTES,
    Measure,
    is_built_in,
)
from experiments.analysis.old_runs import with_networks
from experiments.planning.comparison import ComparisonChoice
from experiments.planning.protocols import Traits
from experiments.planning.scenario import CHECK, LINK_FAILURE, LINK_RECOVERY, START, TRAFFIC, WINDOW
from experiments.planning.values import Value, Varied
from experiments.storage.manifest import RULES, DaemonUsed, Graph, Manifest, SavedNetwork
from experiments.storage.results import Row
from experiments.storage.tables import R, TableRow, read_table

LARGEST = 10**18  # of any number in a table
_MOSTLY = 0.5
JUDGED_FRAMES = replace(FRAMES, judged=True)


def protocol_order(protocols: Iterable[str], traits: Mapping[str, Traits]) -> list[str]:
    """DNRP's family comes first, and ILS, the baseline, last. A user's variant stands before its ancestors."""

    def place(protocol: str) -> tuple[bool, bool, int, str]:
        depth = 0 if is_built_in(protocol) else len(traits[protocol].built_on)
        return protocol == "ils", traits[protocol].family != "dnrp", -depth, protocol

    return sorted(set(protocols), key=place)


@dataclass(frozen=True)
class RunData:
    folder: Path
    manifest: Manifest
    rows: list[Row]
    choice: ComparisonChoice
    warnings: tuple[str, ...] = ()  # about the files
    bare: bool = False  # its figures get no title or footer
    only: Varied = ()  # if this is a part of a run, the values that all of its rows share
    # The tables read so far. They outlive the folder of a run that is not kept.
    _tables: dict[str, list[Any]] = field(default_factory=dict, init=False, compare=False, repr=False)

    @property
    def experiment(self) -> str:
        return self.manifest.experiment

    @cached_property
    def parameters(self) -> dict[str, Any]:
        return self.manifest.parameters

    @property
    def simulated(self) -> bool:
        return self.manifest.known.backend == "sim"

    @property
    def measured_kinds(self) -> list[str]:
        """The kinds of event that the experiment drew at random. A script of steps has none."""
        return self.manifest.measured_kinds

    @cached_property
    def link_kinds(self) -> set[str]:
        """The kinds whose events each concern one link."""
        if not self.has_trials:
            return {LINK_FAILURE, LINK_RECOVERY}
        return {row.kind for row in self.rows} - {row.kind for row in self.rows if not row.link_class}

    @property
    def has_trials(self) -> bool:
        return bool(self.measured_kinds)

    @property
    def vary(self) -> dict[str, list[Value]]:
        return self.manifest.vary

    def value(self, name: str, condition: Condition) -> Any:
        """A parameter's value, whether or not it was varied."""
        return condition.values().get(name, self.parameters.get(name))

    @cached_property
    def networks(self) -> list[SavedNetwork]:
        return [each for each in self.manifest.networks if set(self.only) <= set(each.varied.items())]

    @cached_property
    def _networks_by_name(self) -> dict[str, SavedNetwork]:
        return {each.name: each for each in self.networks}

    def network_of(self, row: TableRow) -> SavedNetwork:
        return self._networks_by_name[row.network]

    def by_network(self, rows: Iterable[R]) -> dict[str, list[R]]:
        """The rows of each network that has any, by its name."""
        found = defaultdict(list)
        for row in rows:
            found[row.network].append(row)
        return dict(found)

    def peers(self, network: SavedNetwork) -> list[SavedNetwork]:
        """Each protocol's network that met the same events as this one, which is among them."""
        by_protocol = defaultdict(list)
        for each in self.networks:
            by_protocol[each.protocol].append(each)
        place = by_protocol[network.protocol].index(network)
        return [networks[place] for networks in by_protocol.values() if place < len(networks)]

    @property
    def traits(self) -> dict[str, Traits]:
        return self.manifest.traits

    def condition(self, of: TableRow | SavedNetwork) -> Condition:
        return Condition(of.varied if isinstance(of, TableRow) else self.manifest.varied_in(of), of.replicas)

    def network_in(self, condition: Condition) -> SavedNetwork:
        """The first network with this condition. It stands for the others in its graph and its events."""
        return next(each for each in self.networks if self.condition(each) == condition)

    def graph_in(self, condition: Condition) -> Graph:
        return self.network_in(condition).topology

    def read(self, name: str, kind: type[R]) -> list[R]:
        """The rows of a further CSV file of the run. A missing file has none."""
        if name not in self._tables:
            self._tables[name] = self._read(name, kind)
        return self._tables[name]

    def _read(self, name: str, kind: type[R]) -> list[R]:
        path = self.folder / name
        rows = read_table(path, kind, self.vary) if path.is_file() else []
        for position, row in enumerate(rows, 1):
            if row.protocol not in self.traits:  # such as a row of totals, added in a spreadsheet
                raise InputError(f"{path}, row {position}: the run has no protocol {quoted(row.protocol)}")
            for column, value in vars(row).items():
                if isinstance(value, int | float) and value > LARGEST:
                    raise InputError(f"{path}, row {position}: {column} is too large to be real")
        rows = with_networks(rows, self.manifest, path)
        return [row for row in rows if row.network in self._networks_by_name]

    @cached_property
    def repeats_script(self) -> bool:
        """Whether each trial is a network of its own."""
        return any(network.trial is not None for network in self.networks)

    def repetition(self, of: TableRow | SavedNetwork) -> tuple[int, int | None]:
        """What tells apart the networks of one protocol and condition."""
        return of.placement, of.trial if self.repeats_script else None

    @cached_property
    def unmoved_by_seeds(self) -> set[Condition]:
        """Where a script was repeated, and every seed gave the same costs. That is one run, not several."""
        costs: defaultdict[Condition, defaultdict[int, list[object]]] = defaultdict(lambda: defaultdict(list))
        for row in [*self.events, *self.windows] if self.repeats_script else ():
            costs[self.condition(row)][row.trial].append(tuple(measure.of(row) for measure in MEASURES))
        return {
            condition
            for condition, seeds in costs.items()
            if len(seeds) > 1 and len(set(map(tuple, seeds.values()))) == 1
        }

    @cached_property
    def repetitions(self) -> int:
        """The placements, or the seeds of a script if they changed anything."""
        if self.unmoved_by_seeds and self.unmoved_by_seeds >= set(self.conditions):
            return 1
        return len({self.repetition(row) for row in [*self.events, *self.windows]})

    def file_of(self, network: SavedNetwork, name: str) -> Path | None:
        return network.file(self.folder, name)

    @cached_property
    def protocols(self) -> list[str]:
        """The protocols that have rows."""
        return protocol_order((row.protocol for row in self.rows), self.traits)

    @cached_property
    def replica_counts(self) -> list[int]:
        return sorted({row.replicas for row in self.rows})

    @cached_property
    def conditions(self) -> list[Condition]:
        """The conditions that have rows, in the order in which the values were given."""
        found = {Condition(row.varied, row.replicas) for row in self.rows}
        return sorted(found, key=lambda c: ([self.vary[n].index(v) for n, v in c.varied], c.replicas))

    @cached_property
    def axes(self) -> list[str]:
        """The parameters that take several values in these rows."""
        names = [*self.vary, REPLICAS]
        return [name for name in names if len({each.values()[name] for each in self.conditions}) > 1]

    @cached_property
    def kinds(self) -> list[str]:
        present = dict.fromkeys(row.kind for row in self.rows)
        own = [kind for kind in present if kind not in EVENT_NAMES]  # an experiment's file can bring any
        return own + [kind for kind in EVENT_NAMES if kind in present]

    @property
    def event_kinds(self) -> list[str]:
        """The kinds of step that the run is about."""
        return [
            k
            for k in self.kinds
            if (k in self.measured_kinds if self.has_trials else k not in (START, TRAFFIC, WINDOW, CHECK))
        ]

    @cached_property
    def events(self) -> list[Row]:
        wanted = set(self.event_kinds)
        return [row for row in self.rows if row.kind in wanted]

    @cached_property
    def windows(self) -> list[Row]:
        """The windows of a schedule. They are spans of time, so no mean over events holds them."""
        return [row for row in self.rows if row.kind == WINDOW]

    @cached_property
    def measures(self) -> list[Measure]:
        """The measures that this run has a column for."""
        return [measure for measure in MEASURES if any(measure.of(row) is not None for row in self.rows)]

    @cached_property
    def metrics(self) -> list[str]:
        """The names of the protocols' own metrics. A column of notes from a spreadsheet has no numbers, and is none."""
        return list(
            dict.fromkeys(name for row in self.rows for name, value in row.metrics if value is not None)
        )

    @cached_property
    def processor_waits(self) -> dict[str, float]:
        """For each protocol, the share of the convergence time in which one router was waiting for a processor."""
        shares = {}
        for protocol in self.protocols:
            rows = [row for row in self.events if row.protocol == protocol and row.core_wait_ms is not None]
            if total := sum(row.convergence_ms for row in rows):
                shares[protocol] = sum(min(row.core_wait_ms or 0, row.convergence_ms) for row in rows) / total
        return shares

    @property
    def waits_for_processors(self) -> bool:
        if self.daemons and len(self.processor_waits) == 1:  # such waits are nothing beside a daemon's timers
            return False
        return any(share >= _MOSTLY for share in self.processor_waits.values())

    @property
    def bytes_measure(self) -> Measure:
        return WIRE_BYTES if WIRE_BYTES in self.measures else BYTES

    def count_measure(self, protocols: Iterable[str] | None = None) -> Measure:
        """What is counted to compare these protocols, or all of them.

        A daemon's message is one packet, and ours has any size. So where a daemon takes part, frames are counted.
        """
        has_daemon = not self.daemons.keys().isdisjoint(protocols or self.protocols)
        return FRAMES if has_daemon and self.has_current_rules else MESSAGES

    @property
    def has_current_rules(self) -> bool:
        return self.manifest.rules >= RULES

    @cached_property
    def main_measures(self) -> list[Measure]:
        """The usual measures. Left out are any that repeat another, describe the machine, or never came up."""
        rows, minor = self.events or self.rows, {FRAMES, BYTES} - {self.bytes_measure, self.count_measure()}
        if self.waits_for_processors:
            minor.update(TIMES)
        usual = [each for each in self.measures if (each.judged and not each.rare) or any(map(each.of, rows))]
        # A protocol can save messages by keeping longer routes, so its costs must not stand alone.
        if any(self.traits[each].next_hop_rule == "any" for each in self.protocols):
            usual.append(STRETCH)
        return [JUDGED_FRAMES if each == FRAMES else each for each in usual if each not in minor]

    @cached_property
    def _rows_by_group(self) -> dict[Group, dict[str, list[Row]]]:
        groups: defaultdict[Group, dict[str, list[Row]]] = defaultdict(dict)
        for row in self.rows:
            for case in {EVERY, case_of(row)}:
                group = Group(row.kind, Condition(row.varied, row.replicas), case)
                groups[group].setdefault(row.protocol, []).append(row)
        return dict(groups)

    def select(self, group: Group, protocol: str) -> list[Row]:
        return self._rows_by_group.get(group, {}).get(protocol, [])

    @cached_property
    def _kinds_and_cases(self) -> set[tuple[str, Case]]:
        return {(row.kind, case_of(row)) for row in self.rows}

    def cases(self, kind: str) -> list[Case]:
        """The first holds every event of the kind. A case that holds all of them too is left out."""
        present = [case for each, case in self._kinds_and_cases if each == kind]
        return [EVERY, *(case for case in CASES if case in present and len(present) > 1)]

    def groups(self, kinds: Iterable[str], cases_apart: bool = True) -> list[Group]:
        return [
            group
            for kind in kinds
            for cases in [self.cases(kind)]
            for condition in self.conditions
            for case in (cases if cases_apart else cases[:1])
            if (group := Group(kind, condition, case)) in self._rows_by_group
        ]

    @property
    def daemons(self) -> dict[str, DaemonUsed]:
        """The protocols that are real daemons."""
        return self.manifest.known.daemons
