import json
import os
import re
import shutil
import subprocess

import pytest

from dnrp_common.errors import InputError
from experiments.report import OWN_SECTIONS, write_report
from experiments.report.markup import Section, tag
from experiments.report.run_sections import repeat_command
from tests.report.runs import changed, row, save_run, trial_rows
from tests.support import dnrp

MARKUP = '"><script>alert(1)</script>'


@pytest.fixture
def page(tmp_path, monkeypatch):
    """The text of report.html, without its figures."""
    monkeypatch.setattr("experiments.report.figures.draw_costs", lambda run: [])

    def of(rows, *experiment, **manifest):
        save_run(tmp_path, rows, *experiment, **manifest)
        return write_report(tmp_path).read_text(encoding="utf-8")

    return of


def cells(html):
    lines = re.findall("<tr>(.*?)\n</tr>", html)
    return [[re.sub("<.*?>", "", cell).strip() for cell in line.split("</td>")[:-1]] for line in lines]


def test_means_have_intervals_with_leaf_and_core_apart(page):
    html = page(trial_rows(counts=[1], kinds=["link-failure", "replica-add"]))
    starts = [line[:5] for line in cells(html)]
    assert ["leaf", "1", "DNRP", "3", "103 (98.0 to 108)"] in starts
    assert ["core", "1", "ILS", "3", "304 (299 to 309)"] in starts
    assert "Replica added (replica-add)" in html


def test_the_page_shows_the_verdict_and_its_numbers(page):
    html = page(changed(trial_rows(counts=[1]), {"protocol": "dnrp"}, messages=lambda r: 400 + r.trial))
    article = re.search('<article id="add-messages">.*?</article>', html, re.DOTALL)[0]
    assert ">not borne out<" in article and "DNRP is lower in frames" in article
    assert cells(article)[1] == ["1 replica", "6", "404", "304", "1.33\u00d7", "+100 (+100 to +100)", "fails"]


def test_a_users_protocol_is_compared_too(page):
    assert "DNRP against dv" in page(trial_rows(protocols=["dnrp", "ils", "dv"]))


def test_the_note_on_time_follows_the_back_end(page):
    assert "no computing time" in page([row()])
    assert "no computing time" not in page([row()], parameters={"backend": "mininet"})


def test_a_failed_run_says_so(page):
    html = page([row(), row(step=1, kind="other", loops=2, correct=False)], "chaos", problems=["it looped"])
    assert "did not finish" in html and "it looped" in html
    assert ["DNRP", "1 failed", "2", "1", "1", "0"] in cells(html)


@pytest.mark.parametrize("rows", [[], [row()]])
def test_a_run_without_events_has_a_page_and_no_figure(tmp_path, rows):
    save_run(tmp_path, rows, status="interrupted")
    assert "nothing to draw" in write_report(tmp_path).read_text() and not (tmp_path / "figures").exists()


def test_everything_from_the_folder_is_escaped(page):
    rows = [row(MARKUP), row(MARKUP, step=1, event=MARKUP, kind=MARKUP)]
    texts = {"topology": {"name": MARKUP, "notes": [MARKUP]}, "parameters": {MARKUP: "\udc80"}}
    html = page(rows, MARKUP, problems=[MARKUP], status=MARKUP, **texts)
    assert "<script" not in html and "&lt;script&gt;" in html


def test_an_experiment_adds_its_own_section(page, monkeypatch):
    monkeypatch.setitem(OWN_SECTIONS, "mine", lambda run: Section("Mine", [tag("p", len(run.rows), " rows")]))
    assert "<h2>Mine</h2><p>1 rows</p>" in page([row()], "mine")
    assert "Mine" not in page([row()], "shell")


def test_the_command_to_repeat_a_run_takes_a_new_folder(tmp_path):
    command = ["dnrp", "run", "my file.toml", "--out", "x", "--resume", "--seed", "3", "--out=y"]
    run = save_run(tmp_path, [row()], command=command, parameters={"backend": "mininet"})
    assert repeat_command(run) == "sudo dnrp run 'my file.toml' --seed 3"


@pytest.mark.parametrize(
    ("entries", "message"),
    [
        ({"topology": None}, "topology must be an object"),
        ({"topology": {"name": "x", "stand_in": "no"}}, "topology.stand_in must be true or false"),
        ({"parameters": {"backend": "ns3"}}, "must be sim or mininet"),
        ({"networks": [{"folder": 3}]}, r"networks\[0\].folder must be text"),
        ({"networks": []}, "belongs to no network"),
    ],
)
def test_a_damaged_manifest_is_named(tmp_path, entries, message):
    manifest = save_run(tmp_path, [row()]).manifest
    (tmp_path / "manifest.json").write_text(json.dumps(manifest | entries))
    with pytest.raises(InputError, match=message):
        write_report(tmp_path)


@pytest.mark.parametrize(
    ("extra", "message"),
    [
        ([row(step=1), row(step=1)], "is there twice"),
        ([row(step=1, kind="link-faliure")], "unknown kind 'link-faliure'"),
        ([row(step=1, link_class="edge")], "neither leaf nor core"),
        ([row(step=1, bytes=10**400)], "too large"),
    ],
)
def test_rows_that_would_mislead_are_refused(tmp_path, extra, message):
    with pytest.raises(InputError, match=rf"results\.csv: step 1 .*{message}"):
        save_run(tmp_path, [row(), *extra])


def test_the_command_gives_one_line_for_a_damaged_folder(tmp_path):
    save_run(tmp_path, [row()])
    (tmp_path / "results.csv").unlink()
    assert dnrp("report", tmp_path, status=2).stderr == f"dnrp: {tmp_path} has no results.csv\n"


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can give files away")
def test_files_belong_to_whoever_called_sudo(tmp_path, monkeypatch):
    monkeypatch.setenv("SUDO_UID", "4321")
    monkeypatch.setenv("SUDO_GID", "4321")
    save_run(tmp_path, [row(), row(step=1, kind="other")], "scenario")
    given = set(tmp_path.iterdir())
    write_report(tmp_path)
    assert [path.stat().st_uid for path in set(tmp_path.rglob("*")) - given] == [4321] * 4


@pytest.mark.skipif(not shutil.which("chromium"), reason="needs chromium")
def test_a_narrow_browser_shows_the_figures_without_scrolling_sideways(tmp_path):
    save_run(tmp_path / "run", trial_rows(counts=[1], kinds=["link-failure"]), "link-failure")
    write_report(tmp_path / "run").rename(tmp_path / "alone.html")
    shutil.rmtree(tmp_path / "run")
    (tmp_path / "phone.html").write_text(
        """<iframe src="alone.html" width="360" onload="const page = this.contentDocument.documentElement;
        document.title = [page.scrollWidth <= page.clientWidth, page.querySelector('img').naturalWidth > 0]">"""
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
    assert "<title>true,true</title>" in done.stdout, done.stderr


def test_few_trials_come_with_a_warning(page):
    assert "first look" in page(trial_rows(trials=19))
    assert "first look" not in page(trial_rows(trials=20))
