import json
import subprocess
import sys
from pathlib import Path

import pytest

from dnrp.cli.main import main
from router.daemon.ndn_client import new_interest
from router.daemon.ping import Ping
from router.ndn.packets import ALL_ANCHORS, Data, encode_name
from tests.ndn.live import live_network
from tests.support import wait_until

pytestmark = pytest.mark.mininet

RING = "a-b b-c c-d d-e e-a"
LIBRARY_APP = [sys.executable, str(Path(__file__).with_name("library_app.py"))]


def fetch(live, router, api, name, *hints):
    command = [*LIBRARY_APP, api, "consume", name, *hints]
    return subprocess.check_output(command, env=live.environment(router), text=True, timeout=60).strip()


def first_outcome(client, prefix, lifetime=30):
    return next(Ping(client, prefix, lifetime, to_all=False).run(1, 1))


def interests_in(live, router):
    return live.ask(router, "forwarder")["counters"].get("interests_in", 0)


@pytest.mark.parametrize("api", ["app", "appv2"])
def test_python_ndn_registers_serves_large_data_unregisters_and_exits(api, tmp_path):
    with live_network("a-b b-c", tmp_path) as live:
        producer = live.start("c", *LIBRARY_APP, api, "produce", "/vidéo")
        live.step()
        assert live.distance("a", "/vid%C3%A9o") == 2
        assert fetch(live, "a", api, "/vidéo/1") == "intact"
        assert live.distance("b", "/vid%C3%A9o/1") is None and live.ask("b", "forwarder")["cached"] == 1

        print(file=producer.stdin, flush=True)
        assert producer.stdout.readline() == "True\n"
        live.step()
        assert live.distance("a", "/vid%C3%A9o") is None
        assert fetch(live, "a", api, "/vidéo/2") == "nack 150"

        producer = live.start("c", *LIBRARY_APP, api, "produce", "/far")
        live.step("announce a /far all; announce b /far")
        assert fetch(live, "a", api, "/far/1", ALL_ANCHORS) == "intact"
        producer.kill()
        wait_until(lambda: not live.ask("c", "status")["registered"], "the withdrawal")
        live.step("withdraw a /far; withdraw b /far")
        assert live.distance("a", "/far") is None


@pytest.mark.parametrize("protocol", ["dnrp", "ils"])
def test_content_flows_across_a_link_failure(protocol, tmp_path):
    with live_network(RING, tmp_path, protocol=protocol) as live:
        live.serve("c", "/video")
        live.step()
        consumer = live.client("a")
        assert first_outcome(consumer, "/video").anchor == "c"
        assert interests_in(live, "e") == 0
        live.step("link b c down")
        assert first_outcome(consumer, "/video").anchor == "c"
        assert interests_in(live, "e") == 1
        live.step("link c d down")
        assert first_outcome(consumer, "/video").reason == "NoRoute"


@pytest.mark.parametrize("protocol", ["dnrp", "ils"])
def test_forwarding_finds_a_silent_failure_without_hellos(protocol, tmp_path):
    with live_network(RING, tmp_path, protocol=protocol, hello=0, hold=1.0) as live:
        live.serve("c", "/video")
        live.step()
        assert live.step("link b c silent").unnoticed == [("b", "c")]
        consumer = live.client("a")
        wait_until(lambda: first_outcome(consumer, "/video").anchor == "c", "Data over the other path")
        assert live.ask("b", "forwarder")["counters"]["probes"] >= 1
        assert not live.step().unnoticed


def test_an_interest_for_all_anchors_reaches_each_once_through_failures(tmp_path):
    with live_network("a-b b-c c-d d-e e-f f-a c-f", tmp_path) as live:
        for anchor in "ace":
            live.serve(anchor, "/p")
        consumer, rounds = live.client("d"), iter(range(10))

        def answering_anchors(expected):
            """Each anchor's producer is asked once: it sends one Data, and no router sees a duplicate."""
            running = live.network.world.responsive()
            before = {router: interests_in(live, router) for router in running}
            consumer.send(
                new_interest(encode_name(f"/p/{next(rounds)}"), 60, can_be_prefix=True, to_all=True)
            )
            answers = []
            wait_until(lambda: answers.extend(consumer.receive(0)) or len(answers) >= len(expected), "Data")
            assert all(isinstance(answer, Data) for answer in answers)
            assert sorted(answer.content.decode() for answer in answers) == list(expected)
            arrivals = {router: interests_in(live, router) - before[router] for router in running}
            assert max(arrivals.values()) == 1
            assert [anchor for anchor in "ace" if arrivals.get(anchor)] == list(expected)

        live.step("announce a /p all; announce c /p all; announce e /p all")
        answering_anchors("ace")
        live.step("link a b down")
        answering_anchors("ace")
        live.step("link c f down; link e f down")
        answering_anchors("ce")
        live.step("link a b up; link c f up; link e f up")
        answering_anchors("ace")
        live.step("crash a")
        answering_anchors("ce")


def test_ping_names_anchors_reasons_and_times(tmp_path, monkeypatch, capsys):
    def ping(*arguments, status=0):
        assert main(["ping", "--interval", "0.01", "--lifetime", "30", *arguments]) == status
        return "".join(capsys.readouterr())

    monkeypatch.delenv("NDN_CLIENT_TRANSPORT", raising=False)
    assert "is not set" in ping("/p", status=2)
    with live_network("a-b b-c", tmp_path, delay=0.02) as live:
        monkeypatch.setenv("NDN_CLIENT_TRANSPORT", f"unix://{live.socket('a')}")
        servers = [live.serve(anchor, "/p") for anchor in "bc"]
        live.step("announce b /p all")
        nearest = json.loads(ping("/p", "--count", "2", "--json"))
        assert (nearest["sent"], nearest["answered"], nearest["anchors"]) == (2, 2, {"b": 2})
        assert nearest["ms"]["min"] >= 40  # the link's delay, both ways
        everyone = ping("/p", "--all", "--count", "1", "--lifetime", "2")
        assert everyone.count("Data from b") == everyone.count("Data from c") == 1
        unrouted = ping("/other", "--count", "1", status=1)
        assert "Nack NoRoute" in unrouted and "1 sent, 0 answered, 1 nacked" in unrouted
        live.client("b").register("/mute")
        live.step("crash c")
        assert "no answer in 10 ms" in ping("/mute", "--count", "1", "--lifetime", "0.01", status=1)
        assert servers[1].wait(60) == 1
        servers[0].terminate()
        assert servers[0].wait(60) == 0
    assert "no forwarder can be reached" in ping("/p", status=2)
