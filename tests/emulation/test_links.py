"""Links with a bandwidth, a queue or jitter, links that change, and links that are added."""

from statistics import median

import pytest
from hypothesis import given
from hypothesis import strategies as st

import topologies
from dnrp_common.errors import InputError
from emulation.model.events import Connect, LinkSetting, Wait, format_step, parse_step
from emulation.model.options import Options
from emulation.model.world import World
from emulation.record.saved import count_capture
from router.dnrp.protocol import Dnrp
from router.impairment import Impairment
from router.link import LinkProperties

BACKENDS = ["sim", pytest.param("mininet", marks=pytest.mark.mininet)]
# About 10 full frames for each neighbour.
MANY = {f"/{number}/{'x' * 480}": ["n0"] for number in range(30)}


def step(network, text):
    result = network.step(parse_step(text))
    assert result.problems == [] and result.correct, text
    network.results.append(result)
    return result


def distance(network, router, prefix="/p"):
    route = network.inspector.tables.get(prefix, {}).get(router)
    return route and route.distance


def assert_steps_match_the_capture(network):
    saved = count_capture(network.folder / "capture.pcapng")
    assert [traffic for _, traffic in saved.steps] == [result.counts for result in network.results]


@pytest.mark.parametrize(
    ("text", "event"),
    [
        ("link a b delay=5ms jitter=1ms", LinkSetting("a", "b", (("delay", 0.005), ("jitter", 0.001)))),
        ("link a b loss=2% queue=100", LinkSetting("a", "b", (("loss", 0.02), ("queue", 100)))),
        ("link a b bw=1.5mbit delay=0", LinkSetting("a", "b", (("bw", 1_500_000), ("delay", 0)))),
        ("connect a b", Connect("a", "b")),
        ("connect a b 3 bw=10mbit", Connect("a", "b", 3, (("bw", 10**7),))),
        ("connect a=b c delay=1ms", Connect("a=b", "c", None, (("delay", 0.001),))),
    ],
)
def test_events_are_read_and_written_alike(text, event):
    assert parse_step(text) == (event,) and str(event) == text


@given(st.floats(1e-9, 10), st.floats(1e-9, 1), st.integers(1000, 10**12))
def test_a_saved_event_keeps_its_exact_values(delay, loss, bw):
    events = (LinkSetting("a", "b", (("delay", delay), ("loss", loss), ("bw", bw))),)
    assert parse_step(format_step(events)) == events


@pytest.mark.parametrize(("word", "seconds"), [("5ms", 0.005), ("2", 2), ("1.5s", 1.5), ("250us", 0.00025)])
def test_a_wait_takes_a_unit(word, seconds):
    assert parse_step(f"wait {word}") == (Wait(seconds),)


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("link a b dealy=5ms", "did you mean 'delay'"),
        ("link a b bw=fast", "bandwidth 'fast' is not a number"),
        ("link a b loss=2", "a percentage such as 5%"),
        ("link a b jitter=-1ms", "jitter '-1ms' must be from 0"),
        ("link a b queue=1.5", "whole number"),
        ("link a b bw=1 bw=2", "bw is given twice"),
        ("link a b down bw=1", "'down' sets no property"),
        ("connect a b 0", "a cost is a whole number"),
        ("connect a", "expected 'connect A B"),
        ("wait 5kg", "such as 2, 0.5s or 5ms"),
        ("wait 3600001ms", "0 to 3600 seconds"),
    ],
)
def test_mistakes_are_named(text, complaint):
    with pytest.raises(InputError, match=complaint):
        parse_step(text)


def test_a_refused_connect_changes_nothing(running):
    with running("line:3", {}, backend="sim") as network:
        step(network, "link n0 n1 down")
        for text, complaint in [
            ("connect n0 n0", "to itself"),
            ("connect n1 n0; connect n1 n0", "already a link"),
            ("connect n0 n2 loss=5%; connect n2 n0", "already a link"),
            ("link n0 n2 bw=1", "no link between"),
        ]:
            with pytest.raises(InputError, match=complaint):
                network.step(parse_step(text))
        assert len(network.world.graph.edges) == len(network.world.links) == 2


def test_events_outrank_flags_and_flags_the_topology(running, tmp_path):
    (tmp_path / "t.csv").write_text("source,target,delay,bw,queue\na,b,30ms,2mbit,70\nb,c,1ms,,\n")
    with running(str(tmp_path / "t.csv"), {}, backend="sim", delay=4, loss=0.1) as network:
        assert network.world.link("a", "b") == pytest.approx(LinkProperties(0.004, 0, 0.1, 2_000_000, 70))
        step(network, "link a b bw=0 loss=0; connect a c jitter=1ms")
        assert network.world.link("a", "b") == LinkProperties(0.004, 0, 0, 0, 70)
        assert network.world.link("a", "c") == pytest.approx(LinkProperties(0.004, 0.001, 0.1, 0, 0))


def test_skew_draws_each_delay_once_within_its_share():
    def delays(seed):
        world = World(topologies.load("ring:200").graph, {}, Dnrp, Options(seed=seed, skew=0.1))
        return [link.delay for link in world.links.values()]

    assert [min(delays(1)), median(delays(1)), max(delays(1))] == pytest.approx(
        [0.0018, 0.002, 0.0022], abs=3e-5
    )
    assert min(delays(1)) >= 0.0018 and max(delays(1)) <= 0.0022
    assert delays(1) == delays(1) != delays(2)


def test_sending_time_and_delay_add_up_and_go_back_to_nothing(running):
    with running("line:2", {}, backend="sim", protocol="ils", hello=0, delay=10, bw=0.1) as network:
        slow = step(network, "announce n0 /a")
        assert slow.convergence_ms == pytest.approx(10 + 8 * slow.counts.bytes / 100, abs=0.002)
        assert step(network, "link n0 n1 bw=0; announce n0 /b").convergence_ms == pytest.approx(10)
        assert step(network, "link n0 n1 delay=0; announce n0 /c").convergence_ms < 0.1


def test_a_new_rate_applies_to_the_frame_being_sent(running):
    with running("line:2", {}, backend="sim", protocol="ils", hello=0, delay=1, bw=0.001) as network:
        result = step(network, "announce n0 /a; wait 100ms; link n0 n1 bw=2kbit")
    assert result.convergence_ms == pytest.approx(100 + (8 * result.counts.bytes - 100) / 2 + 1, abs=0.002)


def test_a_slow_link_causes_no_retransmission(running):
    with running("line:3", MANY, backend="sim", bw=0.02) as network:
        result = step(network, "restart n1")
    assert result.convergence_ms > 10_000
    assert (result.counts.retransmissions, result.timeouts, result.queue_drops) == (0, 0, 0)


def test_jitter_spreads_the_delay_evenly_and_never_below_zero():
    def delays(delay):
        impairment = Impairment(LinkProperties(delay=delay, jitter=0.002), "seed")
        return sorted(impairment.delays()[0] for _ in range(1000))

    spread = delays(0.01)
    assert [spread[0], spread[250], spread[-1]] == pytest.approx([0.008, 0.009, 0.012], abs=0.0002)
    assert min(delays(0.001)) == 0


def test_loss_starts_and_ends_at_run_time(running):
    with running("ring:3", {"/p": ["n0"], **MANY}, backend="sim") as network:
        assert step(network, "link n0 n1 loss=30%; cost n0 n1 2").counts.retransmissions > 0
        step(network, "link n0 n1 loss=100%; cost n0 n1 1")
        assert distance(network, "n1") == 2
        assert step(network, "link n0 n1 loss=0").counts.retransmissions == 0
        assert distance(network, "n1") == 1


@pytest.mark.parametrize("backend", BACKENDS)
def test_queues_drop_and_counts_stay_exact(running, backend):
    with running("line:2", MANY, backend=backend, bw=10) as network:
        assert network.results[0].queue_drops == 0
        step(network, "link n0 n1 bw=1mbit queue=2; link n0 n1 down")
        full = step(network, "link n0 n1 up")
        assert full.queue_drops >= 7 and full.uncaptured_frames == 0
        assert full.convergence_ms > 8 * full.counts.bytes / 2 / 1000
        # Frames are waiting as the carrier goes, as their sender dies, and as the limit ends.
        step(network, "link n0 n1 bw=100kbit queue=0; link n0 n1 down")
        cut = step(network, "link n0 n1 up; wait 500ms; link n0 n1 down; link n0 n1 bw=10; link n0 n1 up")
        assert cut.uncaptured_frames > 0 and cut.queue_drops == 0
        for change in ("restart n0; link n0 n1 bw=10", "link n0 n1 bw=0"):
            kept = step(network, f"link n0 n1 bw=100kbit; restart n1; wait 300ms; {change}")
            assert kept.uncaptured_frames == 0
        assert network.wires.queues() == {}
    assert_steps_match_the_capture(network)


def test_only_the_link_that_lost_carrier_may_lack_a_frame(running, monkeypatch):
    with running("line:3", {"/p": ["n0"]}, backend="sim", hello=0) as network:
        take, lost = network.wires.take_frames, []

        def lose_one_of_n1():
            frames = take()
            lost.extend([] if lost else [frame for frame in frames if frame.sender.router == "n1"][:1])
            return [frame for frame in frames if frame not in lost]

        monkeypatch.setattr(network.wires, "take_frames", lose_one_of_n1)
        (problem,) = network.step(parse_step("link n0 n1 down")).problems
        assert "counters of n1 disagree" in problem
        step(network, "link n0 n1 up")


@pytest.mark.parametrize(
    ("backend", "protocol"),
    [("sim", "dnrp"), ("sim", "ils"), pytest.param("mininet", "dnrp", marks=pytest.mark.mininet)],
)
def test_a_producer_is_handed_over(running, backend, protocol):
    with running("line:5", {"/p": ["n0"]}, backend=backend, protocol=protocol) as network:
        topology = network.world.graph
        step(network, "connect n0 n4 2; link n0 n1 down")
        assert [distance(network, router) for router in ("n4", "n1")] == [2, 5]
        step(network, "crash n1; freeze n2; connect n1 n3; connect n0 n2 bw=10mbit; thaw n2; restart n1")
        assert [distance(network, router) for router in ("n2", "n1")] == [1, 2]
        step(network, "restart n0; link n0 n2 down; cost n0 n4 1")
        assert distance(network, "n1") == 3
        assert network.audit() == []
    assert len(topology.edges) == 4  # other networks share it
    assert_steps_match_the_capture(network)


def test_a_network_without_links_gets_its_first(running, tmp_path):
    (tmp_path / "t.json").write_text('{"nodes": [{"id": "a"}, {"id": "b"}], "edges": []}')
    with running(str(tmp_path / "t.json"), {"/p": ["a"]}, backend="sim") as network:
        step(network, "connect a b")
        assert distance(network, "b") == 1
    assert_steps_match_the_capture(network)
