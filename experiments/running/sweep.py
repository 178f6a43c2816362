"""Runs a run's networks: one after another, on every core, or on a Dask cluster.

Each way yields the jobs as they finish, in order, so that the caller can stop at a failure.
"""

import multiprocessing
import os
import signal
import tempfile
import threading
from collections import deque
from collections.abc import Callable, Generator, Sequence
from contextlib import suppress
from dataclasses import replace
from multiprocessing import connection
from pathlib import Path
from typing import Any

from dnrp_common.errors import InputError, RunFailed
from dnrp_common.files import make_folder, replace_file
from experiments.running.runner import NETWORK_FILE, Job, run_job
from experiments.storage.results import Row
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
    """Plain processes, because a ProcessPoolExecutor whose workers are ended hangs before Python 3.11.5."""
    context, processes = multiprocessing.get_context("spawn"), []
    idle: list[Any] = []
    busy: dict[Any, int] = {}
    waiting, done = deque(enumerate(work)), set()
    try:
        for _ in range(workers):
            ours, theirs = context.Pipe()
            processes.append(context.Process(target=_serve, args=(theirs,)))
            processes[-1].start()
            theirs.close()
            idle.append(ours)
        for turn, (job, _) in enumerate(work):
            while turn not in done:
                while idle and waiting:
                    pipe = idle.pop()
                    busy[pipe], task = waiting.popleft()
                    pipe.send(task)
                ready: list[Any] = connection.wait(list(busy))
                for pipe in ready:
                    if error := pipe.recv():
                        raise error
                    done.add(busy.pop(pipe))
                    idle.append(pipe)
            yield job
    except (EOFError, ConnectionError):
        raise RunFailed("a simulator process has died, perhaps for lack of memory; try --jobs 1") from None
    finally:
        for process in processes:
            if process.pid:
                process.kill()
                process.join()


def _serve(pipe: Any) -> None:
    """A worker leaves Ctrl-C to its parent, and does not outlive it."""

    def follow_parent() -> None:
        parent = multiprocessing.parent_process()
        assert parent
        parent.join()
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=follow_parent, daemon=True).start()
    with suppress(EOFError):
        while True:
            job, folder = pipe.recv()
            try:
                run_job(job, folder)
            except OSError as error:
                pipe.send(error)
            else:
                pipe.send(None)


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
            make_folder(path.parent)
            replace_file(path, files[name])
        yield job


def _run_remotely(job: Job, protocol_source: bytes | None) -> dict[str, bytes]:
    with tempfile.TemporaryDirectory(prefix="dnrp-") as scratch:
        if protocol_source is not None:
            copy = Path(scratch, Path(job.options.protocol).name)
            copy.write_bytes(protocol_source)
            job = replace(job, options=replace(job.options, protocol=str(copy)))
        folder = Path(scratch, "network").resolve()
        run_job(job, folder)
        return {
            str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*") if path.is_file()
        }
