"""However a run ends, nothing of it stays, and nothing else is touched."""

import json
import os
import signal
import subprocess
from contextlib import suppress
from pathlib import Path

import pytest

from emulation.namespaces import runtime
from tests.support import DNRP, dnrp, read_results, wait_until

pytestmark = pytest.mark.mininet


class LongRun:
    def __init__(self, folder):
        self.folder = folder
        scenario = folder.with_suffix(".toml")
        events = ["link n0 n1 down", "freeze n3", *["wait 0.1"] * 2000]
        scenario.write_text(
            f'topology = "ring:4"\nevents = {json.dumps(events)}\n[prefixes]\n"/p" = ["n0"]\n'
        )
        command = [*DNRP, "run", scenario, "--hello", "0.2", "--hold", "1", "--out", folder]
        self.process = subprocess.Popen(
            command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, start_new_session=True
        )
        wait_until(lambda: self.rows() >= 3, "three rows")
        (self.id,) = [run for run in runtime.known_runs() if run.startswith(f"{self.process.pid}-")]
        self.namespaces = {os.readlink(f"/proc/{pid}/ns/net") for pid in self.pids("dnrp-router")}

    def rows(self):
        return len(read_results(self.folder)) if (self.folder / "results.csv").exists() else 0

    def pids(self, name=""):
        marked = [pid for pid, run in runtime.marked_processes().items() if run == self.id]
        return sorted(
            pid for pid in marked if not name or Path(f"/proc/{pid}/comm").read_text().strip() == name
        )

    def is_gone(self):
        in_use = set()
        for link in Path("/proc").glob("[0-9]*/ns/net"):
            with suppress(OSError):
                in_use.add(os.readlink(link))
        return not self.pids() and not (runtime.ROOT / self.id).exists() and not in_use & self.namespaces


@pytest.fixture
def start(tmp_path):
    runs = []

    def start():
        runs.append(LongRun(tmp_path / f"run{len(runs)}"))
        return runs[-1]

    yield start
    for run in runs:
        run.process.kill()
        run.process.communicate()
        runtime.remove_run(run.id)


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


def test_clean_removes_a_dead_run_and_spares_a_live_one(start):
    dead, live = start(), start()
    bystander = subprocess.Popen(["cat"], stdin=subprocess.PIPE, env={"DNRP_RUN": "mine"})
    # With the janitor stopped and the orchestrator killed, the routers stay.
    (janitor,) = set(dead.pids()) - set(dead.pids("dnrp-router")) - set(dead.pids("bash"))
    os.kill(janitor, signal.SIGSTOP)
    dead.process.kill()
    dead.process.wait()
    assert dead.pids("dnrp-router")
    assert dead.id in dnrp("clean").stdout
    wait_until(dead.is_gone, "the dead run to be gone")
    rows = live.rows()
    wait_until(lambda: live.rows() > rows + 1, "the live run to go on")
    assert bystander.poll() is None and all(row["correct"] == "true" for row in read_results(live.folder))
    bystander.communicate()


@pytest.mark.parametrize("size", ["100k", "400k"])
def test_a_full_disk_is_one_clear_line(tmp_path, size):
    script = f'mount -t tmpfs -o size={size} none "$0" && exec "$@" --out "$0/run"'
    experiment = [*DNRP, "experiment", "link-failure", "--topology", "ring:5", "--protocol", "dnrp"]
    done = subprocess.run(
        ["unshare", "-m", "sh", "-c", script, tmp_path, *experiment], capture_output=True, text=True
    )
    assert done.returncode == 1
    assert done.stderr.startswith("dnrp: the disk is full") and done.stderr.count("\n") == 1
