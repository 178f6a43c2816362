"""What one network of a saved run was told to do, so that it can be shown, simulated again or shrunk."""

import re
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from pathlib import Path

import topologies
from dnrp_common.errors import InputError
from dnrp_common.files import shortened
from dnrp_common.user_code import UserFile
from dnrp_common.wording import listed
from emulation.model.events import Event, parse_step
from emulation.model.options import Options
from emulation.session import APPLICATIONS, IDLE, INTERRUPTED, RELOAD
from experiments.analysis.loading import load_run
from experiments.analysis.saved_run import SavedRun
from experiments.planning.jobs import network_options
from experiments.planning.scenario import Scenario, Step
from experiments.planning.scenario_file import SCENARIO_FILE, TOPOLOGY_FILE, ScenarioFile
from experiments.step.record import NoTrace
from experiments.storage.manifest import MANIFEST_FILE, SavedNetwork
from experiments.storage.results import RESULTS_FILE, Row, read_rows
from experiments.storage.side_tables import TIMELINE_FILE, TimelineRow
from experiments.storage.tables import read_table
from experiments.workloads.scripted import from_file
from router.dnrp.protocol import Dnrp
from router.registry import Spec

# The parts of a row's `event` that are no events.
_REMARKS = re.compile(rf"^({IDLE}|{APPLICATIONS})(; |$)| \(by hand\)$| \({INTERRUPTED}\)")


def locate(folder: Path) -> tuple[SavedRun, SavedNetwork | None]:
    """Load the run that the folder belongs to. If it is the folder of one network of several, name that too."""
    folder = folder.resolve()
    if (folder / MANIFEST_FILE).exists() or not (folder.parent / MANIFEST_FILE).is_file():
        return load_run(folder), None
    run = load_run(folder.parent)
    if owner := next((each for each in run.networks if each.folder == folder.name), None):
        return run, owner
    raise InputError(f"{folder} is not the folder of a network of {run.folder}")


def choose_script(folder: Path, protocol: str | None) -> "SavedScript":
    """Choose one network of a saved run.

    The network is the folder's own, or else the one that failed, or else the first. If the run has a protocol
    of the given name, its networks alone count. Any other protocol takes the place of the network's own.
    """
    run, owner = locate(folder)
    networks = [owner] if owner else run.networks
    named = [each for each in networks if each.protocol == protocol]
    started = [each for each in named or networks if run.file_of(each, SCENARIO_FILE)]
    if not started:
        raise NoTrace(f"no network in {folder} has a {SCENARIO_FILE}")
    script = SavedScript(run, next((each for each in started if each.problems), started[0]))
    if protocol and not named:
        given, saved = Spec.parse(protocol), Spec.parse(script.code["protocol"])
        inherited = saved.given if given.file and saved.file else {}
        script.replacement = str(replace(given, given={**inherited, **given.given}))
    return script


def open_script(folder: Path, protocol: str | None, trust: bool) -> "SavedScript":
    """Choose a network to run again. The user's files in its folder may run only with `trust`."""
    script = choose_script(folder, protocol)
    if script.saved_code and not trust:
        raise InputError(
            f"this would run the code in {listed(map(str, script.saved_code.values()))}. If you trust it, add --trust"
        )
    return script


class SavedScript:
    """What a network was told to do, from the files that its folder always has."""

    def __init__(self, run: SavedRun, network: SavedNetwork) -> None:
        self.run, self.network, self.folder = run, network, run.folder / network.folder
        self.replacement: str | None = None  # a protocol to run in place of the network's own

    @cached_property
    def rows(self) -> list[Row]:
        path = self._require(RESULTS_FILE)
        return sorted(read_rows(path, self.run.vary), key=lambda row: row.step)

    @cached_property
    def topology(self) -> topologies.Topology:
        try:
            return topologies.load(str(self._require(TOPOLOGY_FILE).absolute()))
        except topologies.TopologyError as error:
            raise InputError(str(error)) from None

    @cached_property
    def scenario(self) -> Scenario:
        """With one step for each row. The file leaves out steps without events, and adds those made by hand."""
        scenario = self._file.scenario(self.topology, Dnrp)
        if not any(_REMARKS.search(row.event) or row.event.startswith(RELOAD) for row in self.rows):
            return scenario
        return replace(scenario, steps=tuple(Step(self._events_of(row)) for row in self.rows[1:]))

    def _events_of(self, row: Row) -> tuple[Event, ...]:
        text = _REMARKS.sub("", row.event)
        if text.startswith(RELOAD):  # its restarts are too many for a label
            timeline = read_table(self._require(TIMELINE_FILE), TimelineRow, self.run.vary)
            text = "; ".join(each.event for each in timeline if each.step == row.step)
        return parse_step(text) if text else ()

    @property
    def failed_step(self) -> int | None:
        """The first step that failed a check, or that never ended. A check after the last step counts as its."""
        if not self.network.problems:
            return None
        named = re.match(r"step (\d+) \(", self.network.problems[0])
        return int(named[1]) if named else min(self.network.steps, self.scenario.row_count)

    @property
    def saved_code(self) -> dict[str, Path]:
        """The user's files in the folder that running the network again would run, by the option of each."""
        options = [name for name in self._file.withheld if not (name == "protocol" and self.replacement)]
        return {name: self._require(f"{name}.py") for name in options}

    @property
    def protocol_files(self) -> list[Path]:
        """For a saved protocol: the user's own file, if that still exists, and then the run's copy of it."""
        if "protocol" not in self.saved_code:
            return []
        own = (self.run.folder / self.network.protocol_file).resolve()
        return [*([own] if own.is_file() else []), self.saved_code["protocol"]]

    @property
    def code(self) -> dict[str, str]:
        """The protocol's spec, and that of each other option that names a user's file. Loading them runs code."""
        specs = {name: Spec.parse(spec) for name, spec in self._file.withheld.items()}
        code = {name: str(replace(specs[name], source=str(path))) for name, path in self.saved_code.items()}
        if not (files := self.protocol_files):
            built_in = self._file.options.get("protocol") or [self.network.protocol]
            if Spec.parse(built_in[0]).file:
                raise InputError(
                    f"{self.run.folder / MANIFEST_FILE} is damaged: a protocol's name is a file's"
                )
            return code | {"protocol": self.replacement or built_in[0]}
        # Tracebacks should name the file that the user edits, as long as that still holds the run's code.
        path = files[0] if UserFile.read(files[0]).digest == UserFile.read(files[-1]).digest else files[-1]
        typed = Spec.parse(self.network.protocol)
        varied = {
            key.removeprefix(f"{typed.source}."): str(value)
            for key, value in self.network.varied.items()
            if key.startswith(f"{typed.source}.")
        }
        return code | {"protocol": str(Spec(str(path), {**typed.given, **varied}))}

    @property
    def notes(self) -> list[str]:
        """What the user must know before this network is run again."""
        notes = [f"this is the network in {shortened(self.folder)}"] if len(self.run.networks) > 1 else []
        if changes := self.network.code_changes:
            notes.append(f"the run's code changed at step {changes[0].step}, and that change is not repeated")
        return notes

    def options(self, code: Mapping[str, str]) -> Options:
        """`code` gives the protocol, and any other option that names a user's file."""
        workload = from_file(self._file)
        values = {name: workload.default(name) for name in workload.parameters}
        return network_options(values | {**code, "protocol": [code["protocol"]]}, self.topology)[0]

    @property
    def path(self) -> Path:
        return self._require(SCENARIO_FILE)

    @cached_property
    def _file(self) -> ScenarioFile:
        return ScenarioFile(self.path)

    def _require(self, name: str) -> Path:
        if not (path := self.run.file_of(self.network, name)):
            raise NoTrace(f"{self.folder / name} is missing")
        return path
