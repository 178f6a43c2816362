"""One event, message by message, from each protocol's capture."""

from collections import defaultdict
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

import networkx as nx

import topologies
from dnrp_common.errors import InputError
from emulation.record.decoding import Role
from emulation.record.pcapng import Mark
from emulation.record.stream import CAPTURE_FILE, Crossing, Stream
from experiments.analysis.saved_run import SavedRun
from experiments.planning.scenario_file import TOPOLOGY_FILE
from experiments.storage.manifest import SavedNetwork
from experiments.storage.results import RESULTS_FILE, Row, read_rows
from router.layers import LAST


class NoTrace(InputError):
    """The folder lacks what it takes. That is an error only if this event was asked for."""


class Message(NamedTuple):
    ms: float  # since the event
    sender: str
    receiver: str
    kinds: frozenset[int]


class Trace(NamedTuple):
    row: Row  # the costliest protocol's
    graph: nx.Graph
    messages: dict[str, list[Message]]  # by protocol


class _Step(NamedTuple):
    messages: list[Message]
    links: list[tuple[str, ...]]  # all that the network had by then


def trace_event(run: SavedRun, step: int | None, replicas: int | None) -> Trace:
    """Of the events that fit, the one that took any protocol the most messages.

    It comes from the first placement and the first varied values that have a capture, as the other figures do.
    """
    candidates = _candidates(run, step, replicas)
    present = {(row.varied, run.repetition(row), row.replicas) for row in candidates}
    captures = {
        network.folder: (network, path)
        for network in run.networks
        if (run.condition(network).varied, run.repetition(network), network.replicas) in present
        and (path := run.file_of(network, CAPTURE_FILE))
    }
    if not captures:
        advice = "add --capture" if run.simulated else f"keep each network's {CAPTURE_FILE}"
        raise NoTrace(f"the map and the timeline need a capture; repeat the run and {advice}")
    first = next(iter(captures.values()))[0]
    setting = run.condition(first).varied, run.repetition(first)
    alike = [
        each for each, _ in captures.values() if (run.condition(each).varied, run.repetition(each)) == setting
    ]
    counts = {network.replicas for network in alike}
    rows = [
        row for row in candidates if (row.varied, run.repetition(row)) == setting and row.replicas in counts
    ]
    row = max(rows, key=lambda row: row.messages)
    found = {
        network.protocol: (recorded, network)
        for network in _same_scenario(run, row, [n for n in alike if n.replicas == row.replicas])
        if (recorded := _read_step(captures[network.folder][1], row.step)) is not None
    }
    if not found:
        raise NoTrace(f"no capture in {run.folder} reaches the end of step {row.step}")
    by_protocol = {protocol: found[protocol][0].messages for protocol in run.protocols if protocol in found}
    recorded, network = next(iter(found.values()))
    return Trace(row, _graph(run, network, recorded.links), by_protocol)


def _graph(run: SavedRun, network: SavedNetwork, links: list[tuple[str, ...]]) -> nx.Graph:
    if not (path := run.file_of(network, TOPOLOGY_FILE)):
        raise NoTrace(f"the map needs {run.folder / network.folder / TOPOLOGY_FILE}, which is missing")
    try:
        graph = topologies.load(str(path.absolute())).graph.copy()
    except topologies.TopologyError as error:
        raise InputError(str(error)) from None
    if not all(router in graph for ends in links for router in ends):
        raise InputError(f"{path} lacks a router that the capture has, so they are not from one run")
    graph.add_edges_from(links)  # an event may have made a link that the topology lacks
    return graph


def _candidates(run: SavedRun, step: int | None, replicas: int | None) -> list[Row]:
    if replicas is not None and replicas not in run.replica_counts:
        counts = ", ".join(map(str, run.replica_counts)) or "none"
        raise InputError(f"--replicas {replicas} is not among this run's replica counts ({counts})")
    rows = [row for row in (run.events if step is None else run.rows) if replicas in (None, row.replicas)]
    if not rows:
        raise NoTrace("the run has no event to show")
    if chosen := [row for row in rows if step in (None, row.step)]:
        return chosen
    raise InputError(
        f"there is no step {step}; the steps go from {rows[0].step} to {max(r.step for r in rows)}"
    )


def _same_scenario(run: SavedRun, row: Row, networks: list[SavedNetwork]) -> list[SavedNetwork]:
    """With several graphs, only a network's own table tells whose row it is."""
    if len(networks) == len({network.protocol for network in networks}):
        return networks
    for owner in networks:
        path = run.file_of(owner, RESULTS_FILE)
        if owner.protocol == row.protocol and path and row in read_rows(path, run.vary):
            suffix = owner.folder.removeprefix(owner.protocol)
            return [network for network in networks if network.folder == network.protocol + suffix]
    return []


def _read_step(path: Path, step: int) -> _Step | None:
    sent: list[Crossing] = []
    with closing(Stream(path)) as stream:
        if step and not stream.skip(through_step=step - 1):
            return None
        for item in stream:
            if isinstance(item, Mark):
                return _Step(_messages(sent, item.started_ns), stream.links) if item.step == step else None
            if item.role is Role.MESSAGE:
                sent.append(item)
    return None


def _messages(sent: list[Crossing], started_ns: int) -> list[Message]:
    messages = []
    kinds: defaultdict[tuple[str, str], set[int]] = defaultdict(set)
    for time_ns, sender, receiver, _, _, frame in sent:
        assert frame
        kinds[sender, receiver].update(record.kind for record in frame.records)
        if frame.flags & LAST:
            ms = max(time_ns - started_ns, 0) / 1e6
            messages.append(Message(ms, sender, receiver, frozenset(kinds.pop((sender, receiver)))))
    return sorted(messages, key=lambda message: message.ms)
