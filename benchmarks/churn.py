"""Hours of churn in the simulator, and how punctual a schedule is on Mininet."""

import csv
import time
from collections.abc import Iterator
from pathlib import Path
from statistics import median

import dnrp
from benchmarks.harness import Figure, experiment, output_of
from experiments.planning.scenario_file import SCHEDULE_FILE
from experiments.storage.side_tables import TIMELINE_FILE
from router.registry import BUILT_IN

_HOUR, _TIMES_REAL_TIME = 3600, 100
# Without the report, whose figures would hide the network's own memory.
# It reads its own peak, in KiB, because ru_maxrss would start at the size of the process that forked it.
_SIMULATE = """
import sys, time, dnrp
dnrp.experiment("churn", backend="sim", protocol=sys.argv[1], duration=sys.argv[2])
print(time.process_time(), open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
"""
_FEW_EVENTS = ("link n0 n1 down", "crash n3", "restart n3", "link n0 n1 up", "cost n1 n2 5", "announce n4 /b")
_DAYS = """
topology = "ring:5"
schedule = "events.csv"
duration = {duration}
window = {window}
prefixes = {{ "/a" = ["n0"] }}
"""


def simulated_hours(folder: Path) -> Iterator[Figure]:
    hours = {protocol: _simulate(protocol, "1h") for protocol in BUILT_IN}
    for protocol, (seconds, _) in hours.items():
        what = f"an hour of churn, {protocol}, processor time"
        yield Figure(what, seconds, "s", 1 / _TIMES_REAL_TIME, ("real time", _HOUR))
    seconds, megabytes = _simulate("dnrp", "10h")
    yield Figure("ten hours of dnrp, processor time", seconds, "s", 11, ("one hour", hours["dnrp"][0]))
    yield Figure("ten hours of dnrp, peak memory", megabytes, "MB", 1.5, ("one hour", hours["dnrp"][1]))


def idle_days(folder: Path) -> Iterator[Figure]:
    """Five routers meet the same few events in one day and in thirty, each measured in 30 windows."""
    seconds = {}
    for days in (1, 1, 30):  # the first run also pays for importing
        span = days * 24 * _HOUR
        rows = [f"{span * (at + 0.5) / len(_FEW_EVENTS)},{event}" for at, event in enumerate(_FEW_EVENTS)]
        (folder / "events.csv").write_text("\n".join(["time,event", *rows]))
        (folder / "days.toml").write_text(_DAYS.format(duration=span, window=span / 30))
        began = time.process_time()
        dnrp.run(folder / "days.toml", backend="sim")
        seconds[days] = time.process_time() - began
    yield Figure("thirty simulated days, processor time", seconds[30], "s", 3, ("one day", seconds[1]))


def punctuality(folder: Path) -> Iterator[Figure]:
    flags = "--protocol dnrp --duration 60s --window 10s --failures 600 --changes 3000 --repair 5s"
    run = experiment(folder / "run", "churn", *flags.split())
    planned = _column(run.folder / SCHEDULE_FILE, "time")
    injected = _column(run.folder / TIMELINE_FILE, "time_s")[1:]  # the first is start-up
    # No event is early, so the most punctual one marks the schedule's start on the capture's clock.
    offsets = [actual - due for actual, due in zip(injected, planned, strict=True)]
    delays, half = [1000 * (each - min(offsets)) for each in offsets], len(offsets) // 2
    yield Figure("median delay of an event, first half", median(delays[:half]), "ms", 20)
    yield Figure("median delay of an event, second half", median(delays[half:]), "ms", 20)


def _simulate(protocol: str, duration: str) -> tuple[float, float]:
    """The processor time and the peak memory of a whole run."""
    seconds, kibibytes = map(float, output_of(_SIMULATE, protocol, duration).split())
    return seconds, kibibytes * 1024 / 1e6


def _column(path: Path, name: str) -> list[float]:
    with path.open(encoding="utf-8") as file:
        return [float(row[name]) for row in csv.DictReader(file)]
