import csv
import re
import shutil
import subprocess
from itertools import product

import pytest

from experiments.analysis.tables import Amount, ResultTable
from experiments.planning.comparison import ComparisonChoice
from experiments.report import write_report
from experiments.report.exports import export
from tests.report.runs import changed, failures, like_att, row, save_run, trial_rows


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
    lines = (tmp_path / "tables/verdicts.tex").read_text().splitlines()
    at = lines.index(r"Messages & 1,003 & 2,000 & 0.50$\times$ & $-$997 & lower \\")
    assert "$-$1,000 to" in lines[at + 1] and "$-$994)" in "".join(lines[at + 1 : at + 3])


def test_a_small_mean_does_not_look_like_zero():
    assert [str(Amount(each)) for each in (0, 0.0046, 0.00002, 0.03)] == ["0", "0.005", "0.00002", "0.03"]


def test_names_stay_text(tmp_path):
    names = ["=1+1", "[a_b] \\input{x} 5% & $#^~\n", "Łódź--Ж"]
    table = ResultTable("t", "\n\\bye", [({"Name": name}, {"%": Amount(-1)}) for name in names])
    export(table, save_run(tmp_path, [row()]))
    assert read(tmp_path / "tables/t.csv")[:2] == [
        {"Name": "'=1+1", "%": "-1"},
        {"Name": names[1], "%": "-1"},
    ]
    lines = (tmp_path / "tables/t.tex").read_text(encoding="ascii").splitlines()
    assert lines[0] == r"% \n\bye"
    assert lines[-4:-2] == [
        r"{[}a\_b] \textbackslash{}input\{x\} 5\% \& \$\#\textasciicircum{}\textasciitilde{}"
        r"\textbackslash{}n & $-$1 \\",
        r"\L{}\'{o}d\'{z}-{}-\textbackslash{}u0416 & $-$1 \\",
    ]


def awkward_sweep():
    """Long names in several scripts, large numbers with intervals, and more lines than a page has."""
    graphs = ["Сеть Ростелекома 2024.graphml", "Łódź & São_Paulo 100% #1 " + "W" * 40]
    protocols = ["dnrp", "My_variant-with-a-long-name:hold=0.005:mode=eager", "ils"]
    rows = []
    for graph, loss in product(graphs, (0, 0.1)):
        found = like_att(protocols=protocols, placements=3, varied=(("topology", graph), ("loss", loss)))
        rows += changed(
            found, {}, wire_bytes=lambda r: 7**7 * r.messages * r.placement, state=10**7, loop_ms=0.25
        )
    return rows


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
@pytest.mark.parametrize(
    ("options", "measures"), [("", ()), ("twocolumn,12pt", ("messages", "wire_bytes", "routes_ms"))]
)
def test_tables_fit_the_page_and_with_three_measures_a_column(tmp_path, undrawn, options, measures):
    runs = {
        "sweep": (awkward_sweep(), "link-failure"),
        "paper": (trial_rows(protocols=("dnrp", "dnrp-lean", "ils"), counts=[1]), "paper"),
    }
    for name, (rows, experiment) in runs.items():
        write_report(
            save_run(tmp_path / name, rows, experiment).folder, choice=ComparisonChoice(measures=measures)
        )
    files = [path.relative_to(tmp_path) for path in tmp_path.glob("*/tables/*.tex")]
    assert len(files) == 4
    body = "\n\n".join(rf"\input{{{file}}}" for file in files)
    (tmp_path / "paper.tex").write_text(
        rf"\documentclass[{options}]{{article}}\begin{{document}}{body}\end{{document}}"
    )
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "-no-shell-escape", "paper.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace", timeout=60)
    assert done.returncode == 0, done.stdout
    assert not re.findall("Overfull.*", done.stdout)
