"""A signal at an awkward moment still ends a command with one line."""

import os
import signal
import subprocess
import sys

import pytest

from tests.support import CHECKOUT

# Sends the signal as a module is first imported, and treats the exception as C extensions do.
DURING_IMPORT = """
import signal, sys

class Finder:
    def find_spec(name, path=None, target=None):
        if name == {module!r}:
            try:
                signal.raise_signal({number})
            except KeyboardInterrupt:
                pass
            raise ImportError("initialization failed")

sys.meta_path.insert(0, Finder)
"""
# The last router is ready, so the nodes are torn down while the spawner forks.
AS_ROUTERS_START = """
import os, signal
from multiprocessing.connection import Connection

send = Connection.send

def send_and_signal(pipe, request):
    send(pipe, request)
    last = request[-1].log
    while not last.exists():
        pass
    signal.raise_signal(signal.SIGTERM)

Connection.send = send_and_signal
"""
MID_REQUEST = """
import os, signal
from multiprocessing.connection import Connection

def send_half(pipe, request):
    os.write(pipe.fileno(), (100).to_bytes(4, "big") + b"half")
    signal.raise_signal(signal.SIGTERM)

Connection.send = send_half
"""
# Python cannot raise from a finaliser, and runs many while matplotlib draws.
IN_A_FINALISER = """
import signal, time
import dnrp.studies

class Garbage:
    def __del__(self):
        signal.raise_signal(signal.SIGINT)

def report(*arguments, **keywords):
    Garbage()
    time.sleep({seconds})

dnrp.studies.report = report
"""
SMALL = ["--backend", "sim", "--topology", "line:2", "--prefixes", "1", "--protocol", "dnrp", "--trials", "1"]


def assert_ends_quietly(folder, preparation, *arguments):
    program = f"{preparation}\nfrom dnrp.cli.main import main\nraise SystemExit(main())"
    done = subprocess.run(
        [sys.executable, "-c", program, *arguments],
        cwd=folder,
        env={**os.environ, "PYTHONPATH": str(CHECKOUT)},
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert (done.returncode, done.stderr) == (130, "dnrp: interrupted\n")
    assert not any("Traceback" in log.read_text() for log in folder.rglob("*.log"))


@pytest.mark.parametrize(
    ("module", "number"),
    [("networkx", signal.SIGINT), ("networkx", signal.SIGTERM), ("matplotlib", signal.SIGINT)],
)
def test_during_an_import(tmp_path, module, number):
    preparation = DURING_IMPORT.format(module=module, number=int(number))
    assert_ends_quietly(tmp_path, preparation, "experiment", "prefix-add", *SMALL)


@pytest.mark.parametrize("seconds", [0, 600], ids=["at the end", "in the middle"])
def test_while_the_report_is_drawn(tmp_path, seconds):
    assert_ends_quietly(tmp_path, IN_A_FINALISER.format(seconds=seconds), "experiment", "prefix-add", *SMALL)


@pytest.mark.mininet
@pytest.mark.parametrize("preparation", [AS_ROUTERS_START, MID_REQUEST], ids=["forking", "mid-request"])
def test_while_routers_start(tmp_path, preparation):
    assert_ends_quietly(tmp_path, preparation, "shell", "--topology", "ring:30", "--prefixes", "1")
