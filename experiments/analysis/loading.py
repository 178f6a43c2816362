"""Opens a run's folder, and checks it once so that nothing later has to doubt it."""

import json
from collections import Counter, defaultdict
from collections.abc import Hashable
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

from dnrp_common.errors import InputError
from dnrp_common.wording import counted, printable, quoted
from experiments.analysis.groups import Condition
from experiments.analysis.measures import EVENT_NAMES, MEASURES
from experiments.analysis.saved_run import SavedNetwork, SavedRun
from experiments.storage.results import RESULTS_FILE, Row, Value, read_rows
from experiments.storage.run_folder import MANIFEST_FILE, NETWORK_FILE, read_manifest


class _Optional(NamedTuple):
    shape: Any


_LARGEST = 10**18
_TYPE_NAMES = {str: "text", int: "a whole number", bool: "true or false", list: "a list", dict: "an object"}
_TOPOLOGY_SHAPE = {"name": str, "hash": _Optional(str), "links": _Optional(int)}
_NETWORK_SHAPE = {
    "folder": str,
    "protocol": str,
    "replicas": int,
    "status": str,
    "problems": [str],
    **dict.fromkeys(["placement", "trial", "steps"], _Optional(int)),
    **dict.fromkeys(["varied", "population"], _Optional(dict)),
    "topology": _Optional(_TOPOLOGY_SHAPE),
}
_MANIFEST_SHAPE = {
    "experiment": str,
    "status": str,
    "command": [str],
    "parameters": {"backend": str, "vary": _Optional(dict)},
    "non_default": _Optional(dict),
    "topology": {**_TOPOLOGY_SHAPE, "stand_in": bool, "notes": [str]},
    "versions": dict,
    "resumed": _Optional(str),
    "networks": [_NETWORK_SHAPE],
}


def load_run(folder: Path) -> SavedRun:
    manifest = read_manifest(folder)
    try:
        _check_manifest(manifest)
    except ValueError as error:
        raise InputError(f"{folder / MANIFEST_FILE} is damaged: {error}") from None
    if not (folder / RESULTS_FILE).is_file():
        raise InputError(f"{folder} has no {RESULTS_FILE}")
    rows = read_rows(folder / RESULTS_FILE, manifest["parameters"].get("vary"))
    # A spreadsheet may have sorted the rows.
    rows.sort(key=lambda row: (row.replicas, row.placement, row.step, row.trial, row.protocol))
    run = SavedRun(folder, manifest, rows)
    _check_rows(run)
    return replace(run, warnings=tuple(_missing_rows(run)))


def _check_manifest(manifest: dict[str, Any]) -> None:
    _check_shape(manifest, _MANIFEST_SHAPE, "")
    if manifest["parameters"]["backend"] not in ("sim", "mininet"):
        raise ValueError("parameters.backend must be sim or mininet")
    vary = manifest["parameters"].get("vary") or {}
    for name, values in vary.items():
        if not isinstance(values, list) or not all(isinstance(value, Value) for value in values):
            raise ValueError(f"parameters.vary.{printable(name)} must be a list of numbers or texts")
    for index, network in enumerate(manifest["networks"]):
        folder = PurePosixPath(network["folder"])
        if folder.is_absolute() or ".." in folder.parts or "\0" in network["folder"]:
            raise ValueError(
                f"networks[{index}].folder must lie within the run, and {quoted(folder)} does not"
            )
        for name, values in vary.items():
            if (network.get("varied") or {}).get(name) not in values:
                raise ValueError(f"networks[{index}].varied must hold one of the values of {quoted(name)}")
        for kind, size in (network.get("population") or {}).items():
            _check_shape(size, _Optional(int), f"networks[{index}].population.{printable(kind)}")


def _check_shape(value: Any, shape: Any, where: str) -> None:
    if isinstance(shape, _Optional):
        if value is None:
            return
        shape = shape.shape
    expected: Any = shape if isinstance(shape, type) else type(shape)
    if type(value) is not expected:
        raise ValueError(f"{where} must be {_TYPE_NAMES[expected]}")
    if isinstance(shape, dict):
        for key, inner in shape.items():
            _check_shape(value.get(key), inner, f"{where}.{key}".lstrip("."))
    elif isinstance(shape, list):
        for index, item in enumerate(value):
            _check_shape(item, shape[0], f"{where}[{index}]")


def _owner(run: SavedRun, of: Row | SavedNetwork) -> Hashable:
    """Equal for a row and its network. Chaos on several graphs has several networks to one owner."""
    condition = Condition(of.varied, of.replicas) if isinstance(of, Row) else of.condition
    return of.protocol, condition, run.repetition(of)


def _check_rows(run: SavedRun) -> None:
    networks = Counter(_owner(run, network) for network in run.networks)
    seen: Counter[tuple[Hashable, int]] = Counter()
    for row in run.rows:
        owner = _owner(run, row)
        seen[owner, row.step] += 1
        if not networks[owner]:
            cause = f"belongs to no network in {MANIFEST_FILE}"
        elif seen[owner, row.step] > networks[owner]:
            cause = "is there twice"
        elif run.has_trials and row.kind not in EVENT_NAMES:
            cause = f"has the unknown kind {quoted(row.kind)}"
        elif row.link_class not in ("", "leaf", "core"):
            cause = f"has the link_class {quoted(row.link_class)}, which is neither leaf nor core"
        elif any((measure.of(row) or 0) > _LARGEST for measure in MEASURES):
            cause = "has a cost too large to be real"
        else:
            continue
        which = f"step {row.step} of {quoted(row.protocol)} (replicas {row.replicas})"
        raise InputError(f"{run.folder / RESULTS_FILE}: {which} {cause}")


def _missing_rows(run: SavedRun) -> list[str]:
    """Rows get lost when a spreadsheet saves a filtered table, or a copy is cut short."""
    steps: defaultdict[Hashable, list[int]] = defaultdict(list)
    for row in run.rows:
        steps[_owner(run, row)].append(row.step)
    written: Counter[Hashable] = Counter()
    folders = {}
    for network in run.networks:
        folders[_owner(run, network)] = network.folder
        written[_owner(run, network)] += _rows_written(run, network)
    # Where no file says how many rows there were, a gap in the steps still shows.
    lacking = {
        owner: missing
        for owner, count in written.items()
        if (missing := max(count, max(steps[owner], default=-1) + 1) - len(steps[owner])) > 0
    }
    if not lacking:
        return []
    total, first = sum(lacking.values()), printable(folders[next(iter(lacking))])
    whose = "" if first == "." else f", in {first}/" if len(lacking) == 1 else f", in {len(lacking)} networks"
    return [
        f"{RESULTS_FILE} lacks {total:,} of the {counted(len(run.rows) + total, 'row')} that the run wrote"
        f"{whose}. Means and verdicts leave them out, and may be biased."
    ]


def _rows_written(run: SavedRun, network: SavedNetwork) -> int:
    if network.status not in ("finished", "failed"):
        return 0  # its rows may not have reached the run's table
    if network.steps is not None:
        return network.steps
    try:
        path = run.file_of(network, NETWORK_FILE)
        return len(json.loads(path.read_bytes() if path else b"")["overhead_ms"])
    except (OSError, ValueError, LookupError, TypeError, RecursionError):
        return int(network.status == "finished")
