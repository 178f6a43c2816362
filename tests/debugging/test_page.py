"""Follows docs/debugging.md, and holds every line of output on that page to the real one."""

import re
import shlex
import subprocess

from tests.docs.test_manual import BLOCK
from tests.support import CHECKOUT


def commands_of_the_page():
    """Each command, with what is typed into it and what the page shows of its output."""
    commands = []
    for _, language, code in BLOCK.findall((CHECKOUT / "docs/debugging.md").read_text()):
        if language == "sh":
            commands += [(line, [], []) for line in code.splitlines()]
        else:
            commands[-1][1].extend(re.findall(r"^dnrp> (.*)", code, re.MULTILINE))
            commands[-1][2].extend(code.splitlines())
    return commands


def test_the_page_leads_from_the_failure_to_the_mended_line(command, tmp_path):
    (tmp_path / "examples").symlink_to(CHECKOUT / "examples")
    statuses = []
    for line, typed, shown in commands_of_the_page():
        program, *words = shlex.split(line)
        if program != "dnrp":
            subprocess.run(line, shell=True, check=True)
            continue
        one_job = ["--jobs", 1] if words[0] == "experiment" else []  # so that it stops at the first failure
        status, said = command(*words, *one_job, typed=typed)
        statuses.append(status)
        position = 0
        for part in (part.strip() for each in shown for part in each.split("...")):
            assert part in said[position:], f"{line}\n{said}"
            position = said.index(part, position)
        if words[0] == "shell":
            assert "CHECK FAILED" not in said.partition("dnrp> reload")[2]
    assert statuses == [1, 0, 1, 0]
