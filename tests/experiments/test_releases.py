"""What was stored by a release still opens, and the wheel holds all that a run needs."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from dnrp import open_run
from experiments.report import write_report
from tests.support import CHECKOUT, dnrp, read_results

STORED = Path(__file__).with_name("stored")


@pytest.mark.parametrize("stored", sorted(STORED.iterdir()), ids=lambda path: path.name)
def test_a_stored_run_can_be_counted_reported_and_repeated(command, tmp_path, stored):
    folder = shutil.copytree(stored, tmp_path / "run")
    rows, steps = read_results(folder), json.loads(command("count", folder, "--json").out)["steps"]
    assert [(row["event"], int(row["bytes"])) for row in rows] == [
        (step["event"], step["bytes"]) for step in steps
    ]
    page = write_report(folder).read_text(encoding="utf-8")
    assert any(row["event"] in page for row in rows[1:])
    command("run", folder / "scenario.toml", "--backend", "sim", "--out", tmp_path / "again")
    assert [row["event"] for row in read_results(tmp_path / "again")] == [row["event"] for row in rows]


@pytest.mark.parametrize(("name", "active"), [("release-0.2", None), ("release-0.3", 2)])
def test_stored_journals_give_the_routes_and_a_replay(command, name, active):
    """In a ring of four, the link between n1 and n2 has failed."""
    step = ["--run", STORED / name, "--step", 1]
    assert command("show", "path", "n2", "/content/1", *step).out == "n2 -> n3 -> n0 -> n1 (distance 3)\n"
    assert json.loads(command("show", "explain", *step, "--json").out).get("active_routers") == active
    command("replay", STORED / name, "--out", "replay.html")
    assert "link n1 n2 down" in Path("replay.html").read_text(encoding="utf-8")


def test_stored_windows_give_the_cost_of_an_hour(tmp_path):
    dnrp("report", shutil.copytree(STORED / "release-0.3-churn", tmp_path / "run"))
    # 14 events and 100 messages in 20 s
    assert "ILS-lean:refresh=20,2520.0,18000.0," in (tmp_path / "run/tables/hourly.csv").read_text()


def test_a_stored_experiment_keeps_its_kinds_and_stored_traffic_its_interests():
    assert [row.kind for row in open_run(STORED / "release-0.4").rows] == [
        "start",
        "router-crash",
        "router-restart",
    ]
    # Nine Interests ask for three names. Six cross two links to the producer, and three find a cached copy.
    traffic = open_run(STORED / "release-0.4-traffic")
    assert sorted(row.hops for row in traffic.interests) == [0] * 3 + [2] * 6


@pytest.mark.parametrize(("protocols", "version"), [("dnrp", 1), ("ils,dnrp-lean", 2)])
def test_the_manifest_names_the_newest_wire_format_in_the_run(command, protocols, version):
    small = ["--backend", "sim", "--topology", "line:2", "--prefixes", 1, "--trials", 1, "--jobs", 1]
    command("experiment", "prefix-add", *small, "--protocol", protocols, "--out", "out")
    assert json.loads(Path("out/manifest.json").read_text())["versions"]["wire_format"] == version


def test_the_wheel_runs_away_from_the_checkout(tmp_path):
    # Only what the build reads: the checkout may also hold gigabytes of its user's runs.
    source = tmp_path / "source"
    for package in (path.parent for path in CHECKOUT.glob("*/__init__.py")):
        shutil.copytree(package, source / package.name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("setup.py", "pyproject.toml", "README.md"):
        shutil.copy(CHECKOUT / name, source)
    subprocess.run([sys.executable, "-m", "build", "--wheel", "--no-isolation", source], check=True)
    (wheel,) = source.glob("dist/*.whl")
    shutil.unpack_archive(wheel, tmp_path / "site", "zip")
    shutil.rmtree(source)
    options = {"cwd": tmp_path, "env": {**os.environ, "PYTHONPATH": str(tmp_path / "site")}}
    dissector = Path(dnrp("dissector", **options).stdout.strip())
    assert dissector.is_relative_to(tmp_path / "site") and dissector.is_file()
    flags = [
        "--topology",
        "att-like",
        "--backend",
        "sim",
        "--protocol",
        "dnrp",
        "--prefixes",
        3,
        "--trials",
        1,
    ]
    dnrp("experiment", "link-failure", *flags, "--out", "out", **options)
    assert (tmp_path / "out/report.html").is_file()
