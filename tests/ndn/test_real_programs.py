"""Programs that were written for NFD, on Mininet."""

import json
import re
import subprocess
import sys
import time
from pathlib import Path

import pytest
from ndn.bin.nfdc import main as pynfdc_main

from router.registry import BUILT_IN
from tests.ndn.live import live_network
from tests.support import CHECKOUT

pytestmark = pytest.mark.mininet

SYNC_MEMBER = [sys.executable, str(Path(__file__).with_name("sync_member.py"))]


@pytest.fixture
def pynfdc(monkeypatch, capsys):
    def run(live, router, *arguments):
        monkeypatch.setenv("NDN_CLIENT_TRANSPORT", f"unix://{live.socket(router)}")
        monkeypatch.setattr(sys, "argv", ["pynfdc", *arguments])
        pynfdc_main()
        return capsys.readouterr().out

    return run


@pytest.mark.parametrize("protocol", BUILT_IN)
def test_state_vector_sync_among_three_members(protocol, tmp_path, pynfdc):
    with live_network("a-b b-c c-d c-e", tmp_path, protocol=protocol) as live:
        for router in "ade":
            assert pynfdc(live, router, "Set-Strategy", "/group", "multicast") == "200 OK\n"
        members = {router: live.start(router, *SYNC_MEMBER, "/group", f"/{router}") for router in "ade"}
        live.step()
        for publisher, process in members.items():
            print(file=process.stdin, flush=True)
            for other in members.values():
                if other is not process:
                    assert any(json.loads(line).get(f"/{publisher}") == 1 for line in other.stdout)


def test_the_examples_and_pynfdc(tmp_path, pynfdc):
    year = time.strftime("%Y")

    def consume(name):
        command = [sys.executable, CHECKOUT / "examples/consumer.py", name]
        done = subprocess.run(command, env=live.environment("a"), capture_output=True, text=True, timeout=60)
        return done.returncode, done.stdout + done.stderr

    with live_network("a-b b-c", tmp_path) as live:
        live.start("c", sys.executable, CHECKOUT / "examples/producer.py", "/hello")
        live.step("; ".join(f"announce b /many/{'x' * 100}/{number}" for number in range(100)))
        assert consume("/hello/world") == (0, "You asked for /hello/world\n")
        assert consume("/other") == (1, "Nack for /other: NoRoute\n")

        status = dict(re.findall(r"(\w+)\t(.*)", pynfdc(live, "a", "status")))
        assert status["nFibEntries"] == "101" and status["currentTime"][:4] in (year, time.strftime("%Y"))
        face = re.search(r"(\d+) +router://b", pynfdc(live, "a", "face"))[1]
        assert "Counter IN\t0i 1d 0n" in pynfdc(live, "a", "face", face)
        assert pynfdc(live, "a", "face", "9999") == "No face is found\n"
        routes = pynfdc(live, "a", "route")
        assert routes.count("/many/") == 2 * 100 and f"/hello\n\tFaceID={face}   Cost=2" in routes
        assert pynfdc(live, "a", "strategy") == "/\n\t/localhost/nfd/strategy/best-route\n"
        assert pynfdc(live, "a", "New-Route", "/ghost", "9999") == "410 Face not found\n"
        assert pynfdc(live, "a", "New-Face", "udp4://127.0.0.1").startswith("501 ")
        live.step()
        assert live.distance("b", "/ghost") is None
