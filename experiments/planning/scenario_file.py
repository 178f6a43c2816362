"""Scenario files, in TOML. docs/scenarios.md describes them."""

import json
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import topologies
from dnrp_common.errors import InputError
from dnrp_common.text import read_text
from emulation.events import Announce, format_step, parse_step, suggest
from emulation.options import Options
from emulation.world import World
from experiments.planning.parameters import BACKENDS, NUMBERS, check_number
from experiments.planning.scenario import Scenario, Step
from router.limits import RouterError
from router.names import canonical_prefix
from router.protocol import RoutingProtocol
from router.registry import BUILT_IN

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

FORMAT = 1
TOPOLOGY_FILE = "topology.json"
_KEYS = ("format", "topology", "events", "prefixes", "protocol", "backend", *NUMBERS)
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
        for key, value in self._document.items():
            with self._at(key):
                self._read_key(key, value)

    def _read_key(self, key: str, value: object) -> None:
        if key not in _KEYS:
            raise InputError(
                f"unknown key {key!r}" + (suggest(key, _KEYS) or f"; the keys are {', '.join(_KEYS)}")
            )
        if key in NUMBERS:
            self.options[key] = check_number(key, value)
        elif key in ("protocol", "backend"):
            # A user's own protocol is code, so only a flag may name it.
            choices = BACKENDS if key == "backend" else (*BUILT_IN, "dnrp,ils", "ils,dnrp")
            if value not in choices:
                raise InputError(f"{key} must be {' or '.join(map(repr, choices[:3]))}, not {value!r}")
            self.options[key] = value
        elif key == "format" and value != FORMAT:
            raise InputError(f"format {value!r} is not one that this release reads; it reads {FORMAT}")
        elif key == "topology" and not isinstance(value, str):
            raise InputError("topology must be a name or a path, in quotes")
        elif key == "events" and not _is_strings(value):
            raise InputError('events must be a list of strings, such as ["link A B down"]')
        elif key == "prefixes" and not isinstance(value, dict):
            raise InputError('prefixes must be a table: [prefixes], then lines such as "/video" = ["A"]')

    def load_topology(self) -> topologies.Topology:
        with self._at("topology"):
            return topologies.load(self._document.get("topology"), self.path.parent)

    def scenario(self, topology: topologies.Topology, protocol: type[RoutingProtocol]) -> Scenario:
        """Every event is tried on a model first, so that no mistake surfaces in the middle of a run."""
        world = World(topology.graph, {}, protocol)
        for name, routers in self._document.get("prefixes", {}).items():
            with self._at(name, after="prefixes"):
                if name in _KEYS:
                    raise InputError(f"{name} must stand above [prefixes]")
                prefix, routers = canonical_prefix(name), [routers] if isinstance(routers, str) else routers
                if not routers or not _is_strings(routers):
                    raise InputError(f'{name} needs a list of router names in quotes, such as ["A", "B"]')
                for router in routers:
                    world.apply(Announce(router, prefix))
        prefixes = {prefix: tuple(routers) for prefix, routers in world.anchors.items()}
        steps, texts = [], self._document.get("events", [])
        for index, text in enumerate(texts):
            with self._at(text, after="events", earlier=(texts, index)):
                steps.append(Step(parse_step(text)))
                for event in steps[-1].events:
                    world.apply(event)
        return Scenario(topology, prefixes, tuple(steps))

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


def scenario_text(scenario: Scenario, options: Options) -> str:
    """A file that repeats this run, given the topology saved beside it."""
    lines = [f"format = {FORMAT}", f'topology = "{TOPOLOGY_FILE}"', f'backend = "{options.backend}"']
    if options.protocol in BUILT_IN:
        lines.append(f'protocol = "{options.protocol}"')
    else:
        lines.append(f"# Run with --protocol {_string(options.protocol)}")
    if options.key:
        lines.append("# Run with --key-file to sign frames again")
    lines += [
        f"{name} = {getattr(options, name)!r}" for name in NUMBERS if getattr(options, name) is not None
    ]
    lines += ["", "events = [", *(f"  {_string(format_step(step.events))}," for step in scenario.steps), "]"]
    lines += ["", "[prefixes]"]
    for prefix, routers in scenario.prefixes.items():
        lines.append(f"{_string(prefix)} = [{', '.join(map(_string, routers))}]")
    return "\n".join(lines) + "\n"


def topology_text(topology: topologies.Topology) -> str:
    """Node-link JSON that loads back to the same graph."""
    nodes = [{"id": name, **({"pos": pos} if pos else {})} for name, pos in topology.graph.nodes(data="pos")]
    links = [
        {
            "source": a,
            "target": b,
            "cost": at["cost"],
            "delay": f"{at['delay']!r}s",
            "loss_fraction": at["loss"],
        }
        for a, b, at in topology.graph.edges(data=True)
    ]
    return json.dumps({"nodes": nodes, "edges": links}) + "\n"


def _string(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)
