"""Opens a run's folder, and checks it once so that nothing later has to doubt it."""

from dataclasses import replace
from pathlib import Path

from dnrp_common.errors import InputError
from dnrp_common.wording import counted, printable, quoted
from experiments.analysis.measures import EVENT_NAMES, MEASURES
from experiments.analysis.old_runs import complete_manifest, with_cases, with_networks
from experiments.analysis.run_data import LARGEST
from experiments.analysis.saved_run import SavedRun
from experiments.planning.comparison import ComparisonChoice
from experiments.storage.manifest import MANIFEST_FILE, read_manifest
from experiments.storage.results import RESULTS_FILE, read_rows


def load_run(folder: Path, choice: ComparisonChoice | None = None) -> SavedRun:
    """`choice` takes the place of what the run itself chose, as far as it goes."""
    manifest = read_manifest(folder)
    if not (folder / RESULTS_FILE).is_file():
        raise InputError(f"{folder} has no {RESULTS_FILE}")
    complete_manifest(manifest, folder)
    choice = (choice or ComparisonChoice()).over(manifest.comparison).among(manifest.traits)
    rows = with_networks(read_rows(folder / RESULTS_FILE, manifest.vary), manifest, folder / RESULTS_FILE)
    rows = with_cases(rows, manifest)
    # A spreadsheet may have sorted the rows.
    rows.sort(key=lambda row: (row.replicas, row.placement, row.step, row.trial, row.protocol))
    run = SavedRun(folder, manifest, rows, choice)
    _check_rows(run)
    return replace(run, warnings=tuple(_missing_rows(run)))


def _check_rows(run: SavedRun) -> None:
    seen = set()
    kinds = {*EVENT_NAMES, *(kind for network in run.networks for kind in network.population)}
    for row in run.rows:
        if not row.network:
            cause = f"belongs to no network in {MANIFEST_FILE}"
        elif (row.network, row.step) in seen:
            cause = "is there twice"
        elif run.has_trials and row.kind not in kinds:
            cause = f"has the unknown kind {quoted(row.kind)}"
        elif row.link_class not in ("", "leaf", "core"):
            cause = f"has the link_class {quoted(row.link_class)}, which is neither leaf nor core"
        elif any((measure.of(row) or 0) > LARGEST for measure in MEASURES):
            cause = "has a cost too large to be real"
        else:
            seen.add((row.network, row.step))
            continue
        which = f"step {row.step} of {quoted(row.protocol)} (replicas {row.replicas})"
        raise InputError(f"{run.folder / RESULTS_FILE}: {which} {cause}")


def _missing_rows(run: SavedRun) -> list[str]:
    """Rows get lost when a spreadsheet saves a filtered table, or a copy is cut short."""
    rows, lacking = run.by_network(run.rows), {}
    for network in run.networks:
        steps = [row.step for row in rows.get(network.name, ())]
        # The rows of a network that broke off may not have reached the run's table, but a gap still shows.
        written = network.steps if network.status in ("finished", "failed") else 0
        if (missing := max(written, max(steps, default=-1) + 1) - len(steps)) > 0:
            lacking[network.folder] = missing
    if not lacking:
        return []
    total, first = sum(lacking.values()), printable(next(iter(lacking)))
    whose = "" if first == "." else f", in {first}/" if len(lacking) == 1 else f", in {len(lacking)} networks"
    return [
        f"{RESULTS_FILE} lacks {total:,} of the {counted(len(run.rows) + total, 'row')} that the run wrote"
        f"{whose}. Means and verdicts leave them out, and may be biased."
    ]
