"""`--jobs N` on Mininet."""

import json
import os
import signal
import subprocess
from pathlib import Path

import networkx as nx
import pytest

import dnrp
from dnrp.progress import Progress
from emulation import prerequisites
from emulation.namespaces import runtime
from experiments.planning.grid import plan_run
from experiments.workloads.catalogue import find_experiment
from tests.support import DNRP, read_results, wait_until


def scenario(folder, waits):
    events = json.dumps(["link n0 n1 down", *["wait 0.1"] * waits])
    (folder / "s.toml").write_text(f'topology = "ring:3"\nevents = {events}\n[prefixes]\n"/p" = ["n0"]\n')
    return folder / "s.toml"


@pytest.mark.mininet
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_two_networks_run_at_once_and_a_signal_leaves_nothing_of_either(tmp_path, number):
    out = tmp_path / "out"
    command = [*DNRP, "run", scenario(tmp_path, 2000), "--protocol", "dnrp,ils", "--jobs", "2", "--out", out]
    process = subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, start_new_session=True
    )
    try:
        for name in ("dnrp", "ils"):
            results = out / name / "results.csv"
            wait_until(lambda: results.exists() and len(read_results(results.parent)) > 2, "rows")  # noqa: B023
        workers = Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split()
        ids = {run for run in runtime.known_runs() if run.partition("-")[0] in workers}
        assert len(ids) == 2
        os.killpg(process.pid, number)
        errors = process.communicate(timeout=60)[1]
    finally:
        process.kill()

    def is_gone():
        return not ids & {*runtime.known_runs(), *runtime.marked_processes().values()}

    if number == signal.SIGINT:
        assert errors == b"dnrp: interrupted\n" and is_gone()
        networks = json.loads((out / "manifest.json").read_text())["networks"]
        assert [each["status"] for each in networks] == ["interrupted"] * 2
    wait_until(is_gone, "everything to be gone")


@pytest.mark.mininet
def test_a_run_that_shared_the_processors_says_so_and_can_be_resumed(tmp_path, monkeypatch):
    monkeypatch.setattr("experiments.report.write_report", lambda folder, **_: folder)
    flags = {"protocol": "dnrp,ils", "out": tmp_path / "out"}
    first = dnrp.run(scenario(tmp_path, 0), jobs=2, **flags)
    assert [(row.kind, row.correct) for row in first.rows if row.step] == [("link-failure", True)] * 2
    (tmp_path / "out/ils/network.json").unlink()
    resumed = dnrp.run(scenario(tmp_path, 0), resume=True, **flags)
    assert len(resumed.rows) == 4 and resumed.manifest["side_by_side"] == 2
    assert "2 networks ran side by side" in resumed._saved.setting


@pytest.mark.mininet
@pytest.mark.parametrize(("limit", "room"), [("free_memory", 160 * 10**6), ("_free_terminals", 35)])
def test_the_limits_cover_all_networks_together(monkeypatch, limit, room):
    """Ten routers need 50 MB and ten terminals."""
    monkeypatch.setattr(prerequisites, limit, lambda: room)
    prerequisites.require_mininet(nx.path_graph(10), 1, at_once=3)
    with pytest.raises(dnrp.InputError, match=r"4 networks of 10 routers .* use --jobs 3"):
        prerequisites.require_mininet(nx.path_graph(10), 1, at_once=4)


@pytest.mark.parametrize(
    ("backend", "workers", "note"),
    [
        ("mininet", 1, "about 40 min. With --jobs 4 the networks wait side by side, in about 10 min\n"),
        ("mininet", 3, "about 20 min\n"),
        ("sim", 1, ""),
    ],
)
def test_the_estimate_says_what_jobs_would_gain(capsys, backend, workers, note):
    flags = {"topology": "ring:4", "prefixes": 4, "duration": 600, "placements": 2, "backend": backend}
    Progress().began(plan_run(find_experiment("churn"), [], flags).jobs, workers)
    assert capsys.readouterr().out.partition("will take ")[2] == note
