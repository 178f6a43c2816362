import csv

from rich.console import Console

from dnrp.cli import summary
from experiments.report import write_report
from tests.report.runs import changed, failures, save_run


def looping_run(folder):
    rows = changed(failures(lambda *_: 123_456_789), {}, loops=1, loop_ms=2.5, unreachable_ms=7.5)
    return save_run(folder, rows, "link-failure")


def test_a_table_too_wide_for_the_terminal_goes_on_below(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(summary, "console", lambda at_least: Console(width=70))
    summary.print_summary(looping_run(tmp_path).folder, ["link-failure"])
    means = capsys.readouterr().out.partition("Verdicts")[0]
    lines = [line for line in means.splitlines() if line.startswith("all links") and " DNRP " in line]
    assert len(lines) > 1 and all(len(line) <= 70 for line in lines)
    assert {"123,456,789", "2.5", "7.5"} <= set(" ".join(lines).split())


def test_the_file_of_means_keeps_its_released_headings(tmp_path):
    write_report(looping_run(tmp_path).folder)
    with (tmp_path / "tables" / "means.csv").open(encoding="utf-8-sig") as file:
        headings = next(csv.reader(file))
    assert {"Routes right (ms)", "Looping (ms)", "No route (ms)", "With a loop"} <= set(headings)
