"""Whatever comes in, a router answers or refuses; it never crashes. Every run draws the same examples."""

import json
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from router import codec, control
from router.codec import Dropped
from router.layers import DATA, VERSION
from router.limits import MAX_COST, MAX_DISTANCE, RouterError
from router.records import FIRST_OPAQUE_KIND, UNREACHABLE, Kind, Record
from router.registry import BUILT_IN
from tests.router.harness import Network


def seeded(examples):
    return settings(max_examples=examples, derandomize=True, database=None, deadline=None)


def converged(protocol="dnrp"):
    net = Network("a-b b-c", protocol=protocol, hello=0)
    net.announce("a", "/p", to_all="dnrp" in protocol)
    net.announce("b", "/q")
    return net.run(1)


REAL_FRAMES = [data for protocol in BUILT_IN for data in converged(protocol).frames("a", "b")]


@st.composite
def damaged_frames(draw):
    data = bytearray(draw(st.sampled_from(REAL_FRAMES)))
    for _ in range(draw(st.integers(1, 4))):
        at = draw(st.integers(codec.ETHERNET_BYTES, len(data)))
        data[at : at + draw(st.integers(0, 2))] = draw(st.binary(max_size=2))
    return bytes(data)


def _record(kind):
    words = ["a=1", "b=1", "c=2", "b=0", "b=-1", "=", "=1", "%ff=1", "b=1=1", f"c={MAX_COST + 1}", "x"]
    items = st.sampled_from(["/p", "/q", "/r", "/", "/%"] if kind < FIRST_OPAQUE_KIND else words)
    edges = [0, 1, 2, 2**22 + 9, 2**24, MAX_DISTANCE, MAX_DISTANCE + 1, 2**64 - 2**38, UNREACHABLE]
    values = st.sampled_from(edges) | st.integers(0, UNREACHABLE)
    routers = st.sampled_from(["", "a", "b", "c", "é" * 127])
    return st.builds(Record, st.just(kind), values, routers, st.lists(items, max_size=3).map(tuple))


messages = st.lists(st.one_of([_record(int(kind)) for kind in [*Kind, 0, 64, 255]]), min_size=1, max_size=5)
json_values = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=8),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=3), inner, max_size=2),
    max_leaves=4,
)
names = st.lists(st.sampled_from([*"//pq.%=0 é\ud800\0", "ndn:", "seg=", "%2F"]), max_size=5).map("".join)
requests = st.fixed_dictionaries(
    {"command": st.sampled_from(list(control.COMMANDS))},
    optional={
        "prefixes": st.lists(names.map("/{}".format), max_size=2) | st.lists(names) | json_values,
        "interface": st.just("to-a") | json_values,
        "cost": st.integers(-1, MAX_COST + 1) | json_values,
        "all": st.booleans() | json_values,
        "deaf": json_values,
    },
)


@seeded(600)
@given(damaged_frames() | st.binary(max_size=100))
def test_the_parser_refuses_a_frame_or_reads_it_exactly(data):
    try:
        frame = codec.decode(data)
    except Dropped as reason:
        assert str(reason) in ("truncated", "oversized", "unknown_version", "malformed")
    else:
        if frame.type == DATA and frame.version == VERSION:  # numbers have more than one spelling
            (piece,) = codec.split_message(frame.records, 1500)
            assert piece.body == data[codec.ETHERNET_BYTES + codec.HEADER_BYTES : frame.body_end]


@pytest.mark.parametrize("protocol", BUILT_IN)
@seeded(80)
@given(st.lists(damaged_frames(), min_size=1, max_size=5))
def test_damaged_frames_leave_a_router_working(protocol, frames):
    net = converged(protocol)
    for data in frames:
        net.inject("a", "b", data)
    net.run(20).announce("b", "/later")
    assert net.run(20).distances("/later")["c"] == 1


@pytest.mark.parametrize("protocol", BUILT_IN)
@seeded(120)
@given(st.lists(messages, min_size=1, max_size=4))
def test_senseless_records_leave_a_router_working(protocol, history):
    net = converged(protocol)
    for message in history:
        net["a"].ports[0].send(message, net.now)
        net["a"].probe(0, net.now)  # so that the flush looks at the port
        net.flush("a")
        net.run(0.003)
    for command in ("status", "routes", "trees", "table"):
        json.dumps(control.execute(net["b"], {"command": command}, net.now), allow_nan=False)
    net.run(100).set_carrier("a", "b", False)
    assert net.run(1).distances("/q")["b"] == 0
    assert not net["b"].protocol.unsettled() and not net["c"].dropped
    if "dnrp" in protocol:  # a false LSA outlives the link that it came by, but a false distance does not
        assert net.table("c").keys() == {"/q"}


@seeded(150)
@given(st.binary(max_size=30) | json_values.map(lambda value: json.dumps(value).encode()))
def test_a_line_is_an_object_or_is_refused(line):
    with suppress(RouterError):
        assert isinstance(control.parse_request(line), dict)


@pytest.mark.parametrize("line", [b"[" * 100_000, b'{"cost": ' + b"9" * 5000, b"\xff\xfe\xfd", b"", b"[]"])
def test_hard_lines_are_refused(line):
    with pytest.raises(RouterError, match="a request is"):
        control.parse_request(line)


@pytest.mark.parametrize("protocol", ["dnrp", "ils"])
@seeded(100)
@given(st.lists(requests, min_size=1, max_size=3))
def test_a_request_is_answered_in_json_or_refused_without_effect(protocol, history):
    net = converged(protocol)
    for request in history:
        inputs = net["b"].inputs
        try:
            answer = control.execute(net["b"], control.parse_request(json.dumps(request).encode()), net.now)
        except RouterError:
            assert net["b"].inputs == inputs
        else:
            json.dumps(answer, allow_nan=False)
        net.flush("b")
    assert net.run(1).table("c").keys() >= net["b"].announced
