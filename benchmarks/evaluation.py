"""The paper's whole evaluation on both back ends, and how far they agree."""

from collections.abc import Iterator
from pathlib import Path
from statistics import fmean

from benchmarks.harness import Figure, experiment
from experiments.planning.scenario import PAPER_KINDS

_COMPARED = ("messages", "frames", "bytes", "operations", "convergence_ms")


def both_back_ends(folder: Path) -> Iterator[Figure]:
    real = experiment(folder / "mininet", "paper")
    yield Figure("the full evaluation on Mininet", real.seconds, "s", 15 * 60)
    simulated = experiment(folder / "sim", "paper", "--backend", "sim")
    yield Figure("the full evaluation, simulated", simulated.seconds, "s", 5 * 60)
    tables = real.rows, simulated.rows
    print(f"\nMininet's mean over the simulator's, all replica counts together: {', '.join(_COMPARED)}")
    for protocol in ("dnrp", "ils"):
        for kind in PAPER_KINDS:
            groups = [
                [row for row in rows if (row.protocol, row.kind) == (protocol, kind)] for rows in tables
            ]
            means = [
                [fmean(getattr(row, column) for row in group) for group in groups] for column in _COMPARED
            ]
            print(f"{protocol:5} {kind:14}", *(f"{on_mininet / in_sim:6.2f}" for on_mininet, in_sim in means))
