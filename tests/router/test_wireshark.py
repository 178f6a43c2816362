import os
import shutil
import struct
from random import Random

import pytest

from router import codec
from router.layers import ACK, ASK, DATA, FLAG_NAMES, HELLO, LAST, NUMBERED_VERSION
from router.numbering import SentNames
from router.records import UNREACHABLE, Kind, Record
from tests.router.harness import sample_traffic
from tests.router.tshark import compare_with_scapy, dissect

pytestmark = pytest.mark.skipif(
    not (shutil.which("tshark") or os.getenv("CI")), reason="tshark is not installed"
)


@pytest.fixture
def capture_of(tmp_path):
    def block(kind, body):
        body += bytes(-len(body) % 4)
        return struct.pack("<II", kind, len(body) + 12) + body + struct.pack("<I", len(body) + 12)

    def write(frames):
        blocks = [block(0x0A0D0D0A, struct.pack("<IHHq", 0x1A2B3C4D, 1, 0, -1))]
        blocks.append(block(1, struct.pack("<HHI", 1, 0, 0)))
        blocks += [block(6, struct.pack("<5I", 0, 0, 0, len(data), len(data)) + data) for data in frames]
        path = tmp_path / "frames.pcapng"
        path.write_bytes(b"".join(blocks))
        return path

    return write


def frame(kind, flags, body, version=1):
    return codec.ethernet_header(bytes(6)) + codec.encode(kind, flags, (1, 2), 7, (5, 0), body, version)


def data_frame(*records):
    return frame(DATA, LAST, next(codec.split_message(records, 1400)).body)


def test_tshark_and_scapy_read_real_frames_alike(capture_of):
    frames = sample_traffic()
    decoded = [codec.decode(data) for data in frames]
    assert {record.kind for each in decoded for record in each.records} == set(Kind)
    assert all(any(each.flags >> bit & 1 for each in decoded) for bit in range(len(FLAG_NAMES)))
    padded = frame(ACK, 0, b"").ljust(60, b"\0")
    assert compare_with_scapy(capture_of([*frames, padded])) == len(frames) + 1


def test_the_info_column_and_filters(capture_of):
    update, query = Record(Kind.UPDATE, 3, "r1", ("/a", "/b")), Record(Kind.QUERY, UNREACHABLE, "", ("/c",))
    summaries = [Record(Kind.SUMMARY, 9, name, ()) for name in "abcde"]
    capture = capture_of(
        [frame(HELLO, ASK, b"r1"), data_frame(update, query), frame(ACK, 0, b""), data_frame(*summaries)]
    )
    assert [next(iter(layers.values()))[0] for layers in dissect(capture, ["_ws.col.Info"])] == [
        "HELLO [ASK] r1",
        "DATA [LAST] seq=7 ack=5 UPDATE d=3 anchor=r1 /a (+1); QUERY d=inf /c",
        "ACK ack=5",
        "DATA [LAST] seq=7 ack=5 SUMMARY origin=a; SUMMARY origin=b; SUMMARY origin=c; 2 more",
    ]
    wanted = 'dnrp.record.kind == "QUERY" && dnrp.record.item == "/c" && dnrp.flags.last == 1'
    assert dissect(capture, ["frame.number"], wanted) == [{"frame.number": ["2"]}]


def test_a_number_is_shown_by_name_where_the_capture_has_it(capture_of):
    sent = SentNames()
    bodies = [
        next(codec.split_message([Record(Kind.JOIN, 0, "", ("/a", "/b"))], 1400, sent)).body for _ in "12"
    ]
    giving, using = (frame(DATA, LAST, body, NUMBERED_VERSION) for body in bodies)
    fields = ["dnrp.record.item", "dnrp.record.number"]
    assert [layers[fields[0]] for layers in dissect(capture_of([using, giving, using]), fields)] == [
        ["#0", "#1"],
        ["/a", "/b"],
        ["/a", "/b"],
    ]


def test_exactly_the_frames_that_the_parser_refuses_are_flagged(capture_of):
    random, originals = Random(1), [data for data in sample_traffic() if len(data) < 200]
    frames = [originals[0].ljust(1515, b"\0"), data_frame(Record(Kind.UPDATE, 0, "", ("/" * 1025,)))]
    frames += [originals[-1][:length] for length in range(codec.ETHERNET_BYTES + 1, len(originals[-1]))]
    for _ in range(1500):
        data = bytearray(random.choice(originals))
        data[random.randrange(codec.ETHERNET_BYTES, len(data))] = random.choice(
            [0, 2, 32, 0x80, 0xC0, random.randrange(256)]
        )
        frames.append(bytes(data))

    def is_refused(data):
        try:
            codec.decode(data)
        except codec.Dropped:
            return True
        return False

    dissected = dissect(capture_of(frames), ["dnrp.malformed", "_ws.lua.error"])
    assert [list(layers) for layers in dissected] == [
        ["dnrp.malformed"] * is_refused(data) for data in frames
    ]
