"""A whole experiment against stock Mininet; idle routers; an unused data plane; many steps."""

import json
import subprocess
import sys
import time
from collections.abc import Iterable, Iterator
from pathlib import Path
from statistics import median

import dnrp
from benchmarks.harness import ONE_TRIAL, Figure, core_links, experiment, paper_network, paper_setting
from emulation.model.events import LinkChange

_REPEATS = 3
_IDLE_SECONDS = 10


def whole_experiment(folder: Path) -> Iterator[Figure]:
    print(f"Topology: {paper_setting()[0].name}")
    stock, runs = [], []
    for repeat in range(_REPEATS):
        stock.append(json.loads(subprocess.check_output([sys.executable, "-m", "benchmarks.stock_mininet"])))
        runs.append(experiment(folder / f"one-trial-{repeat}", *ONE_TRIAL))
    up_and_down, up = median(map(sum, stock)), median(times[0] for times in stock)
    seconds, converged = median(run.seconds for run in runs), median(run.converged_after for run in runs)
    yield Figure("one-trial experiment", seconds, "s", 1, ("stock Mininet up and down", up_and_down))
    yield Figure("command to convergence", converged, "s", 4, ("stock Mininet up", up))
    yield Figure("total PSS, converged", max(run.memory_mb for run in runs), "MB", 750)


def idle(folder: Path) -> Iterator[Figure]:
    for hello, limit in ((0, 1), (1, None)):
        with paper_network(folder / f"hello-{hello}", hello=hello) as network:
            network.start()
            pids = network.wires.process_ids()
            before, began = _cpu_seconds(pids), time.monotonic()
            network.idle(_IDLE_SECONDS)
            share = (_cpu_seconds(pids) - before) / (time.monotonic() - began)
        yield Figure(f"idle CPU of all routers, --hello {hello}", 100 * share, "% of a processor", limit)


def unused_data_plane(folder: Path) -> Iterator[Figure]:
    """Experiments leave the data plane off and never load it. Switching it on bounds what it can cost."""
    links = core_links(paper_setting()[0])[::8]
    seconds: dict[bool, list[float]] = {False: [], True: []}
    for repeat in range(_REPEATS):
        for enabled, times in seconds.items():
            began = time.monotonic()
            with paper_network(folder / f"{enabled}-{repeat}", data_plane=enabled) as network:
                network.start()
                for a, b in links:
                    for state in ("down", "up"):
                        network.step([LinkChange(a, b, state)])
            times.append(time.monotonic() - began)
    yield Figure("data plane on but unused", median(seconds[True]), "s", 1.1, ("off", median(seconds[False])))


def many_steps(folder: Path) -> Iterator[Figure]:
    """A step must not get slower as the network gains prefixes."""
    seconds = []
    for count in (3000, 6000):
        with dnrp.Network("line:3", {}, backend="sim") as network:
            began = time.process_time()
            for number in range(count):
                network.step(f"announce n0 /{number}")
            seconds.append(time.process_time() - began)
    yield Figure("6,000 announcements, one to a step", seconds[1], "s", 2.3, ("3,000", seconds[0]))


def _cpu_seconds(pids: Iterable[int]) -> float:
    return sum(int(Path(f"/proc/{pid}/schedstat").read_text().split()[0]) for pid in pids) / 1e9
