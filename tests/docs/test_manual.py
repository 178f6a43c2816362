"""Runs the manual's commands and Python, and follows its links."""

import os
import re
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest

from tests.emulation.container import OWN_RUN, confined
from tests.support import CHECKOUT

PAGES = [CHECKOUT / "README.md", *sorted((CHECKOUT / "docs").glob("*.md"))]
FOLLOWED_ELSEWHERE = ["debugging.md"]  # by tests/debugging/test_page.py
BLOCK = re.compile(r"^(?:<!-- ([^\n]+) -->\n)?```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
EXPERIMENT = re.compile(r"(?:dnrp experiment |python experiments/)([\w-]+)[^#\n]*")
# What an experiment is given, unless its command sets that itself.
SMALL = {"topology": "ring:4", "prefixes": "8", "trials": "2"}
SMALL_OTHERS = {"chaos": {}, "churn": {}, "delivery": {"flows": "1", "interval": "0.1"}}
# What replaces the command's own value.
FEWER = {"placements": "2", "replicas": "1,2", "graphs": "2", "events": "30"}


@dataclass
class Block:
    language: str
    code: str
    status: int
    typed: str = ""  # the commands of the console blocks that follow it


def blocks(page):
    found = []
    for remark, language, code in BLOCK.findall(page.read_text(encoding="utf-8")):
        if language == "console":
            shell = next(block for block in reversed(found) if "dnrp shell" in block.code)
            shell.typed += "".join(re.findall(r"^dnrp> (.*\n)", code, re.MULTILINE))
        elif language in ("sh", "python") and not remark.startswith("not run: "):
            found.append(Block(language, code, int(remark.removeprefix("exit status ") or 0)))
    return found


def shrunk(command):
    words = command[0].rstrip()
    for name, value in FEWER.items():
        words = re.sub(rf"--{name} \S+", f"--{name} {value}", words)
    small = SMALL_OTHERS.get(command[1], SMALL)
    unset = [name for name in small if not re.search(f"--{name} |--vary {name}=", words)]
    return " ".join([words, *(f"--{name} {small[name]}" for name in unset), ""])


def with_marks(page):
    needs_root = any("sudo " in block.code for block in blocks(page))
    return pytest.param(page, id=page.name, marks=[pytest.mark.mininet] * needs_root)


RUNNABLE = [page for page in PAGES if page.name not in FOLLOWED_ELSEWHERE and blocks(page)]


@pytest.mark.parametrize("page", list(map(with_marks, RUNNABLE)))
def test_the_commands_of_a_page_run_in_order(page, tmp_path):
    for name in ("examples", "experiments"):
        (tmp_path / name).symlink_to(CHECKOUT / name)
    (tmp_path / ".venv").symlink_to(sys.prefix)
    path = f"{Path(sys.executable).parent}:{os.environ['PATH']}"
    for block in blocks(page):
        if block.language == "sh":
            # Named namespaces must not meet those of this machine's user.
            own_namespaces = confined(OWN_RUN) if "ip netns" in block.code else []
            script = EXPERIMENT.sub(shrunk, block.code.replace("\\\n", " "))
            command = [*own_namespaces, "bash", "-eo", "pipefail", "-c", f'sudo() {{ "$@"; }}\n{script}']
        else:
            command = [sys.executable, "-c", block.code]
        done = subprocess.run(
            command,
            cwd=tmp_path,
            env={**os.environ, "PATH": path},
            input=block.typed,
            capture_output=True,
            text=True,
            timeout=300,
        )
        shown = f"{block.code}\n{done.stdout}{done.stderr}"
        assert done.returncode == block.status and "Traceback" not in done.stderr, shown
        assert not (block.typed and done.stderr) and "not found" not in done.stdout, shown


def prose(page):
    return BLOCK.sub("", page.read_text(encoding="utf-8"))


def headings(page):
    titles = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files_and_headings(page):
    broken = []
    for link in re.findall(r"\]\((?!https?:)([^)]+)\)", prose(page)):
        name, _, heading = link.partition("#")
        target = page.parent / name if name else page
        if not target.exists() or (heading and heading not in headings(target)):
            broken.append(link)
    assert not broken


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_no_command_escapes_its_test_in_an_indented_block(page):
    assert not re.findall(r"^ {4}(?:sudo|dnrp|python) .*", prose(page), re.MULTILINE)


def test_the_contents_list_every_page():
    contents = prose(PAGES[0])
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in contents] == []


def test_no_cell_packs_three_numbers_between_slashes():
    packed = re.compile(r"^\|.*\d ?/ ?[\d.,]+ ?/ ?\d.*", re.MULTILINE)
    assert [line for page in PAGES for line in packed.findall(prose(page))] == []
