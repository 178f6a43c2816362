"""Frames that must be counted and dropped, and must change nothing."""

import pytest
from scapy.layers.l2 import Ether

from router import codec, control
from router.layers import DATA, Routing, RoutingRecord
from router.transport.channel import WINDOW
from router.transport.signing import REPLAY_WINDOW, Signer
from tests.router.harness import MAC, Network

KEY = b"sixteen byte key"


def converged(**settings):
    net = Network("a-b", **settings)
    net.announce("a", "/p")
    return net.run(2)


def crafted(net, record=None, **fields):
    """Unless altered, the very frame with which `a` would next tell `b` of a new prefix."""
    port = net["a"].ports[0]
    header = {
        "type": "DATA",
        "flags": "LAST",
        "sender_epoch": port.epochs[0],
        "receiver_epoch": port.epochs[1],
        "seq": net["a"].sent_counts.frames,
        "records": [RoutingRecord(**{"router": "a", "items": ["/new"], **(record or {})})],
    }
    return bytes(Ether(src=MAC, dst="ff:ff:ff:ff:ff:ff") / Routing(**{**header, **fields}))


def assert_dropped(net, data, reason):
    def snapshot():
        status = control.execute(net["b"], {"command": "status"}, net.now)
        return net.table("b"), status["inputs"], status["epochs"]

    before, dropped = snapshot(), net["b"].dropped.copy()
    net.inject("a", "b", data)
    assert net["b"].dropped - dropped == {reason: 1}
    assert snapshot() == before


def test_the_unaltered_frame_is_taken():
    net = converged()
    net.inject("a", "b", crafted(net).ljust(200, b"\0"))  # Ethernet may pad
    assert "/new" in net.table("b") and not net["b"].dropped


def test_every_truncation_is_dropped():
    net = converged()
    data = crafted(net)
    for length in range(len(data)):
        assert_dropped(net, data[:length], "truncated")


def test_an_oversized_frame_is_dropped():
    net = converged()
    assert_dropped(net, crafted(net).ljust(1515, b"\0"), "oversized")


@pytest.mark.parametrize(
    ("fields", "reason"),
    [
        ({"version": 0}, "unknown_version"),
        ({"version": 2}, "unknown_version"),
        ({"sender_epoch": 0}, "stale"),
        ({"sender_epoch": 1}, "stale"),
        ({"sender_epoch": 2**63}, "stale"),
        ({"receiver_epoch": 1}, "stale"),
        ({"seq": 0}, "duplicate"),
        ({"seq": 1 + WINDOW}, "beyond_window"),
        ({"ack": 99}, "malformed"),
        ({"type": 9}, "malformed"),
        ({"records": []}, "malformed"),
        ({"length": 5}, "malformed"),
        ({"type": "HELLO", "router": ""}, "malformed"),
        ({"flags": "LAST+SIGNED"}, "bad_signature"),
        ({"record": {"items_length": 50}}, "malformed"),
        ({"record": {"items": ["no-slash"]}}, "malformed"),
        ({"record": {"items": ["/a", "", "/b"]}}, "malformed"),
        ({"record": {"kind": "ADJACENCY", "items": ["a=1", "", "b=1"]}}, "malformed"),
        ({"record": {"items": ["/line\nbreak"]}}, "malformed"),
        ({"record": {"router": b"\xff"}}, "malformed"),
        ({"record": {"router": b"a\0"}}, "malformed"),
    ],
    ids=str,
)
def test_a_bad_field_drops_the_frame(fields, reason):
    net = converged()
    assert_dropped(net, crafted(net, **fields), reason)


def test_a_hello_with_a_senseless_acknowledgement_starts_no_epoch():
    net = converged()
    assert_dropped(net, crafted(net, type="HELLO", router="a", sender_epoch=2**63, ack=99), "malformed")


@pytest.mark.parametrize("key", [b"", KEY], ids=["plain", "signed"])
@pytest.mark.parametrize("restarted", ["a", "b"])
def test_a_whole_earlier_epoch_played_again_changes_nothing(key, restarted):
    net = converged(key=key)
    recording = net.frames("a", "b")
    net.withdraw("a", "/p")
    net.restart(restarted)
    inputs = net.run(2)["b"].inputs
    for data in recording:
        net.inject("a", "b", data)
    assert net.run(20)["b"].inputs == inputs
    assert net.table("b") == {} and net["b"].dropped.total() >= len(recording) - 1


@pytest.mark.parametrize("other", [b"another sixteen!", b""], ids=["wrong key", "no key"])
def test_routers_without_the_same_key_never_meet(other):
    net = converged(key=KEY, overrides={"a": {"key": other}})
    assert net.neighbour_log == []
    for sender, receiver in ("ab", "ba"):
        assert net[receiver].dropped == {"bad_signature": len(net.frames(sender, receiver))}


def test_every_frame_of_this_epoch_is_refused_a_second_time():
    net = converged(key=KEY)
    for data in net.frames("a", "b")[1:]:  # the first was sent before b knew the epoch
        assert_dropped(net, data, "replayed")


def test_replayed_hellos_do_not_keep_a_dead_neighbour_up():
    net = converged(key=KEY)
    hello = net.frames("a", "b")[-1]
    net.loses = lambda *frame: True
    for _ in range(5):
        net.run(1).inject("a", "b", hello)
    assert not net["b"].neighbours


def test_no_bit_of_a_signed_frame_can_be_changed():
    net = converged(key=KEY)
    net.loses = lambda *frame: True
    net.announce("a", "/new")
    data = net.frames("a", "b")[-1]
    assert codec.decode(data).type == DATA
    for bit in range(8 * len(data)):
        net.inject("a", "b", (int.from_bytes(data, "big") ^ 1 << bit).to_bytes(len(data), "big"))
    assert net["b"].dropped.total() == 8 * len(data) and "/new" not in net.table("b")
    net.inject("a", "b", data)
    assert "/new" in net.table("b")


def test_counters_may_arrive_out_of_order_within_the_window():
    signer = Signer(KEY)
    highest = 5 * REPLAY_WINDOW
    for counter in (highest, highest - 1, highest - REPLAY_WINDOW + 1):
        signer.check_fresh(counter)
    for counter in (highest, highest - 1, highest - REPLAY_WINDOW):
        with pytest.raises(codec.Dropped, match="replayed"):
            signer.check_fresh(counter)
