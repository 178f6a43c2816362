"""Names by number: version 2 of the wire format."""

import tracemalloc

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scapy.layers.l2 import Ether

from router import codec, numbering
from router.layers import DATA, NUMBERED_VERSION, Routing, RoutingRecord
from router.limits import MAX_NUMBERED_LENGTH
from router.numbering import SentNames
from router.records import Kind, Record
from router.transport import channel
from router.transport.channel import Overflow, Receiver
from tests.router.harness import MAC, Network

ETHERNET = Ether(src=MAC, dst="ff:ff:ff:ff:ff:ff")
NAMES = [f"/{number}" for number in range(150)] + ["/" + "x" * MAX_NUMBERED_LENGTH]


def update(*prefixes):
    return Record(Kind.UPDATE, 3, "r", prefixes)


def frame(body, flags=0, seq=0):
    return codec.ethernet_header(bytes(6)) + codec.encode(
        DATA, flags, (1, 1), seq, (0, 0), body, NUMBERED_VERSION
    )


def converged(**settings):
    net = Network("a-b b-c", protocol="dnrp-lean", hello=0, **settings)
    net.announce("a", "/p", "/q")
    return net.run(1)


def next_frame_of_a(net, items):
    mine, theirs = net["a"].ports[0].epochs
    header = {"version": 2, "type": "DATA", "flags": "LAST", "seq": net["a"].sent_counts.frames}
    records = [RoutingRecord(value=7, router="forged", items=items)]
    return bytes(ETHERNET / Routing(sender_epoch=mine, receiver_epoch=theirs, records=records, **header))


def test_golden_numbers():
    sent = SentNames()
    sent.number(NAMES[:100])
    (piece,) = codec.split_message([update("/new", "/99", "/0", "/1", "/2", "/newer")], 1400, sent)
    # Take 3, skip 64 + 32, take 1, skip nothing; then the two names, which are numbers 100 and 101.
    golden = bytes.fromhex("01 0000000000000003 01 0010 72 c2 81a0 c0 80") + b"/new /newer"
    items = ["#0", "#1", "#2", "#99", "#100=/new", "#101=/newer"]
    assert piece.body == golden == bytes(RoutingRecord(value=3, router="r", items=items))
    assert RoutingRecord(golden).items == items
    assert piece.entries == {Kind.UPDATE: 6}


@pytest.mark.parametrize("items", [["#2", "#1"], ["#1=/a", "#2"], ["#1=/a", "#3=/b"], ["#1", "/a"]])
def test_scapy_refuses_items_that_no_record_can_hold(items):
    with pytest.raises(ValueError):
        bytes(RoutingRecord(items=items))


messages = st.lists(
    st.builds(
        lambda start, stop, step: update(*NAMES[start:stop:step]),
        st.integers(0, 151),
        st.integers(0, 151),
        st.sampled_from([1, 2, 70, -1]),
    ),
    min_size=1,
    max_size=12,
)


@settings(max_examples=40, derandomize=True, database=None, deadline=None)
@given(st.lists(messages, max_size=4), st.sampled_from([5, 100, 1000]), st.sampled_from([25, 60, 1400]))
def test_every_message_arrives_whole_however_little_is_remembered(history, remembered, room):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(numbering, "MAX_NUMBERED_NAMES", remembered)
        sent, receiver = SentNames(), Receiver()
        for message in history:
            message = [update(*(name for name in record.items if len(name) < room)) for record in message]
            arrived = []
            for piece in codec.split_message(message, room, sent):
                decoded = codec.decode(frame(piece.body, piece.flags, receiver.expected))
                assert len(piece.body) <= room
                assert piece.entries == {Kind.UPDATE: sum(len(record.items) for record in decoded.records)}
                arrived += receiver.accept(decoded)
            (whole,) = arrived
            assert sorted(name for record in whole for name in record.items) == sorted(
                name for record in message for name in record.items
            )
            assert len(sent) == len(receiver.names) <= remembered


def test_a_name_crosses_a_link_once_in_each_epoch():
    net = converged()

    def times_spelled():
        return sum(data.count(b"/q") for data in net.run(1).frames("b", "c"))

    net.withdraw("a", "/q")
    net.run(1).announce("a", "/q")
    assert times_spelled() == 1 and net.distances("/q")["c"] == 2
    net.restart("c")
    assert times_spelled() == 2 and net.distances("/q")["c"] == 2


def test_memory_stays_level_while_prefixes_come_and_go(monkeypatch):
    monkeypatch.setattr(numbering, "MAX_NUMBERED_NAMES", 300)
    net = converged()

    def memory_after(rounds):
        for round_number in rounds:
            prefixes = [f"/{round_number}/{number}" for number in range(200)]
            net.announce("a", *prefixes)
            assert len(net.run(1).table("c")) == 202
            net.withdraw("a", *prefixes)
            net.run(1).wire.clear()
        return tracemalloc.get_traced_memory()[0]

    tracemalloc.start()
    try:
        early, late = memory_after(range(5)), memory_after(range(5, 25))
    finally:
        tracemalloc.stop()
    assert late < 1.5 * early  # unbounded, it would be several times as much
    net.withdraw("a", "/p")  # whose number is long forgotten
    assert net.run(1).table("c").keys() == {"/q"} and not any(
        net[name].dropped["bad_number"] for name in "abc"
    )


def test_a_crafted_frame_with_good_numbers_is_taken():
    net = converged()
    net.inject("a", "b", next_frame_of_a(net, ["#1", "#2=/new"]))
    assert {prefix: route.anchor for prefix, route in net.table("b").items() if route.anchor != "a"} == {
        "/new": "forged",
        "/q": "forged",
    }


@pytest.mark.parametrize(
    ("items", "reason"),
    [
        (["#0", "#2"], "the number 2, which stands for no name"),
        ([f"#{2**41}"], "stands for no name"),
        (["#1=/new"], "gave /new the number 1, where 2 was next"),
        (["#0", "#3=/new"], "gave /new the number 3, where 2 was next"),
    ],
)
def test_a_bad_number_is_counted_and_resets_the_adjacency(items, reason):
    net = converged()
    table = net.table("b")
    net.inject("a", "b", next_frame_of_a(net, items))
    assert net["b"].dropped["bad_number"] == 1 and reason in net.log[-1]
    assert "a" not in net["b"].neighbours and net.table("b") == {}
    assert net.run(2).table("b") == table


def test_a_forgotten_number_is_bad(monkeypatch):
    monkeypatch.setattr(numbering, "MAX_NUMBERED_NAMES", 1)
    net = converged()
    net.inject("a", "b", next_frame_of_a(net, ["#0"]))
    assert net["b"].dropped["bad_number"] == 1


@pytest.mark.parametrize(
    "block", [b"\x80", b"\xc0\x81", b"\xc0/a", b"\x80" * 8 + b"\xc0", b"\x80/a\xc0", b"\x80a", b"#0"]
)
def test_numbers_that_cannot_be_read_make_a_frame_malformed(block):
    with pytest.raises(codec.Dropped, match="malformed"):
        codec.decode(frame(bytes([Kind.UPDATE, *bytes(10), len(block)]) + block))


def test_a_message_is_limited_by_the_names_that_it_stands_for(monkeypatch):
    monkeypatch.setattr(channel, "MAX_QUEUED_BYTES", 3000)
    sent, receiver = SentNames(), Receiver()
    with pytest.raises(Overflow):
        for seq in range(8):
            (piece,) = codec.split_message([update(*NAMES[:150])], 1400, sent)
            receiver.accept(codec.decode(frame(piece.body, seq=seq)))


@pytest.mark.parametrize("other", ["dnrp", "ils"])
def test_a_lean_router_and_a_plain_one_never_meet_and_each_says_why_once(other):
    net = Network("a-b", protocol="dnrp-lean", overrides={"b": {"protocol": other}})
    net.announce("a", "/p")
    assert net.run(10).neighbour_log == [] and net.table("b") == {}
    advice = "give both routers the same --protocol"
    assert sorted(net.log) == [
        f"neighbour a on to-a is ignored: it sends wire version 2, and {other} uses version 1; {advice}",
        f"neighbour b on to-b is ignored: it sends wire version 1, and dnrp-lean uses version 2; {advice}",
    ]
    assert all(net[name].dropped.keys() == {"unknown_version"} for name in "ab")
