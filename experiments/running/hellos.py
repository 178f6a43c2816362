"""Fits a run's HELLOs to the machine, once, before its first network starts.

All networks of the run then have the same interval, and the plan records it as if the user had given it.
"""

import os
from contextlib import suppress
from dataclasses import replace
from heapq import nlargest
from math import ceil, log2
from pathlib import Path
from time import process_time
from timeit import timeit

from dnrp_common.errors import InputError, RunFailed
from dnrp_common.wording import counted
from emulation.routers.protocols import load_daemon
from emulation.self_test import seconds_for_a_hello
from experiments.planning.grid import Plan
from experiments.planning.jobs import Job
from experiments.storage.manifest import MANIFEST_FILE, read_manifest

SLOWED = "hello_slowed"  # among the manifest's parameters: why the interval is not the default
_FAIR_SHARE = 0.25  # of the processors' time, for HELLOs alone


def fit_hellos(plan: Plan, resumed: Path | None, at_once: int = 1) -> Plan:
    """The plan, with slower HELLOs if the machine cannot carry the default ones. A resumed run keeps its own.

    `at_once` networks will run side by side.
    Raises InputError if the machine cannot carry an interval that must not be changed.
    """
    is_given = "hello" in plan.non_default or "hello" in plan.parameters["vary"]
    if resumed and (resumed / MANIFEST_FILE).is_file():
        earlier = read_manifest(resumed).parameters
        is_slowed = earlier.get(SLOWED) and not is_given
        return _slowed(plan, earlier["hello"], earlier[SLOWED]) if is_slowed else plan
    busiest = max(plan.jobs, key=_hellos_in_a_second)
    hello, hold = busiest.options.hello, min(job.options.hold or float("inf") for job in plan.jobs)
    processors = _processors()
    rate = sum(nlargest(at_once, map(_hellos_in_a_second, plan.jobs)))
    share = _processors_needed(rate, _FAIR_SHARE * processors) / processors
    if share <= _FAIR_SHARE:
        return plan
    # Only doubling, so that runs on one machine mostly come to the same interval.
    slower = hello * 2 ** ceil(log2(share / _FAIR_SHARE))
    if not is_given:  # a larger graph of the same run may have a longer default
        slower = max(slower, *(job.options.hello for job in plan.jobs))
    load = (
        f"HELLOs every {hello:g} s would take about {share:.0%} of the time of this machine's "
        f"{counted(ceil(processors), 'processor')}"
    )
    if not is_given and hold >= 2 * slower:
        return _slowed(plan, slower, f"{load}, so all routers send them every {slower:g} s (see --hello).")
    remedy = f"raise --hello to {slower:g}"
    remedy += f" and --hold to at least {2 * slower:g}" if hold < 2 * slower else ""
    if share >= 1:
        raise InputError(f"{load}: {remedy}, or give --hello 0 or --backend sim")
    return _noted(plan, f"{load}. If the run stalls, {remedy}.")


def _hellos_in_a_second(job: Job) -> float:
    if not job.options.hello or load_daemon(job.options.protocol):
        return 0.0
    return 2 * job.script.links / job.options.hello


def _processors() -> float:
    """A container may be allowed less time than its processors have."""
    processors = float(len(os.sched_getaffinity(0)))
    with suppress(OSError, ValueError):  # no container, or its quota is "max"
        quota, period = Path("/sys/fs/cgroup/cpu.max").read_text().split()
        return min(processors, int(quota) / int(period))
    return processors


def _processors_needed(rate: float, harmless: float) -> float:
    """What so many HELLOs in a second take. Measuring takes seconds, so a harmless guess will do instead."""
    # The loop takes about twice as long as a HELLO.
    guess = rate * timeit(lambda: sum(n * n for n in range(10_000)), timer=process_time, number=3) / 3
    if guess <= harmless:
        return guess
    try:
        return rate * seconds_for_a_hello(rate)
    except RunFailed as error:
        raise RunFailed(f"a small network failed while measuring what a HELLO costs: {error}") from None


def _slowed(plan: Plan, hello: float, reason: str) -> Plan:
    """A network without HELLOs, as chaos draws some, stays without."""
    jobs = [
        replace(job, options=replace(job.options, hello=job.options.hello and hello)) for job in plan.jobs
    ]
    return replace(
        _noted(plan, reason),
        jobs=jobs,
        parameters=plan.parameters | {"hello": hello, SLOWED: reason},
        non_default=plan.non_default | {"hello": hello},
        command=[*plan.command, "--hello", f"{hello:g}"],
    )


def _noted(plan: Plan, note: str) -> Plan:
    return replace(plan, workload=replace(plan.workload, notes=(*plan.workload.notes, note)))
