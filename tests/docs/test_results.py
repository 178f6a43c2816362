"""The command that remakes the results page, on studies of a few routers."""

import re
import shutil
from pathlib import Path
from statistics import fmean
from types import SimpleNamespace

import pytest

from benchmarks.results import __main__ as command
from benchmarks.results import answers, outcome_map, studies
from benchmarks.results.page import publish
from benchmarks.results.studies import RIVALS, Setting, Study
from dnrp.progress import Progress
from dnrp_common.errors import InputError
from experiments.analysis.tables import Amount, ResultTable
from tests.support import read_results

SMALL = {"topology": "triangle.txt", "anchors": 2, "prefixes": 4, "trials": "all", "jobs": 1}


@pytest.fixture
def page(tmp_path, monkeypatch):
    """A copy of the real one, with small studies behind it."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "triangle.txt").write_text(
        "a b 1 2ms\nb c 1 2ms\nc a 1 2ms\na x 1 2ms\nb y 1 2ms\nc z 1 2ms\n"
    )
    paper = Study("paper", "paper", SMALL | {"protocol": studies.PROTOCOLS, "replicas": [1, 2]})
    settings = [Setting("triangle: 6 routers", [paper]), Setting("two replicas", [paper], 2)]
    hour = {"topology": "ring:3", "prefixes": 3, "crashes": 0, "moves": 0, "window": 3600, "jobs": 1}
    hour |= {"protocol": ["dnrp", "ils:refresh=1800"]}
    hours = [
        Study(rate, "churn", hour | {other: 0, "vary": {rate: [0, 40]}})
        for rate, other in (("failures", "changes"), ("changes", "failures"))
    ]
    growing = {"protocol": "dnrp", "replicas": 1, "trials": 1, "jobs": 1, "anchors": 2}
    small = {
        "PAPER": paper,
        "SETTINGS": settings,
        "LOOP_ROWS": [(settings[0], "link-failure"), (settings[1], "prefix-delete")],
        "HOURS": {RIVALS[0]: hours},
        "MORE_ROUTERS": Study(
            "routers", "paper", growing | {"prefixes": 3, "vary": {"topology": ["ring:3", "ring:4"]}}
        ),
        "MORE_PREFIXES": Study(
            "prefixes", "paper", growing | {"topology": "ring:3", "vary": {"prefixes": [3, 6]}}
        ),
    }
    for name, value in small.items():
        monkeypatch.setattr(studies, name, value)
    return shutil.copy(command.PAGE, tmp_path / "results.md")


def tables_of(page):
    found = re.findall(r"<!-- table: (\S+) -->\n\n((?:\|.*\n)+)", page.read_text(encoding="utf-8"))
    return {
        name: [[cell.strip() for cell in line.split("|")[1:-1]] for line in text.splitlines()[2:]]
        for name, text in found
    }


def test_every_marked_table_and_every_figure_of_the_page_is_remade(page):
    before = tables_of(page)
    assert command.main([], page) == 0
    after = tables_of(page)
    assert after.keys() == before.keys() and [name for name in after if after[name] == before[name]] == []
    figures = [path.name for path in command.PAGE.with_suffix("").iterdir()]
    assert sorted(path.name for path in page.with_suffix("").iterdir()) == sorted(figures)

    rows = read_results(Path("runs/results/paper"))
    failures = [row for row in rows if (row["kind"], row["replicas"]) == ("link-failure", "1")]
    means = [fmean(int(row["messages"]) for row in failures if row["protocol"] == each) for each in RIVALS[0]]
    assert list(map(float, after["links"][-1][2:4])) == pytest.approx(means, abs=0.05)
    # In an hour each of three routers refreshes twice, and a flood of a triangle takes four messages.
    assert after["break-even"][0][1:3] == ["Messages", "24"]


def test_after_an_interruption_only_the_missing_networks_run(page, monkeypatch, capsys):
    started = []

    def interrupt_the_third(self, job, news):
        if job.name not in started:
            started.append(job.name)
            if len(started) == 3:
                raise KeyboardInterrupt

    monkeypatch.setattr(Progress, "heard", interrupt_the_third)
    before = page.read_bytes()
    assert command.main(["loops"], page) == 130
    assert page.read_bytes() == before and "repeat the command" in capsys.readouterr().err
    again = set()
    monkeypatch.setattr(Progress, "heard", lambda self, job, news: again.add(job.name))
    assert command.main(["loops"], page) == 0
    assert len(again) == 6 and again.isdisjoint(started[:2]) and page.read_bytes() != before


def test_the_real_studies_never_fall_back_on_the_stand_in_for_att(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("DNRP_TOPOLOGY_PATH", str(tmp_path))
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.delenv("SUDO_UID", raising=False)
    monkeypatch.delenv("XDG_CACHE_HOME", raising=False)
    assert command.main(["--out", str(tmp_path / "runs")], tmp_path / "results.md") == 2
    assert "dnrp topo get att" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("quiet_lead", "busy_lead", "expected"),
    [(600, -300, 200), (600, 0, 300), (600, 300, 600), (600, 600, None), (600, 900, None)],
)
def test_the_break_even_rate_uses_up_the_lead(quiet_lead, busy_lead, expected):
    assert answers.break_even(300, quiet_lead, busy_lead) == expected


@pytest.mark.parametrize(
    ("outcomes", "expected"), [("lower lower", "lower"), ("lower draw", None), ("higher open", None)]
)
def test_a_finding_holds_throughout_only_if_every_row_has_it(outcomes, expected):
    assert outcome_map.throughout([SimpleNamespace(outcome=each) for each in outcomes.split()]) == expected


def test_a_table_replaces_the_one_below_its_mark_and_nothing_else(tmp_path):
    page, rest = tmp_path / "page.md", "\nBelow.\n\n| by hand |\n|---|\n"
    page.write_text(f"Above.\n\n<!-- table: one -->\n\n| old |\n|---|\n| 1 |\n{rest}")
    table = ResultTable("one", "", [({"Name": r"a\1"}, {"Mean": Amount(1234.4), "Note": ""})])
    publish(table, page)
    new = "| Name | Mean | Note |\n|---|--:|--:|\n| a\\1 | 1,234 | |\n"
    assert page.read_text() == f"Above.\n\n<!-- table: one -->\n\n{new}{rest}"
    with pytest.raises(InputError, match=r"page\.md lacks the line <!-- table: two -->"):
        publish(table._replace(name="two"), page)
