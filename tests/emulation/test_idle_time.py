"""The simulator skips idle time, and no row shows that it did."""

from dataclasses import replace
from random import Random

import pytest

import topologies
from emulation.model.events import parse_step
from emulation.model.options import Options
from emulation.network import RunningNetwork
from emulation.record.recorder import Recorder
from emulation.simulator.wires import SimulatedWires
from tests.support import CHECKOUT

PROTOCOLS = [
    "dnrp",
    "dnrp-lean",
    "ils",
    "ils-lean",
    "ils:refresh=40:lsa_delay=2",
    f"{CHECKOUT}/examples/periodic_vector.py:period=13",
]


def random_script(random, graph):
    """Changes that are undone, with pauses in which nothing happens."""
    links, routers, script = sorted(graph.edges), sorted(graph), []
    for _ in range(4):
        link, router = " ".join(random.choice(links)), random.choice(routers)
        script += random.choice(
            [
                (f"link {link} down", f"link {link} up"),
                (f"link {link} silent", f"link {link} up"),
                (f"cost {link} 5", f"cost {link} 1"),
                (f"link {link} delay=1300ms bw=64kbit", f"link {link} delay=2ms"),
                (f"crash {router}", f"restart {router}"),
                (f"freeze {router}", f"thaw {router}"),
                (f"announce {router} /new", f"withdraw {router} /new"),
            ]
        )
    return [f"{event}; wait {random.choice([0.3, 4, 9, 17, 37]) + random.random():.4f}" for event in script]


def play(graph, options, script, as_windows, folder):
    with RunningNetwork(graph, {"/a": ["n0"], "/b": ["n1", "n3"]}, options, folder) as network:
        results = [network.start()]
        results += [(network.window if as_windows else network.step)(parse_step(text)) for text in script]
        results.append(network.step(()))
        return [replace(each, overhead_ms=0) for each in results], network.recorder.timeline


@pytest.fixture
def frames_sent(monkeypatch):
    sent, transmit = [], SimulatedWires.transmit
    monkeypatch.setattr(SimulatedWires, "transmit", lambda *given: sent.append(None) or transmit(*given))
    return sent


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("protocol", PROTOCOLS, ids=lambda spec: spec.rpartition("/")[2])
def test_rows_are_the_same_with_and_without_skipping(protocol, seed, tmp_path, monkeypatch, frames_sent):
    random = Random(f"{protocol.rpartition('/')[2]}/{seed}")
    graph = topologies.load(random.choice(["ring:4", "line:4", "barabasi-albert:5"])).graph
    options = Options(
        protocol,
        "sim",
        seed,
        hello=[1.0, 0.7, 2.0][seed],
        operation_time=random.choice([0, 1e-5]),
        data_plane=random.random() < 0.3,
        timeout=600,
    )
    script, as_windows = random_script(random, graph), random.random() < 0.5
    skipping, frames = play(graph, options, script, as_windows, tmp_path), len(frames_sent)
    monkeypatch.setattr(Recorder, "skip_idle_time", lambda self, until: None)
    assert play(graph, options, script, as_windows, tmp_path) == skipping
    assert frames < len(frames_sent) - frames


@pytest.mark.parametrize(("hello", "hellos"), [(0, 0), (1, 2 * 4 * 864_000)])
def test_ten_idle_days_take_few_frames_and_slices(hello, hellos, tmp_path, monkeypatch, frames_sent):
    slices, advance = [], SimulatedWires.advance
    monkeypatch.setattr(SimulatedWires, "advance", lambda *given: slices.append(None) or advance(*given))
    options = Options(backend="sim", hello=hello)
    with RunningNetwork(topologies.load("ring:4").graph, {"/a": ["n0"]}, options, tmp_path) as network:
        network.start()
        result = network.window(parse_step("at 10d"))
    assert not result.problems and result.duration_ms == pytest.approx(864e6)
    assert result.counts.hellos == hellos
    assert len(frames_sent) < 1000 and len(slices) < 1000


def test_a_capture_holds_every_hello(tmp_path, frames_sent):
    options = Options(backend="sim", capture=True)
    with RunningNetwork(topologies.load("line:2").graph, {}, options, tmp_path) as network:
        counts = [network.start().counts, network.window(parse_step("at 100")).counts]
    assert counts[1].hellos == 200 and len(frames_sent) == sum(each.all_frames for each in counts)
