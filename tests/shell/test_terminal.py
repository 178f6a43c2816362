"""The shell as a person meets it, on a pseudo-terminal."""

import os
import pty
import re
import select
import subprocess

import pytest

from emulation.namespaces.runtime import known_runs
from tests.support import DNRP, read_results, wait_until

CTRL_C = "\x03"


class Screen:
    def __init__(self, descriptor):
        self._descriptor = descriptor
        self._unread = b""

    def type(self, keys, until):
        os.write(self._descriptor, keys.encode())
        found = wait_until(lambda: self._find(until), until)
        self._unread = self._unread[found.end() :]
        return found

    def _find(self, pattern):
        while select.select([self._descriptor], [], [], 0)[0]:
            self._unread += os.read(self._descriptor, 4096)
        return re.search(pattern.encode(), self._unread, re.DOTALL)


@pytest.mark.mininet
def test_completion_and_ctrl_c_and_sigterm(tmp_path):
    out, home = tmp_path / "out", tmp_path / "home"
    home.mkdir()
    ours, theirs = pty.openpty()
    command = ["setsid", "--ctty", *DNRP, "shell", "--topology", "line:3", "--prefixes", "1", "--out", out]
    environment = {**os.environ, "HOME": str(home), "TERM": "dumb"}
    with subprocess.Popen(command, stdin=theirs, stdout=theirs, stderr=theirs, env=environment) as process:
        try:
            screen = Screen(ours)
            run_id = screen.type("", r"Run (\S+):.*dnrp> ")[1].decode()
            screen.type("rou\tn1 /c\t\n", r"n1 +/content/0 +\d.*dnrp> ")
            waiter = "sh -c 'echo $((7 * 7)); exec cat'"  # one process, so Ctrl-C cannot fall between two
            screen.type(f"n0 echo $((6 * 7)); read word; echo got $word; {waiter}\n", "42")
            screen.type("keys\n", "got keys.*49")
            screen.type(CTRL_C, "dnrp> ")
            screen.type("trace /new\n", "dnrp> ")
            screen.type("announce n0 /new; wait 3000; crash n1\n", "n0 -> n1  UPDATE")
            screen.type(CTRL_C, r"\(interrupted\): .*dnrp> ")
            screen.type("path n2 /new\n", "n2 -> n1 -> n0.*dnrp> ")
            process.terminate()
            assert process.wait(60) == 130
        finally:
            process.kill()
            os.close(ours)
            os.close(theirs)
    assert run_id not in known_runs()
    assert not list(home.rglob("*history*"))
    assert read_results(out)[-1]["event"].endswith("(interrupted)")
