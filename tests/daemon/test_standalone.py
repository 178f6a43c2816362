import json
import os
import socket
import stat
from contextlib import ExitStack, closing

import pytest

from dnrp.cli.main import main
from router.daemon.ndn_client import NdnClient, new_interest
from router.daemon.streams import listen
from router.journal import decode_entry
from router.ndn.packets import encode_name
from router.ndn.signing import signed_data
from tests.daemon.alone import Namespace
from tests.support import CHECKOUT, wait_until

pytestmark = pytest.mark.mininet


@pytest.fixture
def ends():
    with ExitStack() as cleanup:
        here, there = Namespace(cleanup), Namespace(cleanup)
        here.join(there, mtu=1400)
        yield here, there


def test_two_routers_route_forward_and_leave_nothing_behind(ends, tmp_path, capsys):
    here, there = ends
    key, journal = tmp_path / "key", tmp_path / "journal"
    key.write_text("sixteen byte key")
    shared = ["--key-file", key, "--ndn-socket"]
    a = here.router("Zürich 1", "--interface", "left=7", "--journal", journal, *shared, tmp_path / "a")
    there.router("b", "--interface", "right", "--announce", "/p", *shared, tmp_path / "b")
    assert [stat.S_IMODE(path.stat().st_mode) for path in (a.control.parent, a.control)] == [0o700, 0o600]
    assert wait_until(lambda: a.distance("/p"), "the route") == 7

    with (
        closing(NdnClient(str(tmp_path / "a"))) as consumer,
        closing(NdnClient(str(tmp_path / "b"))) as producer,
    ):
        assert consumer.router_name() == "Zürich 1"
        producer.register("/p")
        consumer.send(new_interest(encode_name("/p/1"), 60))
        (asked,) = wait_until(lambda: producer.receive(0), "the Interest")
        producer.send(large := signed_data(asked.name, os.urandom(8000)))  # must be split for this MTU
        assert wait_until(lambda: consumer.receive(0), "the Data") == [large]

    def ctl(router, *words, status=0):
        assert main(["ctl", str(router.control), *words]) == status
        printed = capsys.readouterr()
        return printed.err if status else json.loads(printed.out or "{}")

    ctl(a, "cost", "left", "3")
    assert ctl(a, "routes", "/p")["routes"]["/p"]["distance"] == 3
    ctl(a, "announce", "/q", "/r", "all")
    assert ctl(a, "trees")["trees"].keys() == {"/q", "/r"}
    assert ctl(a, "forwarder")["counters"]["data_in"] == 1
    assert "does not announce /s" in ctl(a, "withdraw", "/s", status=2)
    assert "expected 'cost INTERFACE N'" in ctl(a, "cost", "left", status=2)
    assert "did you mean status?" in ctl(a, "stats", status=2)

    with socket.socket(socket.AF_UNIX) as caller:
        caller.settimeout(60)
        caller.connect(str(a.control))
        caller.sendall(b'{"command": "monitor"}\n{"command": "monitor", "prefixes": ["/p"]}\n')
        reports = map(json.loads, caller.makefile())
        assert next(reports) == {"error": 'monitor needs "prefixes"'}
        assert next(reports)["routes"]["/p"]["distance"] == 3
        ctl(a, "announce", "/other")
        there.ip("link set right down")
        assert next(reports)["routes"]["/p"]["distance"] is None
    a.process.terminate()
    assert a.process.wait(60) == 0
    assert not a.control.parent.exists() and not (tmp_path / "a").exists()
    assert "no router can be reached" in ctl(a, "status", status=2)
    entries = [decode_entry("a", line) for line in journal.read_bytes().splitlines()]
    assert [entry.neighbours for entry in entries if entry.neighbours] == [{"b": True}, {"b": False}]


def test_routers_follow_unequal_and_changing_mtus_and_an_interface_made_again(ends, tmp_path):
    here, there = ends
    here.ip("link set left mtu 1500")
    many = [f"/a/long/name/of/some/content/{number}" for number in range(300)]
    a = here.router("a", "--interface", "left", "--ndn-socket", tmp_path / "a", "--announce", *many)
    b = there.router("b", "--interface", "right", "--ndn-socket", tmp_path / "b")

    def agree_on(mtu):
        links = [router.ask("neighbours")["neighbours"][0] for router in (a, b)]
        return all(link["up"] and link["mtu"] == mtu for link in links) and b.distance(many[-1])

    wait_until(lambda: agree_on(1400), "the smaller MTU")
    there.ip("link set right mtu 1350")
    wait_until(lambda: agree_on(1350), "the lowered MTU")
    with (
        closing(NdnClient(str(tmp_path / "b"))) as consumer,
        closing(NdnClient(str(tmp_path / "a"))) as producer,
    ):
        producer.register(many[0])
        consumer.send(new_interest(encode_name(many[0]), 60))
        (asked,) = wait_until(lambda: producer.receive(0), "the Interest")
        producer.send(large := signed_data(asked.name, os.urandom(8000)))
        assert wait_until(lambda: consumer.receive(0), "the Data") == [large]

    for removal in (["link del left"], ["link set left down", "link set left name old", "link del old"]):
        for command in removal:
            here.ip(command)
        wait_until(lambda: not b.distance(many[-1]), "the link to go")
        here.ip(f"link add left type veth peer right netns {there.pid}")
        here.ip("link set left up")
        there.ip("link set right up")
        wait_until(lambda: agree_on(1500), "the new interfaces")


@pytest.mark.parametrize("protocol", ["dnrp", "ils"])
def test_a_killed_router_comes_back_on_its_old_socket_with_other_prefixes(protocol, ends, tmp_path):
    here, there = ends
    a = here.router("a", "--interface", "left", "--protocol", protocol, "--hello", 0)
    command = ["b", "--interface", "right", "--protocol", protocol, "--hello", 0, "--control", tmp_path / "b"]
    b = there.router(*command, "--announce", "/old")
    wait_until(lambda: a.distance("/old"), "the first route")
    b.process.kill()
    b.process.wait()
    there.router(*command, "--announce", "/new")
    wait_until(lambda: a.distance("/new") and not a.distance("/old"), "the new life's routes")


def test_bad_arguments_get_one_line_and_harm_nothing(ends, tmp_path, capsys):
    here, _ = ends
    here.ip("link add small mtu 1000 type veth peer other")
    (tmp_path / "file").write_text("precious")
    good = ["a", "--interface", "left"]
    cases = {
        "no interface 'eth9'": [*good, "eth9"],
        "not an Ethernet": [*good, "lo"],
        "MTU of 1000": [*good, "small"],
        "left twice": [*good, "left=2"],
        "a cost is": [*good, "other=0"],
        "control character": ["a\n", *good[1:]],
        "must start with '/'": [*good, "--announce", "p"],
        "unknown protocol": [*good, "--protocol", "ospf"],
        "builds no tree": [*good, "--protocol", "ils", "--announce-all", "/p", "--control", tmp_path / "new"],
        "hello must be": [*good, "--hello", "nan"],
        "two HELLOs": [*good, "--hold", "1"],
        "key file": [*good, "--key-file", tmp_path / "none"],
        "journal": [*good, "--journal", tmp_path],
        "not a socket": [*good, "--control", tmp_path / "file"],
        "in use": [*good, "--control", tmp_path / "new", "--ndn-socket", tmp_path / "live"],
        "No such file": [*good, "--control", tmp_path / "none" / "socket"],
        "too long": [*good, "--control", tmp_path / ("x" * 120)],
    }
    with listen(tmp_path / "live"), here.entered():
        for cause, arguments in cases.items():
            assert main(["router", *map(str, arguments)]) == 2
            (line,) = capsys.readouterr().err.splitlines()
            assert cause in line
    assert sorted(path.name for path in tmp_path.iterdir()) == ["file", "live"]
    assert (tmp_path / "file").read_text() == "precious"


def test_a_protocols_timer_rings_in_a_router_alone(ends):
    here, there = ends
    protocol = ["--hello", 0, "--protocol", f"{CHECKOUT}/examples/periodic_vector.py:period=0.05"]
    a = here.router("a", "--interface", "left", "--announce", "/p", *protocol)
    b = there.router("b", "--interface", "right", *protocol)
    assert wait_until(lambda: b.distance("/p"), "the route") == 1
    wait_until(lambda: b.ask("status")["traffic"]["routine_messages"] > 3, "periodic messages")
    # Its own route, and what b reports back.
    assert [a.ask("status")[key] for key in ("state", "metrics")] == [2, {"anchors_lost": 0}]
