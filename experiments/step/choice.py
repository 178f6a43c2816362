"""Chooses one event of a run, and opens its step for each protocol."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import networkx as nx

from dnrp_common.errors import InputError
from dnrp_common.wording import listed, quoted
from emulation.record.stream import CAPTURE_FILE
from experiments.analysis.loading import load_run
from experiments.analysis.saved_run import SavedRun
from experiments.planning.protocols import folder_name
from experiments.planning.scenario import WINDOW
from experiments.step.record import Message, NoTrace
from experiments.step.saved_step import SavedStep, open_step
from experiments.storage.manifest import MANIFEST_FILE, SavedNetwork
from experiments.storage.results import RESULTS_FILE, Row, read_rows

__all__ = ["ChosenEvent", "Message", "NoTrace", "choice_notes", "load_steps", "networks_of", "trace_event"]


class ChosenEvent(NamedTuple):
    row: Row  # the costliest protocol's
    graph: nx.Graph
    messages: dict[str, list[Message]]  # by protocol
    steps: Sequence[SavedStep] = ()


def trace_event(run: SavedRun, step: int | None, replicas: int | None) -> ChosenEvent:
    """For the report, which simulates nothing again: the costliest event that fits and has a capture."""
    candidates = _candidates(run, step, replicas)
    captured = [network for network in run.networks if run.file_of(network, CAPTURE_FILE)]
    if not (chosen := _costliest(run, candidates, captured)):
        advice = "add --capture" if run.simulated else f"keep each network's {CAPTURE_FILE}"
        raise NoTrace(f"the map and the timeline need a capture; repeat the run and {advice}")
    row, networks = chosen
    steps, _ = _open_all(run, networks, row.step, simulate=False)
    return ChosenEvent(row, steps[0].graph, {each.protocol: each.messages for each in steps}, steps)


def load_steps(
    folder: Path,
    step: int | None = None,
    protocols: Sequence[str] = (),
    replicas: int | None = None,
    trust: bool = False,
) -> tuple[list[SavedStep], list[str]]:
    """One step for each protocol, by default the costliest event; and why any protocol is left out.

    `folder` is a run's, or one network's within it, which then chooses the placement and the varied values.
    """
    folder = folder.resolve()
    is_inner = not (folder / MANIFEST_FILE).exists() and (folder.parent / MANIFEST_FILE).is_file()
    run = load_run(folder.parent if is_inner else folder)
    networks = run.networks
    if is_inner:
        owner = next((each for each in networks if each.folder == folder.name), None)
        if owner is None:
            raise InputError(f"{folder} is not the folder of a network of {run.folder}")
        networks = [each for each in networks if _suffix(each) == _suffix(owner)]
    if unknown := [name for name in protocols if name not in run.protocols]:
        raise InputError(f"the run has no protocol {quoted(unknown[0])}, only {listed(run.protocols)}")
    networks = [each for each in networks if each.protocol in (protocols or run.protocols)]
    if not (chosen := _costliest(run, _candidates(run, step, replicas), networks)):
        raise NoTrace(f"{folder} has no such step")
    row, networks = chosen
    return _open_all(run, networks, row.step, simulate=True, trust=trust)


def choice_notes(step: SavedStep) -> list[str]:
    """If a protocol has several networks, which one the step is from."""
    if len(step.run.networks) <= len(step.run.protocols):
        return []
    return [
        f"this is step {step.row.step} in {step.network.folder}; for another network, name its own folder"
    ]


def networks_of(run: SavedRun, row: Row) -> list[SavedNetwork]:
    """The network that this row is from, and those of the other protocols that ran the same scenario."""
    setting = run.condition(row), run.repetition(row)
    alike = [each for each in run.networks if (run.condition(each), run.repetition(each)) == setting]
    if len(alike) == len({network.protocol for network in alike}):
        return alike
    # With several graphs, only a network's own table tells whose row it is.
    for owner in alike:
        path = run.file_of(owner, RESULTS_FILE)
        if owner.protocol == row.protocol and path and row in read_rows(path, run.vary):
            return [network for network in alike if _suffix(network) == _suffix(owner)]
    return []


def _suffix(network: SavedNetwork) -> str:
    return network.folder.removeprefix(folder_name(network.protocol))


def _costliest(
    run: SavedRun, rows: list[Row], networks: list[SavedNetwork]
) -> tuple[Row, list[SavedNetwork]] | None:
    """It comes from the first placement and the first varied values among these networks, as the figures do."""

    def setting(of: Row | SavedNetwork) -> object:
        return run.condition(of).varied, run.repetition(of)

    present = {(setting(row), row.replicas) for row in rows}
    networks = [each for each in networks if (setting(each), each.replicas) in present]
    folders, protocols = {each.folder for each in networks}, {each.protocol for each in networks}
    wanted = {(setting(each), each.replicas) for each in networks if setting(each) == setting(networks[0])}
    rows = [row for row in rows if (setting(row), row.replicas) in wanted and row.protocol in protocols]
    for row in sorted(rows, key=lambda row: -row.messages):
        if found := [each for each in networks_of(run, row) if each.folder in folders]:
            return row, found
    return None


def _open_all(
    run: SavedRun, networks: list[SavedNetwork], step: int, simulate: bool, trust: bool = False
) -> tuple[list[SavedStep], list[str]]:
    steps, lacks = [], []
    for protocol in run.protocols:
        for network in (each for each in networks if each.protocol == protocol):
            try:
                steps.append(open_step(run, network, step, simulate=simulate, trust=trust))
            except NoTrace as lack:
                lacks.append(str(lack))
    if not steps:
        raise NoTrace(lacks[0])
    return steps, lacks


def _candidates(run: SavedRun, step: int | None, replicas: int | None) -> list[Row]:
    if replicas is not None and replicas not in run.replica_counts:
        counts = ", ".join(map(str, run.replica_counts)) or "none"
        raise InputError(f"--replicas {replicas} is not among this run's replica counts ({counts})")
    events = run.events or [row for row in run.rows if row.kind == WINDOW]
    rows = [row for row in (events if step is None else run.rows) if replicas in (None, row.replicas)]
    if not rows:
        raise NoTrace("the run has no event to show")
    if chosen := [row for row in rows if step in (None, row.step)]:
        return chosen
    raise InputError(
        f"there is no step {step}; the steps go from {rows[0].step} to {max(r.step for r in rows)}"
    )
