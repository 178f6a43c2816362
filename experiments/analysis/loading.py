"""Opens a run's folder, and checks it once so that nothing later has to doubt it."""

import json
from collections import Counter, defaultdict
from collections.abc import Hashable
from dataclasses import replace
from pathlib import Path

from dnrp_common.errors import InputError
from dnrp_common.wording import counted, printable, quoted
from experiments.analysis.measures import EVENT_NAMES, MEASURES
from experiments.analysis.saved_run import LARGEST, SavedRun
from experiments.storage.manifest import MANIFEST_FILE, SavedNetwork, read_manifest
from experiments.storage.results import RESULTS_FILE, Row, read_rows
from experiments.storage.run_folder import NETWORK_FILE


def load_run(folder: Path) -> SavedRun:
    manifest = read_manifest(folder)
    if not (folder / RESULTS_FILE).is_file():
        raise InputError(f"{folder} has no {RESULTS_FILE}")
    rows = read_rows(folder / RESULTS_FILE, manifest.vary)
    # A spreadsheet may have sorted the rows.
    rows.sort(key=lambda row: (row.replicas, row.placement, row.step, row.trial, row.protocol))
    run = SavedRun(folder, manifest, rows)
    _check_rows(run)
    return replace(run, warnings=tuple(_missing_rows(run)))


def _owner(run: SavedRun, of: Row | SavedNetwork) -> Hashable:
    """Equal for a row and its network. Chaos on several graphs has several networks to one owner."""
    return of.protocol, run.condition(of), run.repetition(of)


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
        elif any((measure.of(row) or 0) > LARGEST for measure in MEASURES):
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
