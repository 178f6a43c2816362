"""Plays the episodes on a running network, with their flows, and writes delivery.csv as it goes."""

import os
import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from multiprocessing import Pipe
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

from dnrp_common.errors import RunFailed
from emulation.capture.pcapng import Reader
from emulation.events import format_step, quote
from emulation.namespaces import runtime
from emulation.namespaces.backend import MininetBackend
from emulation.network import Network
from experiments.running.runner import Recording
from experiments.workloads.delivery.load import Order
from experiments.workloads.delivery.measure import Window, measure_flow
from experiments.workloads.delivery.paths import read_journeys
from experiments.workloads.delivery.plan import Episode
from experiments.workloads.delivery.results import DELIVERY_FILE, FlowRow, write_flows

_LEAD, _TAIL = 0.3, 0.3  # seconds of traffic before the event, and after convergence
_START_LOAD = (
    "import sys; sys.path[0] = sys.argv[1]; from experiments.workloads.delivery.load import main; main()"
)


@dataclass
class Ledger:
    """The rows of all of a run's networks, which run one after another."""

    in_subfolders: bool
    rows: list[FlowRow] = field(default_factory=list)

    def add(self, rows: Sequence[FlowRow], network_folder: Path) -> None:
        self.rows += rows
        folder = network_folder.parent if self.in_subfolders else network_folder
        write_flows(folder / DELIVERY_FILE, self.rows)


def drive(episodes: Sequence[Episode], interval: float, ledger: Ledger, recording: Recording) -> None:
    folder = recording.network.folder
    with (folder / "capture.pcapng").open("rb") as file:
        capture = Reader(file, file.name)
        for episode in episodes:
            if recording.problems:
                return
            if episode.flows:
                ledger.add(_play(episode, interval, recording, capture), folder)
            else:
                recording.step(episode.step)


def _play(episode: Episode, interval: float, recording: Recording, capture: Reader) -> list[FlowRow]:
    network, job = recording.network, recording.job
    with _load_process(network) as pipe:
        _exchange(pipe, _order(episode, interval, network), network)
        network.idle(_LEAD)
        event_at = network.backend.now()
        step = recording.step(episode.step).step
        settled_at = network.backend.now()
        network.idle(_TAIL)
        window = Window(event_at, settled_at, network.backend.now(), interval)
        all_fates = _exchange(pipe, "stop", network)
    network.idle(0)
    journeys = read_journeys(capture)
    return [
        FlowRow(
            protocol=job.protocol,
            replicas=job.replicas,
            trial=episode.step.trial,
            step=step,
            change=episode.change,
            event=format_step(episode.step.events[:1]),
            flow=f"from {quote(flow.consumer)} to {flow.prefix}",
            **measure_flow(network.world.graph, episode, flow, fates, journeys, window),
        )
        for flow, fates in zip(episode.flows, all_fates, strict=True)
    ]


def _runtime(network: Network) -> runtime.RuntimeFolder:
    assert isinstance(network.backend, MininetBackend)
    return network.backend.runtime


def _order(episode: Episode, interval: float, network: Network) -> Order:
    def socket(router: str) -> str:
        return str(runtime.ndn_socket(_runtime(network).path, network.wiring.index[router]))

    producers: dict[str, list[str]] = {}
    consumers = []
    for number, flow in enumerate(episode.flows):
        # No name is asked for twice, so neither a cache nor aggregation can hide a loss.
        stem = f"{flow.prefix}/{episode.step.trial}/{episode.change}/{number}"
        consumers.append((socket(flow.consumer), stem))
        for anchor in flow.anchors:
            producers.setdefault(socket(anchor), []).append(flow.prefix)
    return Order(producers, consumers, interval)


@contextmanager
def _load_process(network: Network) -> Iterator[Connection]:
    ours, theirs = Pipe()
    with theirs:
        process = subprocess.Popen(
            [sys.executable, "-c", _START_LOAD, str(Path(__file__).parents[2]), str(theirs.fileno())],
            stdin=subprocess.DEVNULL,
            pass_fds=[theirs.fileno()],
            env={**os.environ, runtime.MARK: _runtime(network).run_id},
            start_new_session=True,
        )
    try:
        yield ours
    finally:
        process.kill()
        process.wait()
        ours.close()


def _exchange(pipe: Connection, message: object, network: Network) -> Any:
    try:
        if not pipe.poll():  # or it has already said why it ended
            pipe.send(message)
        give_up_at = network.backend.now() + max(network.options.timeout, 30)
        while not pipe.poll():
            if network.backend.now() > give_up_at:
                raise RunFailed("the process that sends the Interests does not answer")
            network.idle(0.01)
        reply = pipe.recv()
    except (EOFError, ConnectionError):
        raise RunFailed("the process that sends the Interests has died") from None
    if isinstance(reply, str):
        raise RunFailed(f"the Interests could not be sent: {reply}")
    return reply
