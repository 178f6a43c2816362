"""Runs a run's networks: one after another, on every core, or on a Dask cluster.

Each way yields the jobs as they finish, in order, so that the caller can stop at a failure.
"""

import multiprocessing
import os
import signal
import tempfile
import threading
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from dataclasses import replace
from pathlib import Path
from typing import Any

from emulation.errors import InputError, RunFailed
from experiments.results import Row
from experiments.runner import NETWORK_FILE, Job, run_job
from router.registry import BUILT_IN

Work = Sequence[tuple[Job, Path]]
Finished = Generator[Job, None, None]


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_turn(work: Work, on_row: Callable[[Row], None]) -> Finished:
    for job, folder in work:
        run_job(job, folder, on_row)
        yield job


def on_cores(work: Work, workers: int) -> Finished:
    others = set(multiprocessing.active_children())
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), _follow_parent)
    try:
        futures = [pool.submit(run_job, job, folder) for job, folder in work]
        for (job, _), future in zip(work, futures, strict=True):
            future.result()
            yield job
    except BrokenProcessPool:
        raise RunFailed("a simulator process was killed, perhaps for lack of memory; try --jobs 1") from None
    finally:
        for worker in set(multiprocessing.active_children()) - others:
            worker.terminate()
        pool.shutdown(cancel_futures=True)


def _follow_parent() -> None:
    """A worker leaves Ctrl-C to its parent, and does not outlive it."""

    def wait() -> None:
        parent = multiprocessing.parent_process()
        assert parent
        parent.join()
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=wait, daemon=True).start()


def connect(scheduler: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "--scheduler needs Dask: in the checkout, run .venv/bin/pip install '.[dask]'"
        ) from None
    try:
        return Client(scheduler, timeout=10, set_as_default=False)  # type: ignore[no-untyped-call]
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach the Dask scheduler at {scheduler}: {error}") from None


def on_cluster(work: Work, client: Any) -> Finished:
    """Workers need this package, but no shared disk: a job goes out whole and its files come back."""
    futures = []
    for job, _ in work:
        source = None if job.options.protocol in BUILT_IN else Path(job.options.protocol).read_bytes()
        futures.append(client.submit(_run_remotely, job, source, pure=False))
    for job, folder in work:
        try:
            files = futures.pop(0).result()
        except Exception as error:
            raise RunFailed(f"{job.name} failed on the cluster: {type(error).__name__}: {error}") from None
        # The outcome goes last, since it marks the network as finished.
        for name in sorted(files, key=lambda name: name == NETWORK_FILE):
            path = folder / name
            if not path.resolve().is_relative_to(folder.resolve()):
                raise RunFailed(f"the cluster returned a file outside the run's folder: {name}")
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(files[name])
        yield job


def _run_remotely(job: Job, protocol_source: bytes | None) -> dict[str, bytes]:
    with tempfile.TemporaryDirectory(prefix="dnrp-") as scratch:
        if protocol_source is not None:
            copy = Path(scratch, Path(job.options.protocol).name)
            copy.write_bytes(protocol_source)
            job = replace(job, options=replace(job.options, protocol=str(copy)))
        folder = Path(scratch, "network")
        run_job(job, folder)
        return {
            str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*") if path.is_file()
        }
