"""Every command that the program prints is typed again, word for word, and must do what was said of it.

To test a further one, find it with `printed` and give its words to `command`.
"""

import html
import re
import shlex
from pathlib import Path

import pytest

from experiments.analysis.loading import load_run
from experiments.report.page.about_run import repeat_section
from experiments.report.page.causes import costliest_section
from tests.support import CHECKOUT, read_results
from tests.support import dnrp as run_dnrp

OUT = "it's a run, with commas"
SMALL = ["--backend", "sim", "--topology", "ring:4", "--prefixes", 2, "--trials", 2, "--jobs", 1]
# Only with a parameter that is not the default does this protocol miss a failure.
FORGETFUL = """
    defaults = {"forgets": False, "unused": 1}
    noticed = neighbour_down
    def neighbour_down(self, neighbour):
        self.noticed(neighbour)
        if self.parameters["forgets"]:
            self.stale.clear()
"""


def printed(text, start):
    """The words after `dnrp` of the one command in the text that begins so. It runs to the end of its line."""
    (line,) = re.findall(rf"dnrp {start}.*", text)
    return shlex.split(line)[1:]


def in_page(section, start):
    return printed(
        "\n".join(map(html.unescape, re.findall("<code>(.*?)</code>", "".join(section.body)))), start
    )


def failed_step(folder):
    row = read_results(Path(folder))[-1]
    return [row[column] for column in ("step", "event", "messages", "bytes", "correct")]


@pytest.fixture
def mine(command):
    Path("my protocol.py").write_text((CHECKOUT / "examples/distance_vector.py").read_text() + FORGETFUL)
    return "my protocol.py"


@pytest.fixture
def failure(command, mine):
    """What a run prints that fails in the second of its networks."""
    flags = ["--protocol", mine, "--vary", "dv.forgets=false,true", "--seed", 5, "--out", OUT]
    return command("experiment", "link-failure", *SMALL, *flags, status=1).err


def test_a_failure_is_replayed_as_printed(command, failure):
    again = command(*printed(failure, "run"), "--out", "again", status=1).err
    assert re.findall("step 1 .*", again) == re.findall("step 1 .*", failure) != []
    assert failed_step("again") == failed_step(f"{OUT}/dv-r1-dv.forgets_True")


def test_a_failure_is_shrunk_and_opened_as_printed(command, failure):
    shrunk = command(*printed(failure, "shrink")).out
    for text in (failure, shrunk):
        shell = run_dnrp(*printed(text, "shell"), input="next\n", status=1)
        assert "wrong route" in shell.stdout + shell.stderr


def test_a_file_of_the_users_keeps_the_scenarios_parameters(command, failure, mine):
    folder = f"{OUT}/dv-r1-dv.forgets_True"
    scenario = f"{folder}/failure.toml"
    asked = shlex.split(command("run", scenario, status=2).err.partition("trust that file, add ")[2])
    for flag in (asked, ["--protocol", f"{folder}/protocol.py"], ["--protocol", f"{mine}:unused=2"]):
        assert "wrong route" in command("run", scenario, *flag, status=1).err
    assert "All checks held" in command("run", scenario, "--protocol", f"{mine}:forgets=false").out
    assert (
        "All checks held"
        in command("run", scenario, "--protocol", CHECKOUT / "examples/distance_vector.py").out
    )


def test_a_signed_failure_is_replayed_with_its_key(command, mine):
    Path("a key").write_text("k" * 32)
    flags = ["--protocol", f"{mine}:forgets=true", "--key-file", "a key", "--out", OUT]
    failure = command("experiment", "link-failure", *SMALL, *flags, status=1).err
    command(*printed(failure, "run"), "--out", "again", status=1)
    assert read_results(Path("again"))[0]["bytes"] == read_results(Path(OUT))[0]["bytes"]


def test_the_reports_commands_repeat_the_run_and_explain_its_step(command, monkeypatch):
    protocol = f"{CHECKOUT}/examples/periodic_vector.py:period=0.7"
    command("experiment", "link-failure", *SMALL, "--protocol", protocol, "--settle", 0.2, "--out", OUT)
    run, rows = load_run(Path(OUT)), read_results(Path(OUT))
    command(*in_page(repeat_section(run), "experiment"), "--out", "again")
    assert read_results(Path("again")) == rows

    # The scenario alone gives each step the same lead-in, and so the same wait for the timer.
    command("run", f"{OUT}/scenario.toml", "--protocol", f"{OUT}/protocol.py", "--out", "scripted")
    timings = [[row["event"], row["lead_in_ms"], row["routes_ms"]] for row in rows]
    assert [[r["event"], r["lead_in_ms"], r["routes_ms"]] for r in read_results(Path("scripted"))] == timings
    assert len({lead_in for _, lead_in, _ in timings}) == len(rows)

    words = in_page(costliest_section(run), "show")
    monkeypatch.chdir(OUT)
    step = rows[int(words[words.index("--step") + 1])]
    assert f"sent {step['messages']} message" in command(*words).out
