"""Runs on graphs that are very small, too large, or named through the topology's flags."""

import json
from pathlib import Path

import pytest

import dnrp
from experiments.planning.grid import plan_run
from experiments.running import memory
from experiments.workloads.catalogue import find_experiment

SMALL = ["--backend", "sim", "--prefixes", 4, "--trials", 1, "--protocol", "dnrp", "--out", "run"]
LARGE = {"topology": "ring:1000", "backend": "sim", "prefixes": 4000, "trials": 1}


def jobs_of(**given):
    return plan_run(find_experiment("link-failure"), [], LARGE | given).jobs


def test_default_replicas_shrink_and_given_ones_do_not(command):
    refused = command("experiment", "paper", "--topology", "ring:3", "--replicas", "1-5", *SMALL, status=2)
    assert "4 replicas need as many anchors" in refused.err
    output = command("experiment", "paper", "--topology", "ring:3", "--jobs", 1, *SMALL)
    assert "at most 3 replicas, not 5" in output.out
    assert json.loads(Path("run/manifest.json").read_text())["parameters"]["replicas"] == [1, 2, 3]
    assert {row.replicas for row in dnrp.open_run("run").rows} == {1, 2, 3}


def test_a_network_too_large_is_refused_before_it_has_a_folder(command, monkeypatch):
    monkeypatch.setattr(memory, "free_memory", lambda: 2 * 10**9)
    flags = [word for name, value in LARGE.items() for word in (f"--{name}", value)]
    error = command("experiment", "link-failure", *flags, "--out", "run", status=2).err
    assert "simulating ils on 1,000 routers with 4,000 prefixes needs about 2.5 GB" in error
    assert not Path("run").exists()


def test_networks_that_run_at_once_share_the_memory(monkeypatch):
    jobs = jobs_of(protocol="dnrp", placements=4)
    monkeypatch.setattr(memory, "free_memory", lambda: 2 * memory.bytes_needed(jobs[0]) + 1)
    assert [memory.workers_that_fit(jobs, wanted) for wanted in (1, 2, 8)] == [1, 2, 2]
    memory.require_memory(jobs, None)
    with pytest.raises(dnrp.InputError, match="use --jobs 2, not 3"):
        memory.require_memory(jobs, 3)
    assert "1.1 GB of memory, and may take minutes to start; 2 networks" in memory.memory_note(jobs, 2)
    assert memory.memory_note(jobs_of(topology="ring:9"), 2) is None


def test_only_a_flag_names_a_custom_file(command):
    Path("my.py").write_text("from mininet.topo import LinearTopo\ntopos = {'row': LinearTopo}\n")
    Path("lab").mkdir()
    scenario = 'topology = "row,2"\nbackend = "sim"\nevents = ["link s1 s2 down"]\n'
    Path("lab/s.toml").write_text(scenario)
    assert "row,2 (4 routers" in command("run", "lab/s.toml", "--custom", "my.py", "--out", "run").out
    command("run", "run/scenario.toml", "--out", "again")
    Path("lab/s.toml").write_text(f'custom = "../my.py"\n{scenario}')
    assert "unknown key 'custom'" in command("run", "lab/s.toml", status=2).err
