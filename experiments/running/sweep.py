"""Runs a run's networks: one after another, side by side, or on a Dask cluster.

Each way yields the jobs as they finish, in order, so that the caller can stop at a failure.
"""

import io
import json
import os
import signal
import subprocess
import sys
import tempfile
import threading
from collections import deque
from collections.abc import Callable, Generator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from multiprocessing.connection import Connection, Pipe, wait
from pathlib import Path
from time import monotonic
from typing import Any

from dnrp_common.errors import InputError, RunFailed
from dnrp_common.files import make_folder, replace_file
from dnrp_common.user_code import UserFile, traceback_text
from experiments.planning.jobs import Job
from experiments.planning.protocols import save_user_files
from experiments.running.runner import run_job
from experiments.storage.provenance import code_hash, require_code
from experiments.storage.results import Row
from experiments.storage.run_folder import NETWORK_FILE

Work = Sequence[tuple[Job, Path]]
Finished = Generator[Job, None, None]
JobListener = Callable[[Job, Row | str], None]

_START_WORKER = (
    "import json, sys; sys.path[:] = json.loads(sys.argv[1]); "
    "from experiments.running.sweep import serve; serve()"
)
_SECONDS_TO_TEAR_DOWN = 60


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def in_turn(work: Work, listener: JobListener) -> Finished:
    for job, folder in work:
        run_job(job, folder, partial(listener, job))
        yield job


def on_cores(work: Work, workers: int, listener: JobListener) -> Finished:
    """Plain subprocesses, because multiprocessing would run the user's script again in each worker."""
    processes: list[subprocess.Popen[bytes]] = []
    idle: list[Any] = []
    busy: dict[Any, int] = {}
    waiting, done = deque(enumerate(work)), set()
    try:
        for _ in range(workers):
            ours, theirs = Pipe()
            idle.append(ours)
            with theirs:
                command = [
                    sys.executable,
                    "-c",
                    _START_WORKER,
                    json.dumps(list(map(str, sys.path))),
                    str(theirs.fileno()),
                ]
                # In a session of its own, a worker leaves Ctrl-C to this process.
                processes.append(
                    subprocess.Popen(
                        command, stdin=subprocess.PIPE, pass_fds=[theirs.fileno()], start_new_session=True
                    )
                )
        for turn, (job, _) in enumerate(work):
            while turn not in done:
                while idle and waiting:
                    pipe = idle.pop()
                    busy[pipe], task = waiting.popleft()
                    _over(pipe.send, task)
                ready: list[Any] = wait(list(busy))
                for pipe in ready:
                    news = _over(pipe.recv)
                    if isinstance(news, Exception):
                        raise news
                    if news is None:
                        done.add(busy.pop(pipe))
                        idle.append(pipe)
                    else:
                        listener(work[busy[pipe]][0], news)
            yield job
    finally:
        _dismiss(processes, [*idle, *busy])


def _dismiss(processes: Sequence[subprocess.Popen[bytes]], pipes: list[Any]) -> None:
    """Have the workers tear their networks down, and kill those that take too long.

    A killed worker leaves nothing either, but its network's processes go only a moment after it.
    """
    try:
        for process in processes:
            process.terminate()
        give_up_at = monotonic() + _SECONDS_TO_TEAR_DOWN
        while pipes and (ready := wait(pipes, give_up_at - monotonic())) and monotonic() < give_up_at:
            for pipe in [each for each in pipes if each in ready]:
                try:
                    pipe.recv_bytes()  # a worker that is still sending news must not get stuck
                except (EOFError, OSError):
                    pipes.remove(pipe)
                    pipe.close()
    finally:
        for process in processes:
            process.kill()
            process.communicate()
        for pipe in pipes:
            pipe.close()


def _over(exchange: Callable[..., Any], *arguments: object) -> Any:
    try:
        return exchange(*arguments)
    except (EOFError, ConnectionError):
        raise RunFailed("a worker has died, perhaps for lack of memory; try --jobs 1") from None


def serve() -> None:
    """A worker. It answers each job with its news, and then with None or an error."""
    pipe, lock = Connection(int(sys.argv[2])), threading.Lock()
    os.set_inheritable(pipe.fileno(), False)  # Mininet's shells would keep it open

    def send(news: object) -> None:
        with lock:
            pipe.send(news)

    def follow_parent() -> None:
        os.read(0, 1)  # returns when the parent has ended
        os._exit(1)

    threading.Thread(target=follow_parent, daemon=True).start()
    # A worker has no terminal, so a debugger would wait for ever.
    os.environ["PYTHONBREAKPOINT"], sys.stdin = "0", io.StringIO()
    with suppress(EOFError, ConnectionError, KeyboardInterrupt):
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        while True:
            job, folder = pipe.recv()
            try:
                run_job(job, folder, send)
            except (OSError, InputError) as error:
                send(error)
            except Exception as error:  # it may not survive pickling, and its traceback would not
                send(RunFailed(f"{job.name} failed:\n{traceback_text(error)}"))
            else:
                send(None)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)


def connect(scheduler: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "--scheduler needs Dask: in the checkout, run .venv/bin/pip install '.[dask]'"
        ) from None
    try:
        client = Client(scheduler, timeout=10, set_as_default=False)  # type: ignore[no-untyped-call]
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach the Dask scheduler at {scheduler}: {error}") from None
    # A worker of an earlier release has no such function, which is an error too.
    answers = client.run(require_code, code_hash(), on_error="return")
    if others := sorted(worker for worker, error in answers.items() if error):
        client.close()  # type: ignore[no-untyped-call]
        raise InputError(
            f"the Dask worker {others[0]} does not run this code (hash {code_hash()}). "
            "Install the same version of the testbed on every worker, and restart them"
        )
    return client


def on_cluster(work: Work, client: Any) -> Finished:
    """Workers need this package, but no shared disk: a job goes out whole and its files come back."""
    futures = [
        client.submit(_run_remotely, job, job.options.user_files(), code_hash(), pure=False)
        for job, _ in work
    ]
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


def _run_remotely(job: Job, files: dict[str, UserFile], code: str) -> dict[str, bytes]:
    require_code(code)  # a worker may have joined since `connect` asked
    with tempfile.TemporaryDirectory(prefix="dnrp-") as scratch:
        job = replace(job, options=save_user_files(files, job.options, Path(scratch).resolve()))
        folder = Path(scratch, "network").resolve()
        run_job(job, folder)
        return {
            str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*") if path.is_file()
        }
