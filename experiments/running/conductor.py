"""A run from start to finish: prerequisites, its folder, its networks, the summary and the report."""

import shlex
from collections.abc import Sequence
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from dnrp_common.errors import InputError, RunFailed
from emulation.prerequisites import require_mininet
from experiments.running import sweep
from experiments.running.display import ProgressDisplay, console, summary
from experiments.running.runner import FAILURE_FILE, Job
from experiments.storage.results import RESULTS_FILE, Row, append_rows, read_rows
from experiments.storage.run_folder import RunFolder
from router.daemon.memory import drop_vendor_names


@dataclass(frozen=True)
class Run:
    experiment: str
    jobs: Sequence[Job]
    parameters: dict[str, Any]  # all that decides the results
    kinds: Sequence[str] | None = None  # of the rows to summarise; None for all
    out: Path | None = None
    resume: bool = False
    workers: int | None = None
    scheduler: str | None = None
    interactive: bool = False  # the terminal belongs to a shell
    notes: Sequence[str] = field(default=())


def conduct(run: Run) -> Path:
    """Return the run's folder, or raise RunFailed once everything so far is saved."""
    first = run.jobs[0]
    if first.options.backend == "mininet":
        if run.scheduler:
            raise InputError("--scheduler needs --backend sim")
        require_mininet(first.scenario.topology.graph, len(first.scenario.prefixes))
        drop_vendor_names()
    with ExitStack() as stack:
        client = stack.enter_context(sweep.connect(run.scheduler)) if run.scheduler else None
        folder = stack.enter_context(
            closing(RunFolder(run.experiment, run.parameters, run.jobs, run.out, run.resume))
        )
        _introduce(run, folder)
        folder.save("running")
        try:
            failed = _run_networks(run, folder, client)
        except BaseException as error:
            with suppress(OSError):
                folder.save("interrupted" if isinstance(error, KeyboardInterrupt) else "failed")
            print(f"The rows finished so far are in {folder.path}", flush=True)
            raise
        folder.save("failed" if failed else "finished")
        _conclude(run, folder)
        if failed:
            replay = shlex.quote(str(folder.folder_of(failed) / FAILURE_FILE))
            problems = "\n".join(folder.outcome(failed)["problems"])
            raise RunFailed(f"{failed.protocol}: {problems}\nTo replay it: dnrp run {replay}")
    return folder.path


def _run_networks(run: Run, folder: RunFolder, client: Any) -> Job | None:
    """The first job that failed, if any."""
    work = [(job, folder.folder_of(job)) for job in folder.unfinished()]
    if len(work) < len(run.jobs):
        print(f"{len(run.jobs) - len(work)} of {len(run.jobs)} networks are already finished")
    # A Mininet network takes every core by itself, and a second would distort its timing.
    simulated = run.jobs[0].options.backend == "sim"
    workers = min(run.workers or sweep.usable_cores(), len(work)) if simulated else 1
    with ProgressDisplay(
        sum(1 + len(job.scenario.steps) for job, _ in work), not run.interactive
    ) as progress:

        def take(*rows: Row) -> None:
            if len(run.jobs) > 1:
                append_rows(folder.path / RESULTS_FILE, rows)
            progress.show(rows)

        elsewhere = client is not None or workers > 1
        if client is not None:
            finished = sweep.on_cluster(work, client)
        else:
            finished = sweep.on_cores(work, workers) if elsewhere else sweep.in_turn(work, take)
        with closing(finished):
            for job in finished:
                if elsewhere:
                    take(*folder.rows_of(job))
                if folder.outcome(job)["status"] != "finished":
                    return job
    return None


def _introduce(run: Run, folder: RunFolder) -> None:
    topology, first = folder.manifest["topology"], run.jobs[0]
    size = f" ({topology['nodes']} routers, {topology['links']} links)" if "nodes" in topology else " graphs"
    protocols = " and ".join(dict.fromkeys(job.protocol for job in run.jobs))
    where = "Mininet" if first.options.backend == "mininet" else "simulated"
    print(f"{run.experiment}: {protocols} on {topology['name']}{size}, {where}")
    for note in [*topology["notes"], *run.notes]:
        print(f"note: {note}")
    print(end="", flush=True)


def _conclude(run: Run, folder: RunFolder) -> None:
    from experiments.report import write_report  # matplotlib stays out of memory while networks run

    rows = read_rows(folder.path / RESULTS_FILE)
    if rows:
        console().print(summary(rows, run.kinds), soft_wrap=False)
        if unnoticed := sum(row.unnoticed_links > 0 for row in rows):
            print(
                f"note: after {unnoticed} steps a silent link was still in use, as nothing had been sent over it"
            )
        if folder.manifest["status"] == "finished":
            print(f"All checks held in all {len(rows)} steps.")
        write_report(folder.path)
    print(f"Results: {folder.path}", flush=True)
