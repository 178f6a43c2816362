from dnrp.cli.summary import print_summary
from tests.report.runs import changed, failures, like_att, save_run, trial_rows

CASES = ("core", "core", "leaf", "anchor")


def test_the_summary_shows_cases_values_and_all_that_loss_changes(tmp_path, capsys):
    rows = []
    for loss in (0.0, 0.4):
        rows += failures(lambda *_: 100, 4, case=lambda link: CASES[link - 1], varied=(("loss", loss),))
    rows = changed(
        rows, {}, wire_bytes=lambda r: 1_000_000 + int(1000 * r.loss), routes_ms=7, core_wait_ms=90
    )
    rows = changed(rows, {"protocol": "ils", "step": 1}, loops=40, timeouts=4)
    save_run(tmp_path, rows, "link-failure", non_default={"hold": 9.0}, parameters={"backend": "mininet"})
    print_summary(tmp_path, ["link-failure"])
    printed = capsys.readouterr().out
    lines = [" ".join(line.split()) for line in printed.splitlines()]
    assert "0.4 all links DNRP 4 100 1,000,400 100 0 0" in lines
    assert "0.4 cuts an anchor off DNRP 1 100 1,000,400 100 0 0" in lines
    assert "0 all links ILS 4 100 1,000,000 100 1 1" in lines  # one event had a loop, of 40 prefixes
    assert "The run sets hold = 9 s." in printed and "Times are left out" in printed and "(ms)" not in printed


def test_the_command_ends_with_the_verdicts_and_three_short_sentences(tmp_path, capsys):
    save_run(tmp_path, like_att(), "link-failure", topology={"links": 10})
    print_summary(tmp_path, ["link-failure"])
    *_, table, sentences = capsys.readouterr().out.split("\n\n")
    lines = [" ".join(line.split()) for line in table.splitlines()]
    assert "Messages all links 281 277 1.02\u00d7 draw" in lines
    assert "Messages cuts an anchor off 1,073 208 5.16\u00d7 DNRP higher" in lines
    assert [len(sentence.split()) <= 20 for sentence in sentences.splitlines()] == [True] * 3


def test_many_verdicts_share_their_lines(tmp_path, capsys):
    save_run(tmp_path, trial_rows())
    print_summary(tmp_path, ["prefix-add"])
    lines = [line.split() for line in capsys.readouterr().out.splitlines()]
    assert ["DNRP", "ILS", "New", "prefix", "1", *["lower"] * 4] in lines
    assert ["DNRP", "ILS", "Replica", "deleted", "1", *["higher"] * 4] in lines
