"""A run from start to finish: its prerequisites, its folder and its networks."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, nullcontext, suppress
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, TypeVar

from dnrp_common.errors import InputError
from emulation.prerequisites import require_mininet
from emulation.routers.protocols import load_daemon
from experiments.planning.grid import Plan, Size
from experiments.planning.jobs import Job
from experiments.running import sweep
from experiments.running.hellos import SLOWED, fit_hellos
from experiments.running.memory import require_memory, workers_that_fit
from experiments.storage.results import Row
from experiments.storage.run_folder import RunFolder

T = TypeVar("T")


class Observer:
    """Hears how a run goes. This one prints nothing, and only warns if the run has slowed its HELLOs."""

    def planning(self, size: Size) -> None:
        """A grid of at most this size is about to be planned."""

    def opened(self, folder: RunFolder) -> None:
        """The run has its folder, and nothing has started yet."""
        if reason := folder.plan.parameters.get(SLOWED):
            warnings.warn(reason, RuntimeWarning, stacklevel=1)

    def began(self, jobs: Sequence[Job], workers: int) -> None:
        """These networks will run now, so many at once. On a cluster, `workers` is 0."""

    def heard(self, job: Job, news: Row | str) -> None:
        """A step has ended, or a start-up is still going on. Any thread may call this."""

    def ended(self, folder: RunFolder, kept: bool, broke_off: bool) -> None:
        """No network is running any more, and the folder is saved. Its report comes next."""


@dataclass(frozen=True)
class Execution:
    """How a run is carried out. None of this changes its results."""

    out: Path | bool  # True: a new folder in runs/. False: a temporary one, and no report
    observer: Observer
    report: Callable[[Path], object]  # is given the folder of a run that was kept, once it has ended
    resume: bool = False
    workers: int | None = None
    scheduler: str | None = None


@contextmanager
def opened(plan: Plan, execution: Execution) -> Iterator[RunFolder]:
    """The run's folder, for networks to run in. Whatever happens, all that they wrote is saved.

    Run the folder's jobs, and not the plan's, since their HELLOs may have been slowed.
    """
    if execution.resume and isinstance(execution.out, bool):
        raise InputError("--resume needs --out, the folder of the run to go on with")
    if plan.jobs[0].options.backend == "mininet":
        largest = max((job.script for job in plan.jobs), key=lambda s: (len(s.topology.graph), s.prefixes))
        daemons = map(load_daemon, {job.options.protocol for job in plan.jobs})
        at_once = _real_networks_at_once(plan.jobs, execution)
        require_mininet(largest.topology.graph, largest.prefixes, list(filter(None, daemons)), at_once)
        resumed = execution.out if execution.resume and isinstance(execution.out, Path) else None
        plan = fit_hellos(plan, resumed, at_once)
    elif not execution.scheduler:
        require_memory(plan.jobs, execution.workers)
    kept, observer = execution.out is not False, execution.observer
    with ExitStack() as stack:
        out = execution.out or Path(stack.enter_context(TemporaryDirectory(prefix="dnrp-")), "run")
        folder = stack.enter_context(closing(RunFolder(plan, None if out is True else out, execution.resume)))
        folder.save("running")
        try:
            observer.opened(folder)
            yield folder
        except BaseException as error:
            with suppress(OSError):
                folder.save("interrupted" if isinstance(error, KeyboardInterrupt) else "failed")
            observer.ended(folder, kept, broke_off=True)
            raise
        folder.save("failed" if folder.unfinished() else "finished")
        observer.ended(folder, kept, broke_off=False)
        if kept and any(map(folder.rows_of, plan.jobs)):
            execution.report(folder.path)


def _real_networks_at_once(jobs: Sequence[Job], execution: Execution) -> int:
    """One unless the user asks for more, because networks that share the processors slow each other down."""
    return max(min(execution.workers or 1, len(jobs)), 1)


def conduct(plan: Plan, execution: Execution, read: Callable[[Path], T]) -> T:
    """Run every network, and return what `read` makes of the folder. Raises RunFailed if a check fails."""
    if execution.scheduler and plan.jobs[0].options.backend != "sim":
        raise InputError("--scheduler needs --backend sim")
    cluster = sweep.connect(execution.scheduler) if execution.scheduler else nullcontext()
    with cluster as client, opened(plan, execution) as folder:
        failed = _run_networks(folder, execution, client)
        failure = failed and folder.failure(failed, kept=execution.out is not False)
        folder.save("failed" if failure else "finished")
        result = read(folder.path)
    if failure:
        raise failure
    return result


def _run_networks(folder: RunFolder, execution: Execution, client: Any) -> Job | None:
    """The first job that failed, if any."""
    jobs = folder.unfinished()
    work = [(job, folder.folder_of(job)) for job in jobs]
    if folder.jobs[0].options.backend == "sim":
        workers = workers_that_fit(jobs, execution.workers or sweep.usable_cores())
    else:
        workers = _real_networks_at_once(jobs, execution)
        folder.manifest["side_by_side"] = max(workers, folder.manifest.get("side_by_side", 1))
    execution.observer.began(jobs, 0 if client else workers)

    results = folder.joined_results() if len(folder.jobs) > 1 else None

    def hear(job: Job, news: Row | str) -> None:
        if results and isinstance(news, Row):
            results.add(news)
        execution.observer.heard(job, news)

    if client:
        finished = sweep.on_cluster(work, client)
    else:
        finished = sweep.on_cores(work, workers, hear) if workers > 1 else sweep.in_turn(work, hear)
    with closing(finished):
        for job in finished:
            for row in folder.rows_of(job) if client else ():
                hear(job, row)
            if folder.outcome(job)["status"] != "finished":
                return job
    return None
