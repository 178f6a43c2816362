"""A run fits its HELLOs to the machine, and its record says so. ring:4 sends 8 HELLOs a second by default."""

import json
import shutil

import pytest

import dnrp
from dnrp_common.errors import InputError
from emulation.self_test import seconds_for_a_hello
from experiments.analysis.loading import load_run
from experiments.planning.grid import plan_run
from experiments.running import hellos
from experiments.workloads.catalogue import find_experiment

SMALL = {"topology": "ring:4", "prefixes": 2, "trials": 1}


@pytest.fixture
def hello_takes(monkeypatch):
    def set_cost(seconds):
        monkeypatch.setattr(hellos, "timeit", lambda *_, **__: 1000)
        monkeypatch.setattr(hellos, "seconds_for_a_hello", lambda rate: seconds)
        monkeypatch.setattr(hellos, "_processors", lambda: 1)

    return set_cost


def fitted(vary=None, **flags):
    return hellos.fit_hellos(plan_run(find_experiment("link-failure"), [], SMALL | flags, vary), None)


def intervals(plan):
    return {job.options.hello for job in plan.jobs}


@pytest.mark.parametrize(("seconds", "interval"), [(0.03, 1), (0.04, 2), (0.1, 4), (0.3, 16)])
def test_the_default_doubles_until_hellos_take_a_quarter_of_the_time(hello_takes, seconds, interval):
    hello_takes(seconds)
    plan = fitted()
    assert intervals(plan) == {plan.parameters["hello"]} == {interval}
    assert plan.non_default.get("hello") == (interval if interval > 1 else None)


def test_graphs_of_all_sizes_get_the_same_interval(hello_takes):
    hello_takes(0.01)
    assert intervals(fitted({"topology": ["ring:4", "ring:40"]}, topology=None)) == {4}


def test_what_the_user_gave_is_never_changed(hello_takes):
    hello_takes(0.1)
    plan = fitted(hello=1)
    assert intervals(plan) == {1} and "about 80%" in plan.workload.notes[-1]
    assert intervals(fitted({"hello": [0, 1, 2]})) == {0, 1, 2}
    assert "--hello to 4 and --hold to at least 8" in fitted(hold=4).workload.notes[-1]
    with pytest.raises(InputError, match=r"every 0.5 s would take about 160% .* raise --hello to 4, or"):
        fitted(hello=0.5)


@pytest.mark.mininet
def test_a_slowed_run_says_so_and_resumes_at_its_own_interval(hello_takes, tmp_path, monkeypatch):
    monkeypatch.setattr("dnrp.studies.report", lambda *_, **__: None)
    hello_takes(0.1)
    with pytest.warns(RuntimeWarning, match="send them every 4 s"):
        run = dnrp.experiment("link-failure", out=tmp_path, **SMALL)
    assert run.manifest["command"][-2:] == ["--hello", "4"] and "hello = 4 s" in load_run(tmp_path).setting
    shutil.rmtree(tmp_path / "ils-r1")
    hello_takes(0)
    with pytest.warns(RuntimeWarning, match="send them every 4 s"):
        dnrp.experiment("link-failure", out=tmp_path, resume=True, **SMALL)
    assert json.loads((tmp_path / "manifest.json").read_text())["parameters"]["hello"] == 4
    assert all(
        "hello = 4" in (tmp_path / each / "scenario.toml").read_text() for each in ("dnrp-r1", "ils-r1")
    )


@pytest.mark.mininet
def test_the_cost_of_a_hello_can_be_measured():
    assert 0 < seconds_for_a_hello(200) < 1
