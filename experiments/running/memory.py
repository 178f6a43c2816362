"""Whether simulated networks fit into this machine's memory, and how many at once."""

import resource
from collections.abc import Sequence

from dnrp_common.errors import InputError
from dnrp_common.wording import counted
from emulation.prerequisites import free_memory
from experiments.planning.jobs import Job
from experiments.planning.protocols import traits_of

# Bytes, fitted to the peak of simulations of 100 to 400 routers. A user's protocol counts as DNRP does.
_PROCESS, _LINK, _ROUTE, _FURTHER_REPLICA = 57_000_000, 50_000, 250, 190
_MOST_REPLICAS = 5  # beyond these, nothing was measured
# Every link-state router holds the whole graph.
_KNOWN_ROUTER, _KNOWN_LINK = 1000, 350
_WORTH_A_NOTE = 10**9


def bytes_needed(job: Job) -> int:
    routers, links = len(job.script.topology.graph), job.script.links
    route = _ROUTE + _FURTHER_REPLICA * (min(max(job.replicas, 1), _MOST_REPLICAS) - 1)
    each = job.script.prefixes * route
    if _is_link_state(job):
        each += routers * _KNOWN_ROUTER + links * _KNOWN_LINK
    return int(_PROCESS + links * _LINK + routers * each)


def _is_link_state(job: Job) -> bool:
    return traits_of(job.options.protocol).family == "ils"


def require_memory(jobs: Sequence[Job], workers: int | None) -> None:
    """`workers` is what the user asked for. Without it, fewer networks run at once instead."""
    largest = max(jobs, key=bytes_needed)
    limit = resource.getrlimit(resource.RLIMIT_AS)[0]
    available = free_memory() if limit == resource.RLIM_INFINITY else min(free_memory(), limit)
    if bytes_needed(largest) > available:
        remedy = "use fewer routers or prefixes"
        if _is_link_state(largest):
            remedy += ", or leave out ILS with --protocol dnrp"
        raise InputError(f"{_need_of(largest)}, and {_size(available)} are available: {remedy}")
    if workers and (most := workers_that_fit(jobs, workers)) < min(workers, len(jobs)):
        free = _size(free_memory())
        raise InputError(f"{_need_of(largest)}, and {free} are available: use --jobs {most}, not {workers}")


def workers_that_fit(jobs: Sequence[Job], wanted: int) -> int:
    """The largest networks may come to run together."""
    left, workers = free_memory(), 0
    for need in sorted(map(bytes_needed, jobs), reverse=True)[:wanted]:
        left -= need
        workers += left >= 0
    return max(workers, min(len(jobs), 1))


def memory_note(jobs: Sequence[Job], workers: int) -> str | None:
    """For simulated networks that are large enough to surprise."""
    largest = max(jobs, key=bytes_needed, default=None)
    if not largest or largest.options.backend != "sim" or bytes_needed(largest) < _WORTH_A_NOTE:
        return None
    at_once = f"; {counted(workers, 'network')} will run at once" if workers and len(jobs) > 1 else ""
    return f"{_need_of(largest)}, and may take minutes to start{at_once}"


def _need_of(job: Job) -> str:
    routers, prefixes = len(job.script.topology.graph), job.script.prefixes
    size = f"{counted(routers, 'router')} with {prefixes:,} prefix{'es' * (prefixes != 1)}"
    return f"simulating {job.protocol} on {size} needs about {_size(bytes_needed(job))} of memory"


def _size(count: int) -> str:
    return f"{count / 10**9:,.1f} GB" if count >= 10**9 else f"{count // 10**6} MB"
