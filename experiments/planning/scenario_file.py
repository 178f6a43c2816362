"""Scenario files, in TOML. docs/scenarios.md describes them."""

import json
import re
import shlex
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import networkx as nx

import topologies
from dnrp_common.errors import InputError
from dnrp_common.files import replace_file
from dnrp_common.text import read_text
from dnrp_common.wording import printable
from emulation.model.events import format_step, parse_step, suggest
from emulation.model.link_properties import bare_number
from emulation.model.options import WITHHELD, Options
from emulation.model.world import World
from emulation.routers.protocols import NAMES, AnyProtocol, load_protocol
from experiments.planning.jobs import load_topology
from experiments.planning.parameters import SCENARIO, Parameter, Values, flag_of, read_value
from experiments.planning.protocols import PLUGINS, save_user_files
from experiments.planning.scenario import Scenario, Step, place_prefix
from experiments.planning.schedule import DEFAULT_WINDOW, read_span
from experiments.planning.schedule_files import PlannedSchedule, ScheduleFile
from router.limits import RouterError
from router.registry import Spec
from topologies.saving import topology_text

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

FORMAT = 1
SCENARIO_FILE = "scenario.toml"
TOPOLOGY_FILE = "topology.json"
PROTOCOL_FILE = "protocol.py"
SCHEDULE_FILE = "schedule.csv"
_SPANS = {name: Parameter(read_span, "TIME", "") for name in ("duration", "window")}  # of the schedule
_FLAGS = ("protocol", "backend", "asymmetric", *SCENARIO)
_KEYS = ("format", "topology", "events", "prefixes", "schedule", *_SPANS, *_FLAGS)
# Stored runs may name a user's protocol in this comment alone.
_PROTOCOL_COMMENT = re.compile(r'^# Run with --protocol (".*")\s*$', re.MULTILINE)
_TOKEN = re.compile(
    r'''#.*|"""(?:\\.|[^\\])*?"""|\'\'\'(?s:.*?)\'\'\'|"(?:\\.|[^"\\\n])*"|'[^'\n]*'|[\w-]+'''
)


class ScenarioFile:
    """Reading takes two stages, because flags may replace the file's topology and protocol."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._text, self.notes = read_text(path)
        try:
            self._document = tomllib.loads(self._text)
        except (tomllib.TOMLDecodeError, RecursionError, ValueError) as error:
            raise InputError(f"{path}: not valid TOML: {error}") from None
        if not self._document:
            raise InputError(f"{path} is empty; a scenario needs a topology, events or prefixes")
        self.options: dict[str, Any] = {}
        # The options that name a user's file. That is code, so only a flag may choose it.
        self.withheld: dict[str, str] = {}
        self._schedule: ScheduleFile | None = None
        self._spans: dict[str, float] = {}
        if comment := _PROTOCOL_COMMENT.search(self._text):
            for _, protocol in _words(comment[1]):
                self._document.setdefault("protocol", [protocol])
        for key, value in self._document.items():
            with self._at(key):
                self._read_key(key, value)

    def _read_key(self, key: str, value: object) -> None:
        if key not in _KEYS:
            raise InputError(
                f"unknown key {key!r}" + (suggest(key, _KEYS) or f"; the keys are {', '.join(_KEYS)}")
            )
        if key in _FLAGS:
            self.options[key] = read_value(key, value)
            if key == "protocol":
                self._withhold_code(self.options[key])
            elif key in PLUGINS and Spec.parse(spec := self.options[key]).file:
                self.withheld[key], self.options[key] = str(self.path.parent / spec), WITHHELD
            elif key in PLUGINS:
                PLUGINS[key].load(self.options[key])  # so that a wrong name is refused with its line
        elif key in _SPANS:
            if "schedule" not in self._document:
                raise InputError(f'{key} belongs to a schedule; add one, as in schedule = "plan.csv"')
            self._spans[key] = read_value(key, value, _SPANS)
        elif key == "schedule":
            if not isinstance(value, str):
                raise InputError("schedule must be the path of a table, in quotes")
            self._schedule = ScheduleFile(self.path.parent / value)
        elif key == "format" and value != FORMAT:
            raise InputError(f"format {value!r} is not one that this release reads; it reads {FORMAT}")
        elif key == "topology" and not isinstance(value, str):
            raise InputError("topology must be a name or a path, in quotes")
        elif key == "events" and not _is_strings(value):
            raise InputError('events must be a list of strings, such as ["link A B down"]')
        elif key == "prefixes" and not isinstance(value, dict):
            raise InputError('prefixes must be a table: [prefixes], then lines such as "/video" = ["A"]')

    def _withhold_code(self, protocols: list[str]) -> None:
        """If one of the protocols is a user's file, the scenario is left with no protocol."""
        own = [name for name in protocols if Spec.parse(name).file]
        if unknown := [
            name for name in protocols if name not in own and Spec.parse(name).source not in NAMES
        ]:
            raise InputError(f"protocol must be one or more of {', '.join(NAMES)}, not {unknown[0]!r}")
        for name in protocols:
            if name not in own:
                load_protocol(name)  # so that a bad parameter is refused with its line
        if own:
            specs = [str(self.path.parent / name) if name in own else name for name in protocols]
            self.withheld["protocol"], self.options["protocol"] = ",".join(specs), ()

    def require_code_flags(self, values: Values) -> None:
        """Refuse to go on unless a flag has taken the place of each withheld option."""
        if missing := [key for key in self.withheld if not values[key]]:
            flags = " ".join(f"{flag_of(key)} {shlex.quote(self.withheld[key])}" for key in missing)
            with self._at(missing[0]):
                raise InputError(
                    f"its {missing[0]} is a Python file, and a scenario file never runs code by itself. "
                    f"If you trust that file, add {printable(flags)}"
                )

    def load_topology(self, values: Values) -> topologies.Topology:
        """The one that `values` name, or else the file's, or else the links of its contact plan."""
        if values["topology"] is not None:
            return load_topology(values)
        with self._at("topology"):
            if graph := self._graph_of_schedule(values):  # the plan applies these two flags to each contact
                return load_topology({**values, "topology": graph, "cost": None, "asymmetric": None})
            return load_topology({**values, "topology": self._document.get("topology")}, self.path.parent)

    def _graph_of_schedule(self, values: Values) -> nx.Graph | None:
        is_named = values.get("topology") is not None or "topology" in self._document
        return None if is_named or not self._schedule else self._schedule.graph

    def scenario(
        self, topology: topologies.Topology, protocol: AnyProtocol, values: Values | None = None
    ) -> Scenario:
        """Every event is tried on a model first, so that no mistake surfaces in the middle of a run.

        A plan of contacts or outages decides which of the topology's links the scenario starts with.
        """
        steps, texts = [], self._document.get("events", [])
        for index, text in enumerate(texts):
            with self._at(text, after="events", earlier=(texts, index)):
                steps.append(Step(parse_step(text)))
        planned, values = None, values or {}
        if self._schedule:
            is_own = self._graph_of_schedule(values) is not None
            earlier = [event for step in steps for event in step.events]
            with self._at("schedule"):
                planned = PlannedSchedule(self._schedule, topology, values, is_own, earlier)
            topology = planned.topology
        world = World(topology.graph, {}, protocol, Options(strategy=values.get("strategy", WITHHELD)))
        for name, routers in self._document.get("prefixes", {}).items():
            with self._at(name, after="prefixes"):
                if name in _KEYS:
                    raise InputError(f"{name} must stand above [prefixes]")
                place_prefix(world, name, routers)
        prefixes = {prefix: tuple(routers) for prefix, routers in world.anchors.items()}
        for index, text in enumerate(texts):
            with self._at(text, after="events", earlier=(texts, index)):
                for event in steps[index].events:
                    world.apply(event)
        duration, window = self._spans.get("duration"), self._spans.get("window", DEFAULT_WINDOW)
        with self._at("schedule"):
            schedule = planned.schedule(world, duration, window) if planned else None
        return Scenario(topology, prefixes, tuple(steps), schedule=schedule)

    @contextmanager
    def _at(
        self, word: str, after: str | None = None, earlier: tuple[list[str], int] = ([], 0)
    ) -> Iterator[None]:
        """Add the place of `word` to an error. TOML parsers keep no positions, so it is looked up."""
        try:
            yield
        except (InputError, RouterError, topologies.TopologyError) as error:
            words = list(_words(self._text))
            start = next((at for at, (_, found) in enumerate(words) if found == after), 0)
            lines = [line for line, found in words[start:] if found == word]
            lines = lines[earlier[0][: earlier[1]].count(word) :]
            raise InputError(f"{self.path}{f', line {lines[0]}' if lines else ''}: {error}") from None


def _is_strings(value: object) -> bool:
    return isinstance(value, list) and all(isinstance(item, str) for item in value)


def _words(text: str) -> Iterator[tuple[int, str]]:
    """Every key and string, with its line."""
    line, position = 1, 0
    for token in _TOKEN.finditer(text):
        line, position = line + text.count("\n", position, token.start()), token.start()
        if token[0][0] in "\"'":
            try:
                yield line, tomllib.loads(f"word = {token[0]}")["word"]
            except tomllib.TOMLDecodeError:
                continue
        elif token[0][0] != "#":
            yield line, token[0]


def save_scenario(folder: Path, scenario: Scenario, options: Options) -> None:
    """Write all that a replay needs."""
    replace_file(folder / TOPOLOGY_FILE, topology_text(scenario.topology).encode())
    replace_file(folder / SCENARIO_FILE, scenario_text(scenario, options).encode())
    if scenario.schedule:
        replace_file(folder / SCHEDULE_FILE, scenario.schedule.as_csv().encode())
    save_user_files(options.user_files(), options, folder)


def scenario_text(scenario: Scenario, options: Options, paths: Mapping[str, str] | None = None) -> str:
    """A file that repeats this run, given the files that `save_scenario` puts beside it.

    If the topology and the user's files lie elsewhere, `paths` has the path of each, by its key.
    """
    paths = paths or {"topology": TOPOLOGY_FILE, **{name: f"{name}.py" for name in options.user_paths}}
    lines = [
        f"format = {FORMAT}",
        f"topology = {_string(paths['topology'])}",
        f'backend = "{options.backend}"',
    ]
    copies = {
        name: str(replace(Spec.parse(getattr(options, name)), source=paths[name]))
        for name in options.user_paths
    }
    flags: dict[str, Any] = (
        vars(options) | copies | {name: bare_number(name, value) for name, value in options.links}
    )
    lines.append(f"protocol = {_string(flags['protocol'])}")
    if options.key:
        lines.append("# Run with --key-file to sign frames again")
    for name in SCENARIO:
        if (value := flags.get(name)) is not None:
            lines.append(f"{name} = {_string(value) if isinstance(value, str) else repr(value)}")
    if scenario.schedule:
        lines.append(f'schedule = "{SCHEDULE_FILE}"')
        lines += [f"{name} = {getattr(scenario.schedule, name)!r}" for name in _SPANS]
    lines += ["", "events = [", *(f"  {_string(format_step(step.events))}," for step in scenario.steps), "]"]
    lines += ["", "[prefixes]"]
    for prefix, routers in scenario.prefixes.items():
        lines.append(f"{_string(prefix)} = [{', '.join(map(_string, routers))}]")
    return "\n".join(lines) + "\n"


def _string(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)
