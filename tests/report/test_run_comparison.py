import pytest

from dnrp_common.errors import InputError
from experiments.report import compare_runs
from tests.report.runs import cells, changed, failures, save_run, trial_rows

TIMES = "\N{MULTIPLICATION SIGN}"


def uneven(extra=0, **options):
    """Links that differ so much that only pairing finds the extra."""
    return failures(
        lambda protocol, placement, link: 50 * link + 7 + extra, **{"protocols": ["dnrp"], **options}
    )


@pytest.fixture
def compare(tmp_path, monkeypatch):
    monkeypatch.setattr("experiments.report.page.run_comparison.figure", lambda picture: "")
    monkeypatch.setattr("experiments.report.page.run_comparison._draw", lambda runs: None)

    def of(first, second, experiment="link-failure", **manifest):
        save_run(tmp_path / "one", first, "link-failure")
        save_run(tmp_path / "two", second, experiment, **manifest)
        return compare_runs([tmp_path / "one", tmp_path / "two"], tmp_path / "out").read_text()

    return of


def ratios(html):
    return [line[:4] for line in cells(html[html.index("<h2>B against A") : html.index("<h2>Means")]) if line]


def test_the_same_events_are_paired_and_the_difference_is_named(compare):
    html = compare(
        uneven(), uneven(91), parameters={"hello": 0.5}, versions={"commit": "<abc>", "rich": "13"}
    )
    assert ratios(html) == [["all links", "DNRP", "6 pairs", f"▲\u00a01.50{TIMES}"]]
    assert cells(html)[1:3] == [["hello", "1 s", "0.5 s"], ["commit (version)", "not set", "&lt;abc&gt;"]]
    assert "rich" not in html and f"B is higher in messages (1.50{TIMES})" in html


def test_links_are_paired_by_name_whatever_their_order(compare):
    backwards = changed(
        uneven(91), {"kind": "link-failure"}, trial=lambda r: 7 - r.trial, step=lambda r: 7 - r.step
    )
    html = compare(uneven(), backwards, parameters={"seed": 2})
    assert ratios(html)[0][2:] == ["6 pairs", f"▲\u00a01.50{TIMES}"] and "placement alone" in html


def test_other_events_or_another_graph_are_not_paired(compare):
    unpaired = [["all links", "DNRP", "not paired", f"1.50{TIMES}"]]
    assert ratios(compare(uneven(), uneven(91), topology={"hash": "1"})) == unpaired
    assert ratios(compare(uneven(), changed(uneven(91), {"step": 1}, event="link x y down"))) == unpaired


def test_runs_of_different_protocols_or_replicas_are_compared_across_them(compare):
    assert ratios(compare(uneven(), uneven(protocols=["ils"])))[0][1:3] == ["ILS against DNRP", "6 pairs"]
    assert ratios(compare(uneven(), uneven(replicas=2)))[0][2] == "6 pairs"


def test_varied_values_are_matched_one_by_one(compare):
    first = uneven(varied=(("loss", 0.0),)) + uneven(182, varied=(("loss", 0.2),))
    assert ratios(compare(first, uneven(182), parameters={"loss": 0.2})) == [
        ["all links, against A with loss 0.2", "DNRP", "6 pairs", f"=\u00a01.00{TIMES}"]
    ]


def test_runs_with_nothing_in_common_say_so(compare):
    assert "no kind of event in common" in compare(uneven(), trial_rows(kinds=["prefix-add"]), "prefix-add")


def test_the_figure_shows_each_run_and_no_runs_own_report_is_overwritten(tmp_path, sheets):
    folders = [save_run(tmp_path / f"run{n}", uneven(n), "link-failure").folder for n in (0, 10, 20)]
    assert "C against A" in compare_runs(folders, tmp_path / "out").read_text()
    assert [text.get_text() for text in sheets["comparison"].axes[0].texts] == ["182", "192", "202"]
    with pytest.raises(InputError, match="holds a run"):
        compare_runs(folders, folders[0])


def test_a_parameter_that_an_older_run_lacks_is_no_difference_while_it_is_unset(compare):
    assert "record the same parameters and the same versions" in compare(
        uneven(), uneven(), parameters={"bw": None, "jitter": 0}
    )


def test_each_group_is_compared_once(compare):
    both_cases = uneven(case=lambda link: "leaf" if link > 4 else "core")
    assert [line[:3] for line in ratios(compare(both_cases, uneven(links=4)))] == [
        ["all links", "DNRP", "4 pairs"]
    ]


def test_one_placement_is_paired_with_the_first_of_many_only_if_it_is_the_same(compare):
    assert ratios(compare(uneven(placements=3), uneven()))[0][2] == "6 pairs"
    assert ratios(compare(uneven(placements=3), uneven(), parameters={"seed": 2}))[0][2] == "not paired"


def test_one_placement_against_many_is_judged_for_the_one_that_they_share(compare):
    assert ratios(compare(uneven(placements=3), uneven(91)))[0][3] == f"▲\u00a01.50{TIMES}"
