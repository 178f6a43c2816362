"""`dnrp clean` among dead and live runs. A test starts this with processes and a /run of its own."""

import os
import signal
import subprocess
import sys
from pathlib import Path

from emulation.namespaces import runtime
from tests.emulation.container import OWN_RUN, confined
from tests.emulation.long_run import LongRun
from tests.support import dnrp, read_results, wait_until


def main(folder):
    assert os.getpid() == 1 and not runtime.known_runs(), "others' runs would be within reach"
    dead, live = LongRun(folder / "dead"), LongRun(folder / "live")
    contained = LongRun(folder / "contained", confined(OWN_RUN, own_processes=False))
    bystanders = [
        subprocess.Popen(["cat"], stdin=subprocess.PIPE, env={runtime.MARK: mark})
        for mark in ("mine", "1-0123abcd")
    ]
    # With the janitor stopped and the orchestrator killed, the routers stay.
    (janitor,) = set(dead.pids()) - set(dead.pids("dnrp-router")) - set(dead.pids("bash"))
    os.kill(janitor, signal.SIGSTOP)
    dead.process.kill()
    dead.process.wait()
    assert dead.pids("dnrp-router")

    removed, left = dnrp("clean").stdout.splitlines()
    assert removed.startswith(f"Removed the dead run {dead.id}"), removed
    assert left.startswith("Left the run 1-0123abcd alone") and left.endswith(f" {bystanders[1].pid}"), left
    wait_until(dead.is_gone, "the dead run to be gone")

    # A copy of the container's folder has a free lock, and still proves nothing.
    (runtime.ROOT / contained.id).mkdir()
    (runtime.ROOT / contained.id / "lock").touch()
    assert not runtime.remove_dead_runs().removed

    for run in (live, contained):
        rows = run.rows()
        wait_until(lambda: run.rows() > rows + 1, "the live run to go on")  # noqa: B023
        assert all(row["correct"] == "true" for row in read_results(run.folder))
    assert all(bystander.poll() is None for bystander in bystanders)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
