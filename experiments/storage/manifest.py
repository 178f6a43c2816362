"""manifest.json as it is read: one typed model, for every release's runs. Keys that it does not name are allowed.

A key that an earlier release did not write has a default here, which analysis/old_runs.py replaces on loading.
"""

import json
from pathlib import Path, PurePosixPath
from typing import Any, Literal

import msgspec
from msgspec import Struct, field

from dnrp_common.errors import InputError
from dnrp_common.text import read_text
from dnrp_common.wording import printable, quoted
from experiments.planning.comparison import ComparisonChoice
from experiments.planning.protocols import Traits
from experiments.planning.values import Value, Varied

FORMAT = 1
MANIFEST_FILE = "manifest.json"
# A stored run keeps its verdicts, so the manifest names the rules by which the run is judged. Under rules 1, an
# hour's cost leaves out the work after a schedule's end, and a daemon's packets are compared with messages.
RULES = 2


class Graph(Struct):
    name: str
    hash: str | None = None  # None if it stands for several graphs
    nodes: int | None = None
    links: int | None = None
    stand_in: bool = False
    notes: list[str] = field(default_factory=list)


class SavedCodeChange(Struct):
    """A `reload` that gave some routers other code."""

    step: int
    routers: list[str]
    file: str  # the copy of that code, in the network's folder
    hash: str


class SavedNetwork(Struct):
    folder: str  # within the run's
    protocol: str
    replicas: int
    status: str
    problems: list[str]
    name: str = ""  # in the column `network`
    warnings: list[str] = field(default_factory=list)
    placement: int = 1
    trial: int | None = None  # if the whole network is one trial
    steps: int = 0  # the rows that it wrote
    varied: dict[str, Value] = field(default_factory=dict)
    topology: Graph = field(default_factory=lambda: Graph(""))
    population: dict[str, int | None] = field(default_factory=dict)  # how many cases each kind has
    period_s: float = 0.0  # the longest period of its protocol's timers, if it has any
    phases: dict[str, Any] = field(default_factory=dict)
    protocol_file: str = ""  # the path from the run's folder to the user's own file
    code_changes: list[SavedCodeChange] = field(default_factory=list)

    def __post_init__(self) -> None:
        path = PurePosixPath(self.folder)
        if path.is_absolute() or ".." in path.parts or "\0" in self.folder:
            raise ValueError(f"a network's folder must lie within the run, and {quoted(path)} does not")

    def file(self, run_folder: Path, name: str) -> Path | None:
        """The path of one of its files. None if that is missing, or if a link leads out of the run."""
        path = run_folder / self.folder / name
        return path if path.is_file() and path.resolve().is_relative_to(run_folder.resolve()) else None


class DaemonUsed(Struct):
    version: str
    differences: list[str]  # from the testbed's own routers


class _Parameters(Struct):
    """Those that a reader depends on. Each experiment has others of its own."""

    backend: Literal["sim", "mininet"]
    vary: dict[str, list[Value]] | None = None
    protocol_parameters: dict[str, dict[str, Any]] = field(default_factory=dict)  # None for a varied one
    daemons: dict[str, DaemonUsed] = field(default_factory=dict)
    left_out: list[str] = field(default_factory=list)  # sentences on what was dropped for the daemons' sake


class Manifest(Struct):
    experiment: str
    status: str
    command: list[str]
    known: _Parameters = field(name="parameters")
    topology: Graph
    versions: dict[str, Any]
    networks: list[SavedNetwork]
    started: str | None = None
    non_default: dict[str, Any] = field(default_factory=dict)  # the parameters that captions name
    units: dict[str, str] = field(default_factory=dict)  # of the parameters that have one
    traits: dict[str, Traits] = field(default_factory=dict)  # by protocol
    summary: str = ""  # what the experiment is about
    measured_kinds: list[str] = field(default_factory=list)  # the kinds of trial that get verdicts
    comparison: ComparisonChoice = ComparisonChoice()
    side_by_side: int = 1  # the most Mininet networks that ran at once
    rules: int = 1
    notes: list[str] = field(default_factory=list)  # on the input, apart from the topology, which has its own
    resumed: str | None = None
    as_written: dict[str, Any] = field(default_factory=dict)  # the whole file

    def __post_init__(self) -> None:
        for name, values in self.vary.items():
            for index, network in enumerate(self.networks):
                if network.varied.get(name) not in values:
                    raise ValueError(f"networks[{index}].varied must hold a value of {quoted(name)}")

    @property
    def parameters(self) -> dict[str, Any]:
        return dict(self.as_written["parameters"])

    @property
    def vary(self) -> dict[str, list[Value]]:
        return self.known.vary or {}

    def varied_in(self, network: SavedNetwork) -> Varied:
        """The network's varied values, in the order that a row has them."""
        return tuple((name, network.varied[name]) for name in self.vary)


def read_manifest(folder: Path) -> Manifest:
    path = folder / MANIFEST_FILE
    if not path.is_file():
        raise InputError(f"{folder} is not a run's folder: it has no {MANIFEST_FILE}")
    text, _ = read_text(path)
    try:
        written = json.loads(text)
        found = written.get("format") if isinstance(written, dict) else None
        if found == FORMAT:
            return msgspec.convert(written | {"as_written": written}, Manifest)
    except (ValueError, RecursionError, msgspec.ValidationError) as error:
        raise InputError(f"{path} is damaged: {printable(str(error))}") from None
    raise InputError(f"{path} has format {found!r}, and this release reads format {FORMAT}")
