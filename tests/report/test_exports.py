import csv

import pytest

from experiments.analysis.tables import Amount, ResultTable
from experiments.report import write_report
from experiments.report.exports import export
from tests.report.runs import failures, save_run


def read(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def test_the_main_tables_are_saved_with_every_digit_and_their_intervals(tmp_path, undrawn):
    rows = failures(lambda protocol, _, link: 1000 + link if protocol == "dnrp" else 2000, 5)
    write_report(save_run(tmp_path, rows, "link-failure", topology={"links": None}).folder)
    means, verdicts = (read(tmp_path / f"tables/{name}.csv")[0] for name in ("means", "verdicts"))
    found = [float(means[f"Messages{end}"]) for end in ("", " low", " high")]
    assert found == pytest.approx([1003, 1003 - 1.96324, 1003 + 1.96324])
    assert (verdicts["links"], verdicts["against_mean"], verdicts["outcome"]) == ("all", "2000.0", "lower")
    line = (
        r"Messages & all links & 1,003 & 2,000 & 0.50$\times$ & $-$997 ($-$1,000 to $-$994) & DNRP lower \\"
    )
    assert line in (tmp_path / "tables/verdicts.tex").read_text().splitlines()


def test_names_stay_text(tmp_path):
    names = ["=1+1", "[a_b] \\input{x} 5% & $#^~\n"]
    export(ResultTable("t", "", [({"Name": name}, {"%": Amount(-1)}) for name in names]), tmp_path)
    assert read(tmp_path / "tables/t.csv") == [{"Name": "'=1+1", "%": "-1"}, {"Name": names[1], "%": "-1"}]
    assert (tmp_path / "tables/t.tex").read_text().splitlines()[5] == (
        r"{[}a\_b] \textbackslash{}input\{x\} 5\% \& \$\#\textasciicircum{}\textasciitilde{}\textbackslash{}n & $-$1 \\"
    )
