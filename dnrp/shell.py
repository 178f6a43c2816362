"""Opens the shell on a network whose steps are being recorded."""

from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial

from dnrp_common.errors import InputError, RunFailed
from dnrp_common.wording import counted
from emulation.model.events import Event
from emulation.session import Session
from experiments.planning.jobs import Job
from experiments.planning.scenario import OTHER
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
    settled = True
    try:
        drive(recording)
        if not recording.problems:
            recording.problems += recording.network.audit()
    except RunFailed as error:
        recording.problems.append(str(error))
        settled = False
    if is_last or recording.problems:
        # What is typed must stay out of the experiment's means.
        with recording.session(kind=OTHER) as session:
            session.settled = settled
            open_shell(session, recording.job.protocol)
            session.finish()


def open_shell(session: Session, protocol: str, first: Sequence[tuple[Event, ...]] = ()) -> None:
    """Returns when the user leaves it."""
    from emulation.shell.cli import Shell  # imports Mininet
    from emulation.shell.console import Console

    with closing(Console(session)) as console, session.used_by(console):
        for problem in session.problems:
            console.failed(problem)
        for events in first:
            if not session.problems:
                console.perform(events)
        world = session.network.world
        prefixes = list(world.anchors)
        announced = (
            f"{len(prefixes):,} prefixes, such as {prefixes[0]}" if prefixes[1:] else "".join(prefixes)
        )
        console.terminal.say(
            f"Run {console.live.run_id}: {protocol} on {counted(len(world.graph), 'router')}, "
            f"with {announced or 'no prefix'}. `help` lists the commands."
        )
        Shell(console)
        if not session.problems:
            session.catch_up()
