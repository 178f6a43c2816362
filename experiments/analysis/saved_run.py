"""A run as the report sees it: its data, and the words that describe it in labels, captions and warnings."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Protocol

from dnrp_common.wording import counted, listed, printable
from experiments.analysis.groups import REPLICAS, Condition
from experiments.analysis.measures import (
    number,
    protocol_name,
    replicas_phrase,
    value_text,
)
from experiments.analysis.run_data import RunData, protocol_order
from experiments.planning.comparison import ComparisonChoice
from experiments.planning.values import Value
from experiments.storage.manifest import SavedNetwork
from topologies.att import GET_COMMAND

_FEWEST_PERIODS = 2  # that a schedule must last
UNLIKE_MESSAGES = (
    "A daemon's message is one packet, but other protocols' messages have any size. Compare frames or bytes."
)


class Subject(Protocol):
    """What a page or a figure is about: one run, or several that are compared."""

    @property
    def folder(self) -> Path: ...
    @property
    def bare(self) -> bool: ...
    @property
    def choice(self) -> ComparisonChoice: ...
    @property
    def protocols(self) -> list[str]: ...
    @property
    def setting(self) -> str: ...
    @property
    def caveats(self) -> list[str]: ...


@dataclass(frozen=True)
class SavedRun(RunData):
    def part(self, values: Mapping[str, Value]) -> "SavedRun":
        """The rows and networks that have these values of varied parameters."""
        rows = [row for row in self.rows if set(values.items()) <= set(row.varied)]
        return replace(self, rows=rows, only=(*self.only, *values.items()))

    def setting_of(self, network: SavedNetwork) -> dict[str, str]:
        """What tells a network apart from its protocol's others, such as {"loss": "0.1", "placement": "3"}."""
        values = self.condition(network).values()
        setting = {name: value_text(values[name]) for name in self.axes}
        for name in self._repeated_by:
            setting[name] = str(getattr(network, name))
        return setting

    def label(self, network: SavedNetwork) -> str:
        """The network's setting in words, such as "loss 0.1, 2 replicas, placement 3". It may be empty."""
        repeats = [f"{name} {getattr(network, name)}" for name in self._repeated_by]
        return ", ".join(filter(None, [self.describe(self.condition(network)), *repeats]))

    def describe(self, condition: Condition, names: Sequence[str] | None = None) -> str:
        """The condition's values of these parameters in words. By default, they are the run's axes."""
        values = condition.values()
        return ", ".join(
            self.phrase(name, [values[name]]) for name in (self.axes if names is None else names)
        )

    def phrase(self, parameter: str, values: Sequence[Value]) -> str:
        """Some values of a parameter in words, such as "delay 5 and 10 ms"."""
        if parameter == REPLICAS:
            return replicas_phrase([int(value) for value in values])
        return f"{parameter} {listed(map(value_text, values))}{self.unit(parameter)}"

    def unit(self, parameter: str) -> str:
        """The parameter's unit with a space before it, or nothing."""
        return f" {self.manifest.units.get(parameter, '')}".rstrip()

    def heading(self, parameter: str) -> str:
        return f"{parameter} ({unit})" if (unit := self.manifest.units.get(parameter)) else parameter

    @cached_property
    def _repeated_by(self) -> list[str]:
        names = ("placement", "trial")
        return [name for name in names if len({getattr(each, name) for each in self.networks}) > 1]

    @property
    def scope(self) -> str:
        """What a result holds for."""
        if self.repetitions <= 1:
            return "for this placement"
        if self.repeats_script:
            return f"for this placement, across {self.repetitions} seeds"
        return f"across {self.repetitions} placements"

    @property
    def setting(self) -> str:
        """What every caption says about the run."""
        graphs = {each.topology.hash: each.topology for each in self.networks}
        graph = next(iter(graphs.values())) if len(graphs) == 1 else self.manifest.topology
        where = "Several topologies" if len(graphs) > 1 else f"Topology {graph.name}"
        if graph.nodes and graph.links is not None:
            where += f" ({counted(graph.nodes, 'router')}, {counted(graph.links, 'link')})"
        changed = self.manifest.non_default | dict(self.only)
        changed.pop("topology", None)
        prefixes = changed.pop("prefixes", self.parameters.get("prefixes"))
        if isinstance(prefixes, int):
            where += f", {prefixes:,} prefix{'' if prefixes == 1 else 'es'}"
        if file := changed.pop("prefix_file", None):
            where += f" from {file}"
        if self.has_trials and len(self.replica_counts) == 1:
            where += f", {counted(self.replica_counts[0], 'replica')}"
            changed.pop(REPLICAS, None)
        sentences = [f"{where}, {'simulated' if self.simulated else 'real packets on Mininet'}."]
        if (at_once := self.manifest.side_by_side) > 1:
            sentences.append(f"{at_once} networks ran side by side, and shared the processors.")
        if changed:
            settings = (f"{name} = {value_text(value)}{self.unit(name)}" for name, value in changed.items())
            sentences.append(f"The run sets {listed(settings)}.")
        if varied := {name: values for name, values in self.vary.items() if name not in dict(self.only)}:
            phrases = (self.phrase(*each) for each in varied.items() if each[1])
            sentences.append(f"The sweep's values are: {'; '.join(phrases)}.")
        if self.choice.margin:
            sentences.append(f"The margin for a draw is {self.choice.margin:g}.")
        for protocol, values in self.manifest.known.protocol_parameters.items():
            # Its name shows those that were typed, and one that is zero is off.
            rest = [f"{n} {value_text(v)}" for n, v in values.items() if v and f":{n}=" not in protocol]
            if rest and protocol not in self.daemons:
                sentences.append(f"{protocol_name(protocol)} has {', '.join(rest)}.")
        return " ".join([*sentences, *map(self.daemon_sentence, self.daemons), *self.manifest.known.left_out])

    def daemon_sentence(self, protocol: str) -> str:
        timers = self.manifest.known.protocol_parameters.get(protocol, {}).items()
        values = ", ".join(
            f"{name} {'varied' if at is None else f'{value_text(at)} s'}" for name, at in timers
        )
        name = self.full_name(protocol).partition(":")[0]
        return f"{name}: {self.daemons[protocol].version}, with {values}."

    def full_name(self, protocol: str) -> str:
        """A daemon's name includes its program, as in "BIRD's Babel", since another program may cost much less."""
        name, program = protocol_name(protocol), self.traits[protocol].implementation
        return f"{program}'s {name}" if program and not name.startswith(program) else name

    @property
    def caveats(self) -> list[str]:
        """What no figure may be shown without."""
        caveats = list(self.warnings)
        if self.manifest.topology.stand_in:
            caveats.append(f"att-like stands in for the paper's AT&T graph; get that with: {GET_COMMAND}")
        with_routine = {row.protocol for row in self.events if row.routine_messages}
        if periodic := protocol_order(with_routine, self.traits):
            caveats.append(
                f"The costs leave out the routine traffic of {listed(map(protocol_name, periodic))}."
            )
        if self.daemons and len(self.daemons) < len(self.protocols):
            caveats.append(UNLIKE_MESSAGES)
        caveats += self.too_few_periods
        if self.overloads:
            caveats.append("Routers were overloaded, or events came late; see the report's checks.")
        if changes := [change.step for network in self.networks for change in network.code_changes]:
            caveats.append(
                f"The protocol's code was changed by `reload` at step {listed(map(str, changes))}."
            )
        if self.manifest.resumed:
            caveats.append(self.manifest.resumed)
        if self.manifest.status != "finished":
            caveats.append(f"The run did not finish (status: {self.manifest.status}).")
        return caveats

    @property
    def too_few_periods(self) -> list[str]:
        """A warning for each protocol whose routine work is so rare that a schedule may have missed it."""
        warnings = {}
        for windows in self.by_network(self.windows).values():
            network, seconds = (
                self.network_of(windows[0]),
                sum(row.duration_ms or 0 for row in windows) / 1000,
            )
            enough = _FEWEST_PERIODS * network.period_s
            if network.status == "finished" and round(seconds, 1) < round(enough, 1):
                warnings[network.protocol] = (
                    f"The run covers too few periods for a verdict on {self.full_name(network.protocol)}: its period "
                    f"is {number(network.period_s)} s, and the run lasts {number(seconds)} s. So its cost for each "
                    "hour depends on which routers' timers happened to expire. "
                    f"Give a duration of at least {enough:.10g}s."
                )
        return list(warnings.values())

    @property
    def overloads(self) -> list[str]:
        return [
            printable(warning if network.folder == "." else f"{network.folder}: {warning}")
            for network in self.networks
            for warning in network.warnings
        ]
