"""This checkout against the last release, which is taken from git's history."""

import compileall
import json
import subprocess
import sys
import time
from collections.abc import Iterator
from operator import attrgetter
from pathlib import Path
from statistics import median

import topologies
from benchmarks.harness import CHECKOUT, Figure, experiment, output_of
from dnrp_common.errors import InputError
from dnrp_common.files import make_folder
from emulation.model.options import default_hello
from experiments.planning.parameters import PAPER_ANCHORS, PAPER_PREFIXES
from experiments.workloads.placement import AnchorDraw

RELEASE = "709b8e9"
_COUNTS = attrgetter(
    "protocol", "event", "messages", "frames", "bytes", "entries", "acks", "hellos", "operations"
)
_HELP_REPEATS = 7
_TURNS = (0, 1, 1, 0, 0, 1)  # 0 is the release, and 1 the checkout
# Each of these programs runs under both releases, and prints its figures as JSON.
_HOUR_OF_CHURN = """
import json, time, dnrp
rows = dnrp.experiment("churn", backend="sim", protocol="dnrp").rows
counts = [(row.messages, row.bytes, row.hellos, row.operations) for row in rows if row.kind == "window"]
print(json.dumps([time.process_time(), counts]))
"""
_START_UP = """
import json, sys, time, topologies
from pathlib import Path
from emulation.model.options import Options
from emulation.network import RunningNetwork

def seconds():
    own = [Path(f"/proc/{pid}/schedstat").read_text() for pid in network.wires.process_ids()]
    return time.process_time() + sum(int(text.split()[0]) for text in own) / 1e9, time.monotonic()

graph, options, folder = topologies.load(sys.argv[1]).graph, Options(hello=float(sys.argv[2])), Path(sys.argv[3])
with RunningNetwork(graph, json.loads((folder / "prefixes.json").read_text()), options, folder) as network:
    before = seconds()
    assert not network.start().problems
    print(json.dumps([now - then for now, then in zip(seconds(), before)]))
"""


def default_run(folder: Path) -> Iterator[Figure]:
    """A shared machine's speed drifts by more than the gain. So each release runs three times, in turns."""
    codes = _both(folder)
    seconds: dict[Path, list[float]] = {code: [] for code in codes}
    for number, turn in enumerate(_TURNS):
        run = experiment(folder / str(number), "link-failure", code=codes[turn])
        seconds[codes[turn]].append(run.seconds)
        print(f"{(RELEASE, 'this checkout')[turn]}: {run.seconds:.1f} s", flush=True)
    then, now = map(median, seconds.values())
    yield Figure("the default link-failure run", now, "s", 0.9, (RELEASE, then))


def simulated(folder: Path) -> Iterator[Figure]:
    then, now = (
        experiment(folder / name, "link-failure", "--backend", "sim", code=code)
        for name, code in zip(("then", "now"), _both(folder), strict=True)
    )
    yield Figure("the default run, simulated", now.seconds, "s", None, (RELEASE, then.seconds))
    differing = sum(_COUNTS(old) != _COUNTS(new) for old, new in zip(then.rows, now.rows, strict=True))
    yield Figure(f"steps, of {len(now.rows)}, whose counts differ from {RELEASE}'s", differing, "steps", 0)


def hour_of_churn(folder: Path) -> Iterator[Figure]:
    (then, old), (now, new) = (json.loads(output_of(_HOUR_OF_CHURN, code=code)) for code in _both(folder))
    yield Figure("a simulated hour of churn, processor time", now, "s", 0.45, (RELEASE, then))
    differing = sum(one != other for one, other in zip(old, new, strict=True))
    yield Figure(f"windows, of {len(new)}, whose counts differ from {RELEASE}'s", differing, "windows", 0)


def start_up(folder: Path, name: str = "barabasi-albert:500") -> Iterator[Figure]:
    topology, times = topologies.load(name), []
    prefixes = AnchorDraw(topology, PAPER_ANCHORS, PAPER_PREFIXES, replicas=1, seed=1).prefixes
    for number, code in enumerate(_both(folder)):
        make_folder(own := folder / str(number))
        (own / "prefixes.json").write_text(json.dumps(prefixes))
        times.append(json.loads(output_of(_START_UP, name, default_hello(topology.graph), own, code=code)))
    (old_processor, old_wall), (processor, wall) = times
    yield Figure(f"start-up of {name}, processor time", processor, "s", 0.6, (RELEASE, old_processor))
    yield Figure(f"start-up of {name}, wall time", wall, "s", 1, (RELEASE, old_wall))


def help_text(folder: Path) -> Iterator[Figure]:
    def seconds(code: Path) -> float:
        began = time.monotonic()
        subprocess.run([sys.executable, "-m", "dnrp", "--help"], cwd=code, capture_output=True, check=True)
        return time.monotonic() - began

    codes = _both(folder)
    then, now = map(median, zip(*(map(seconds, codes) for _ in range(_HELP_REPEATS)), strict=True))
    yield Figure("dnrp --help", now, "s", 0.3, (RELEASE, then))


def source_of(commit: str, folder: Path) -> Path:
    """Unpack an earlier release below the folder, and return where it is."""
    source = folder / "source"
    make_folder(source)
    archive = subprocess.run(
        ["git", "-c", f"safe.directory={CHECKOUT}", "archive", commit], cwd=CHECKOUT, capture_output=True
    )
    if archive.returncode:
        raise InputError(f"this benchmark needs a git clone that holds commit {commit}")
    subprocess.run(["tar", "x"], input=archive.stdout, cwd=source, check=True)
    compileall.compile_dir(source, quiet=2)  # as set-up has done for the checkout
    return source


def _both(folder: Path) -> tuple[Path, Path]:
    return source_of(RELEASE, folder), CHECKOUT
