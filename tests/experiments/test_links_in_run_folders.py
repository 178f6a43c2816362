"""Root works in folders that belong to a user, who may have put links there."""

import os
import shutil
from pathlib import Path

import pytest

import dnrp
from dnrp_common.files import append_to
from tests.support import CHECKOUT

USER = 4321
SMALL = {"topology": "ring:4", "backend": "sim", "prefixes": 2, "trials": 1, "jobs": 1, "out": "run"}


@pytest.fixture(autouse=True)
def outside(tmp_path, monkeypatch):
    """A folder that no command may touch."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("SUDO_UID", str(USER))
    monkeypatch.setenv("SUDO_GID", str(USER))
    folder = tmp_path / "outside"
    folder.mkdir()
    (folder / "precious").write_text("untouched")
    yield folder
    assert [(path.name, path.read_text()) for path in folder.iterdir()] == [("precious", "untouched")]
    assert {folder.stat().st_uid, (folder / "precious").stat().st_uid} == {os.getuid()}


@pytest.fixture
def stored():
    return Path(shutil.copytree(CHECKOUT / "tests/experiments/stored/format-1", "run"))


def test_a_report_writes_through_no_link_and_owns_only_what_it_made(stored, outside, rendered):
    (stored / "figures").mkdir()
    (stored / "figures/mine.txt").write_text("root's")
    for name in (".report.html.new", "report.html", "figures/event.png"):
        (stored / name).symlink_to(outside / "precious")
    os.link(outside / "precious", stored / "figures/event.pdf")
    assert "<html" in dnrp.report(stored).read_text()
    if os.getuid() == 0:
        given = {path.name for path in stored.rglob("*") if path.lstat().st_uid == USER}
        assert {"report.html", "event.png", "event.pdf"} <= given
        assert not given & {"figures", "mine.txt", "results.csv"}


def test_a_linked_figures_folder_is_refused(stored, outside, rendered):
    (stored / "figures").symlink_to(outside)
    with pytest.raises(dnrp.InputError, match="figures is a symbolic link"):
        dnrp.report(stored)


def test_resuming_neither_moves_nor_writes_files_behind_a_link(outside, monkeypatch):
    monkeypatch.setattr("experiments.report.write_report", lambda folder, **_: folder)
    dnrp.experiment("link-failure", **SMALL)
    shutil.rmtree("run/ils-r1")
    Path("run/ils-r1").symlink_to(outside)
    with pytest.raises(dnrp.InputError, match="ils-r1 is a symbolic link"):
        dnrp.experiment("link-failure", **SMALL, resume=True)


def test_the_folder_that_the_user_names_may_be_a_link(monkeypatch):
    monkeypatch.setattr("experiments.report.write_report", lambda folder, **_: folder)
    Path("disk").mkdir()
    Path("runs").symlink_to("disk")
    dnrp.experiment("link-failure", **SMALL | {"out": True})
    assert len(list(Path("disk").glob("*/results.csv"))) == 1
    assert Path("disk").stat().st_uid == os.getuid()


@pytest.mark.parametrize("make", [os.symlink, os.link, lambda _, path: os.mkfifo(path)])
def test_a_log_is_appended_to_only_if_it_is_a_plain_file(outside, make):
    make(outside / "precious", "r0.log")
    with pytest.raises((dnrp.InputError, OSError), match=r"r0\.log"):
        append_to(Path("r0.log"))
