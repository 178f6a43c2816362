import sys
import textwrap

import pytest

from dnrp.cli.main import main


@pytest.fixture
def variant(tmp_path):
    """Writes mine.py: DNRP with these members, which begin on line 10."""

    def write(members, name="mine"):
        path = tmp_path / "mine.py"
        path.write_text(
            "import logging, sys\n"
            "from router.dnrp import Dnrp\n"
            "from router.protocol import Output, Route\n"
            "from router.records import Record\n\n\n"
            f"class Mine(Dnrp):\n    name = {name!r}\n\n" + textwrap.indent(members, "    ") + "\n"
        )
        return path

    return write


@pytest.fixture
def command(tmp_path, monkeypatch, capfd):
    """Runs `dnrp` in this process, in an empty folder and without drawing reports. Gives its status and output."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("dnrp.studies.report", lambda *_, **__: None)

    def run(*words, typed=()):
        (script := tmp_path / "typed.txt").write_text("".join(f"{line}\n" for line in typed))
        with script.open() as stdin, monkeypatch.context() as patch:
            patch.setattr("sys.stdin", stdin)
            patch.setattr("sys.stderr", sys.stdout)
            status = main(list(map(str, words)))
        return status, capfd.readouterr().out

    return run
