"""The scapy layers and the fast codec are one format, and version 1 of it does not move."""

import hmac
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scapy.layers.l2 import Ether

from router import codec, layers
from router.layers import ACK, ASK, DATA, HELLO, LAST, SIGNED, Routing, RoutingRecord
from router.numbering import decode_router
from router.records import UNREACHABLE, Kind, Record
from router.transport.signing import Signer
from tests.router.harness import MAC, sample_traffic

ETHERNET = Ether(src=MAC, dst="ff:ff:ff:ff:ff:ff")
ETHERNET_HEX = "ffffffffffff 020000000001 88b5"
EPOCHS_HEX = "0000000000000a01 0000000000000b02"
EPOCHS = (0xA01, 0xB02)
RECORDS = [Record(Kind.UPDATE, 3, "r1", ("/a", "/b")), Record(Kind.QUERY, UNREACHABLE, "", ("/c",))]

words = st.text("abz/%=~", max_size=9).map("/{}".format)
records = st.builds(
    Record,
    st.integers(0, 255),
    st.integers(0, UNREACHABLE),
    st.text("ab é,", max_size=9),
    st.lists(words, max_size=4).map(tuple),
)


def as_layers(message):
    return [RoutingRecord(kind=k, value=v, router=r.encode(), items=list(i)) for k, v, r, i in message]


def as_records(frame):
    """The codec lists the numbers that names are given apart from the names."""

    def router(field):
        number, name = decode_router(field)
        return name.decode() if name or number is None else f"#{number}"

    return [
        Record(r.kind, r.value, router(r.router), tuple(re.sub(r"^#\d+=", "", item) for item in r.items))
        for r in frame.records or ()
    ]


def encoded(kind, flags, seq, acknowledged, body):
    header = codec.ethernet_header(bytes.fromhex(MAC.replace(":", "")))
    return header + codec.encode(kind, flags, EPOCHS, seq, acknowledged, body)


def built(**fields):
    return bytes(ETHERNET / Routing(sender_epoch=EPOCHS[0], receiver_epoch=EPOCHS[1], **fields))


def test_golden_hello():
    golden = bytes.fromhex(f"{ETHERNET_HEX} 01 01 01 0003 {EPOCHS_HEX} 00000000 00000000 00000000 72c3a9")
    assert encoded(HELLO, ASK, 0, (0, 0), "ré".encode()) == built(flags="ASK", router="ré") == golden


def test_golden_data():
    golden = bytes.fromhex(
        f"{ETHERNET_HEX} 01 02 04 0021 {EPOCHS_HEX} 00000007 00000005 00000006"
        "01 0000000000000003 02 0005 7231 2f61202f62"
        "02 ffffffffffffffff 00 0002 2f63"
    )
    (piece,) = codec.split_message(RECORDS, 1400)
    assert encoded(DATA, piece.flags, 7, (5, 6), piece.body) == golden
    assert built(type="DATA", flags="LAST", seq=7, ack=5, sack=6, records=as_layers(RECORDS)) == golden


def test_golden_signed_ack():
    key = b"sixteen byte key"
    signed = bytes.fromhex(f"{ETHERNET_HEX} 01 03 10 0000 {EPOCHS_HEX} 00000000 00000009 00000000 {1:016x}")
    digest = hmac.new(key, signed, "sha256").digest()[:16]
    assert Signer(key).sign(encoded(ACK, SIGNED, 0, (9, 0), b"")) == signed + digest
    assert built(type="ACK", flags="SIGNED", ack=9, counter=1, digest=digest) == signed + digest


def test_golden_numbers():
    assert " ".join(f"{kind.name}={kind.value}" for kind in Kind) == (
        "UPDATE=1 QUERY=2 REPLY=3 ROOT_UPDATE=4 ROOT_QUERY=5 ROOT_REPLY=6 JOIN=7 LEAVE=8 "
        "PREFIX_ADDED=16 PREFIX_REMOVED=17 ADJACENCY=128 SUMMARY=129"
    )
    assert (layers.ASK, layers.OFFER, layers.LAST, layers.CONTINUED, layers.SIGNED) == (1, 2, 4, 8, 16)


@settings(max_examples=60, derandomize=True, database=None, deadline=None)
@given(st.lists(records, min_size=1, max_size=6), st.integers(0, 2**32 - 1))
def test_each_reads_what_the_other_writes(message, seq):
    (piece,) = codec.split_message(message, 1400)
    data = built(type=DATA, flags=LAST, seq=seq, records=as_layers(message))
    assert data == encoded(DATA, LAST, seq, (0, 0), piece.body)
    assert codec.decode(data).records == as_records(Ether(data)[Routing]) == message


def test_real_frames_dissect_alike_and_build_again():
    for data in sample_traffic():
        packet, frame = Ether(data), codec.decode(data)
        layer = packet[Routing]
        header = (layer.type, layer.flags, layer.sender_epoch, layer.receiver_epoch, layer.seq, layer.ack)
        assert (*header, layer.sack, (layer.router or b"").decode(), as_records(layer)) == frame[:9]
        packet.clear_cache()
        layer.length = None
        assert bytes(packet) == data


def test_the_example_in_the_module_crafts_dissects_and_shows():
    packet = eval(layers.__doc__.splitlines()[-1], {**vars(layers), "Ether": lambda: ETHERNET})
    assert codec.decode(bytes(packet)).records == [Record(Kind.QUERY, 0, "", ("/video",))]
    for shown in (packet.show(dump=True), Ether(bytes(packet)).show(dump=True)):
        assert all(word in shown for word in ("DATA", "LAST", "QUERY", "/video"))


def test_a_dissected_frame_can_be_edited():
    packet = Ether(built(type=DATA, flags=LAST, records=as_layers(RECORDS)))
    packet[Routing].records[0].value = 9
    assert codec.decode(bytes(packet)).records == [RECORDS[0]._replace(value=9), RECORDS[1]]


def test_an_item_too_long_for_a_frame_is_an_error():
    with pytest.raises(ValueError, match="does not fit"):
        list(codec.split_message([Record(200, 0, "", ("x" * 2000,))], 1400))
