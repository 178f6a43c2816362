"""However a run ends, nothing of it stays, and nothing else is touched."""

import json
import os
import signal
import subprocess

import pytest

from tests.emulation.long_run import LongRun
from tests.support import DNRP, dnrp, read_results, wait_until

pytestmark = pytest.mark.mininet


@pytest.fixture
def start(tmp_path):
    runs = []

    def start():
        runs.append(LongRun(tmp_path / f"run{len(runs)}"))
        return runs[-1]

    yield start
    for run in runs:
        run.close()


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_a_signal_leaves_the_rows_and_nothing_else(start, number):
    interfaces = os.listdir("/sys/class/net")
    run = start()
    assert len(run.pids("dnrp-router")) == len(run.namespaces) == 4
    os.killpg(run.process.pid, number)
    _, errors = run.process.communicate(timeout=60)
    wait_until(run.is_gone, "everything to be gone")
    assert os.listdir("/sys/class/net") == interfaces
    assert errors == ("" if number == signal.SIGKILL else "dnrp: interrupted\n")
    rows, steps = read_results(run.folder), json.loads(dnrp("count", run.folder, "--json").stdout)["steps"]
    assert [int(row["bytes"]) for row in rows] == [step["bytes"] for step in steps][: len(rows)]


def test_a_router_that_dies_fails_the_run_with_its_log(start):
    run = start()
    os.kill(run.pids("dnrp-router")[1], signal.SIGKILL)
    _, errors = run.process.communicate(timeout=60)
    assert run.process.returncode == 1
    assert "died (signal 9)" in errors and "neighbour n" in errors and "Traceback" not in errors
    assert (run.folder / "failure.toml").exists()
    wait_until(run.is_gone, "everything to be gone")


@pytest.mark.parametrize("size", ["100k", "400k"])
def test_a_full_disk_is_one_clear_line(tmp_path, size):
    script = f'mount -t tmpfs -o size={size} none "$0" && exec "$@" --out "$0/run"'
    experiment = [*DNRP, "experiment", "link-failure", "--topology", "ring:5", "--protocol", "dnrp"]
    done = subprocess.run(
        ["unshare", "-m", "sh", "-c", script, tmp_path, *experiment], capture_output=True, text=True
    )
    assert done.returncode == 1
    assert done.stderr.startswith("dnrp: the disk is full") and done.stderr.count("\n") == 1
