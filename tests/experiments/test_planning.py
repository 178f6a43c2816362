"""Which networks a run has, and what each of them draws."""

import hashlib
from collections import Counter

import networkx as nx
import pytest

import dnrp
from experiments.planning.grid import plan_run
from experiments.planning.scenario import PAPER_KINDS
from experiments.running import memory
from experiments.running.conductor import Observer
from experiments.workloads import placement
from experiments.workloads.catalogue import find_experiment

RING = {"topology": "ring:7", "backend": "sim", "anchors": 4, "prefixes": 12, "protocol": "dnrp,ils"}


def plan(name="paper", vary=None, **given):
    return plan_run(find_experiment(name), [], RING | given, vary)


def test_churn_draws_only_its_first_placement_before_the_run(monkeypatch):
    draws, draw = [], placement.AnchorDraw
    monkeypatch.setattr(placement, "AnchorDraw", lambda *given: draws.append(given[-2:]) or draw(*given))

    class Stop(Observer):
        def planning(self, size):
            assert (str(size), draws) == ("300 networks (50 placements x 3 replica counts x 2 protocols)", [])
            draws.append("announced")

        def began(self, jobs, workers):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        dnrp.experiment("churn", **RING, placements=50, replicas="1-3", seed=8, progress=Stop())
    assert draws == ["announced", (1, 8), (2, 8), (3, 8)]


@pytest.mark.parametrize("trials", [3, "all"])
def test_every_placement_has_the_size_that_was_planned(trials):
    for job in plan(placements=3, trials=trials).jobs:
        script, scenario = job.script, job.scenario
        assert (script.prefixes, script.steps) == (12, 18 if trials == 3 else 2 * (4 + 4 + 7))
        assert (len(scenario.prefixes), len(scenario.steps)) == (script.prefixes, script.steps)
        assert script.population == scenario.population
        assert script.population["link-failure"] == script.population["link-recovery"] == 7
        # With one replica, "all" means one prefix of each anchor. With more, a new prefix has endless choices.
        assert script.population["prefix-delete"] == (4 if (trials, job.replicas) == ("all", 1) else 12)
        assert script.population.get("prefix-add") == (4 if job.replicas == 1 else None)


def test_the_size_is_that_of_the_networks_that_run():
    shrunk = plan(placements=2, vary={"loss": [0, 0.1]})  # the default of five replicas needs five anchors
    assert (
        str(shrunk.size) == "32 networks (2 values of loss x 2 placements x 4 replica counts x 2 protocols)"
    )
    assert len({job.name for job in shrunk.jobs}) == 32
    chaos = plan("chaos", topology=None, anchors=None, graphs=3, events=11)
    assert (str(chaos.size), len(chaos.jobs)) == ("6 networks (3 graphs x 2 protocols)", 6)


@pytest.mark.parametrize(
    ("name", "given", "digest"),
    [
        ("paper", {"placements": 3, "trials": 9, "seed": 5}, "2c48a50fe6e7"),
        ("paper", {"trials": "all", "vary": {"seed": [1, 2]}}, "bca26929fec1"),
        ("chaos", {"topology": None, "anchors": None, "graphs": 3, "events": 50, "seed": 2}, "c0240916b832"),
    ],
)
def test_a_seed_draws_what_it_drew_in_earlier_releases(name, given, digest):
    drawn = [
        (
            (job.name, job.placement, job.options.seed, job.scenario.prefixes),
            # The earlier releases left the paper's kinds to be worked out from the events.
            [
                (step.trial, None if step.kind in PAPER_KINDS else step.kind, *map(str, step.events))
                for step in job.scenario.steps
            ],
        )
        for job in plan(name, **given).jobs
    ]
    assert hashlib.sha256(repr(drawn).encode()).hexdigest()[:12] == digest


def test_anchors_share_the_prefixes_and_no_link_repeats_before_all_have_failed():
    scenario = plan("link-failure", replicas=3, trials=16).jobs[0].scenario
    assert sorted(Counter(anchors[0] for anchors in scenario.prefixes.values()).values()) == [3, 3, 3, 3]
    assert {len(set(anchors)) for anchors in scenario.prefixes.values()} == {3}
    failed = [str(step.events[0]) for step in scenario.steps[::2]]
    assert [len(set(failed[at : at + 7])) for at in (0, 7, 14)] == [7, 7, 2]


@pytest.mark.parametrize(
    ("vary", "suffixes"),
    [
        ({"loss": [0.25, 0]}, ["loss_0.25", "loss_0"]),
        ({"topology": ["ring:5", "line:5"]}, ["topology_ring-5", "topology_line-5"]),
        ({"topology": ["ring:5", "barabasi-albert:9,seed=2"]}, ["topology_1", "topology_2"]),
        (
            {"topology": [nx.Graph(nx.path_graph(4), name=name) for name in "aA"]},
            ["topology_1", "topology_2"],
        ),
        ({"loss": [0.1, 0.1 + 1e-12]}, ["loss_1", "loss_2"]),
    ],
)
def test_a_folder_is_named_by_its_value_or_else_by_its_position(vary, suffixes):
    jobs = plan("link-failure", vary, protocol="dnrp", **dict.fromkeys(vary)).jobs
    assert [job.name for job in jobs] == [f"dnrp-r1-{suffix}" for suffix in suffixes]


def test_a_grid_may_reach_its_limit_but_not_pass_it(monkeypatch):
    monkeypatch.setattr("experiments.planning.grid._MOST_NETWORKS", 20)
    assert len(plan(placements=10, replicas=1).jobs) == 20
    with pytest.raises(dnrp.InputError, match=r"would have 24 networks .* the limit is 20"):
        plan(placements=6, replicas="1,2")


def test_replica_counts_run_in_order_and_once_each():
    jobs = plan(topology="ring:9", anchors=9, replicas="9,1-2,2", protocol="dnrp").jobs
    assert [job.replicas for job in jobs] == [1, 2, 9]


def test_the_manifest_records_only_what_all_networks_share():
    recorded = plan(
        "link-failure", {"topology": ["ring:5", "ring:6"]}, topology=None, anchors=None
    ).parameters
    assert (recorded["anchors"], recorded["prefixes"]) == (None, 12)


def test_room_is_kept_for_the_networks_that_take_most_memory(monkeypatch):
    jobs = plan(replicas="1,3,4", protocol="dnrp").jobs
    # A process, 7 links, and 7 routers with 12 routes each of 250 bytes and 190 for each further replica.
    assert list(map(memory.bytes_needed, jobs)) == [57_371_000, 57_402_920, 57_418_880]
    monkeypatch.setattr(memory, "free_memory", lambda: 57_402_920 + 57_418_880 - 1)
    assert memory.workers_that_fit(jobs, 2) == 1
