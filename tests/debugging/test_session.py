"""The shell on the simulator and on a saved run, `reload`, and the views of a failed step."""

import json
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import read_results

BACKENDS = ["sim", pytest.param("mininet", marks=pytest.mark.mininet)]
RING = ["--topology", "ring:4", "--prefixes", 1, "--anchors", 1]
FORGETS = "def withdraw(self, prefixes):\n    pass  # super().withdraw(prefixes)"
MEND = "sh sed -i 's/pass  # //' "
SCENARIO = """
topology = "ring:4"
backend = "sim"
loss = 0.1
events = ["link n0 n1 down", "announce n2 /q; cost n2 n3 5", "withdraw n2 /q", "link n0 n1 up"]
[prefixes]
"/p" = ["n0"]
"""


def answers(said):
    """The output of each typed line, in order."""
    return [part.partition("\n")[2] for part in said.split("dnrp> ")[1:]]


@pytest.fixture
def failed(command, variant):
    """The message of a run in `failed`, whose second protocol fails at step 3."""
    variant(FORGETS)
    Path("ring.toml").write_text(SCENARIO)
    status, said = command("run", "ring.toml", "--protocol", "dnrp,mine.py", "--jobs", 1, "--out", "failed")
    assert status == 1
    return said


def test_the_simulated_shell_has_the_views_and_says_what_needs_nodes(command):
    typed = [
        "watch n0 n2 no-hellos",
        "connect n0 n2",
        "watch n0 n2 no-hellos",
        "announce n2 /q",
        "path n0 /q",
    ]
    typed += [
        "freeze n1",
        "routes /q",
        "n0 ls",
        "pingall",
        "xterm n0",
        "next",
        "reload",
        "py len(network.world.graph)",
    ]
    status, said = command("shell", "--backend", "sim", *RING, typed=typed)
    told = answers(said)
    assert status == 0 and "no link between" in told[0] and "UPDATE /q (distance 0, anchor n2)" in told[3]
    assert told[4] == "n0 -> n2 (distance 1)\n" and "n1: frozen" in told[6]
    assert all("needs Mininet" in each for each in told[7:10])
    assert "no step is left" in told[10] and "dnrp is built in" in told[11] and told[12].startswith("4\n")


def test_each_command_that_a_failure_prints_works(command, failed):
    replay, shell, shrink = (
        shlex.split(line) for line in re.findall(r"^To .*: dnrp (.*)", failed, re.MULTILINE)
    )
    assert failed.splitlines()[-1].endswith("dnrp shrink failed --trust")
    assert "step 3 (withdraw n2 /q): wrong route" in command(*replay)[1]
    assert "`next` plays step 3 of 4: withdraw n2 /q" in command(*shell)[1]
    assert "has 1 event and 1 prefix on 2 routers" in command(*shrink)[1]


def test_a_saved_run_is_repeated_exactly_and_only_if_it_is_trusted(command, failed):
    status, said = command("shell", "--run", "failed")
    assert status == 2 and "add --trust" in said
    status, said = command(
        "shell", "--run", "failed", "--trust", "--step", 2, "--out", "again", typed=["next 9"]
    )
    assert status == 1 and "link n0 n1 up:" not in said
    first, second = (
        [(row["event"], row["wire_bytes"], row["convergence_ms"]) for row in read_results(Path(folder))]
        for folder in ("failed/mine", "again")
    )
    assert first == second and len(first) == 4
    assert "no step 9; the last is 4" in command("shell", "--run", "failed", "--trust", "--step", 9)[1]


@pytest.mark.parametrize("edited", ["mine.py", "failed/mine/protocol.py"])
def test_reload_on_a_saved_run_reads_the_file_that_was_edited(command, failed, edited):
    status, said = command("shell", "--run", "failed", "--trust", typed=[MEND + edited, "reload", "next 2"])
    assert status == 0 and f"the code in {edited} is new to 4 routers" in said and "link n0 n1 up:" in said


def test_show_and_replay_open_on_the_failed_step(command, failed):
    said = command("show", "routes", "/q", "--run", "failed", "--trust")[1]
    assert "this is step 3 (withdraw n2 /q) of mine" in said
    assert command("replay", "failed", "--trust")[1].endswith("failed/replay-3.html\n")
    assert "Check failed: wrong route to /q" in Path("failed/replay-3.html").read_text()
    assert "add --trust" in command("replay", "failed")[1]


@pytest.mark.parametrize("backend", BACKENDS)
def test_a_session_survives_a_death_and_a_syntax_error_and_reloads(command, variant, backend):
    variant("def withdraw(self, prefixes):\n    print('withdrawing', 1 / 0)\n    super().withdraw(prefixes)")
    typed = [
        "announce n1 /q",
        "withdraw n1 /q",
        "routes /content/0",
        "crash n3",
        "sh echo ')' >> mine.py",
        "reload",
    ]
    typed += ["sh sed -i '$d; s,1 / 0,prefixes,' mine.py", "restart n2", "reload", "routes /content/0"]
    typed += ["announce n1 /q", "withdraw n1 /q", "log n1"]
    flags = ["--backend", backend, "--protocol", "mine.py", "--out", "run", *RING]
    status, said = command("shell", *flags, typed=typed)
    told = answers(said)
    assert status == 1 and re.search(r"(?s)router n1 died:.*line 11.*1 / 0.*ZeroDivisionError", told[1])
    assert "n1: crashed" in told[2]
    assert "line 13: SyntaxError" in told[5] and "Nothing was reloaded" in told[5]
    assert "n2 runs it as it was when the network started" in told[7]
    assert "n1: crashed" not in told[9] and "n3: crashed" in told[9]
    assert "FAILED" not in "".join(told[2:12]) and "withdrawing ['/q']" in told[12]

    (network,) = json.loads(Path("run/manifest.json").read_text())["networks"]
    (change,) = network["code_changes"]
    assert read_results(Path("run"))[change["step"]]["event"] == "reload"
    assert "1 / 0" in Path("run/protocol.py").read_text()
    assert Path("run", change["file"]).read_text() == Path("mine.py").read_text()
    assert "withdrawing ['/q']" in command("show", "log", "n1", "--run", "run")[1]
    assert (
        "n1 (distance 0)"
        in command("show", "path", "n1", "/q", "--run", "run", "--step", change["step"] + 1)[1]
    )


def test_the_windows_of_a_schedule_are_steps_to_play(command):
    Path("plan.csv").write_text(
        "time,event\n0.5,link n0 n1 down\n0.9999,withdraw n0 /p\n2.5,announce n1 /p\n"
    )
    timed = (
        'topology = "ring:4"\nbackend = "sim"\nschedule = "plan.csv"\nwindow = 1\n[prefixes]\n"/p" = ["n0"]'
    )
    Path("timed.toml").write_text(timed)
    command("run", "timed.toml", "--out", "run")
    said = command("shell", "--run", "run", "--step", 2, "--out", "again", typed=["next 3"])[1]
    assert "`next` plays step 2 of 5: window from 1 s to 2 s" in said
    first, second = (
        [(row["event"], row["messages"]) for row in read_results(Path(each))[:5]] for each in ("run", "again")
    )
    assert first == second and first[2][1] != "0"


def test_a_breakpoint_stops_in_the_simulator_and_is_skipped_with_a_note_elsewhere(command, variant):
    variant("def withdraw(self, prefixes):\n    breakpoint()\n    super().withdraw(prefixes)")
    run = [
        "experiment",
        "prefix-delete",
        "--backend",
        "sim",
        "--protocol",
        "mine.py,dnrp",
        "--trials",
        1,
        *RING,
    ]
    status, said = command(*run, "--jobs", 2)
    assert status == 0 and "mine.py, line 11: the breakpoint is skipped" in said
    # pytest replaces the debugger in its own process.
    keywords = "backend='sim', protocol='mine.py,dnrp', topology='ring:3', prefixes=1, trials=1"
    done = subprocess.run(
        [sys.executable, "-c", f"import dnrp; dnrp.experiment('prefix-delete', {keywords})"],
        input="p 'the prefixes are', prefixes\ncontinue\n",
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0 and "('the prefixes are', ['/content/0'])" in done.stdout
