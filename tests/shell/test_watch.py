"""`watch` and `trace` on finished captures, whose rows say what they must show."""

import json
from contextlib import closing

import pytest

import dnrp
import topologies
from dnrp_common.errors import InputError
from emulation.record.content import Describer
from emulation.record.stream import Crossing
from emulation.routers.decoding import Decoder
from emulation.shell.catalogue import show
from emulation.shell.live import LiveRun
from emulation.shell.trace import Trace
from emulation.shell.watch import Watch
from router.ndn import link
from router.ndn.packets import NO_ROUTE, Nack, encode_name
from router.ndn.signing import signed_data
from tests.ndn.memory import interest
from tests.support import CHECKOUT, read_results

STORED = CHECKOUT / "tests" / "experiments" / "stored" / "format-1"


def ended_run(folder):
    return LiveRun("0-00000000", folder, topologies.load(str(folder / "topology.json")).graph)


def watched(run, *words):
    with closing(Watch(run, words, from_start=True)) as watch:
        frames = [entry for entry in watch.news() if entry["kind"] != "STEP"]
        return json.loads(json.dumps(frames)), [watch.describe(frame) for frame in frames]


@pytest.mark.parametrize("protocol", ["dnrp", "dnrp-lean", "ils", "ils-lean"])
def test_every_frame_of_a_lossy_link_is_shown_with_its_names(protocol, tmp_path):
    options = {"protocol": protocol, "backend": "sim", "loss": 0.3, "capture": True, "out": tmp_path}
    with dnrp.Network("line:2", prefixes={f"/p/{n}": ["n0"] for n in range(400)}, **options) as net:
        net.step("withdraw n0 /p/7")
    frames, lines = watched(ended_run(tmp_path), "n1", "n0")
    rows = read_results(tmp_path)
    resent = [frame for frame in frames if frame["content"].get("retransmission")]
    assert len(resent) == sum(int(row["retransmissions"]) for row in rows) > 0
    on_the_wire = sum(frame["bytes"] for frame in frames if frame["kind"] != "HELLO")
    assert on_the_wire == sum(int(row["wire_bytes"]) for row in rows)
    withdrawal = "PREFIX_REMOVED" if "ils" in protocol else "QUERY"
    assert any("n0 -> n1" in line and f": {withdrawal} /p/7 (" in line for line in lines)
    assert len(watched(ended_run(tmp_path), "n0", "n1", "no-hellos")[0]) == len(
        [frame for frame in frames if frame["kind"] != "HELLO"]
    )


def test_a_capture_of_the_first_release_is_traced_and_watched():
    run = ended_run(STORED)
    frames = [frame for a, b in run.graph.edges for frame in watched(run, a, b)[0]]
    data = [frame for frame in frames if frame["kind"] == "DATA"]
    assert len(data) == sum(int(row["frames"]) + int(row["retransmissions"]) for row in read_results(STORED))
    records = [record for frame in data for record in frame["content"]["records"]]
    prefix = records[0]["prefixes"][0]
    with closing(Trace(run, prefix, from_start=True)) as trace:
        traced = [entry for entry in trace.news() if entry["kind"] != "STEP"]
    assert len(traced) == sum(prefix in record["prefixes"] for record in records)


def test_ndn_packets_and_foreign_frames_are_decoded():
    def decoded(ethertype, *payloads):
        describer = Describer()
        frames = [bytes(12) + ethertype.to_bytes(2, "big") + payload for payload in payloads]
        return [
            describer.describe(Crossing(0, "a", "b", data, *Decoder().decode(0, data)))[1:] for data in frames
        ]

    split = link.Link(1500).split
    assert decoded(link.ETHERTYPE, *split(signed_data(encode_name("/a/b"), bytes(2000)))) == [
        ("fragment", {}),
        ("Data", {"name": "/a/b", "content_bytes": 2000}),
    ]
    assert decoded(link.ETHERTYPE, *split(Nack(interest("/a"), NO_ROUTE))) == [
        ("Nack", {"name": "/a", "reason": "no route"})
    ]
    assert decoded(link.ETHERTYPE, b"\x05\x09")[0][0] == "invalid"
    assert decoded(0x88B5, b"\x01") == [("invalid", {"reason": "truncated"})]
    assert decoded(0x0800, b"") == [("frame", {"ethertype": 0x0800})]


def test_routers_without_a_control_socket_are_known_by_their_growing_journals(tmp_path):
    with dnrp.Network("ring:4", prefixes={"/p": ["n0"]}, backend="sim", capture=True, out=tmp_path) as net:
        run = ended_run(tmp_path)
        assert show(run, "path", ["n1", "/p/1"], False) == "n1 -> n0 (distance 1, matching /p)"
        net.step("link n0 n1 down")
        assert show(run, "path", ["n1", "/p"], False) == "n1 -> n2 -> n3 -> n0 (distance 3)"
        net.step("crash n2")
        routes = json.loads(show(run, "routes", ["/p"], True))
        assert ([each["distance"] for each in routes["routes"]], routes["absent"]) == (
            [0, None, 1],
            {"n2": "crashed"},
        )
        with pytest.raises(InputError, match="more than its journal holds"):
            show(run, "counters", ["n0"], False)
