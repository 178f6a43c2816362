"""The churn experiment's parameters and jobs."""

from collections.abc import Iterator
from dataclasses import fields
from functools import partial

from dnrp_common.errors import InputError
from dnrp_common.wording import counted
from experiments.planning.jobs import Job, Workload, load_topology
from experiments.planning.parameters import ANCHORS, NETWORK, PLACEMENTS, Parameter, Values
from experiments.planning.scenario import START
from experiments.planning.schedule import DEFAULT_WINDOW, read_span
from experiments.planning.values import number, whole
from experiments.workloads.churn_events import HOUR, Churn, churn_scenario
from experiments.workloads.placement import placed_jobs
from topologies import Topology

_MOST_EVENTS = 200_000  # of one network, on average; its schedule.csv must stay readable
_MOST_EACH_SECOND_ON_MININET = 200
_BALANCE, _PREFIXES_AWAY = 10, 1.5  # changes for each that is not undone; the mean number of prefixes away
_RATE = number(0, 10**7)


def _jobs(values: Values) -> Iterator[Job]:
    topology = load_topology(values)
    churn = Churn(**{each.name: values[each.name] for each in fields(Churn)})
    _require_room(churn, topology, max(values["replicas"]))
    _require_time(churn, max(values["replicas"]), values["backend"])
    if churn.duration < (enough := _duration_for_balance(churn)):
        values.setdefault("notes", []).append(
            "churn starts with everything in place, so a short run has more failures and withdrawals than repairs "
            f"and returns, and these cost the protocols differently; with --duration {enough:.0f}s or more, "
            "about nine in ten are undone"
        )
    return placed_jobs(values, partial(churn_scenario, churn=churn), topology)


def _duration_for_balance(churn: Churn) -> float:
    """At the end, the failures of one repair time are not yet mended, and one or two prefixes are away."""
    for_repairs = _BALANCE * churn.repair if churn.failures or churn.crashes else 0.0
    for_returns = 2 * _BALANCE * _PREFIXES_AWAY * HOUR / churn.changes if churn.changes else 0.0
    return max(for_repairs, for_returns)


def _require_room(churn: Churn, topology: Topology, replicas: int) -> None:
    graph = topology.graph
    for flag, rate, size, noun, there in (
        ("--failures", churn.failures, churn.together, "link", graph.number_of_edges()),
        ("--crashes", churn.crashes, 1, "router", len(graph)),
    ):
        down = rate * size * min(churn.repair, churn.duration) / HOUR
        if rate and down >= there:
            raise InputError(
                f"{flag} {rate:g} with --repair {churn.repair:g}s would keep {down:,.1f} {noun}s down, "
                f"but {topology.name} has {counted(there, noun)}; lower one of the two"
            )
    if churn.together > (most := max(1, *(degree for _, degree in graph.degree))):
        raise InputError(
            f"--together {churn.together} needs a router with as many links, "
            f"but those of {topology.name} have at most {most}"
        )
    if churn.moves and replicas == len(graph) and churn.replica_skew is None:
        raise InputError("every router holds every prefix, so no producer can move; add --moves 0")
    if churn.replica_skew is not None and replicas == 1:
        raise InputError("--replica-skew needs --replicas, the most anchors that a prefix may have")


def _require_time(churn: Churn, replicas: int, backend: str) -> None:
    mended = churn.failures * churn.together + churn.crashes
    each_second = (2 * mended + churn.changes * replicas + 2 * churn.moves) / HOUR
    if (total := each_second * churn.duration) > _MOST_EVENTS:
        raise InputError(
            f"these rates give about {total:,.0f} events, and the limit is {_MOST_EVENTS:,}; "
            "lower them, or shorten --duration"
        )
    if backend == "mininet" and each_second > _MOST_EACH_SECOND_ON_MININET:
        raise InputError(
            f"these rates give {each_second:,.0f} events a second, and Mininet takes at most "
            f"{_MOST_EACH_SECOND_ON_MININET}; lower them, or use --backend sim"
        )


WORKLOAD = Workload(
    "churn",
    "measure the cost of an hour of random failures, crashes and prefix changes, which do not wait for "
    "the network to converge",
    {
        "duration": Parameter(
            read_span,
            "TIME",
            "how long the random events go on, such as 90s, 10min or 1h",
            float(HOUR),
            unit="s",
        ),
        "window": Parameter(
            read_span,
            "TIME",
            "the span of time that each row of windows.csv covers",
            DEFAULT_WINDOW,
            unit="s",
        ),
        "failures": Parameter(
            _RATE, "RATE", "how many link failures the whole network has in an hour", 12.0, unit="an hour"
        ),
        "crashes": Parameter(_RATE, "RATE", "how many routers crash in an hour", 2.0, unit="an hour"),
        "changes": Parameter(_RATE, "RATE", "how many prefixes come or go in an hour", 60.0, unit="an hour"),
        "moves": Parameter(
            _RATE, "RATE", "how many producers move to another anchor in an hour", 30.0, unit="an hour"
        ),
        "repair": Parameter(
            read_span, "TIME", "the mean time to mend a link or restart a router", 60.0, unit="s"
        ),
        "together": Parameter(whole(1, 1000), "N", "how many links of one router each failure takes down", 1),
        "prefix_skew": Parameter(
            number(0, 10),
            "S",
            "share the prefixes out unequally: the kth anchor's share is proportional to 1/k^S",
            0.0,
        ),
        "replica_skew": Parameter(
            number(0, 10),
            "S",
            "draw each prefix's number of replicas k, from 1 to --replicas, with a chance proportional to 1/k^S",
        ),
        **PLACEMENTS,
        **ANCHORS,
        **NETWORK,
    },
    _jobs,
    {"protocol": ["dnrp", "ils"]},
    (START,),
)
