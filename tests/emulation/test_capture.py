import bz2
import gzip
import lzma
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from scapy.layers.l2 import ARP, Ether
from scapy.utils import wrpcap

from dnrp_common.errors import InputError
from emulation.record.pcapng import Interface, Mark, Writer
from emulation.record.saved import count_capture
from router.counts import Counts
from router.layers import Routing, RoutingRecord

ETHER = Ether(src="02:00:00:00:00:01", dst="ff:ff:ff:ff:ff:ff")


def data(seq, flags, *records, epoch=1):
    return ETHER / Routing(type="DATA", seq=seq, flags=flags, sender_epoch=epoch, records=list(records))


QUERIES = RoutingRecord(kind="QUERY", router="a", items=["/x", "/y"])
LSA = RoutingRecord(kind="ADJACENCY", router="a", items=["b=1", "c=1"])
FIRSTS = [data(0, 0, QUERIES, LSA), data(1, "LAST+CONTINUED", LSA), data(0, "LAST", QUERIES, epoch=2)]
FRAMES = [*FIRSTS, FIRSTS[0], ETHER / Routing(type="ACK"), ETHER / Routing(router="a")]
FRAMES += [ETHER / ARP(hwsrc=ETHER.src, psrc="0.0.0.0"), ETHER / Routing(version=9)]
EXPECTED = Counts(2, 3, sum(map(len, FIRSTS)), 5, queries=4, retransmissions=1, acks=1, hellos=1)
EXPECTED.wire_bytes = sum(map(len, FRAMES[:5]))
EXPECTED.hello_bytes = len(FRAMES[5])


@pytest.fixture
def capture(tmp_path):
    writer = Writer(tmp_path / "c.pcapng", [Interface("a - b", {})])
    writer.write((0, time, bytes(frame)) for time, frame in enumerate(FRAMES))
    writer.mark(Mark(0, "start", 0), 9)
    writer.close()
    return tmp_path / "c.pcapng"


def test_each_column_from_crafted_frames(capture):
    count = count_capture(capture)
    assert (count.total, count.other_frames, count.malformed) == (EXPECTED, 1, 1)
    assert count.steps == [(Mark(0, "start", 0), EXPECTED)]


@pytest.mark.parametrize("pack", [bytes, gzip.compress, bz2.compress, lzma.compress])
@pytest.mark.parametrize("older", [False, True])
def test_a_compressed_capture_and_a_pipe(capture, monkeypatch, pack, older):
    if older:
        wrpcap(str(capture), FRAMES)
    expected = count_capture(capture)
    assert expected.total == EXPECTED
    capture.write_bytes(pack(capture.read_bytes()))
    assert count_capture(capture) == expected
    reading, writing = os.pipe()
    os.write(writing, capture.read_bytes())
    os.close(writing)
    with open(reading) as pipe:
        monkeypatch.setattr(sys, "stdin", pipe)
        assert count_capture(Path("-")) == expected


def test_a_compressed_capture_that_is_cut_or_damaged(capture):
    packed = gzip.compress(capture.read_bytes())
    capture.write_bytes(packed[:-4])
    count = count_capture(capture)
    assert (count.total, count.cut_short) == (EXPECTED, True)
    for content, cause in ((packed[:-8] + bytes(8), "is damaged"), (b"\x28\xb5\x2f\xfd", "packed with zstd")):
        capture.write_bytes(content)
        with pytest.raises(InputError, match=cause):
            count_capture(capture)


def test_the_older_pcap_format(tmp_path):
    wrpcap(str(tmp_path / "c.pcap"), FRAMES)
    assert count_capture(tmp_path / "c.pcap").total == EXPECTED
    (tmp_path / "c.pcap").write_bytes((tmp_path / "c.pcap").read_bytes()[:-5])
    count = count_capture(tmp_path / "c.pcap")
    assert (count.total, count.cut_short) == (EXPECTED, True)


@pytest.mark.skipif(not shutil.which("editcap"), reason="needs Wireshark's editcap")
def test_a_file_that_wireshark_saved_again(capture, tmp_path):
    subprocess.run(["editcap", capture, tmp_path / "again.pcapng"], check=True)
    assert count_capture(tmp_path / "again.pcapng").total == EXPECTED
    subprocess.run(["editcap", "-s", "50", capture, tmp_path / "short.pcapng"], check=True)
    with pytest.raises(InputError, match="frame 1 was cut to 50 bytes"):
        count_capture(tmp_path / "short.pcapng")


def test_a_file_cut_anywhere_gives_what_is_before_the_cut(capture):
    whole, counts = capture.read_bytes(), []
    for size in range(4, len(whole)):
        capture.write_bytes(whole[:size])
        counts.append(count_capture(capture).total.all_frames)
    assert counts == sorted(counts) and set(counts) == set(range(7))
    assert count_capture(capture).cut_short


def test_damage_anywhere_is_an_input_error_at_worst(capture):
    whole, refused = capture.read_bytes(), 0
    for at in range(len(whole)):
        capture.write_bytes(whole[:at] + b"\xf7" + whole[at + 1 :])
        try:
            count_capture(capture)
        except InputError as error:
            refused += str(capture) in str(error)
    assert refused > 50


@pytest.mark.parametrize("content", [b"", b"protocol,replicas\n" * 5])
def test_another_kind_of_file(tmp_path, content):
    (tmp_path / "f").write_bytes(content)
    with pytest.raises(InputError, match="not a pcapng or pcap file"):
        count_capture(tmp_path / "f")
