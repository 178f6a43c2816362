"""Opens the shell on a network whose steps are being recorded."""

from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

from dnrp_common.errors import RunFailed
from dnrp_common.files import shortened
from dnrp_common.wording import counted, printable
from emulation.model.events import At, format_step
from emulation.model.options import Options
from emulation.session import IDLE, PlannedStep, Session
from experiments.planning.jobs import Job
from experiments.planning.scenario import OTHER, Scenario
from experiments.running.runner import Recording, window_label


class Opening(NamedTuple):
    """What the shell does before its first prompt."""

    steps: Sequence[PlannedStep] = ()
    # It stops before the step with this number, counted from 1. By default it plays all.
    before: int | None = None
    sources: Sequence[Path] = ()  # the files that `reload` may read, if not just the protocol's own


def planned_steps(scenario: Scenario) -> list[PlannedStep]:
    """One for each row of the scenario's run. A window's times count from its own start, whenever that is."""
    steps = [PlannedStep(step.events, None if step.events else IDLE) for step in scenario.steps]
    if scenario.schedule:
        for window in scenario.schedule.windows():
            events = (
                At(round(e.seconds - window.start, 9)) if isinstance(e, At) else e for e in window.events
            )
            steps.append(PlannedStep(tuple(events), window_label(window), as_window=True))
        steps.append(PlannedStep((), IDLE))
    return steps


def for_the_shell(options: Options) -> Options:
    """On Mininet, users run NDN programs in the nodes. In the simulator, `trace` and `watch` need the capture."""
    return replace(options, capture=True) if options.backend == "sim" else replace(options, data_plane=True)


def with_shell(jobs: Sequence[Job]) -> list[Job]:
    """The same jobs, opening the shell after the last one, or after whichever fails."""
    return [
        replace(
            job,
            options=for_the_shell(job.options),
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
            open_shell(session, recording.job.protocol, Opening())
            session.finish()


def open_shell(session: Session, protocol: str, opening: Opening) -> None:
    """Returns when the user leaves it."""
    from emulation.shell.cli import Shell  # imports Mininet
    from emulation.shell.console import Console

    with closing(Console(session, opening.steps, opening.sources)) as console, session.used_by(console):
        say = console.terminal.say
        for problem in session.problems:
            console.failed(problem)
        console.is_quiet = opening.before is not None
        for _ in opening.steps if opening.before is None else opening.steps[: max(opening.before - 1, 0)]:
            if not session.problems:
                console.play_next()
        console.is_quiet = False
        world = session.network.world
        prefixes = list(world.anchors)
        announced = (
            f"{len(prefixes):,} prefixes, such as {prefixes[0]}" if prefixes[1:] else "".join(prefixes)
        )
        say(
            f"{'Simulated' if console.is_simulated else f'Run {console.wires.runtime.run_id}'}: "
            f"{protocol} on {counted(len(world.graph), 'router')}, "
            f"with {announced or 'no prefix'}. `help` lists the commands."
        )
        if opening.sources:
            say(f"`reload` reads {shortened(opening.sources[0])}")
        if console.planned:
            number, step = len(opening.steps) - len(console.planned) + 1, console.planned[0]
            events = printable(step.label or format_step(step.events))
            say(f"`next` plays step {number} of {len(opening.steps)}: {events}")
        Shell(console)
        if not session.problems:
            session.catch_up()
