"""Talks to a running `dnrp` through pipes, one command at a time."""

import json
import re
import signal
import subprocess
from contextlib import contextmanager
from threading import Timer

from emulation.record.saved import count_capture
from tests.support import DNRP, read_results

_END = "-- end of answer --"
_LONGEST_SCRIPT = 240  # only keeps a broken test from hanging


class Driver:
    def __init__(self, process):
        self._process = process
        self.greeting = self._read_answer()
        self.run_id = re.search(r"^Run (\S+):", self.greeting, re.MULTILINE)[1]

    def __call__(self, command):
        """What the command prints, on either stream, without its echo."""
        self._process.stdin.write(f"{command}\n")
        return self._read_answer().partition("\n")[2]

    def json(self, view):
        return json.loads(self(f"{view} --json"))

    def end(self, status=0):
        rest, _ = self._process.communicate()
        assert self._process.returncode == status, rest
        return rest

    def interrupt(self):
        """Quicker than `end`, as no report is drawn."""
        self._process.send_signal(signal.SIGINT)
        self.end(130)  # Python acts on a signal that comes just before a read only when the read returns

    def _read_answer(self):
        self._process.stdin.write(f"py {_END!r}\n")
        self._process.stdin.flush()
        lines = []
        for line in self._process.stdout:
            if line == f"{_END}\n":
                return "".join(lines[:-1]).rstrip()
            lines.append(line)
        raise AssertionError(f"the shell has ended:\n{''.join(lines)}")


@contextmanager
def running(*arguments, **options):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    with subprocess.Popen([*DNRP, *map(str, arguments)], encoding="utf-8", **pipes, **options) as process:
        watchdog = Timer(_LONGEST_SCRIPT, process.kill)
        watchdog.start()
        try:
            yield Driver(process)
        finally:
            watchdog.cancel()
            process.kill()


def assert_rows_add_up(folder):
    kinds = ("frames", "retransmissions", "acks", "hellos")
    in_rows = sum(int(row[kind]) for row in read_results(folder) for kind in kinds)
    assert in_rows == count_capture(folder / "capture.pcapng").total.all_frames
