"""BIRD's OSPF and Babel in real namespaces, with tight timers."""

import json
import os
import re
import shutil
import signal
import subprocess
from pathlib import Path

import pytest

from emulation.namespaces import runtime
from tests.shell.driver import running
from tests.support import dnrp, read_results, wait_until

pytestmark = pytest.mark.mininet

BABEL = "babel:hello=0.2:update=0.4"
OSPF = "ospf:hello=1:dead=4:retransmit=2"
HOSTILE = 'd"; } protocol static { #'


@pytest.fixture(autouse=True)
def _bird(_skip_without_mininet):
    if not all(map(shutil.which, ("bird", "nft", "tcpdump"))):
        pytest.skip("BIRD 2, nftables or tcpdump is missing: run sudo scripts/setup.sh --dev")


def shell(tmp_path, protocol, settle):
    """A square a, b, c, HOSTILE, in which /p is at a."""
    links = [("a", "b"), ("b", "c"), ("c", HOSTILE), (HOSTILE, "a")]
    graph = {
        "nodes": [{"id": name} for name, _ in links],
        "links": [{"source": a, "target": b, "cost": 1} for a, b in links],
    }
    (tmp_path / "square.json").write_text(json.dumps(graph))
    (tmp_path / "square.toml").write_text('topology = "square.json"\n[prefixes]\n"/p" = ["a"]\n')
    flags = ["--protocol", protocol, "--settle", settle, "--out", tmp_path / "run"]
    return running("shell", tmp_path / "square.toml", *flags)


def route(ask, router, prefix="/p"):
    (found,) = ask.json(f"routes {router} {prefix}")["routes"]
    return found["distance"], found.get("next_hops", [])


def processes(run_id, name=""):
    marked = [pid for pid, run in runtime.marked_processes().items() if run == run_id]
    return [pid for pid in marked if not name or Path(f"/proc/{pid}/comm").read_text().strip() == name]


def tcpdump(folder, expression):
    """The frames that match, and their bytes."""
    with (folder / "capture.pcapng").open("rb") as capture:
        command = ["tcpdump", "-enq", "-r", "-", expression]
        said = subprocess.run(command, stdin=capture, capture_output=True, text=True, check=True).stdout
    sizes = [int(size) for size in re.findall(r"IPv6, length (\d+):", said)]
    return len(sizes), sum(sizes)


def total(rows, *columns):
    return sum(int(row[column]) for row in rows for column in columns)


def assert_counts_equal_tcpdumps(folder, expression):
    rows = read_results(folder)
    frames = total(rows, "frames", "retransmissions", "acks", "hellos", "routine_frames")
    size = total(rows, "wire_bytes", "hello_bytes", "routine_wire_bytes")
    assert (frames, size) == tcpdump(folder, expression)
    steps = json.loads(dnrp("count", folder, "--json").stdout)["steps"]
    for column in ("messages", "bytes", "hellos", "routine_frames"):
        assert [int(row[column]) for row in rows] == [step[column] for step in steps]
    assert {step["entries"] for step in steps} == {None}
    assert {row[column] for row in rows for column in ("entries", "operations", "state", "timeouts")} == {""}


def test_babel_follows_every_event_and_gets_a_report(tmp_path):
    with shell(tmp_path, BABEL, 0.3) as ask:
        assert route(ask, "b") == (1, ["a"])
        for event, router, prefix, expected in [
            ("cost b c 5", "c", "/p", (2, [HOSTILE])),
            ("link a b down", "b", "/p", (7, ["c"])),
            ("link a b up", "b", "/p", (1, ["a"])),
            ("link a b silent", "b", "/p", (7, ["c"])),
            ("link a b up; announce c /q", "b", "/q", (3, ["a"])),
            ("crash a", "b", "/q", (5, ["c"])),
            ("restart a; connect a c", "c", "/p", (1, ["a"])),
            ("announce c /p; withdraw a /p", "a", "/p", (1, ["c"])),
        ]:
            assert "converged" in ask(event)
            assert route(ask, router, prefix) == expected, event
        assert re.search(r"b.*a.*c", ask("path b /p"), re.DOTALL)
        assert "fd00::1/128" in ask("b birdc show route")
        assert "jitter, duplicates or reordering" in ask("link a b delay=5ms jitter=1ms")
        assert "up to 65,534" in ask("cost a b 70000")
        ask.end()
    folder = tmp_path / "run"
    assert_counts_equal_tcpdumps(folder, "udp port 6696")
    rows = read_results(folder)
    assert total(rows, "routine_frames") > 0
    silent = next(row for row in rows if "silent" in row["event"])
    assert float(silent["unreachable_ms"]) > 0
    page = (folder / "report.html").read_text()
    assert re.search(r"Babel: BIRD 2\.[\d.]+, with hello 0.2 s, update 0.4 s", page)
    assert "What else differs" in page and "one IPv6 address" in page


def test_ospf_keeps_equal_next_hops_and_sigkill_leaves_nothing(tmp_path):
    with shell(tmp_path, OSPF, 1.2) as ask:
        assert route(ask, "b") == (1, ["a"])
        wait_until(lambda: route(ask, "c") == (2, ["b", HOSTILE]), "both next hops")
        ask("link b c down")
        assert route(ask, "c") == (2, [HOSTILE])
        assert len(processes(ask.run_id, "bird")) == 4
    wait_until(lambda: not processes(ask.run_id), "every process to be gone")
    wait_until(lambda: not (runtime.ROOT / ask.run_id).exists(), "the sockets to be gone")
    counted = json.loads(dnrp("count", tmp_path / "run", "--json").stdout)
    assert counted["acks"] > 0 and counted["messages"] > 0
    assert (counted["hellos"], counted["hello_bytes"]) == tcpdump(
        tmp_path / "run", "ip6 proto 89 and ip6[41] = 1"
    )
    frames = sum(counted[column] for column in ("frames", "retransmissions", "acks"))
    assert (frames, counted["wire_bytes"]) == tcpdump(tmp_path / "run", "ip6 proto 89 and ip6[41] != 1")


def test_a_daemon_that_dies_fails_the_run_with_its_log(tmp_path):
    with shell(tmp_path, BABEL, 0.1) as ask:
        os.kill(processes(ask.run_id, "bird")[0], signal.SIGKILL)
        said = ask("link a b down")
        assert "died (signal 9)" in said and "Started" in said and "Traceback" not in said
