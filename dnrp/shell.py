"""Opens the shell on a network whose steps are being recorded."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from dnrp_common.errors import InputError, RunFailed
from dnrp_common.wording import counted
from emulation.model.events import Event
from emulation.network import StepResult
from experiments.planning.jobs import Job
from experiments.planning.scenario import OTHER, Step
from experiments.running.runner import Recording


def require_real_nodes(jobs: Sequence[Job], what: str) -> None:
    if any(job.options.backend != "mininet" for job in jobs):
        raise InputError(f"{what} needs real nodes, which the simulator lacks: use --backend mininet")


def with_shell(jobs: Sequence[Job]) -> list[Job]:
    """The same jobs with a data plane, opening the shell after the last one, or after whichever fails."""
    require_real_nodes(jobs, "--cli")
    return [
        replace(
            job,
            options=replace(job.options, data_plane=True),
            drive=partial(_drive_then_open, job.drive or Recording.play, job is jobs[-1]),
        )
        for job in jobs
    ]


def _drive_then_open(drive: Callable[[Recording], None], is_last: bool, recording: Recording) -> None:
    converged = True
    try:
        drive(recording)
        if not recording.problems:
            recording.problems += recording.network.inspector.audit()
    except RunFailed as error:
        recording.problems.append(str(error))
        converged = False
    if is_last or recording.problems:
        # What is typed must stay out of the experiment's means.
        open_shell(recording, [], kind=OTHER, converged=converged)


def open_shell(
    recording: Recording, first: Sequence[tuple[Event, ...]], kind: str | None = None, converged: bool = True
) -> None:
    from emulation.shell.cli import Shell  # imports Mininet
    from emulation.shell.stepper import Stepper

    def record(events: tuple[Event, ...], label: str | None) -> StepResult:
        return recording.step(Step(events, kind=kind), label)

    with Stepper(recording.network, record, recording.problems) as stepper:
        stepper.converged = converged
        for problem in recording.problems:
            stepper.terminal.say(f"CHECK FAILED: {problem}")
        try:
            for events in first:
                if not recording.problems:
                    stepper.inject(events)
        except RunFailed as error:
            stepper.fail(str(error))
        prefixes = list(recording.network.world.anchors)
        announced = (
            f"{len(prefixes):,} prefixes, such as {prefixes[0]}" if prefixes[1:] else "".join(prefixes)
        )
        routers = counted(len(recording.network.world.graph), "router")
        stepper.terminal.say(
            f"Run {stepper.live.run_id}: {recording.job.protocol} on {routers}, with {announced or 'no prefix'}. "
            "`help` lists the commands."
        )
        Shell(stepper)
        stepper.finish()
