"""Whatever arrives on its sockets, a real router process goes on routing."""

import json
import socket
from contextlib import ExitStack, closing, suppress
from random import Random
from types import SimpleNamespace

import pytest

from router.control import COMMANDS
from router.daemon.ndn_client import NdnClient
from router.limits import MAX_REQUEST_BYTES
from tests.daemon.alone import Namespace
from tests.ndn.memory import interest
from tests.router.harness import sample_traffic
from tests.support import wait_until

pytestmark = pytest.mark.mininet

NDN_HEADER = b"\xff" * 6 + b"\x02" * 6 + b"\x86\x24"


@pytest.fixture(scope="module")
def started(tmp_path_factory, missing_for_mininet):
    """Router `a` has `b` on one link, and nobody on a spare one."""
    if missing_for_mininet:
        pytest.skip(f"namespaces need {', '.join(missing_for_mininet)}")
    ndn = tmp_path_factory.mktemp("sockets") / "ndn"
    with ExitStack() as cleanup:
        here, there = Namespace(cleanup), Namespace(cleanup)
        here.join(there)
        here.ip("link add spare up type veth peer stranger")
        here.ip("link set stranger up")
        a = here.router("a", "--interface", "left", "spare", "--ndn-socket", ndn, "--hold", 60)
        b = there.router("b", "--interface", "right", "--announce", "/p", "--hold", 60)
        wait_until(lambda: a.distance("/p"), "the route")
        yield SimpleNamespace(a=a, b=b, here=here, there=there, ndn=ndn)


@pytest.fixture
def pair(started, request):
    yield started
    prefix = f"/{request.node.name}"
    started.b.ask("announce", prefixes=[prefix])
    wait_until(lambda: started.a.distance(prefix), "a new route")


def exchange(path, sent):
    """Everything that comes back until the router closes the socket."""
    received = b""
    with socket.socket(socket.AF_UNIX) as client:
        client.settimeout(60)
        client.connect(str(path))
        with suppress(ConnectionError):
            client.sendall(sent)
            client.shutdown(socket.SHUT_WR)
        with suppress(ConnectionResetError):
            while more := client.recv(2**16):
                received += more
    return received


def answers(router, lines):
    return [json.loads(line) for line in exchange(router.control, b"\n".join([*lines, b""])).splitlines()]


def test_each_bad_request_gets_its_own_error(pair):
    bad = [b"", b"status", b"\xff\xfe", b"[]", b"{}", b"[" * 100_000, b"9" * 5000, b'{"command": ["status"]}']
    bad += [b'{"command": "announce", "prefixes": ["\\ud800"]}', b'{"command": "cost", "interface": "left"}']
    *errors, status = answers(pair.a, [*bad, b'{"command": "status"}'])
    assert [list(answer) for answer in errors] == [["error"]] * len(bad)
    assert status["router"] == "a"


def test_an_oversized_request_ends_only_its_own_connection(pair):
    (answer,) = answers(pair.a, [b"x" * (MAX_REQUEST_BYTES + 1), b'{"command": "status"}'])
    assert "at most" in answer["error"]


def test_fuzzed_requests_are_all_answered(pair):
    random = Random(1)
    values = [None, True, 0, -1, 5, 2**70, 1.5, float("nan"), "", "spare", "/f", [], {}, [1], [["/f"]]]
    values += [["/f"], ["/f", "/f", "/"], ["f"], ["/%"], ["/" + "x" * 2000], ["/a=b"], ["/\0"]]
    requests = [
        {"command": random.choice([*COMMANDS, "forwarder"])}
        | {
            key: random.choice(values)
            for key in ("prefixes", "interface", "cost", "all")
            if random.random() < 0.7
        }
        for _ in range(1500)
    ]
    received = answers(pair.a, [json.dumps(request).encode() for request in requests])
    assert len(received) == len(requests)
    assert 100 < sum("error" in answer for answer in received) < 1400
    pair.a.ask("deaf", interface="spare", deaf=False)


def test_long_answers_reach_a_client_that_has_finished_sending(pair):
    prefixes = [f"/{'x' * 500}/{number}" for number in range(1500)]
    (answer,) = answers(pair.a, [json.dumps({"command": "routes", "prefixes": prefixes}).encode()])
    assert list(answer["routes"]) == prefixes


def test_a_router_without_a_data_plane_says_so(pair):
    assert "without a data plane" in answers(pair.b, [b'{"command": "forwarder"}'])[0]["error"]


def test_bad_routing_frames_are_counted_and_keep_the_adjacency(pair):
    random, wire = Random(2), pair.there.raw_socket("right")
    before = pair.a.ask("status")
    for frame in random.choices(sample_traffic(), k=200):
        at = random.randrange(14, len(frame))
        wire.send(frame[:at] + random.randbytes(random.randrange(min(40, 1514 - at))))
    wait_until(lambda: sum(pair.a.ask("status")["dropped"].values()) >= 190, "the count of dropped frames")
    assert pair.a.ask("status")["epochs"] == before["epochs"]


def test_ndn_frames_count_only_if_well_formed_and_from_a_live_neighbour(pair):
    def dropped(reason):
        return pair.a.ask("forwarder")["dropped"].get(reason, 0)

    wire, whole, malformed = pair.there.raw_socket("right"), interest("/p/1").wire, dropped("malformed")
    pair.here.raw_socket("stranger").send(NDN_HEADER + whole)
    wait_until(lambda: dropped("no_adjacency") == 1, "the stranger's Interest to be dropped")
    for size in range(len(whole)):
        wire.send(NDN_HEADER + whole[:size])
    wire.send(NDN_HEADER + whole + bytes(30))
    wait_until(lambda: pair.a.ask("forwarder")["counters"].get("nacks_out") == 1, "the last Interest's Nack")
    assert dropped("malformed") == malformed + len(whole)


def test_an_application_that_talks_nonsense_loses_only_its_own_socket(pair):
    with closing(NdnClient(str(pair.ndn))) as bystander:
        bystander.register("/mine")
        for seed in range(20):
            exchange(pair.ndn, Random(seed).randbytes(5000))
        asked = interest("/nowhere")
        assert asked.wire in exchange(pair.ndn, b"\x05\x01\x00" + asked.wire)  # inside a Nack
        assert exchange(pair.ndn, b"\x06\xfe\x7f\xff\xff\xff" + asked.wire) == b""
        assert bystander.router_name() == "a"
        assert pair.a.ask("forwarder")["producers"] == ["/mine"]
