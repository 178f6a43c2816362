"""Whole networks, alike on both back ends."""

import subprocess
from pathlib import Path

import pytest
from scapy.utils import rdpcap

from dnrp_common.errors import RunFailed
from emulation.model.events import parse_step
from emulation.record.saved import count_capture
from router.layers import Routing
from tests.router.tshark import compare_with_scapy

BACKENDS = ["sim", pytest.param("mininet", marks=pytest.mark.mininet)]
BROKEN = str(Path(__file__).with_name("broken_dnrp.py"))
QUICK = {"hello": 0.2, "hold": 1.0}


def step(network, text):
    result = network.step(parse_step(text))
    assert result.problems == [] and result.correct
    network.results.append(result)
    return result


def distances(network, prefix="/p"):
    routes = network.inspector.tables.get(prefix, {})
    return [routes[router].distance if router in routes else None for router in network.wiring.routers]


@pytest.mark.parametrize("backend", BACKENDS)
def test_counts_worked_out_by_hand(running, backend):
    with running("line:3", {}, backend=backend, hello=0) as network:
        # Each router tells each neighbour once: 14 + 33 bytes of headers, 12 of record, "n0" and "/p".
        added = step(network, "announce n0 /p").counts
        assert (added.messages, added.frames, added.entries, added.updates, added.bytes) == (
            4,
            4,
            4,
            4,
            4 * 63,
        )
        # n0 asks n1, which asks both; n2 asks n1. Every QUERY gets a REPLY, and nobody needs an UPDATE.
        deleted = step(network, "withdraw n0 /p").counts
        assert (deleted.queries, deleted.replies, deleted.updates) == (4, 4, 0)
        assert distances(network) == [None] * 3


@pytest.mark.parametrize("backend", BACKENDS)
def test_ils_floods_an_lsa_to_all_but_its_sender(running, backend):
    with running("line:5", {}, backend=backend, protocol="ils") as network:
        assert step(network, "announce n2 /p").counts.messages == 4


@pytest.mark.parametrize("protocol", ["dnrp", "ils"])
@pytest.mark.parametrize("backend", BACKENDS)
def test_every_event_and_the_capture_of_it(running, tmp_path, backend, protocol):
    many = {f"/many/{number}/{'x' * 40}": ["n2"] for number in range(100)}  # several frames to a message
    expected = [
        ("link n0 n1 down", [0, 4, 3, 2, 1]),
        ("link n0 n1 up; cost n0 n4 7", [0, 1, 2, 3, 4]),
        ("link n1 n2 silent", [0, 1, 9, 8, 7]),
        ("link n1 n2 up; link n2 n3 oneway", [0, 1, 2, 8, 7]),
        ("link n2 n3 up; crash n1", [0, None, 9, 8, 7]),
        ("restart n1; announce n3 /p", [0, 1, 1, 0, 1]),
        ("restart n3", [0, 1, 1, 0, 1]),
        ("freeze n3; withdraw n3 /p", [0, 1, 2, 0, 7]),
        ("thaw n3; link n0 n1 down; link n0 n1 up", [0, 1, 2, 3, 4]),
        ("crash n0", [None] * 5),
    ]
    with running("ring:5", {"/p": ["n0"], **many}, backend=backend, protocol=protocol, **QUICK) as network:
        for events, after in expected:
            step(network, events)
            assert distances(network) == after, events
        assert network.audit() == []
    saved = count_capture(tmp_path / "capture.pcapng")
    assert [traffic for _, traffic in saved.steps] == [result.counts for result in network.results]
    packets = rdpcap(str(tmp_path / "capture.pcapng"))
    assert all(Routing in packet for packet in packets)
    assert len(packets) == sum(result.counts.all_frames for result in network.results)
    assert saved.total.frames > saved.total.messages


@pytest.mark.parametrize("backend", BACKENDS)
def test_the_loop_check_catches_a_broken_router(running, backend):
    with running("line:3", {"/p": ["n0"]}, backend=backend, protocol=BROKEN) as network:
        result = network.step(parse_step("link n0 n1 down"))
    assert sorted(result.loops["/p"].routers) == ["n1", "n2"]
    assert any("/p looped through" in problem for problem in result.problems)


@pytest.mark.parametrize("backend", BACKENDS)
def test_without_hellos_idle_is_silent_and_a_failure_is_found_on_sending(running, backend):
    with running("ring:4", {"/p": ["n0"]}, backend=backend, hello=0, hold=1.0) as network:
        idle = step(network, "wait 1.2; link n0 n1 silent")
        assert (idle.counts.all_frames, idle.unnoticed) == (0, [("n0", "n1")])
        assert step(network, "announce n0 /q").unnoticed == []
        assert distances(network) == [0, 3, 2, 1]


@pytest.mark.parametrize("backend", BACKENDS)
def test_no_convergence_names_the_routers_and_prefixes(running, backend):
    with (
        running("line:3", {"/p": ["n0"]}, backend=backend, hold=60, timeout=3) as network,
        pytest.raises(RunFailed, match=r"no convergence within 3 s.*n0 is ACTIVE for /p.*n1 is ACTIVE"),
    ):
        network.step(parse_step("freeze n2; withdraw n0 /p"))


@pytest.mark.parametrize("backend", BACKENDS)
def test_loss_duplication_and_reordering_with_signed_frames(running, backend):
    prefixes = {f"/p{number}/{'x' * 200}": ["n0"] for number in range(50)}
    faults = {"loss": 0.2, "duplicate": 0.2, "reorder": 0.2, "key": b"k" * 16}
    with running("grid:2x3", prefixes, backend=backend, **faults) as network:
        step(network, "link n0 n1 down; wait 0.002; cost n0 n3 4")
    assert network.results[0].counts.retransmissions > 0


def test_a_links_delay_comes_from_the_topology(running, tmp_path):
    (tmp_path / "slow.csv").write_text("source,target,delay\na,b,30ms\nb,c,50ms\n")
    with running(str(tmp_path / "slow.csv"), {}, backend="sim", protocol="ils") as network:
        assert step(network, "announce a /p").convergence_ms == pytest.approx(80)


def test_the_audit_notices_a_change_that_was_not_logged(running, monkeypatch):
    with running("line:2", {"/p": ["n0"]}, backend="sim") as network:
        monkeypatch.setattr(network.routers, "take_journal", list)
        assert not network.step(parse_step("cost n0 n1 2")).correct
        assert network.audit() == ["the table of n1 is not the one that its journal describes"]


def test_a_frame_missing_from_the_capture_fails_the_step(running, monkeypatch):
    with running("line:2", {}, backend="sim", hello=0) as network:
        take = network.wires.take_frames
        monkeypatch.setattr(network.wires, "take_frames", lambda: take()[1:])
        (problem,) = network.step(parse_step("announce n0 /p")).problems
    assert "counters of n0 disagree: messages 0 against 1" in problem


@pytest.mark.mininet
def test_a_kernel_drop_fails_the_run(running, monkeypatch):
    for name, value in (("_MAX_BUFFER", 1), ("_LEAST_FRAMES", 0), ("_LEAST_FRAMES_PER_PORT", 0)):
        monkeypatch.setattr(f"emulation.namespaces.taps.{name}", value)
    prefixes = {f"/{number}/{'x' * 500}": ["n0"] for number in range(100)}
    with pytest.raises(RunFailed, match="the kernel dropped"), running("line:2", prefixes, backend="mininet"):
        pass


@pytest.mark.mininet
def test_frames_dropped_by_nftables_are_sent_again(running):
    """Each port loses its second long frame. A link that is taken for sound gives a frame only three tries."""
    prefixes = {f"/{number}/{'x' * 500}": ["n0"] for number in range(12)}
    with running("ring:4", prefixes, backend="mininet") as network:
        for router, host in network.wires.nodes.hosts.items():
            chains = "".join(
                f"chain c{port.number} {{ type filter hook ingress device {port.interface} priority 0; "
                "ether type 0x88b5 meta length > 500 numgen inc mod 1000 == 1 drop; }\n"
                for port in network.wiring.ports[router].values()
            )
            rules = f"table netdev lossy {{\n{chains}}}\n"
            subprocess.run(
                ["mnexec", "-a", str(host.pid), "nft", "-f", "-"], input=rules, text=True, check=True
            )
        results = [step(network, "link n0 n1 down"), step(network, "link n0 n1 up")]
        assert distances(network, next(iter(prefixes))) == [0, 1, 2, 1]
    assert sum(result.counts.retransmissions for result in results) > 0


def test_a_timeout_on_a_sound_link_fails_the_step(running):
    with running("line:2", {"/p": ["n0"]}, backend="sim") as network:
        network.routers.set_frozen("n1", True)  # as an overloaded machine would, behind the testbed's back
        network.idle(5)
        network.routers.set_frozen("n1", False)
        (problem,) = network.step(parse_step("wait 0")).problems
    assert "timed out on sound links" in problem


@pytest.mark.mininet
@pytest.mark.parametrize("protocol", ["dnrp", "ils"])
def test_the_wireshark_dissector_reads_a_real_capture(running, tmp_path, protocol):
    with running("ring:3", {f"/p/{number}": ["n0"] for number in range(300)}, protocol=protocol) as network:
        step(network, "link n0 n1 down; withdraw n0 /p/7")
    frames = sum(result.counts.all_frames for result in network.results)
    assert compare_with_scapy(tmp_path / "capture.pcapng") == frames


def test_a_reply_may_wait_out_a_long_hold_time(running):
    with running("line:4", {"/p": ["n0"]}, backend="sim", hello=10) as network:
        step(network, "link n2 n3 silent; withdraw n0 /p")
        statuses = network.routers.ask(network.wiring.routers, "status")
    assert [status["timeouts"] for status in statuses.values()] == [0, 0, 1, 1]


def test_a_silent_neighbour_is_probed_right_after_start_up(running):
    with running("line:2", {}, backend="sim") as network:
        assert step(network, "link n0 n1 silent").counts.hellos > 2 * 16


@pytest.mark.parametrize("hello", [0, 1])
@pytest.mark.parametrize("milliseconds", range(10))
def test_a_link_that_turns_one_way_during_its_handshake_ends_down(running, hello, milliseconds):
    with running("line:2", {}, backend="sim", hello=hello) as network:
        step(network, "link n0 n1 down")
        result = step(network, f"link n0 n1 up; wait {milliseconds / 1000}; link n0 n1 oneway")
        statuses = network.routers.ask(["n0", "n1"], "status")
    assert [bool(status["epochs"]) for status in statuses.values()] == [bool(result.unnoticed)] * 2
