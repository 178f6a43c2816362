"""What a run with a daemon refuses or leaves out, before anything starts."""

import pytest

from dnrp_common.errors import InputError
from emulation import prerequisites
from emulation.namespaces import shaping
from emulation.routers.daemons.bird import Bird
from emulation.routers.protocols import load_daemon
from experiments.planning.grid import plan_run
from experiments.running.waiting import seconds_expected
from experiments.workloads.catalogue import find_experiment
from topologies import load


@pytest.fixture(autouse=True)
def _as_if_installed(monkeypatch):
    monkeypatch.setattr(Bird, "programs", ())
    monkeypatch.setattr(Bird, "version", lambda self: "BIRD 2.9")
    monkeypatch.setattr(shaping, "has_netem", lambda: False)


def plan(protocol="dnrp,ospf", topology="ring:4", **flags):
    given = {"protocol": protocol, "topology": topology, "prefixes": 4, "trials": 1, **flags}
    return plan_run(find_experiment("link-failure"), [], given)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ({"backend": "sim"}, "cannot be simulated; use --backend mininet"),
        ({"delay": "5ms", "reorder": 0.1}, "give --delay 0 and --reorder 0"),
        ({"protocol": "ospf:hello=30"}, "dead must be from 60"),
        ({"protocol": "ospf:hello=0.5"}, "whole number"),
        ({"protocol": "babel:helo=1"}, "no parameter 'helo'"),
        ({"protocol": "opsf"}, "ospf, babel"),
    ],
)
def test_flags(flags, words):
    with pytest.raises(InputError, match=words):
        plan(**flags)


@pytest.mark.parametrize(
    ("cost", "words"), [(70000, "costs up to 65,534"), (40000, "a path here has 80,000")]
)
def test_costs_that_do_not_fit(tmp_path, cost, words):
    (tmp_path / "line.csv").write_text(f"source,target,cost\na,b,{cost}\nb,c,{cost}\n")
    with pytest.raises(InputError, match=words):
        plan("babel", tmp_path / "line.csv")


def test_a_missing_daemon(monkeypatch):
    monkeypatch.setattr(Bird, "programs", ("no-such-bird",))
    with pytest.raises(InputError, match=r"needs the program no-such-bird.*setup\.sh --daemons"):
        plan()


@pytest.mark.mininet
def test_too_little_memory(monkeypatch):
    monkeypatch.setattr(prerequisites, "free_memory", lambda: 100 * 10**6)
    graph = load("ring:4").graph
    prerequisites.require_mininet(graph, 20_000)
    with pytest.raises(InputError, match=r"100 are available: use fewer routers or prefixes$"):
        prerequisites.require_mininet(graph, 20_000, [load_daemon("ospf")])


def test_all_protocols_lose_the_delays_and_the_manifest_says_so():
    planned = plan(loss=0.01)
    assert [dict(job.options.links)["delay"] for job in planned.jobs] == [0, 0]
    assert {dict(job.options.links)["loss"] for job in planned.jobs} == {0.01}
    assert "without the topology's delay" in planned.parameters["left_out"][0]
    assert planned.parameters["daemons"]["ospf"]["version"] == "BIRD 2.9"
    assert "delay" not in dict(plan("dnrp").jobs[0].options.links)


def test_with_netem_the_delays_stay(monkeypatch):
    monkeypatch.setattr(shaping, "has_netem", lambda: True)
    planned = plan()
    assert all("delay" not in dict(job.options.links) for job in planned.jobs)
    assert planned.parameters["left_out"] == []
    with pytest.raises(InputError, match=r"would not get jitter.*; give --jitter 0, or"):
        plan(delay="5ms", jitter="1ms")
    with pytest.raises(InputError, match="delays up to 6 s, not 7 s"):
        plan(delay="7s")


def test_the_expected_time_follows_the_steps_and_the_wait():
    usual, patient = (list(map(seconds_expected, plan(settle=settle).jobs)) for settle in (10, 20))
    assert usual[0] == patient[0] == 0  # DNRP waits for nothing
    assert patient[1] - usual[1] == 30  # the start-up, a failure and a recovery
