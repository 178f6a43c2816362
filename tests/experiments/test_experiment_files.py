"""An experiment is a file: what it can say, what its run gets, and how its mistakes are reported."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import dnrp
from experiments.analysis.claims import judge
from experiments.planning.grid import plan_run
from experiments.workloads.catalogue import find_experiment
from tests.support import CHECKOUT, read_results

SMALL = {"topology": "ring:5", "backend": "sim", "anchors": 2, "prefixes": 4}
FLAGS = [word for name, value in SMALL.items() for word in (f"--{name}", value)]
ROUTERS = "def cases(setup):\n    return sorted(setup.graph)\n"
LINKS = "def cases(setup):\n    return sorted(sorted(ends) for ends in setup.graph.edges)\n"
CRASH = ROUTERS + (
    "def trial(router, setup):\n"
    "    yield 'crash', [('crash', router)]\n"
    "    yield 'restart', [('restart', router)]\n"
)


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def written(source, name="mine.py"):
    Path(name).write_text(source)
    return name


def run(source, **flags):
    return dnrp.experiment(written(source), **SMALL | {"jobs": 1} | flags)


def plan(source, **flags):
    return plan_run(find_experiment(written(source)), [], SMALL | flags)


def test_a_changed_copy_in_another_folder_gets_verdicts_figures_and_a_replay(tmp_path):
    source = (CHECKOUT / "experiments/link_failure.py").read_text()
    source = source.replace('"link-failure"', '"dearer"').replace('"link-recovery"', "None")
    source = source.replace('"link", a, b, "down"', '"cost", a, b, 9').replace(
        '"link", a, b, "up"', '"cost", a, b, 1'
    )
    written(source.replace("a link fails", "a link <b>costs</b> more"), "my copy.py")
    Path("net.txt").write_text("a b\nb c\nc a\nc d\nb e\n")
    # With the system's Python, as sudo would find it.
    command = [shutil.which("python3", path=os.defpath), "my copy.py", "--backend", "sim", "--jobs", "1"]
    environment = {**os.environ, "PATH": str(Path(sys.executable).parent)}
    flags = ["--topology", "net.txt", "--anchors", "4", "--prefixes", "4", "--capture", "--out", "out"]
    subprocess.run([*command, *flags], env=environment, check=True, capture_output=True)

    assert Path("out/experiment.py").read_bytes() == Path("my copy.py").read_bytes()
    Path("out/experiment.py").write_text("open('ran', 'w')")
    Path("my copy.py").unlink()
    page = dnrp.report("out").read_text()
    assert not Path("ran").exists()
    assert "What it costs when a link &lt;b&gt;costs&lt;/b&gt; more." in page
    assert Path("out/figures/my-copy.pdf").exists() and Path("out/replay.html").exists()
    verdicts = [each for each in dnrp.open_run("out").verdicts if each.measure == "messages"]
    assert {each.event for each in verdicts} == {"dearer"}
    assert {"all", "core", "cuts-anchor"} <= {each.links for each in verdicts}
    assert "open" not in {each.outcome for each in verdicts}


def test_a_kind_gets_the_mean_of_its_rows_and_no_split_by_links():
    found = run(CRASH)
    verdict = next(each for each in found.verdicts if (each.event, each.measure) == ("crash", "messages"))
    rows = [row for row in found.rows if (row.kind, row.protocol) == ("crash", "dnrp")]
    assert sorted(row.case for row in rows) == ["n0", "n1", "n2", "n3", "n4"]
    assert (verdict.links, verdict.mean) == (None, pytest.approx(sum(row.messages for row in rows) / 5))
    assert verdict.low == verdict.high  # every case was tried
    assert {each.event for each in found.verdicts} == {"crash", "restart"}
    assert {each.event for each in run(CRASH + "measured = ['restart']").verdicts} == {"restart"}


def test_the_results_do_not_depend_on_the_files_name():
    verdicts = [
        dnrp.experiment(written(CRASH, name), **SMALL, jobs=1, trials=4).verdicts
        for name in ("mine.py", "paper.py", "delivery.py", "link_failure.py")
    ]
    assert verdicts[0] and verdicts[1:] == verdicts[:1] * 3


def test_trials_that_use_chance_are_never_a_census():
    source = LINKS + (
        "def trial(link, setup):\n"
        "    yield 'dearer', [('cost', *link, setup.random.randint(2, 9))]\n"
        "    yield None, [('cost', *link, 1)]\n"
    )
    found = run(source, trials="all")
    events = {name: [row.event for row in found.rows if row.protocol == name] for name in ("dnrp", "ils")}
    assert events["dnrp"] == events["ils"] and len({event[-1] for event in events["ils"][1::2]}) > 1
    verdict = next(each for each in found.verdicts if (each.measure, each.links) == ("messages", "all"))
    assert verdict.low < verdict.high


def test_more_placements_do_not_make_up_for_few_trials_of_the_same_routers():
    """With one anchor on a line's every router, placements change nothing, and only the routers differ."""
    found = run(CRASH, topology="line:8", anchors=8, prefixes=8, trials=4, placements=3)
    verdict = next(each for each in found.verdicts if (each.event, each.measure) == ("crash", "messages"))
    assert verdict.high - verdict.low > 1


def test_two_cases_with_the_same_event_are_two_values():
    source = (
        "def cases(setup):\n    return ['n1', 'n2', 'n3']\n"
        "def trial(router, setup):\n"
        "    yield None, f'crash {router}'\n"
        "    yield 'second', ('link', 'n0', 'n4', 'down')\n"
        "    yield None, [f'restart {router}', ('link', 'n0', 'n4', 'up')]\n"
    )
    verdict = next(each for each in run(source).verdicts if (each.measure, each.links) == ("messages", "all"))
    assert verdict.low == verdict.high and verdict.outcome != "open"


def test_a_kind_that_only_some_trials_have_stands_for_their_share():
    source = ROUTERS + (
        "def trial(router, setup):\n"
        "    yield 'anchor' if router in setup.anchors else 'plain', [('crash', router)]\n"
        "    yield None, [('restart', router)]\n"
    )
    assert plan(source).jobs[0].script.population == {"anchor": 2, "plain": 3}


def test_its_own_parameters_get_flags_and_can_be_varied(command):
    source = '"""Dearer, by 100%."""\ndefaults = {"Factor": 2, "replicas": 2, "jobs": 1}\n' + LINKS
    source += (
        "def trial(link, setup):\n"
        "    yield 'dearer', [('cost', *link, setup.parameters['Factor'])]\n"
        "    yield None, [('cost', *link, 1)]\n"
    )
    written(source)
    shown = command("experiment", "mine.py", "--help").out
    assert "Dearer, by 100%." in shown and "--Factor N" in shown
    command("experiment", "mine.py", *FLAGS, "--trials", 1, "--Factor", 7, "--out", "one")
    assert read_results(Path("one"))[1]["event"].endswith(" 7")
    command("experiment", "mine.py", *FLAGS, "--trials", 1, "--vary", "Factor=3,4", "--out", "two")
    rows = [row for row in dnrp.open_run("two").rows if row.kind == "dearer"]
    assert {(row.Factor, row.event[-1], row.replicas) for row in rows} == {(3, "3", 2), (4, "4", 2)}
    assert (
        "--Factor must be a whole number" in command("experiment", "mine.py", "--Factor", "x", status=2).err
    )


def test_workers_need_no_file_and_resuming_notices_other_events(command):
    flags = ["experiment", written(CRASH), *FLAGS, "--trials", 2, "--placements", 2]
    command(*flags, "--jobs", 2, "--out", "out")
    whole = Path("out/results.csv").read_bytes()
    Path("out/ils-r1-p2/network.json").unlink()
    written(CRASH.replace("'crash', router", "'freeze', router"))
    assert "another events_hash" in command(*flags, "--out", "out", "--resume", status=2).err
    assert Path("out/experiment.py").read_text() == CRASH
    written("# A comment changes no event.\n" + CRASH)
    command(*flags, "--jobs", 1, "--out", "out", "--resume")
    assert Path("out/results.csv").read_bytes() == whole


def test_parts_run_in_turn_and_the_kept_copy_runs_again(command):
    written(CRASH, "crash.py")
    written("parts = ['link-failure', 'crash.py']\ndefaults = {'trials': 1, 'protocol': 'dnrp'}")
    command("experiment", "mine.py", *FLAGS, "--out", "out")
    kinds = ["link-failure", "link-recovery", "crash", "restart"]
    assert [row["kind"] for row in read_results(Path("out"))] == ["start", *kinds]
    assert json.loads(Path("out/manifest.json").read_text())["measured_kinds"] == kinds
    Path("crash.py").unlink()
    command("experiment", "out/experiment.py", *FLAGS, "--out", "again")
    assert Path("again/results.csv").read_bytes() == Path("out/results.csv").read_bytes()


def test_awkward_names_need_no_quotes_in_tuples():
    names = ["New York; NY", 'the "hub"', "it's"]
    links = [{"source": a, "target": b} for a, b in (names[:2], names[1:])]
    Path("t.json").write_text(json.dumps({"nodes": [{"id": name} for name in names], "links": links}))
    steps = plan(CRASH, topology="t.json").jobs[0].scenario.steps
    assert {step.events[0].router for step in steps} == set(names)


def test_a_set_of_cases_is_drawn_in_the_order_of_a_sorted_list():
    drawn = [plan(CRASH.replace("sorted", each)).jobs[0].scenario.digest for each in ("sorted", "set")]
    assert drawn[0] == drawn[1]


def test_flows_switch_the_data_plane_on():
    source = ROUTERS + (
        "def trial(router, setup):\n"
        "    yield None, f'serve n0 /v; flow {router} /v rate=20; wait 0.2'\n"
        "    yield 'end', f'stop {router} /v; unserve n0 /v'\n"
    )
    assert sum(row.answered for row in run(source, trials=1, protocol="dnrp").traffic) >= 4


def trial(*lines):
    """A file whose trial has these lines, from line 4 on."""
    return ROUTERS + "def trial(router, setup):\n" + "".join(f"    {line}\n" for line in lines)


@pytest.mark.parametrize(
    ("source", "line", "cause"),
    [
        ("x = (", 1, "SyntaxError"),
        ("\nimport absent_module", 2, "ModuleNotFoundError"),
        ("\nraise SystemExit(0)", 2, "SystemExit"),
        (ROUTERS + "def trials(router, setup): ...", None, "needs the function `def trial(case, setup)`"),
        (ROUTERS + "def trial(router): ...", 3, "begins `def trial(case, setup)`"),
        (CRASH + "defaults = {\n'loss': 7}", 7, "loss must be a number from 0 to 0.9"),
        (CRASH + "defaults = {'kind': 1}", 6, "the testbed itself uses the name kind"),
        (CRASH + "defaults = {'replica': [1, 2]}", 6, "did you mean 'replicas'?"),
        (CRASH + "defaults = 3", 6, "must be a dictionary"),
        (CRASH + "measured = ['crahs']", 6, "did you mean 'crash'?"),
        (CRASH + "measured = 'crash'", 6, "must be a list"),
        ("parts = ['absent.py']", 1, "is no .py file beside this one"),
        ("parts = ['link-failure', 'link-recovery']", ..., "an earlier part has the kind"),
        (CRASH.replace("sorted(setup.graph)", "[]"), 1, "nothing to try"),
        (CRASH.replace("return ", ""), 1, "cases must return a list"),
        (CRASH.replace("setup.graph", "setup.routers"), 2, "AttributeError"),
        (trial("print(router)"), 3, "trial must yield its steps"),
        (trial("yield 'a', 'wait 1'", "yield 'b', 1 / 0"), 5, "ZeroDivisionError"),
        (trial("yield [('crash', router)]"), 4, "a step is a kind and its events"),
        (trial("yield 'start', 'wait 1'"), 4, "choose another"),
        (trial("yield 'a', [('crash', [router])]"), 4, "a tuple of single words"),
        (trial("yield 'a', 'wait 1'", "yield 'b', [('crahs', router)]"), 5, "did you mean crash?"),
        (trial("yield 'a', [('thaw', router)]"), 4, "is not frozen"),
        (trial("yield 'a', 'link n0 n2 down'"), 4, "no link between n0 and n2"),
        (trial("yield 'a', 'announce n0 /x all'"), 4, "ils builds no tree"),
        (trial("while True:", "    yield 'a', 'wait 1'"), 5, "at most 10,000 steps"),
        (trial("yield None, 'wait 1'"), 3, "no step has a kind"),
        (trial("import random", "yield 'a', f'wait {random.random()}'"), None, "Use setup.random"),
        (trial("yield 'a', 'crash n1'"), 4, "does not undo its change: n1 is still crashed"),
        (trial("yield 'a', 'freeze n1'", "yield 'b', 'wait 1'"), 5, "n1 is still frozen"),
        (trial("yield 'a', 'link n1 n0 down'"), 4, "the link n0 n1 is still down"),
        (trial("yield 'a', 'link n1 n0 oneway'"), 4, "still loses every frame"),
        (trial("yield 'a', 'link n1 n0 loss=0.5'"), 4, "another loss"),
        (trial("yield 'a', 'cost n1 n0 4'"), 4, "costs 4, and did cost 1"),
        (trial("yield 'a', 'connect n0 n2'"), 4, "which was added, is still up"),
        (trial("yield 'a', 'announce n0 /x'"), 4, "/x is announced by n0, and was by no router"),
        (trial("yield 'a', 'flow n0 /x rate=1'"), 4, "is still running"),
    ],
)
def test_a_mistake_is_one_line_with_its_place_before_anything_starts(command, source, line, cause):
    error = command("experiment", written(source), *FLAGS, status=2).err
    assert cause in error and error.count("\n") == 1 and not Path("runs").exists()
    assert line is ... or error.startswith(f"dnrp: mine.py, line {line}: " if line else "dnrp: mine.py")


def test_a_mistake_that_only_a_later_placement_meets_is_found_before_the_run():
    first = plan(CRASH).jobs[0].scenario.prefixes["/content/0"][0]
    source = trial(f"yield 'a', 'withdraw {first} /content/0; announce {first} /content/0'")
    assert plan(source).jobs
    with pytest.raises(dnrp.InputError, match=f"line 4: .* {first} does not announce /content/0"):
        plan(source, placements=5)


def test_an_event_that_a_daemon_cannot_take_is_reported_with_its_line():
    source = trial("yield 'a', 'wait 1'", "yield 'b', 'cost n0 n1 100000; cost n0 n1 1'")
    with pytest.raises(dnrp.InputError, match=r"mine\.py, line 5: .*ospf"):
        plan(source, backend="mininet", protocol="ospf")


@pytest.mark.parametrize(("state", "is_judged"), [("down", True), ("silent", False)])
def test_the_papers_claims_are_judged_only_on_the_papers_events(state, is_judged):
    source = (CHECKOUT / "experiments/link_failure.py").read_text().replace('"down"', repr(state))
    assert bool(judge(run(source)._saved)["link-failure-messages"].checks) == is_judged
