import re

import pytest

from dnrp.cli.main import main
from tests.support import CHECKOUT, dnrp

PAGE = (CHECKOUT / "docs" / "walkthrough.md").read_text(encoding="utf-8")
TIME = re.compile(r" *[0-9,.]+ ms")


def exchanges(transcript):
    """Each command with its output. Times go, and traced messages keep their order only on each link."""
    found = []
    for exchange in transcript.split("dnrp> ")[1:]:
        command, *lines = TIME.sub("TIME", exchange).splitlines()
        traced = sorted(
            (line for line in lines if line.startswith("TIME")), key=lambda line: line.split()[1:4]
        )
        found.append((command, traced + lines[len(traced) :] if command != "exit" else []))
    return found


@pytest.mark.mininet
def test_the_walkthrough_shows_what_happens(tmp_path):
    shown = exchanges("".join(re.findall(r"```console\n(.*?)```", PAGE, re.DOTALL)))
    assert any("QUERY" in line for _, lines in shown for line in lines)
    arguments = re.search(r"sudo dnrp (.*)", PAGE)[1].split()
    script = "".join(f"{command}\n" for command, _ in shown)
    done = dnrp(*arguments, "--out", tmp_path, input=script, cwd=CHECKOUT)
    assert exchanges(done.stdout) == shown
    assert done.stderr == ""


def test_the_saved_run_shows_what_the_page_says(tmp_path, monkeypatch, capsys):
    (tmp_path / "examples").symlink_to(CHECKOUT / "examples")
    monkeypatch.chdir(tmp_path)
    examples = re.findall(r"```sh\n([^`]*)```\n\n```text\n([^`]*)```", PAGE)
    assert any("looped through" in output for _, output in examples)
    for commands, output in examples:
        for command in commands.splitlines():
            capsys.readouterr()
            assert main(command.split()[1:]) == 0
        assert capsys.readouterr().out == output
