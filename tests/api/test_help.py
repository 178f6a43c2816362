"""Every `--help` ends with an example, which its own command accepts."""

import argparse
import re
import shlex
import subprocess
import sys

import pytest

from dnrp.cli.examples import EXAMPLES
from dnrp.cli.main import build_parser, main
from tests.support import CHECKOUT


def commands(parser):
    yield parser.prog
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for child in action.choices.values():
                yield from commands(child)


COMMANDS = list(commands(build_parser()))


def test_there_is_no_example_without_its_command():
    assert sorted(EXAMPLES) == sorted(COMMANDS)


@pytest.mark.parametrize("command", COMMANDS)
def test_help_ends_with_an_example_that_parses(command, capsys):
    with pytest.raises(SystemExit) as ended:
        main([*command.split()[1:], "--help"])
    assert ended.value.code == 0
    heading, line = capsys.readouterr().out.splitlines()[-2:]
    assert heading.startswith("example: ")
    typed = re.search(r"\bdnrp [^)]*", line)[0]  # it may follow sudo, or stand in $(...)
    assert typed.startswith(command)
    words = shlex.split(typed)[1:]
    assert callable(build_parser().parse_args(words).handler)
    assert all((CHECKOUT / word).exists() for word in words if word.startswith("examples/"))


def test_the_list_of_commands_imports_none_of_them():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "dnrp", "--help"], capture_output=True, text=True
    )
    assert "experiment" in done.stdout and "dnrp.cli.main" in done.stderr
    assert not re.search(r"networkx|scapy|emulation", done.stderr)
