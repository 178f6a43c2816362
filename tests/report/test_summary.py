from dnrp.cli.summary import print_summary
from tests.report.runs import changed, failures, save_run, trial_rows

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
    table, rest = capsys.readouterr().out.split("Topology made-up")
    lines = [" ".join(line.split()) for line in table.splitlines()]
    assert "cuts an anchor off 0.4 dnrp 1 100 1,000,400 100 7 100 0 0" in lines
    assert "ils 4 100 1,000,000 100 7 100 1 1" in lines  # one event had a loop, of 40 prefixes
    assert max(map(len, table.splitlines())) <= 110
    assert "With hold 9 s." in rest and "mostly measure the queue" in rest and "For a link failure" in rest


def test_several_kinds_have_the_cases_indented_below_them(tmp_path, capsys):
    save_run(tmp_path, trial_rows(counts=[1]))
    print_summary(tmp_path, ["prefix-add", "link-failure"])
    labels = [line[:18].rstrip() for line in capsys.readouterr().out.splitlines() if " dnrp " in line]
    assert labels == ["prefix-add", "link-failure", "  core links", "  leaf, no anchor"]
