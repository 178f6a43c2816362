"""Large graphs, and ten times the prefixes or routers."""

from collections.abc import Iterator
from pathlib import Path

from benchmarks.harness import ONE_TRIAL, Figure, TimedRun, experiment


def caida(folder: Path) -> Iterator[Figure]:
    run = experiment(folder / "run", *ONE_TRIAL, "--topology", "caida:7018")
    yield Figure("caida:7018, one trial, command to exit", run.seconds, "s", 120)
    yield Figure("caida:7018, total PSS", run.memory_mb, "MB", 4000)


def two_thousand_routers(folder: Path) -> Iterator[Figure]:
    run = experiment(folder / "run", *ONE_TRIAL, "--topology", "barabasi-albert:2000")
    yield Figure("barabasi-albert:2000, one trial, command to exit", run.seconds, "s", 180)
    yield Figure("barabasi-albert:2000, total PSS", run.memory_mb, "MB", 10_000)


def tenfold(folder: Path) -> Iterator[Figure]:
    common = ("link-failure", "--protocol", "dnrp", "--trials", "10")
    few, many = (experiment(folder / count, *common, "--prefixes", count) for count in ("1200", "12000"))
    yield from _compare("12,000 prefixes", many, "1,200", few)
    few, many = (
        experiment(folder / count, *common, "--backend", "sim", "--topology", f"barabasi-albert:{count}")
        for count in ("154", "1540")
    )
    yield from _compare("1,540 simulated routers", many, "154", few)


def _compare(name: str, large: TimedRun, baseline: str, small: TimedRun) -> Iterator[Figure]:
    yield Figure(f"{name}, command to exit", large.seconds, "s", 12, (baseline, small.seconds))
    routing = [run.phases["start"]["seconds"] + run.phases["steps"]["seconds"] for run in (large, small)]
    yield Figure(f"{name}, start-up and steps alone", routing[0], "s", 12, (baseline, routing[1]))
    yield Figure(f"{name}, memory", large.memory_mb, "MB", 12, (baseline, small.memory_mb))
