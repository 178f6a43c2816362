"""The command that remakes the results page, on studies of a few routers."""

import re
import shutil
from pathlib import Path
from statistics import fmean
from types import SimpleNamespace

import pytest

from benchmarks.results import __main__ as command
from benchmarks.results import outcome_map, studies
from benchmarks.results.break_even import break_even
from benchmarks.results.page import publish
from benchmarks.results.studies import RIVALS, Setting, Study
from dnrp.progress import Progress
from dnrp_common.errors import InputError
from experiments.analysis.tables import Amount, ResultTable
from experiments.report import write_report
from tests.support import read_results

SMALL = {"topology": "triangle.txt", "anchors": 2, "prefixes": 4, "trials": "all", "jobs": 1}


def only_the_report_on_the_paper(folder, **choices):
    """The page takes a figure from that one, and nothing from the other studies' reports."""
    return write_report(folder, **choices) if folder.name == "paper" else folder / "report.html"


@pytest.fixture
def page(tmp_path, monkeypatch):
    """A copy of the real one, with small studies behind it."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("experiments.report.write_report", only_the_report_on_the_paper)
    (tmp_path / "triangle.txt").write_text(
        "a b 1 2ms\nb c 1 2ms\nc a 1 2ms\na x 1 2ms\nb y 1 2ms\nc z 1 2ms\n"
    )
    paper = Study("paper", "paper", SMALL | {"protocol": studies.PROTOCOLS, "replicas": [1, 2]})
    settings = [Setting("triangle: 6 routers", [paper]), Setting("two replicas", [paper], 2)]
    hour = {"topology": "ring:3", "prefixes": 3, "crashes": 0, "moves": 0, "window": 3600, "jobs": 1}
    hour |= {"protocol": ["dnrp", "ils:refresh=1800"], "placements": 3}
    hours = [
        Study(rate, "churn", hour | {other: 0, "vary": {rate: [0, 40]}})
        for rate, other in (("failures", "changes"), ("changes", "failures"))
    ]
    growing = {"protocol": "dnrp", "replicas": 1, "trials": 1, "jobs": 1, "anchors": 2}
    events = SMALL | {"replicas": 1, "protocol": RIVALS[0]}
    # Simulated protocols take the place of the daemons and of Mininet.
    rivals = [
        Study(name, "paper", events | {"protocol": both}) for name, both in zip("ab", RIVALS, strict=True)
    ]
    (tmp_path / "flow.toml").write_text(
        'topology = "line:3"\nevents = ["serve n2 /v", "flow n0 /v rate=50 names=5; wait 1; stop n0 /v"]\n'
    )
    fetching = {"protocol": RIVALS[0], "jobs": 1, "vary": {"cache": [0, 5], "strategy": ["best-route"]}}
    small = {
        "CRASHES": Setting("triangle", [Study("crashes", studies.CRASHES.studies[0].experiment, events)]),
        "CONSUMERS": Study("consumers", "flow.toml", fetching),
        "DAEMONS": Setting("triangle", rivals),
        "ON_MININET": rivals[0],
        "SIMULATED": rivals[0],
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


def test_every_marked_table_and_every_figure_of_the_page_is_remade(page, rendered):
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
    # Without a cache nothing is a hit, and each Interest crosses two links of 2 ms and comes back.
    assert after["consumers"][0] == ["0", "best-route", "8", "8", "0.000", "0.000"]
    assert {ratio for _, *ratios in after["back-ends"] for ratio in ratios} == {"1.00\N{MULTIPLICATION SIGN}"}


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
    ("busy_leads", "expected"),
    [
        ([-300, -300, -300], "200 to 200"),
        # The mean is -300, and Student's t puts it within 4.303 * 100 / sqrt(3) = 248. So the lead of 600 is gone
        # between 300 * 600 / (900 + 248) = 157 and 300 * 600 / (900 - 248) = 276 events an hour.
        ([-400, -300, -200], "160 to 280"),
        ([-100, 0, 100], "over 210"),  # 300 * 600 / (600 + 248), and no upper end within the busy hour
        ([900, 900, 900], "over 300"),
    ],
)
def test_the_break_even_is_the_range_of_rates_at_which_the_lead_may_be_zero(busy_leads, expected):
    assert break_even(300, [600, 600, 600], busy_leads) == expected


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
