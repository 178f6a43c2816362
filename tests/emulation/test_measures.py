"""What a step measures, on cases small enough to work out on paper. Every link has a delay of 2 ms."""

import os
import socket
import subprocess
import sys

import pytest

from dnrp_common.errors import RunFailed
from emulation.model.events import parse_step
from emulation.namespaces import runtime
from tests.emulation.test_network import BACKENDS, step
from tests.ndn.memory import interest

ACK_BYTES = 14 + 33


@pytest.mark.parametrize("backend", BACKENDS)
def test_wire_bytes_hold_acks_and_retransmissions_but_no_hellos(running, backend):
    with running("line:3", {}, backend=backend, hello=0.05, hold=30, loss=0.3) as network:
        totals = [step(network, f"announce n0 /{name}; wait 0.06").counts for name in "pqrst"]
    for traffic in totals:  # every message is one frame of 63 bytes
        assert traffic.wire_bytes == 63 * (4 + traffic.retransmissions) + ACK_BYTES * traffic.acks
    assert all(sum(getattr(t, column) for t in totals) for column in ("retransmissions", "acks", "hellos"))


def test_routes_are_right_before_the_messages_stop(running):
    with running("line:3", {}, backend="sim") as network:
        added = step(network, "announce n0 /p")
    # n2 has its route after two links. What it then tells n1 changes no route.
    assert (added.routes_ms, added.convergence_ms) == pytest.approx((4, 6))
    assert (added.core_wait_ms, added.timeouts) == (None, 0)


def test_routes_are_timed_from_the_last_event_that_is_not_a_wait(running):
    with running("line:3", {}, backend="sim") as network:
        result = step(network, "announce n0 /p; wait 0.1; announce n0 /q; wait 0.1")
        assert (result.routes_ms, result.convergence_ms) == pytest.approx((4, 106))
        assert step(network, "wait 0").routes_ms == 0


def test_a_change_of_second_choices_alone_takes_no_route_time(running):
    with running("ring:5", {"/p": ["n0"]}, backend="sim", protocol="ils") as network:
        result = step(network, "link n2 n3 down")
        assert (result.routes_ms, result.convergence_ms > 0) == (0, True)
        assert step(network, "cost n0 n1 5").routes_ms == pytest.approx(2)  # only distances change


def test_a_new_best_hop_at_the_same_distance_takes_route_time(running):
    with running("ring:4", {"/p": ["n0"]}, backend="sim", protocol="ils") as network:
        step(network, "link n1 n2 down")
        assert step(network, "link n1 n2 up").routes_ms > 0
        assert network.inspector.tables["/p"]["n2"][:3] == (2, "n0", ("n1", "n3"))


def test_each_step_has_only_its_own_operations_and_timeouts(running):
    with running("ring:4", {"/p": ["n0"]}, backend="sim") as network:
        assert step(network, "link n0 n1 silent").timeouts == 2
        step(network, "link n0 n1 up; restart n2")
        first, second = (step(network, f"announce n0 /{name}") for name in "qr")
        idle = step(network, "wait 0")
    assert first.operations == second.operations > 0
    assert (idle.operations, idle.timeouts, idle.counts.messages, idle.senders) == (0, 0, 0, set())


def test_a_restarted_router_counts_its_operations_from_zero(running):
    with running("line:2", {"/p": ["n0"]}, backend="sim") as network:
        first = step(network, "restart n1")
        step(network, "withdraw n0 /p")
        step(network, "announce n0 /p")
        assert step(network, "restart n1").operations == first.operations


def test_operations_take_time_at_each_router_in_turn(running):
    with running("line:2", {}, backend="sim", protocol="ils", operation_time=0.01) as network:
        result = step(network, "announce n0 /p")
    assert result.routes_ms == pytest.approx(10 * result.operations + 2)


def test_routers_compute_side_by_side(running):
    with running("line:3", {}, backend="sim", protocol="ils", operation_time=0.001) as network:
        result = step(network, "announce n1 /p")
    # The anchor takes 4 operations, the link 2 ms, and each of the leaves 5 operations.
    assert (result.operations, result.routes_ms) == (4 + 2 * 5, pytest.approx(4 + 2 + 5))


def test_a_step_waits_for_a_router_that_computes_and_sends_nothing(running):
    prefixes = {f"/{number}": ["n0"] for number in range(20)}
    with running("line:2", prefixes, backend="sim", operation_time=0.005) as network:
        result = step(network, "link n0 n1 down")
    assert (result.counts.messages, result.routes_ms >= 100) == (0, True)


@pytest.mark.parametrize("protocol", ["dnrp", "ils"])
def test_events_that_meet_a_computing_router(running, protocol):
    options = {"backend": "sim", "protocol": protocol, "operation_time": 0.001}
    with running("ring:4", {"/p": ["n0"]}, **options) as network:
        for event in ("announce n0 /q", "crash n0; wait 0.001; restart n0", "freeze n0; wait 0.1; thaw n0"):
            step(network, f"cost n0 n1 {len(event)}; wait 0.001; {event}")
        assert network.audit() == []


def test_routers_too_slow_for_the_timers_fail_the_step(running):
    events = parse_step("; ".join(f"announce n0 /{number}" for number in range(400)))
    with (
        running("line:2", {}, backend="sim", operation_time=0.01, timeout=30) as network,
        pytest.raises(RunFailed, match=r"no convergence.*--operation-time is too long.*raise --hold"),
    ):
        network.step(events)


def test_core_wait_is_one_routers_total_without_the_sweeps(running, monkeypatch):
    waits = {"n0": 50.0, "n1": 70.0}
    with running("line:2", {}, backend="sim") as network:
        ask = network.routers.ask

        def slow_sweep(routers, command):
            waits["n1"] += 1
            return ask(routers, command)

        def wait_for_a_core(router, command, **arguments):
            waits["n0"] += 0.003
            waits["n1"] += 0.002

        monkeypatch.setattr(network.routers, "core_waits", lambda: dict(waits))
        monkeypatch.setattr(network.routers, "ask", slow_sweep)
        monkeypatch.setattr(network.routers, "tell", wait_for_a_core)
        for _ in range(2):
            assert step(network, "cost n0 n1 1").core_wait_ms == pytest.approx(6)


def test_core_wait_of_a_restarted_router_counts_from_zero(running, monkeypatch):
    waits = {"n0": 50.0, "n1": 70.0}
    with running("line:2", {}, backend="sim") as network:
        kill = network.routers.kill

        def kill_and_wait(router):
            kill(router)
            waits[router] = 0.009  # all that its next process waits

        monkeypatch.setattr(network.routers, "core_waits", lambda: dict(waits))
        monkeypatch.setattr(network.routers, "kill", kill_and_wait)
        assert step(network, "restart n1").core_wait_ms == pytest.approx(9)


@pytest.mark.mininet
def test_core_wait_comes_from_the_kernel(running):
    with running("line:2", {}, backend="mininet", hold=60) as network:
        if network.results[0].core_wait_ms is None:
            pytest.skip("this kernel keeps no scheduler statistics")
        core, router = {min(os.sched_getaffinity(0))}, network.routers.pids["n1"]
        with subprocess.Popen([sys.executable, "-c", "while True: pass"]) as rival:
            try:
                for pid in (rival.pid, router):
                    os.sched_setaffinity(pid, core)
                os.setpriority(os.PRIO_PROCESS, router, 5)
                result = step(network, "; ".join(f"announce n1 /{number}" for number in range(200)))
            finally:
                rival.kill()
        assert result.core_wait_ms > 1
        assert step(network, "restart n1").core_wait_ms >= 0


@pytest.mark.mininet
def test_forwarders_are_read_only_once_a_program_has_used_one(running, monkeypatch):
    with running("line:2", {}, data_plane=True) as network, socket.socket(socket.AF_UNIX) as program:
        asked, ask = [], network.routers.ask
        monkeypatch.setattr(network.routers, "ask", lambda *given: asked.append(given[1]) or ask(*given))
        step(network, "cost n0 n1 2")
        assert "status" in asked and "forwarder" not in asked

        program.connect(str(runtime.ndn_socket(network.wires.runtime.path, 1)))
        program.sendall(interest("/nowhere").wire)
        assert program.recv(1000)  # the Nack
        step(network, "cost n0 n1 1")
        rows = network.traffic.forwarders.rows
        assert [(row.step, row.router) for row in rows if row.interests_in] == [(2, "n1")]
