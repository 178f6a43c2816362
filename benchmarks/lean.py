"""What each kind of event costs the lean protocols, beside DNRP and ILS: simulated, over every link and anchor."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from math import nextafter
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

from benchmarks.harness import Figure
from dnrp_common.errors import RunFailed
from emulation.model.events import Announce, Event, Withdraw
from emulation.model.options import Options
from emulation.network import RunningNetwork, StepResult
from emulation.step.failures import summarise
from experiments.planning.grid import plan_run
from experiments.planning.scenario import (
    LINK_FAILURE,
    LINK_RECOVERY,
    PREFIX_ADD,
    PREFIX_DELETE,
    REPLICA_ADD,
    Scenario,
)
from experiments.workloads.catalogue import find_experiment

_ANCHORS, _PREFIXES, _SEED = 30, 1200, 1
_LONG_NAME = 50
_PROTOCOLS = ("dnrp-lean", "dnrp", "ils", "ils-lean")
_KINDS = (PREFIX_ADD, REPLICA_ADD, PREFIX_DELETE, LINK_FAILURE, LINK_RECOVERY)
_FEWER = nextafter(1, 0)  # a limit is inclusive, and a tie is not fewer


class Cost(NamedTuple):
    """Means for one event."""

    messages: float
    kilobytes: float
    operations: float


Costs = dict[str, dict[str, Cost]]  # by protocol and kind of event


def against_targets(folder: Path) -> Iterator[Figure]:
    for replicas in range(1, 6):
        costs = _compare(folder, "att", replicas)
        lean, dnrp, ils, _ = (costs[protocol] for protocol in _PROTOCOLS)
        for kind in _KINDS:
            what, messages = f"{kind}, {replicas} of each prefix", lean[kind].messages
            if kind == PREFIX_DELETE:
                yield Figure(what, messages, "messages", 0.6, ("DNRP", dnrp[kind].messages))
                continue
            is_link_event = kind in (LINK_FAILURE, LINK_RECOVERY)
            limit = 1.02 if replicas == 1 and not is_link_event else _FEWER
            yield Figure(what, messages, "messages", limit, ("ILS", ils[kind].messages))
            if is_link_event:
                yield Figure(what, lean[kind].kilobytes, "kB", _FEWER, ("ILS", ils[kind].kilobytes))
        if replicas == 1:
            yield Figure("deleting the last replica", lean[PREFIX_DELETE].messages, "messages", 450)


def of_ils(folder: Path) -> Iterator[Figure]:
    costs = _compare(folder, "att", replicas=1)
    for kind, limits in ((LINK_FAILURE, (0.6, 0.4)), (LINK_RECOVERY, (None, None))):
        lean, ils = costs["ils-lean"][kind], costs["ils"][kind]
        yield Figure(f"ils-lean, {kind}", lean.kilobytes, "kB", limits[0], ("ILS", ils.kilobytes))
        yield Figure(f"ils-lean, {kind}", lean.operations, "operations", limits[1], ("ILS", ils.operations))


def elsewhere(folder: Path) -> Iterator[Figure]:
    """Where the targets were not set: graphs with few leaves, and long names."""
    for name, name_length in (("zoo:Geant2012", 0), ("sndlib:germany50", 0), ("att", _LONG_NAME)):
        for replicas in (1, 2, 5):
            costs = _compare(folder, name, replicas, name_length)
            for kind in (LINK_FAILURE, LINK_RECOVERY):
                yardstick = ("ILS", costs["ils"][kind].kilobytes)
                yield Figure(kind, costs["dnrp-lean"][kind].kilobytes, "kB", None, yardstick)


def _compare(folder: Path, name: str, replicas: int, name_length: int = 0) -> Costs:
    flags = {"anchors": _ANCHORS, "prefixes": _PREFIXES, "replicas": replicas, "seed": _SEED, "trials": "all"}
    plan = plan_run(find_experiment("paper"), [], {"topology": name, **flags})
    scenario = _with_longer_names(plan.jobs[0].scenario, name_length)
    costs = {protocol: _mean_costs(folder, scenario, protocol) for protocol in _PROTOCOLS}
    names = f", names of {name_length} characters" if name_length else ""
    print(f"\n{name}{names}, {replicas} of each prefix: {' / '.join(_PROTOCOLS)}")
    for kind in _KINDS:
        messages, kilobytes, operations = zip(
            *(costs[protocol][kind] for protocol in _PROTOCOLS), strict=True
        )
        print(
            f"{kind:14}",
            f"messages {' / '.join(f'{mean:.1f}' for mean in messages):32}",
            f"kB {' / '.join(f'{mean:.1f}' for mean in kilobytes):30}",
            f"operations {' / '.join(f'{mean:.0f}' for mean in operations)}",
            flush=True,
        )
    return costs


def _with_longer_names(scenario: Scenario, length: int) -> Scenario:
    def lengthened(event: Event) -> Event:
        if isinstance(event, Announce | Withdraw):
            return replace(event, prefix=event.prefix.ljust(length, "x"))
        return event

    return replace(
        scenario,
        prefixes={prefix.ljust(length, "x"): anchors for prefix, anchors in scenario.prefixes.items()},
        steps=tuple(step._replace(events=tuple(map(lengthened, step.events))) for step in scenario.steps),
    )


def _mean_costs(folder: Path, scenario: Scenario, protocol: str) -> dict[str, Cost]:
    options = Options(protocol=protocol, backend="sim", seed=_SEED, hello=0)
    results: defaultdict[str, list[Cost]] = defaultdict(list)
    with RunningNetwork(scenario.topology.graph, scenario.prefixes, options, folder) as network:
        _checked(network.start())
        for step in scenario.steps:
            result = _checked(network.step(step.events))
            results[str(step.kind)].append(
                Cost(result.counts.messages, result.counts.bytes / 1000, result.operations)
            )
    return {kind: Cost(*map(fmean, zip(*costs, strict=True))) for kind, costs in results.items()}


def _checked(result: StepResult) -> StepResult:
    if result.problems:
        raise RunFailed(f"after '{result.event}': {summarise(result.problems)}")
    return result
