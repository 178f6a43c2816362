import subprocess
import sys

import pytest

from experiments.analysis.conclusions import conclusions
from tests.report.runs import changed, failures, row, save_run, trial_rows

CASES = ["core"] * 4 + ["leaf"] * 4 + ["anchor"] * 2
COSTS = {"dnrp": {"core": 167, "leaf": 0, "anchor": 1073}, "ils": {"core": 381, "leaf": 208, "anchor": 208}}
COSTS["dnrp-lean"] = {"core": 80, "leaf": 0, "anchor": 500}
CENSUS = {"topology": {"links": 10}}


def like_att(links=10, **options):
    def cost(protocol, _, link):
        return COSTS[protocol][CASES[link - 1]]

    return failures(cost, links, case=lambda link: CASES[link - 1], **options)


@pytest.fixture
def said(tmp_path):
    def of(rows, experiment="link-failure", **manifest):
        return conclusions(save_run(tmp_path, rows, experiment, **manifest))

    return of


def test_a_census_on_mininet_says_who_won_where_and_calls_no_close_race(said):
    rows = changed(like_att(), {"protocol": "dnrp", "kind": "link-failure"}, wire_bytes=900, operations=10)
    rows = changed(changed(rows, {"protocol": "ils", "step": 2}, loops=40), {}, core_wait_ms=1000)
    assert said(rows, parameters={"backend": "mininet"}, **CENSUS) == [
        "For a link failure, DNRP sent fewer messages than ILS on core links (167 against 381) and on leaf "
        "links without an anchor (0 against 208), but more on links that cut an anchor off (1,073 against 208); "
        "the two are too close to call over all links (281 against 277).",
        "Over all links, DNRP was lower in operations (10 against 277), and higher in wire bytes (900 against "
        "277); ILS had a forwarding loop in 1 of 10 events, and DNRP in none.",
        "This covers all 10 links, so it has no sampling error, but it holds for this placement of the anchors "
        "only (try --placements 10).",
    ]


def test_the_sentences_follow_the_data(said):
    swapped = changed(like_att(), {}, protocol=lambda r: {"dnrp": "ils", "ils": "dnrp"}[r.protocol])
    assert "fewer messages than ILS on links that cut an anchor off (208" in said(swapped, **CENSUS)[0]


def test_a_sample_says_what_it_cannot_judge_and_what_it_missed(said):
    assert "too little data to judge on links that cut an anchor off (1,073" in said(like_att())[0]
    assert "10 of 1,000 links" in said(like_att())[2] and "few trials" in said(like_att())[2]
    assert "no link that cuts an anchor off was drawn" in said(like_att(links=8))[2]
    rows = failures(lambda *_: 1, 20, case=lambda link: CASES[link % 10])
    assert (
        "each case rests on only some" in said(rows)[2]
        and "each case" not in said(rows, topology={"links": 20})[2]
    )


def test_means_that_are_near_by_chance_are_not_called_close(said):
    assert "the difference is not established over all links (281 against 277)" in said(like_att())[0]


@pytest.mark.parametrize(("placements", "asks"), [(3, True), (5, False)])
def test_a_run_with_few_placements_asks_for_more(said, placements, asks):
    assert ("use --placements 5 or more" in said(like_att(placements=placements), **CENSUS)[2]) == asks


def test_placements_are_named_and_two_are_too_few(said):
    assert "holds across 3 placements, with all 10 links" in said(like_att(placements=3), **CENSUS)[2]
    two = said(like_att(placements=2), **CENSUS)
    assert "neither DNRP nor ILS clearly" in two[0] and "too few" in two[2]


def test_three_protocols_are_each_set_against_ils(said):
    first, second, _ = said(like_att(protocols=COSTS), **CENSUS)
    assert "DNRP sent fewer" in first and "over all links (132 against 277)" in second


def test_with_three_protocols_losses_and_loops_are_told_too(said):
    rows = changed(like_att(protocols=COSTS), {"protocol": "dnrp-lean"}, routes_ms=9000.0)
    second = said(changed(rows, {"protocol": "ils", "step": 2}, loops=1), **CENSUS)[1]
    assert "higher in time until routes are right" in second and "ILS had a forwarding loop in 1" in second


def test_a_sweep_names_the_case_that_it_cannot_judge(said):
    rows = [*like_att(varied=(("loss", 0.0),)), *like_att(varied=(("loss", 0.1),))]
    assert "too little data to judge on links that cut an anchor off" in said(rows)[0]


def test_one_protocol_gets_its_means(said):
    assert "167 messages on core links, 0 on leaf links" in said(like_att(protocols=["dnrp"]))[0]


def test_varied_values_are_named_and_never_pooled(said):
    rows = []
    for loss, ours in ((0.0, 50), (0.1, 60), (0.4, 900)):
        rows += failures(lambda p, *_, ours=ours: ours if p == "dnrp" else 100, varied=(("loss", loss),))
    assert "core links (loss 0 and 0.1), but more on core links (loss 0.4)" in said(rows)[0]


def test_the_papers_run_is_told_by_kind_and_replicas(said):
    sentence = said(trial_rows(), "paper")[0]
    assert "for a new prefix (throughout)" in sentence and "but more for a deleted" in sentence


def test_nothing_measured_gives_no_sentence(said):
    assert said([row()]) == said([row(), row(step=1, kind="other")], "scenario") == []


def test_a_protocol_that_never_got_to_an_event_does_not_break_the_sentences(said):
    assert len(said([*like_att(protocols=["dnrp"]), row("ils")], status="interrupted")) in (2, 3)


def test_the_sentences_need_no_matplotlib():
    code = "import sys, experiments.analysis.conclusions; sys.exit('matplotlib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
