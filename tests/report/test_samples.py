"""What the report takes a run's rows to be a sample of, on runs that really took place."""

from statistics import fmean

import networkx as nx
import pytest

import dnrp
from experiments.analysis.events import sample
from experiments.analysis.groups import CORE, CUTS_ANCHOR, PLAIN_LEAF, case_of
from experiments.analysis.loading import load_run
from experiments.analysis.measures import MESSAGES
from tests.report.runs import changed, failures, row, save_run


@pytest.fixture
def simulate(tmp_path, monkeypatch):
    monkeypatch.setattr("experiments.report.write_report", lambda folder, **_: folder)

    def run(experiment, **parameters):
        dnrp.experiment(experiment, backend="sim", protocol="dnrp", jobs=1, out=tmp_path, **parameters)
        return load_run(tmp_path)

    return run


def means(run):
    return [sample(run, group, "dnrp").mean(MESSAGES) for group in run.groups(run.event_kinds, False)]


def test_more_trials_than_links_are_a_census_in_which_each_link_counts_once(simulate):
    run = simulate("link-failure", topology=nx.lollipop_graph(3, 2), anchors=2, prefixes=2, trials=7)
    by_link = {
        each.event: fmean(r.messages for r in run.events if r.event == each.event) for each in run.events
    }
    [mean] = means(run)
    assert len(by_link) == 5 and mean.interval() == pytest.approx([fmean(by_link.values())] * 2)
    assert mean.mean != pytest.approx(fmean(each.messages for each in run.events))


@pytest.mark.parametrize("experiment", ["prefix-add", "prefix-delete"])
def test_every_anchor_is_a_census_with_one_replica_only(simulate, experiment):
    run = simulate(experiment, topology="grid:3x3", anchors=5, prefixes=20, trials="all", replicas=[1, 2])
    assert [sample(run, group, "dnrp").design.share == 1 for group in run.groups([experiment])] == [
        True,
        False,
    ]


def test_a_bridge_between_two_regions_can_cut_an_anchor_off():
    links = [("core", True), ("leaf", True), ("core", False), ("leaf", False)]
    cases = [case_of(row(link_class=link_class, cuts_anchor=cuts)) for link_class, cuts in links]
    assert cases == [CUTS_ANCHOR, CUTS_ANCHOR, CORE, PLAIN_LEAF]


def test_a_repeated_script_gets_intervals_across_its_seeds(tmp_path):
    script = failures(lambda *at: at[2] ** 3, protocols=["dnrp"])
    assert means(save_run(tmp_path, script, "scenario"))[0].cost_interval() is None
    rows = [
        each
        for seed in (1, 2, 3)
        for each in changed(script, {}, trial=seed, messages=lambda r, seed=seed: r.step * 100 + seed)
    ]
    run = save_run(tmp_path, rows, "scenario")
    assert means(run)[0].interval() == pytest.approx((352 - 2.484, 352 + 2.484), abs=0.001)
    assert run.scope == "for this placement, across 3 seeds"


@pytest.mark.parametrize("kind", ["other", "link-failure"])
def test_the_first_mean_of_a_kind_holds_all_of_its_steps_even_if_only_some_have_a_case(tmp_path, kind):
    cutting = {"cuts_anchor": True, "link_class": "leaf" if kind == "link-failure" else ""}
    rows = [row(), row(cost=90, step=1, kind=kind, **cutting), row(cost=10, step=2, kind=kind)]
    run = save_run(tmp_path, rows, experiment="chaos")
    groups = run.groups([kind])
    assert sample(run, groups[0], "dnrp").mean(MESSAGES).mean == 50
    assert len(groups) == (1 if kind == "other" else 2)


@pytest.mark.parametrize(("kind", "shared"), [("link-failure", True), ("prefix-delete", False)])
def test_placements_share_their_links_but_not_their_anchors(tmp_path, kind, shared):
    rows = failures(lambda *at: at[2], placements=3)
    rows = changed(rows, {"kind": "link-failure"}, kind=kind, link_class="core" if shared else "")
    if not shared:
        rows = changed(rows, {"kind": kind}, event=lambda row: f"withdraw a{row.placement} /{row.trial}")
    assert bool(means(save_run(tmp_path, rows, kind))[0].cost_interval()) == shared
