"""Chooses one event of a run, and opens its step for each protocol."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import networkx as nx

from dnrp_common.errors import InputError
from dnrp_common.wording import listed, quoted
from emulation.record.stream import CAPTURE_FILE
from experiments.analysis.saved_run import SavedRun
from experiments.planning.scenario import WINDOW
from experiments.step.record import Message, NoTrace
from experiments.step.saved_step import SavedStep, open_step
from experiments.step.script import SavedScript, locate
from experiments.storage.manifest import SavedNetwork
from experiments.storage.results import Row

__all__ = ["ChosenEvent", "Message", "NoTrace", "choice_notes", "load_steps", "trace_event"]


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
        if run.simulated:
            raise NoTrace(
                "the map and the timeline need a run with --capture, "
                "but dnrp replay DIR plays any event of this run by simulating it again"
            )
        raise NoTrace(
            f"the map and the timeline need a capture; repeat the run and keep each network's {CAPTURE_FILE}"
        )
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
    """One step for each protocol, and why any protocol is left out.

    By default it is the step that failed, or else the costliest event. `folder` is a run's, or one network's
    within it, which then chooses the placement and the varied values.
    """
    run, owner = locate(folder)
    networks = run.peers(owner) if owner else run.networks
    if unknown := [name for name in protocols if name not in run.protocols]:
        raise InputError(f"the run has no protocol {quoted(unknown[0])}, only {listed(run.protocols)}")
    networks = [each for each in networks if each.protocol in (protocols or run.protocols)]
    failed = [each for each in networks if each.problems and each.steps and replicas in (None, each.replicas)]
    if failed and step is None:
        return _open_failed(SavedScript(run, failed[0]), networks, trust)
    if failed and step is not None and step < failed[0].steps:
        networks = [each for each in run.peers(failed[0]) if each in networks]
    if not (chosen := _costliest(run, _candidates(run, step, replicas), networks)):
        raise NoTrace(f"{folder} has no such step")
    row, networks = chosen
    return _open_all(run, networks, row.step, simulate=True, trust=trust)


def _open_failed(
    script: SavedScript, networks: list[SavedNetwork], trust: bool
) -> tuple[list[SavedStep], list[str]]:
    """The failed network comes first, and then the others that met the same step."""
    run, number = script.run, min(script.failed_step or 0, script.network.steps - 1)
    failed = open_step(run, script.network, number, trust=trust)
    steps, lacks = [failed], []
    if number != script.failed_step:
        lacks.append(
            f"step {script.failed_step}, which failed, never ended and has no record to show; "
            "`dnrp shell --run DIR` opens the network just before it"
        )
    for other in run.peers(script.network):
        if other != script.network and other in networks and other.steps > number:
            try:
                steps.append(open_step(run, other, number, trust=trust))
            except NoTrace as lack:
                lacks.append(str(lack))
    return steps, lacks


def failed_prefix(step: SavedStep) -> str | None:
    """The first prefix that a failed check of this step names."""
    words = " ".join(step.problems).split()
    return next((word for word in words if word in step.prefixes), None)


def choice_notes(step: SavedStep) -> list[str]:
    """If a protocol has several networks, which one the step is from."""
    if len(step.run.networks) <= len(step.run.protocols):
        return []
    return [
        f"this is step {step.row.step} in {step.network.folder}; for another network, name its own folder"
    ]


def _costliest(
    run: SavedRun, rows: list[Row], networks: list[SavedNetwork]
) -> tuple[Row, list[SavedNetwork]] | None:
    """The costliest of the rows that these networks wrote, and the networks that met its event.

    Like the figures, it keeps to the first placement and the first varied values.
    """
    present = {row.network for row in rows}
    settings = {each.name: (each.varied, run.repetition(each)) for each in networks if each.name in present}
    if not settings:
        return None
    first = next(iter(settings.values()))
    row = max((row for row in rows if settings.get(row.network) == first), key=lambda row: row.messages)
    return row, [each for each in run.peers(run.network_of(row)) if each in networks]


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
