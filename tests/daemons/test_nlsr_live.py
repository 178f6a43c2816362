"""NLSR and NFD in real namespaces. Even with the least timers, a failure takes most of a minute."""

import os
import re
import shutil
import signal
import subprocess
from pathlib import Path

import pytest

from emulation.namespaces import runtime
from emulation.routers.daemons.nlsr.adapter import Nlsr
from tests.shell.driver import running
from tests.support import read_results, wait_until

# Few machines have them, so this skip carries no `mininet` mark and is no failure in CI.
if missing := [program for program in Nlsr.programs if not shutil.which(program)]:
    pytestmark = pytest.mark.skip(f"NLSR and NFD are not installed: the PATH lacks {', '.join(missing)}")
else:
    pytestmark = pytest.mark.mininet

HOSTILE = "/a%20b%3B%7D"


def shell(tmp_path, topology):
    (tmp_path / "net.toml").write_text(f'topology = "{topology}"\n[prefixes]\n"/a b;}}" = ["n0"]\n')
    flags = [
        "--protocol",
        "nlsr:hello=30:lsa_delay=5:route_delay=6",
        "--settle",
        2,
        "--out",
        tmp_path / "run",
    ]
    return running("shell", tmp_path / "net.toml", *flags, env={**os.environ, "HOME": str(tmp_path)})


def route(ask, router, prefix):
    (found,) = ask.json(f"routes {router} {prefix}")["routes"]
    return found["distance"], found["next_hops"]


def programs(run_id):
    pids = [pid for pid, run in runtime.marked_processes().items() if run == run_id]
    return {pid: Path(f"/proc/{pid}/comm").read_text().strip() for pid in pids}


def test_routes_follow_events_and_the_counts_equal_tcpdumps(tmp_path):
    with shell(tmp_path, "ring:3") as ask:
        assert route(ask, "n1", HOSTILE) == (1, ["n0", "n2"])
        assert "converged" in ask("announce n2 /new")
        assert route(ask, "n1", "/new") == (1, ["n2", "n0"])
        assert "converged" in ask("cost n0 n1 3; withdraw n2 /new")  # while both ends restart
        assert route(ask, "n1", HOSTILE) == (2, ["n2", "n0"])
        assert "converged" in ask("link n1 n2 silent")
        assert route(ask, "n1", HOSTILE) == (3, ["n0"])
        listed = ask("n1 nfdc fib list")
        assert re.search(rf"{HOSTILE} nexthops={{faceid=\d+ \(cost=3\)}}", listed) and "/new" not in listed
        assert "cannot route" in ask("announce n1 /localhost/x")
        ask.end()

    folder = tmp_path / "run"
    with (folder / "capture.pcapng").open("rb") as capture:
        command = ["tcpdump", "-enq", "-r", "-", "ether proto 0x8624"]
        said = subprocess.run(command, stdin=capture, capture_output=True, text=True, check=True).stdout
    sizes = [int(size) for size in re.findall(r"^\S+ \S+ > .*?, length (\d+)", said, re.MULTILINE)]
    rows = read_results(folder)
    assert len(sizes) == sum(
        int(row[kind]) for row in rows for kind in ("frames", "hellos", "routine_frames")
    )
    assert sum(sizes) == sum(
        int(row[kind]) for row in rows for kind in ("bytes", "hello_bytes", "routine_bytes")
    )
    assert float(rows[3]["unreachable_ms"]) > 0
    assert re.search(r"NLSR \S+ with NFD \S+, with hello 30 s", (folder / "report.html").read_text())


def test_a_death_fails_the_step_with_that_programs_log_and_sigkill_leaves_nothing(tmp_path):
    with shell(tmp_path, "line:2") as ask:
        started = {name: pid for pid, name in programs(ask.run_id).items()}
        assert {"nfd", "nlsr"} < started.keys()
        os.kill(started["nfd"], signal.SIGKILL)
        said = ask("link n0 n1 down")
        assert "died (signal 9)" in said and "nfd.FibManager" in said and "Traceback" not in said
    wait_until(lambda: ask.run_id not in runtime.marked_processes().values(), "every process to be gone")
