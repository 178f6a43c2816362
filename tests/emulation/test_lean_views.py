"""`dnrp count`, `trace` and `why` under the lean protocols, whose entries travel by number or not at all."""

from contextlib import closing
from types import SimpleNamespace

import networkx as nx
import pytest

from emulation.model.events import parse_step
from emulation.model.options import Options
from emulation.model.wiring import Wiring
from emulation.network import RunningNetwork
from emulation.record.pcapng import Interface, Writer
from emulation.record.saved import count_capture
from emulation.shell import views
from emulation.shell.trace import Trace
from router import codec
from router.layers import DATA, NUMBERED_VERSION
from router.numbering import SentNames
from router.records import Kind, Record


@pytest.fixture
def network(tmp_path, request):
    graph = nx.Graph(["ab", "bc", "bd", "cd"])
    nx.set_edge_attributes(graph, {link: {"cost": 1, "delay": 0.001, "loss": 0.0} for link in graph.edges})
    protocol = getattr(request, "param", "dnrp-lean")
    options = Options(protocol=protocol, backend="sim", hello=0, capture=True)
    with RunningNetwork(graph, {"/p": ("a",), "/q": ("a",)}, options, tmp_path) as network:
        assert not network.start().problems
        yield network


def tracing(folder, prefix, **options):
    """A trace of the capture alone: it knows of no router whose journal to read."""
    return closing(Trace(SimpleNamespace(folder=folder, wiring=Wiring(nx.Graph())), prefix, **options))


def entries(trace):
    return [trace.describe(entry).partition("ms  ")[2] for entry in trace.news() if entry["kind"] != "STEP"]


def test_a_trace_begun_after_the_numbers_were_given_shows_their_entries(network, tmp_path):
    with tracing(tmp_path, "/q") as trace:
        network.step(parse_step("withdraw a /p"))
        assert entries(trace) == []
        result = network.step(parse_step("withdraw a /q"))
        shown = entries(trace)
    assert shown[0] == "a -> b  QUERY   distance inf, withdrawn a"
    assert len(shown) == result.counts.entries == 10
    assert count_capture(tmp_path / "capture.pcapng").steps[-1][1] == result.counts


@pytest.mark.parametrize("network", ["ils-lean"], indirect=True)
def test_a_trace_names_the_origin_and_the_links_of_an_lsa(network, tmp_path):
    with tracing(tmp_path, "/q") as trace:
        result = network.step(parse_step("link c d down"))
        lsas = [entry["content"] for entry in trace.news() if entry["kind"] == "ADJACENCY"]
    assert {(lsa["origin"], *lsa["links"]) for lsa in lsas} == {("c", "b=1"), ("d", "b=1")}
    assert len(lsas) == count_capture(tmp_path / "capture.pcapng").steps[-1][1].entries == 6
    assert not result.problems


def test_a_trace_forgets_the_numbers_of_an_earlier_epoch(network, tmp_path):
    for event in ("withdraw a /p", "link a b down"):
        network.step(parse_step(event))
    with tracing(tmp_path, "/p") as old, tracing(tmp_path, "/q") as new:
        network.step(parse_step("link a b up"))  # /q now gets the number that /p had
        network.step(parse_step("withdraw a /q"))
        assert entries(old) == [] and "a -> b  QUERY   distance inf, withdrawn a" in entries(new)


def test_a_trace_waits_for_the_frame_that_gave_the_number(tmp_path):
    sent, frames = SentNames(), []
    for seq in range(2):
        (piece,) = codec.split_message([Record(Kind.UPDATE, seq, "a", ("/p",))], 1400, sent)
        header = codec.ethernet_header(bytes(6))
        frames.append(
            header + codec.encode(DATA, piece.flags, (1, 1), seq, (0, 0), piece.body, NUMBERED_VERSION)
        )
    with closing(Writer(tmp_path / "capture.pcapng", [Interface("a - b", {})])) as writer:
        writer.write((0, time, data) for time, data in enumerate(reversed(frames), 1))
    with tracing(tmp_path, "/p", from_start=True) as trace:
        assert [entry["content"]["distance"] for entry in trace.news()] == [0, 1]


def test_why_explains_a_neighbour_that_is_farther_away(network):
    class Run:
        graph, wiring = network.world.graph, network.wiring

        def ask(self, router, command, **arguments):
            return network.routers.ask([router], command, **arguments)[router]

    def reason(router, neighbour, prefix="/p"):
        return views.why(Run(), router, prefix, neighbour)["neighbours"][0]["reason"]

    assert reason("b", "c").startswith("it has not reported, because it is farther away than b")
    assert reason("c", "d").startswith("it last reported 2, and need not say more while it is farther")
    assert reason("d", "c") == "it reports 2, equal to the feasible distance, and sorts before d"
    assert reason("b", "c", "/unknown") == "it reports no route"
