"""Shows how far a run is: a bar on a terminal, and elsewhere a line now and then."""

import sys
import threading
from collections.abc import Sequence
from time import monotonic

from rich import progress as bars

from dnrp_common.wording import counted, listed, printable
from experiments.planning.grid import Size
from experiments.planning.jobs import Job, breakpoints_in
from experiments.running.conductor import Observer
from experiments.running.memory import memory_note
from experiments.running.waiting import seconds_expected, side_by_side
from experiments.storage.results import Row
from experiments.storage.run_folder import RunFolder

_START_UP_IN_STEPS = 15  # about how many steps take as long as one start-up
_SECONDS_BETWEEN_LINES = 10
_LONG_WAIT = 30  # seconds
_MOST_JOBS_ADVISED = 8
_LARGE_GRID, _SLOW_TO_PLAN = 4, 200  # networks


class Progress(Observer):
    def __init__(self, until_started: bool = False) -> None:
        """`until_started` leaves the terminal to a shell, which may open after any start-up."""
        self._until_started = until_started
        self._is_debugged = False
        self._lock = threading.Lock()
        self._bar: bars.Progress | None = None
        self._steps = self._done = self._work = self._worked = 0
        self._waiting_seconds = 0.0
        self._began_at = self._printed_at = self._worked_at = monotonic()

    def planning(self, size: Size) -> None:
        if size.networks >= _SLOW_TO_PLAN:
            _say(f"planning up to {size.networks:,} networks")

    def opened(self, folder: RunFolder) -> None:
        topology, plan = folder.manifest["topology"], folder.plan
        size = (
            f" ({topology['nodes']} routers, {topology['links']} links)" if "nodes" in topology else " graphs"
        )
        protocols = listed(plan.parameters["protocol"])
        where = "Mininet" if plan.parameters["backend"] == "mininet" else "simulated"
        _say(f"{plan.workload.name}: {protocols} on {topology['name']}{size}, {where}")
        for note in filter(None, [*topology["notes"], *plan.workload.notes, folder.manifest.get("resumed")]):
            _say(f"note: {note}")
        if len(plan.jobs) >= _LARGE_GRID:
            grid = plan.size if plan.size.networks == len(plan.jobs) else f"{len(plan.jobs):,} networks"
            _say(f"{grid}, with {counted(_steps_of(plan.jobs), 'step')} in all")
        if finished := len(plan.jobs) - len(folder.unfinished()):
            _say(f"{finished} of {len(plan.jobs)} networks are already finished")

    def began(self, jobs: Sequence[Job], workers: int) -> None:
        if note := memory_note(jobs, workers):
            _say(f"note: {note}")
        stops = breakpoints_in(jobs)
        can_stop = workers == 1 and all(job.options.backend == "sim" for job in jobs)
        if stops and not can_stop:
            _say(
                f"note: {stops[0]}: the breakpoint is skipped, since a debugger needs --backend sim and --jobs 1"
            )
        self._is_debugged = bool(stops) and can_stop
        waits = list(map(seconds_expected, jobs))
        self._waiting_seconds = side_by_side(waits, workers)
        if self._waiting_seconds >= _LONG_WAIT:
            _say(f"note: {_waiting_note(waits, workers)}")
        self._steps = _steps_of(jobs)
        self._work = self._steps + (_START_UP_IN_STEPS - 1) * len(jobs)
        self._began_at = self._printed_at = monotonic()
        if sys.stdout.isatty() and not (self._until_started or self._is_debugged):
            label = bars.TextColumn("{task.description}", markup=False)
            columns = (bars.BarColumn(12), bars.MofNCompleteColumn(), bars.TimeElapsedColumn(), label)
            self._bar = bars.Progress(*columns, transient=True, refresh_per_second=2)
            self._task = self._bar.add_task("starting the network", total=self._steps)
            self._bar.start()

    def heard(self, job: Job, news: Row | str) -> None:
        if self._is_debugged:  # the terminal is the debugger's
            return
        with self._lock:
            now, tenths = monotonic(), self._tenths()
            if isinstance(news, Row):
                self._done += 1
                self._worked += 1 if news.step else _START_UP_IN_STEPS
                self._worked_at = now
                if self._until_started:
                    return
            doing = printable(f"{job.name}: {news.event if isinstance(news, Row) else news}")[:60]
            if self._bar:
                self._bar.update(self._task, completed=self._done, description=self._time_left(now) + doing)
            elif self._tenths() > tenths or now - self._printed_at >= _SECONDS_BETWEEN_LINES:
                self._printed_at = now
                _say(f"[{self._done}/{self._steps}] {self._time_left(now)}{doing}")

    def ended(self, folder: RunFolder, kept: bool, broke_off: bool) -> None:
        if self._bar:
            self._bar.stop()
        if kept and broke_off:
            _say(f"The rows finished so far are in {folder.shown}")

    def _tenths(self) -> int:
        return min(10 * self._done // max(self._steps, 1), 10)

    def _time_left(self, now: float) -> str:
        """From the pace so far, which is unknown until the first network has started."""
        if not self._worked:
            return f"{_duration(now - self._began_at)} so far; "
        pace = (self._worked_at - self._began_at) / self._worked
        left = pace * (self._work - self._worked) - (now - self._worked_at)
        if self._done < self._steps:  # the pace so far says nothing of the waits to come
            left = max(left, self._waiting_seconds - (now - self._began_at))
        return f"about {_duration(left)} left; " if left >= 1 else ""


def _waiting_note(waits: Sequence[float], workers: int) -> str:
    expected, more = side_by_side(waits, workers), min(len(waits), _MOST_JOBS_ADVISED)
    note = f"waiting for timers and pauses will take about {_duration(expected)}"
    if workers == 1 and (quicker := side_by_side(waits, more)) <= 0.7 * expected:
        note += f". With --jobs {more} the networks wait side by side, in about {_duration(quicker)}"
    return note


def _steps_of(jobs: Sequence[Job]) -> int:
    return sum(1 + job.script.steps for job in jobs)


def _duration(seconds: float) -> str:
    if seconds < 100:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"


def _say(line: str) -> None:
    print(line, flush=True)
