import os
import signal
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import networkx as nx
import pytest

import dnrp
from tests.support import CHECKOUT, wait_until

VIDEO = {"/video": ["n0"]}
BACKENDS = ["sim", pytest.param("mininet", marks=pytest.mark.mininet)]


@pytest.fixture(autouse=True)
def _private_folders(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))


def ring(**keywords):
    return dnrp.Network("ring:6", **{"prefixes": VIDEO, "backend": "sim", **keywords})


@pytest.mark.parametrize("backend", BACKENDS)
def test_it_steps_without_a_word_a_signal_or_a_file(backend, capfd, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(signal, "signal", lambda *_: pytest.fail("a signal was taken over"))
        with ring(backend=backend) as net:
            assert net.route("n1", "/video").next_hops == ("n0",)
            step = net.step("link n0 n1 down")
    assert (step.kind, step.loops, step.correct, step.cuts_anchor) == ("link-failure", 0, True, False)
    assert step.messages > 0 and [row.step for row in net.rows] == [0, 1]
    assert net.routes("n1") == {"/video": net.route("n1", "/video")}
    assert net.route("n1", "/video")[:3] == (5, "n0", ("n2",)) and net.route("n1", "/other") is None
    assert capfd.readouterr() == ("", "") and net.folder is None and not list(Path().iterdir())


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda net: net.step("link n0 n1 down; link n0 n3 down"), "no link between n0 and n3"),
        (lambda net: net.step("explode n0"), "unknown event"),
        (lambda net: net.step(["link n0 n1 down"]), "a step is text"),
        (lambda net: net.route("n9", "/video"), "unknown router"),
        (lambda net: net.route(1, "/video"), "unknown router"),
        (lambda net: net.route("n1", "video"), "must start with '/'"),
        (lambda net: net.mininet, "needs real nodes"),
    ],
)
def test_bad_input_leaves_the_network_as_it_was(call, cause):
    with ring() as net:
        with pytest.raises(dnrp.InputError, match=cause):
            call(net)
        assert net.route("n1", "/video").distance == 1
        assert net.step("withdraw n0 /video").step == 1


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"los": 0.1}, "unknown parameter 'los'; did you mean 'loss'"),
        ({"loss": 2}, "loss must be a number from 0 to 0.9"),
        ({"protocol": "rip"}, "unknown protocol"),
        ({"protocol": ["dnrp", "ils"]}, "one protocol at a time"),
        ({"protocol": dict}, "the path of a .py file"),
        ({"prefixes": {"/video": ["n9"]}}, "unknown router"),
        ({"prefixes": {"video": ["n0"]}}, "must start with '/'"),
        ({"prefixes": {"/video": []}}, "a list of router names"),
        ({"anchors": 2}, "have their anchors already"),
    ],
)
def test_bad_keywords_are_refused_at_once(keywords, cause):
    with pytest.raises(dnrp.InputError, match=cause):
        ring(**keywords)


def test_a_networkx_graph_with_prefixes_placed_at_random():
    with dnrp.Network(nx.path_graph("abcd"), prefixes=8, anchors=4, replicas=2, backend="sim") as net:
        assert len(net.routes("a")) == 8 and set(net.graph) == set("abcd")


def test_a_scenario_is_played_once():
    with dnrp.Network(scenario=CHECKOUT / "examples/faults.toml", backend="sim") as net:
        assert (len(net.play()), net.play()) == (10, [])


def test_a_failed_check_is_raised_once_and_can_be_replayed():
    broken = CHECKOUT / "tests/emulation/broken_dnrp.py"
    with ring(protocol=broken, out="out") as net:
        with pytest.raises(dnrp.RunFailed, match="looped through"):
            net.step("withdraw n0 /video")
        assert net.rows[-1].loops == 1
    assert dnrp.open_run("out").manifest["status"] == "failed"
    with pytest.raises(dnrp.RunFailed, match="looped through"):
        dnrp.run("out/failure.toml", protocol=broken)


def test_a_start_that_fails_raises_and_leaves_nothing():
    with pytest.raises(dnrp.RunFailed, match="no convergence"), ring(timeout=0.001, loss=0.9):
        pytest.fail("the block ran")
    assert not list(Path().iterdir())


def test_without_a_with_block():
    net = ring()
    with pytest.raises(dnrp.InputError, match="not running"):
        net.step("link n0 n1 down")
    net.start().step("link n0 n1 down")
    net.close()
    net.close()
    with pytest.raises(dnrp.InputError, match="closed"):
        net.step("link n0 n1 up")


def test_an_edited_protocol_is_read_again():
    source = (CHECKOUT / "examples/distance_vector.py").read_text()
    for name in ("dv", "vd"):
        Path("mine.py").write_text(source.replace('"dv"', f'"{name}"'))
        with ring(protocol="mine.py") as net:
            assert net.rows[0].protocol == name


@pytest.mark.mininet
def test_an_exception_tears_mininet_down_in_any_thread_and_keeps_the_rows():
    def use():
        with ring(backend="mininet", out="out") as net:
            pids.extend(host.pid for host in net.mininet.hosts)
            assert "1-eth0" in net.mininet["n1"].cmd("ip link")
            net.step("link n0 n1 down")
            raise KeyError("the user's own")

    pids = []
    with ThreadPoolExecutor(1) as pool, pytest.raises(KeyError, match="the user's own"):
        pool.submit(use).result()
    assert len(pids) == 6 and not any(os.path.exists(f"/proc/{pid}") for pid in pids)
    run = dnrp.open_run("out")
    assert [row.bytes for row in run.rows] == [traffic.bytes for _, traffic in dnrp.count("out").steps]


@pytest.mark.mininet
def test_a_network_that_is_never_closed_ends_with_its_script():
    program = "import dnrp; net = dnrp.Network('ring:3', 1, out='out').start(); print(net.mininet['n0'].pid)"
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, check=True)
    assert done.stderr == ""
    wait_until(lambda: not os.path.exists(f"/proc/{int(done.stdout)}/ns/net"), "the node to end")


def test_the_graph_shows_the_cost_that_an_event_gave():
    with dnrp.Network("line:2", {}, backend="sim") as net:
        net.step("cost n0 n1 7")
        assert net.graph["n0"]["n1"]["cost"] == 7
