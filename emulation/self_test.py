"""Small real networks that try out the machine: whether runs work at all, and what a HELLO costs."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import topologies
from dnrp_common.errors import InputError, RunFailed
from emulation.model.events import parse_step
from emulation.model.options import Options
from emulation.namespaces.syscalls import processor_seconds
from emulation.network import RunningNetwork
from emulation.prerequisites import Finding

_TIMEOUT_SECONDS = 30.0
_RING, _SHORTEST_HELLO, _MEASURED_SECONDS = 8, 0.02, 1.0


def run_two_routers() -> Finding:
    try:
        problems = _route_across_a_link()
    except (RunFailed, InputError, OSError) as error:
        problems = [str(error)]
    return Finding("a network of two routers that finds its routes", not problems, "; ".join(problems))


def _route_across_a_link() -> list[str]:
    """What the checks find wrong at the start, and after the link has failed and come back."""
    with _network("line:2", data_plane=True) as network:
        steps = [network.start()]
        steps += [network.step(parse_step(f"link n0 n1 {state}")) for state in ("down", "up")]
    return [problem for step in steps for problem in step.problems]


def seconds_for_a_hello(rate: float) -> float:
    """The processor time that it takes to send, receive and capture one HELLO, among `rate` in a second.

    A HELLO costs less among many, since a router that wakes finds several. So a small ring sends at that rate.
    """
    with _network(f"ring:{_RING}", hello=max(2 * _RING / rate, _SHORTEST_HELLO)) as network:
        network.start()
        pids, counts = [os.getpid(), *network.wires.process_ids()], network.recorder.counts
        network.idle(0)
        seconds, hellos = sum(map(processor_seconds, pids)), counts.hellos
        network.idle(max(_MEASURED_SECONDS, 2 * network.options.hello))
        return (sum(map(processor_seconds, pids)) - seconds) / max(counts.hellos - hellos, 1)


@contextmanager
def _network(
    topology: str, hello: float = Options.hello, data_plane: bool = False
) -> Iterator[RunningNetwork]:
    graph = topologies.load(topology).graph
    options = Options(hello=hello, timeout=_TIMEOUT_SECONDS, hold=_TIMEOUT_SECONDS, data_plane=data_plane)
    with (
        TemporaryDirectory(prefix="dnrp-trial-") as folder,
        RunningNetwork(graph, {"/trial": ["n0"]}, options, Path(folder).resolve()) as network,
    ):
        yield network
