import os
import re
import shutil
import subprocess
from itertools import product

import pytest

from experiments.analysis.tables import Amount, ResultTable
from experiments.report import write_report
from experiments.report.page.about_run import repeat_command
from experiments.report.views import View
from tests.report.runs import cells, changed, failures, row, save_run, trial_rows

MARKUP = '"><script>alert(1)</script>'


@pytest.fixture
def page(tmp_path, undrawn):
    """The text of report.html, without its figures."""

    def of(rows, *experiment, **manifest):
        save_run(tmp_path, rows, *experiment, **manifest)
        return write_report(tmp_path).read_text(encoding="utf-8")

    return of


def headings(html):
    return re.findall("<h2>(.*?)</h2>", html)


def test_means_have_intervals_with_the_cases_apart(page):
    rows = trial_rows(counts=[1], kinds=["link-failure", "replica-add"])
    html = page(rows, "link-failure")
    starts = [line[:4] for line in cells(html)]
    assert ["core links", "DNRP", "3", "104 (99.0 to 109)"] in starts
    assert ["core links", "ILS", "3", "304 (299 to 309)"] in starts
    assert "Replica added (replica-add)" in html


def test_a_run_without_the_newer_columns_shows_what_it_has(page):
    rows = trial_rows(counts=[1], kinds=["link-failure"])
    rows = changed(rows, {}, **dict.fromkeys(["wire_bytes", "routes_ms", "timeouts", "cuts_anchor"]))
    html = page(rows, "link-failure", parameters={"loss": 0.4, "seed": 1, "timeout": 120.0})
    assert "The run sets loss = 0.4." in html and 'data-heading="Wire bytes"' not in html
    assert ["leaf links", "DNRP", "3"] in [line[:3] for line in cells(html)]


def test_the_page_leads_with_the_verdicts_unless_a_check_failed(page):
    assert headings(page(trial_rows()))[0] == "Verdicts"
    assert headings(page(trial_rows(), problems=["it looped"]))[0] == "Checks"


def test_the_page_shows_the_verdict_and_its_numbers(page):
    html = page(changed(trial_rows(counts=[1]), {"protocol": "dnrp"}, messages=lambda r: 600 + r.trial))
    article = re.search('<article id="add-messages">.*?</article>', html, re.DOTALL)[0]
    assert ">not borne out<" in article
    assert cells(article)[1] == ["1 replica", "604", "304", "1.99\u00d7", "300", "fails"]


@pytest.mark.parametrize(("placements", "scope"), [(1, "for this placement"), (3, "across 3 placements")])
def test_every_verdict_says_what_it_holds_for(page, placements, scope):
    html = page(failures(lambda *_: 1, placements=placements), "link-failure")
    assert f"The findings hold on this topology, {scope}." in html


def test_the_protocols_are_spelled_out_and_the_setting_is_given_once(tmp_path, sheets):
    save_run(tmp_path, trial_rows(counts=[1], kinds=["link-failure", "link-recovery"]), "link-failure")
    html = write_report(tmp_path).read_text(encoding="utf-8")
    assert "DNRP is the Diffusive Name-based Routing Protocol. ILS is idealised link state" in html
    assert html.count("Topology made-up") == html.count("Means over") == 1


def test_the_opening_and_the_checks_agree_on_a_loop_at_start_up(page):
    html = page(changed(failures(lambda *_: 1), {"protocol": "ils", "step": 0}, loops=2), "link-failure")
    assert "ILS looped at start-up; DNRP never looped." in html
    assert ["ILS", "1 finished", "7", "0", "0", "1", "0"] in cells(html)


def test_the_checks_count_the_windows_with_a_loop(page):
    rows = changed(failures(lambda *_: 1), {"kind": "link-failure"}, kind="window")
    html = page(changed(rows, {"protocol": "ils", "step": 1}, loops=2), "scenario")
    assert "Loop in a window" in html and "Loop in a measured event" not in html
    assert ["ILS", "1 finished", "7", "0", "1", "0", "0"] in cells(html)


def test_no_mean_pools_varied_values(page):
    rows = []
    for loss, prefixes in product((0.0, 0.2), (10, 20)):
        cost = int(prefixes + 1000 * loss)
        rows += failures(lambda *_, cost=cost: cost, varied=(("loss", loss), ("prefixes", prefixes)))
    html = page(rows, "link-failure")
    lines = cells(html[html.index("<h2>Costs") : html.index("<h2>The paper")])
    assert [(line[0], line[1], line[5]) for line in lines if "DNRP" in line] == [
        ("0", "10", "10"),
        ("0", "20", "20"),
        ("0.2", "10", "210"),
        ("0.2", "20", "220"),
    ]


@pytest.mark.parametrize(("wait", "dominates"), [(70, True), (10, False)])
def test_the_page_says_when_times_measure_the_queue(page, wait, dominates):
    rows = changed(failures(lambda *_: 100), {}, core_wait_ms=wait)
    html = page(rows, "link-failure", parameters={"backend": "mininet"})
    assert f"{wait}% (DNRP)" in html and ("Times are left out" in html) == dominates
    assert ("Time until routes are right (ms)" in html[: html.index("<h2>Further means")]) != dominates


def test_the_note_on_time_follows_the_back_end(page):
    rows = failures(lambda *_: 1)
    assert "no computing time" in page(rows)
    assert "no computing time" not in page(rows, parameters={"operation_time": 1e-6})
    assert "no computing time" not in page(rows, parameters={"backend": "mininet"})


def test_a_failed_run_says_so(page):
    html = page([row(), row(step=1, kind="other", loops=2, correct=False)], "chaos", problems=["it looped"])
    assert "did not finish" in html and "it looped" in html
    assert ["DNRP", "1 failed", "2", "1", "1", "0", "0"] in cells(html)


@pytest.mark.parametrize("rows", [[], [row()]])
def test_a_run_without_events_has_a_page_and_no_figure(tmp_path, rows):
    save_run(tmp_path, rows, status="interrupted")
    assert "nothing to draw" in write_report(tmp_path).read_text() and not (tmp_path / "figures").exists()


def test_everything_from_the_folder_is_escaped(page):
    rows = [row(MARKUP), row(MARKUP, step=1, event=MARKUP, kind=MARKUP)]
    texts = {"topology": {"name": MARKUP, "notes": [MARKUP]}, "parameters": {MARKUP: "\udc80"}}
    texts["non_default"] = {MARKUP: MARKUP}
    html = page(rows, MARKUP, problems=[MARKUP], status=MARKUP, **texts)
    assert "<script" not in html and "&lt;script&gt;" in html


def test_a_view_adds_its_own_section_and_tables(page, monkeypatch, tmp_path):
    class Mine(View):
        title = "Mine"

        def tables(self):
            return [ResultTable("mine", "", [({"What": "rows"}, {"Count": Amount(len(self.run.rows))})])]

    monkeypatch.setattr("experiments.report.view_of", Mine)
    html = page([row()], "mine")
    assert "Mine" in headings(html) and ["rows", "1"] in cells(html)
    assert (tmp_path / "tables/mine.csv").read_text() == "What,Count\nrows,1\n"


def test_the_command_to_repeat_a_run_takes_a_new_folder(tmp_path):
    command = ["dnrp", "run", "my file.toml", "--out", "x", "--resume", "--seed", "3", "--out=y"]
    run = save_run(tmp_path, [row()], command=command, parameters={"backend": "mininet"})
    assert repeat_command(run) == "sudo dnrp run 'my file.toml' --seed 3"


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can give files away")
def test_files_belong_to_whoever_called_sudo(tmp_path, monkeypatch, rendered):
    monkeypatch.setenv("SUDO_UID", "4321")
    monkeypatch.setenv("SUDO_GID", "4321")
    save_run(tmp_path, [row(), row(step=1, kind="other")], "scenario")
    given = set(tmp_path.iterdir())
    write_report(tmp_path)
    assert [path.stat().st_uid for path in set(tmp_path.rglob("*")) - given] == [4321] * 7


@pytest.mark.skipif(not shutil.which("chromium"), reason="needs chromium")
def test_figures_and_tables_fit_a_phone_and_a_laptop(tmp_path, rendered):
    rows = trial_rows(lambda *_: 10**6, ("dnrp", "dnrp-lean", "ils"), [1], kinds=["link-failure"])
    save_run(tmp_path / "run", changed(rows, {}, timeouts=lambda r: r.trial**9), "link-failure")
    write_report(tmp_path / "run").rename(tmp_path / "alone.html")
    shutil.rmtree(tmp_path / "run")
    (tmp_path / "phone.html").write_text(
        """<iframe src="alone.html" width="390"></iframe><iframe src="alone.html" width="1280"></iframe>
        <script>onload = () => document.title = [...document.querySelectorAll('iframe')].map(frame => {
            const page = frame.contentDocument.documentElement;
            page.querySelectorAll('details').forEach(each => each.open = true);
            const boxes = [page, ...page.querySelectorAll('.scroll')];
            const overflowing = boxes.filter(box => box.scrollWidth > box.clientWidth);
            const tile = page.querySelector('.tiles img');  // 3.6 inches wide, with type of 7 points or more
            return [frame.width, overflowing.length, tile.naturalWidth && tile.width >= 340].join(':');
        }).join(' ')</script>"""
    )
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking disable-sync"
    flags += " disable-component-update allow-file-access-from-files dump-dom"
    flags += " no-sandbox" if os.geteuid() == 0 else ""
    command = [
        "chromium",
        *(f"--{flag}" for flag in flags.split()),
        f"--user-data-dir={tmp_path / 'profile'}",
    ]
    done = subprocess.run(
        [*command, (tmp_path / "phone.html").as_uri()], capture_output=True, text=True, timeout=120
    )
    assert "<title>390:0:true 1280:0:true</title>" in done.stdout, done.stderr


def test_few_trials_come_with_a_warning(page):
    assert "first look" in page(trial_rows(trials=19))
    assert "first look" not in page(trial_rows(trials=20))
    assert "first look" not in page(failures(lambda *_: 1), "link-failure", topology={"links": 6})


def test_captions_give_units_and_the_checks_tell_of_dropped_frames(page):
    rows = changed(failures(lambda *_: 1, varied=(("bw", 0.5),)), {"step": 1}, queue_drops=3)
    html = page(rows, "link-failure", non_default={"delay": 5.0})
    assert (
        "The run sets delay = 5 ms. The sweep&#x27;s values are: bw 0.5 Mbit/s." in html
        and "Full queues dropped 6 frames" in html
    )
