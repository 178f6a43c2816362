"""How long real networks will wait: for the pauses of their scenario, and for a daemon's timers."""

from collections.abc import Sequence
from heapq import heapreplace

from emulation.model.events import Announce, At, Event, Wait, Withdraw
from emulation.model.options import RANDOM
from emulation.routers.protocols import load_daemon
from experiments.planning.jobs import Job


def seconds_expected(job: Job) -> float:
    """The time that no faster processor would save. A simulated network has none."""
    if job.options.backend != "mininet":
        return 0.0
    seconds = sum(map(_paused, job.scenario.all_steps))
    if daemon := load_daemon(job.options.protocol):
        pace = daemon.pace()
        settle = job.options.settle or pace.settle
        between = settle + (pace.period / 2 if job.options.phase == RANDOM else 0)
        seconds += pace.start + settle
        for step in job.scenario.steps:
            is_of_prefixes = all(isinstance(event, Announce | Withdraw) for event in step.events)
            seconds += between + (pace.prefix_step if pace.prefix_step and is_of_prefixes else pace.step)
    return seconds


def _paused(events: Sequence[Event]) -> float:
    seconds = 0.0
    for event in events:
        if isinstance(event, Wait):
            seconds += event.seconds
        elif isinstance(event, At):
            seconds = max(seconds, event.seconds)
    return seconds


def side_by_side(seconds: Sequence[float], workers: int) -> float:
    """How long networks of these durations take, if each goes to the first worker that is free."""
    free_at = [0.0] * max(workers, 1)
    for each in seconds:
        heapreplace(free_at, free_at[0] + each)
    return max(free_at)
