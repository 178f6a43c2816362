"""Each limit admits its own value and refuses the next. The two that take long to reach are lowered."""

import pytest

from router import codec, limits
from router.dnrp.protocol import Dnrp
from router.ils.protocol import Ils
from router.layers import DATA
from router.limits import MAX_COST, MAX_DISTANCE, MAX_PREFIX_LENGTH, MAX_ROUTER_NAME_BYTES, RouterError
from router.names import canonical_prefix, check_router_name
from router.records import UNREACHABLE, Kind, Record
from router.transport.channel import Overflow, Receiver
from tests.router.harness import Network

LONGEST_PREFIX = "/" + "p" * (MAX_PREFIX_LENGTH - 1)
LONGEST_NAME = "é" * (MAX_ROUTER_NAME_BYTES // 2) + "x"


def frame(body, seq=0):
    return codec.ethernet_header(bytes(6)) + codec.encode(DATA, 0, (1, 1), seq, (0, 0), body)


def body(*items):
    return next(codec.split_message([Record(Kind.UPDATE, 0, "a", items)], 1400)).body


@pytest.fixture
def ten_prefixes(monkeypatch):
    for module in ("engine", "dnrp.protocol", "ils.protocol", "ils.database"):
        monkeypatch.setattr(f"router.{module}.MAX_PREFIXES", 10)
    return [f"/{number}" for number in range(10)]


def test_name_lengths():
    assert check_router_name(LONGEST_NAME) == LONGEST_NAME
    assert canonical_prefix(LONGEST_PREFIX) == LONGEST_PREFIX
    with pytest.raises(RouterError, match="longer than 255 bytes"):
        check_router_name(LONGEST_NAME + "x")
    for prefix in (LONGEST_PREFIX + "p", "/" + "é" * 171):
        with pytest.raises(RouterError, match="longer than 1024"):
            canonical_prefix(prefix)
    with pytest.raises(codec.Dropped, match="malformed"):
        codec.decode(frame(body(LONGEST_PREFIX + "p")))


@pytest.mark.parametrize("protocol", ["dnrp", "dnrp-lean", "ils", "ils-lean"])
def test_the_longest_names_just_fit_the_smallest_mtu_when_signed(protocol):
    net = Network(f"{LONGEST_NAME}-b:{MAX_COST}", {"mtu": limits.MIN_MTU}, protocol=protocol, key=b"k" * 16)
    net.announce(LONGEST_NAME, LONGEST_PREFIX, "/short")
    assert net.run(1).distances(LONGEST_PREFIX)["b"] == MAX_COST
    assert max(len(data) for *_, data in net.wire) == codec.ETHERNET_BYTES + limits.MIN_MTU


def test_the_largest_frame_is_read():
    data = frame(body("/p")).ljust(codec.ETHERNET_BYTES + limits.MAX_MTU, b"\0")
    assert codec.decode(data).records[0].items == ("/p",)
    with pytest.raises(codec.Dropped, match="oversized"):
        codec.decode(data + b"\0")


@pytest.mark.parametrize("cost", [0, -1, MAX_COST + 1, 1.0, True, "1", None])
def test_bad_costs(cost):
    with pytest.raises(RouterError, match=f"from 1 to {MAX_COST}"):
        limits.check_cost(cost)


@pytest.mark.parametrize("kind", [Kind.UPDATE, Kind.ROOT_UPDATE])
def test_a_distance_becomes_unreachable_rather_than_wrap(kind):
    first, second = Dnrp("m", 1), Dnrp("n", 1)
    first.neighbour_up("a", MAX_COST)
    first.neighbour_up("n", MAX_COST)
    second.neighbour_up("m", MAX_COST)
    first.receive("a", [Record(kind, MAX_DISTANCE, "x", ("/p",))])
    (piece,) = codec.split_message(first.flush().messages["n"], 1400)
    message = codec.decode(frame(piece.body)).records
    assert message == [Record(kind, MAX_DISTANCE + MAX_COST, "x", ("/p",))]
    second.receive("m", message)
    assert second.flush() == ({}, [])


@pytest.mark.parametrize("protocol", ["dnrp", "dnrp-lean", "ils", "ils-lean"])
def test_a_full_router_refuses_local_and_learned_prefixes(protocol, ten_prefixes):
    net = Network("a-b b-c", protocol=protocol)
    net.announce("a", *ten_prefixes)
    with pytest.raises(RouterError, match="at most 10 prefixes"):
        net.announce("a", "/more")
    net.run(1).announce("c", "/more")
    assert sorted(net.run(1).table("b")) == ten_prefixes
    assert net["b"].protocol.refused_prefixes == 1
    assert net.distances("/more")["c"] == 0


def test_a_query_that_does_not_fit_still_gets_its_reply(ten_prefixes):
    router = Dnrp("m", 1)
    router.neighbour_up("a", 1)
    router.announce(ten_prefixes)
    router.flush()
    router.receive("a", [Record(Kind.QUERY, 3, "x", ("/more",))])
    assert router.flush().messages == {"a": [Record(Kind.REPLY, UNREACHABLE, "", ("/more",))]}


def test_joins_for_unknown_prefixes_are_not_kept_past_the_limit(ten_prefixes):
    router = Dnrp("m", 1)
    router.neighbour_up("a", 1)
    for prefix in [*ten_prefixes, "/more"]:
        router.receive("a", [Record(Kind.JOIN, 0, "", (prefix,))])
    router.announce(["/0", "/more"])
    router.set_tree_anchor(["/0", "/more"], True)
    router.flush()
    assert {prefix: branch.children for prefix, branch in router.trees().items()} == {
        "/0": ("a",),
        "/more": (),
    }


def test_ils_sheds_withdrawn_prefixes_before_they_fill_a_database(ten_prefixes):
    net = Network("a-b", protocol=Ils.name)
    for turn in range(12):
        prefixes = [f"/{turn}/{number}" for number in range(9 if turn % 3 == 2 else 2)]
        net.announce("a", *prefixes)
        assert sorted(net.run(0.1).table("b")) == prefixes
        net.withdraw("a", *prefixes)


def test_a_queue_that_overflows_resets_its_neighbour(monkeypatch):
    monkeypatch.setattr("router.transport.channel.MAX_QUEUED_BYTES", 5000)
    net = Network("a-b").run(1)
    net.loses = lambda *frame: True
    for number in range(100):
        net.announce("a", f"/{number}/" + "x" * 100)
    assert not net["a"].neighbours and "more than 5000 bytes are queued" in net.log[-1]


def test_a_message_without_end_overflows_the_receiver(monkeypatch):
    monkeypatch.setattr("router.transport.channel.MAX_QUEUED_BYTES", 5000)
    receiver = Receiver()
    for seq in range(4):
        assert receiver.accept(codec.decode(frame(body(LONGEST_PREFIX), seq))) == []
    with pytest.raises(Overflow, match="longer than 5000 bytes"):
        receiver.accept(codec.decode(frame(body(LONGEST_PREFIX), 4)))


def test_sequence_numbers_end_an_epoch_rather_than_wrap(monkeypatch):
    monkeypatch.setattr("router.transport.channel._LAST_SEQ", 5)
    net = Network("a-b").run(1)
    for number in range(12):
        net.announce("a", f"/{number}")
        net.run(0.1)
    assert len(net.table("b")) == 12
    assert max(codec.decode(data).seq for *_, data in net.wire) == 4
