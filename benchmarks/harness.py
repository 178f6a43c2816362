"""What the benchmarks share: a measured figure, and a timed `dnrp` command."""

import json
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import topologies
from dnrp_common.errors import RunFailed
from dnrp_common.files import make_folder
from emulation.model.options import Options
from emulation.network import RunningNetwork
from emulation.prerequisites import require_mininet
from experiments.planning.parameters import PAPER_ANCHORS, PAPER_PREFIXES
from experiments.storage.manifest import read_manifest
from experiments.storage.results import RESULTS_FILE, Row, read_rows
from experiments.storage.run_folder import NETWORK_FILE
from experiments.workloads.placement import AnchorDraw

CHECKOUT = Path(__file__).parents[1]
ONE_TRIAL = ("link-failure", "--protocol", "dnrp", "--trials", "1")


@dataclass(frozen=True)
class Figure:
    what: str
    value: float
    unit: str
    limit: float | None = None  # on the ratio if there is a yardstick, else on the value
    yardstick: tuple[str, float] | None = None
    least: float = 0.0  # a lower limit on the value, beside `limit`

    @property
    def met(self) -> bool | None:
        if self.limit is None:
            return None
        return self.least <= self.value <= self.limit * (self.yardstick[1] if self.yardstick else 1)

    def __str__(self) -> str:
        text = f"{ {True: 'met', False: 'MISSED', None: ''}[self.met]:7} {self.what}: {self.value:.4g} {self.unit}"
        if self.yardstick:
            name, size = self.yardstick
            text += f"; {name}: {size:.4g} {self.unit}" + (f"; ratio {self.value / size:.2f}" if size else "")
        bound = f"{self.least:g} to" if self.least else "at most"
        return text + (f" (target: {bound} {self.limit:g})" if self.limit is not None else "")


@dataclass(frozen=True)
class TimedRun:
    folder: Path
    seconds: float
    converged_after: float  # when the row of step 0 appeared

    @property
    def rows(self) -> list[Row]:
        return read_rows(self.folder / RESULTS_FILE)

    @property
    def phases(self) -> dict[str, dict[str, float]]:
        return read_manifest(self.folder).networks[0].phases

    @property
    def memory_mb(self) -> float:
        return max(phase["memory_mb"] for phase in self.phases.values())

    @property
    def overheads_ms(self) -> list[float]:
        return list(json.loads((self.folder / NETWORK_FILE).read_bytes())["overhead_ms"])


def experiment(folder: Path, *arguments: str, code: Path = CHECKOUT) -> TimedRun:
    """Run the real command, with every check on. `code` is the folder that holds the testbed's source."""
    command = [sys.executable, "-m", "dnrp", "experiment", *arguments, "--out", str(folder)]
    results, converged_after, began = folder / RESULTS_FILE, 0.0, time.monotonic()
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, cwd=code) as process:
        while not converged_after and process.poll() is None:
            time.sleep(0.05)
            if results.exists() and results.read_bytes().count(b"\n") > 1:
                converged_after = time.monotonic() - began
    if process.returncode:
        raise RunFailed(f"dnrp experiment {' '.join(arguments)} ended with status {process.returncode}")
    return TimedRun(folder, time.monotonic() - began, converged_after)


def output_of(program: str, *arguments: object, code: Path = CHECKOUT) -> str:
    """Run a Python program in a process of its own, and return the last line that it printed."""
    command = [sys.executable, "-c", program, *map(str, arguments)]
    done = subprocess.run(command, cwd=code, stdout=subprocess.PIPE, text=True)
    if done.returncode:
        raise RunFailed(f"a benchmark's program ended with status {done.returncode}")
    return done.stdout.splitlines()[-1]


def paper_setting() -> tuple[topologies.Topology, AnchorDraw]:
    topology = topologies.load()
    require_mininet(topology.graph, PAPER_PREFIXES)
    return topology, AnchorDraw(topology, PAPER_ANCHORS, PAPER_PREFIXES, replicas=1, seed=1)


def paper_network(folder: Path, **options: Any) -> RunningNetwork:
    topology, placement = paper_setting()
    make_folder(folder)
    return RunningNetwork(topology.graph, placement.prefixes, Options(**options), folder)


def core_links(topology: topologies.Topology) -> list[tuple[str, str]]:
    graph = topology.graph
    return sorted((a, b) for a, b in graph.edges if min(graph.degree(a), graph.degree(b)) > 1)
