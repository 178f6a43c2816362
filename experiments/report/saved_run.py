"""A run's folder as the report sees it, checked once so that nothing later has to doubt it."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from dnrp_common.errors import InputError
from dnrp_common.wording import quoted
from experiments.planning.scenario import PAPER_KINDS, START
from experiments.report.measures import EVENT_NAMES, MEASURES
from experiments.storage.results import RESULTS_FILE, Row, read_rows
from experiments.storage.run_folder import MANIFEST_FILE, read_manifest
from topologies.att import GET_COMMAND

LINK_CLASSES = ("leaf", "core")
_LARGEST = 10**18
_TYPE_NAMES = {str: "text", int: "a whole number", bool: "true or false", list: "a list", dict: "an object"}
_MANIFEST_SHAPE = {
    "experiment": str,
    "status": str,
    "command": [str],
    "parameters": {"backend": str},
    "topology": {"name": str, "stand_in": bool, "notes": [str]},
    "versions": dict,
    "networks": [{"folder": str, "protocol": str, "replicas": int, "status": str, "problems": [str]}],
}


class SavedNetwork(NamedTuple):
    folder: str  # within the run's
    protocol: str
    replicas: int
    status: str
    problems: list[str]


@dataclass(frozen=True)
class SavedRun:
    folder: Path
    manifest: dict[str, Any]
    rows: list[Row]
    bare: bool = False  # its figures get no title or footer

    @property
    def experiment(self) -> str:
        return str(self.manifest["experiment"])

    @property
    def simulated(self) -> bool:
        return bool(self.manifest["parameters"]["backend"] == "sim")

    @property
    def measured_kinds(self) -> tuple[str, ...]:
        """The kinds of event that the experiment drew at random. A script of steps has none."""
        return tuple(kind for kind in PAPER_KINDS if self.experiment in (kind, "paper"))

    @property
    def has_trials(self) -> bool:
        return bool(self.measured_kinds)

    @cached_property
    def networks(self) -> list[SavedNetwork]:
        return [SavedNetwork(*map(each.get, SavedNetwork._fields)) for each in self.manifest["networks"]]

    @cached_property
    def protocols(self) -> list[str]:
        """Those with rows, DNRP and ILS first."""
        return sorted({row.protocol for row in self.rows}, key=lambda p: (p != "dnrp", p != "ils", p))

    @cached_property
    def replica_counts(self) -> list[int]:
        return sorted({row.replicas for row in self.rows})

    @cached_property
    def kinds(self) -> list[str]:
        present = {row.kind for row in self.rows}
        return [kind for kind in EVENT_NAMES if kind in present] + sorted(present - EVENT_NAMES.keys())

    @cached_property
    def events(self) -> list[Row]:
        """The steps that the run is about."""
        wanted = self.measured_kinds or set(self.kinds) - {START}
        return [row for row in self.rows if row.kind in wanted]

    @cached_property
    def _groups(self) -> dict[tuple[str, str, int], list[Row]]:
        groups = defaultdict(list)
        for row in self.rows:
            groups[row.kind, row.protocol, row.replicas].append(row)
        return dict(groups)

    def select(self, kind: str, protocol: str, replicas: int, link_class: str = "") -> list[Row]:
        """Without a link class, all links."""
        rows = self._groups.get((kind, protocol, replicas), [])
        return [row for row in rows if link_class in ("", row.link_class)]

    @property
    def setting(self) -> str:
        topology = self.manifest["topology"]
        where = "Varied random graphs" if topology.get("hash", "") is None else f"Topology {topology['name']}"
        if "nodes" in topology:
            where += f" ({topology['nodes']} routers, {topology.get('links')} links)"
        if isinstance(prefixes := self.manifest["parameters"].get("prefixes"), int):
            where += f", {prefixes:,} prefix{'' if prefixes == 1 else 'es'}"
        return f"{where}, {'simulated' if self.simulated else 'real packets on Mininet'}."

    @property
    def caveats(self) -> list[str]:
        """What no figure may be shown without."""
        caveats = []
        if self.manifest["topology"]["stand_in"]:
            caveats.append(f"att-like stands in for the paper's AT&T graph; get that with: {GET_COMMAND}")
        if self.manifest["status"] != "finished":
            caveats.append(f"The run did not finish (status: {self.manifest['status']}).")
        return caveats


def load_run(folder: Path) -> SavedRun:
    manifest = read_manifest(folder)
    try:
        _check_shape(manifest, _MANIFEST_SHAPE, "")
        if manifest["parameters"]["backend"] not in ("sim", "mininet"):
            raise ValueError("parameters.backend must be sim or mininet")
    except ValueError as error:
        raise InputError(f"{folder / MANIFEST_FILE} is damaged: {error}") from None
    if not (folder / RESULTS_FILE).is_file():
        raise InputError(f"{folder} has no {RESULTS_FILE}")
    # A spreadsheet may have sorted the rows.
    rows = sorted(
        read_rows(folder / RESULTS_FILE, manifest["parameters"].get("vary")),
        key=lambda row: (row.replicas, row.step, row.protocol),
    )
    run = SavedRun(folder, manifest, rows)
    _check_rows(run)
    return run


def _check_shape(value: Any, shape: Any, where: str) -> None:
    expected: Any = shape if isinstance(shape, type) else type(shape)
    if type(value) is not expected:
        raise ValueError(f"{where} must be {_TYPE_NAMES[expected]}")
    if isinstance(shape, dict):
        for key, inner in shape.items():
            _check_shape(value.get(key), inner, f"{where}.{key}".lstrip("."))
    elif isinstance(shape, list):
        for index, item in enumerate(value):
            _check_shape(item, shape[0], f"{where}[{index}]")


def _check_rows(run: SavedRun) -> None:
    networks = Counter((network.protocol, network.replicas) for network in run.networks)
    seen: Counter[tuple[str, int, int]] = Counter()
    for row in run.rows:
        seen[row.protocol, row.replicas, row.step] += 1
        if not networks[row.protocol, row.replicas]:
            cause = f"belongs to no network in {MANIFEST_FILE}"
        elif seen[row.protocol, row.replicas, row.step] > networks[row.protocol, row.replicas]:
            cause = "is there twice"
        elif run.has_trials and row.kind not in EVENT_NAMES:
            cause = f"has the unknown kind {quoted(row.kind)}"
        elif row.link_class not in ("", *LINK_CLASSES):
            cause = f"has the link_class {quoted(row.link_class)}, which is neither leaf nor core"
        elif any(getattr(row, measure.column) > _LARGEST for measure in MEASURES):
            cause = "has a cost too large to be real"
        else:
            continue
        which = f"step {row.step} of {quoted(row.protocol)} (replicas {row.replicas})"
        raise InputError(f"{run.folder / RESULTS_FILE}: {which} {cause}")
