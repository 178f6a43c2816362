"""Runs the `dnrp` command as a user would."""

import csv
import subprocess
import sys
import time
from pathlib import Path

CHECKOUT = Path(__file__).parents[1]
DNRP = [str(Path(sys.executable).with_name("dnrp"))]


def dnrp(*arguments, status=0, **options):
    done = subprocess.run(
        [*DNRP, *map(str, arguments)], capture_output=True, text=True, timeout=300, **options
    )
    assert done.returncode == status, done.stdout + done.stderr
    return done


def read_results(folder):
    with (folder / "results.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def wait_until(condition, what, seconds=60):
    """The condition's first true value. The limit only keeps a broken test from hanging."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.02)
    return value
