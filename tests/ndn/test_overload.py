import pytest

import dnrp
from dnrp.cli.main import main
from router.daemon.ndn_client import new_interest
from router.ndn.packets import encode_name
from tests.ndn.live import live_network
from tests.support import wait_until

STALL = "flow n0 /p rate=100; freeze n0; wait 1.5; thaw n0; stop n0 /p"


@pytest.mark.mininet
def test_every_frame_that_a_full_socket_drops_is_counted_and_warned_of(tmp_path):
    sent = 3000  # of a frame each, and together twice what the socket holds
    with live_network("a-b", tmp_path, hold=60) as live:
        live.step("announce b /p")
        consumer = live.client("a")
        live.network.routers.set_frozen("b", True)
        for number in range(sent):
            consumer.send(new_interest(encode_name(f"/p/{number}/{'x' * 900}"), 60))
        wait_until(
            lambda: live.ask("a", "forwarder")["counters"].get("interests_out") == sent, "the Interests"
        )
        live.network.routers.set_frozen("b", False)

        def accounted_for():
            b = live.ask("b", "forwarder")
            return b["counters"].get("interests_in", 0) + b["dropped"].get("socket_full", 0) == sent

        wait_until(accounted_for, "each Interest to be taken in or counted as dropped")
        warnings = live.step().warnings
        row = live.network.traffic.forwarders.rows[-1]
        assert row.router == "b" and 0 < row.socket_full == row.drops == sent - row.interests_in
        assert "dropped at the full socket of 'b'" in warnings[0]


@pytest.mark.mininet
def test_a_router_that_falls_behind_without_dropping_is_warned_of(tmp_path):
    with live_network("a-b", tmp_path, hold=60) as live:
        live.step("serve b /p")
        step = live.step("freeze b; flow a /p rate=50 lifetime=30; wait 0.6; thaw b; stop a /p")
        row = live.network.traffic.forwarders.rows[-1]
        assert row.router == "b" and not row.drops and 0 < row.late <= row.interests_in
        assert any("frames waited over 0.1 s at 'b'" in warning for warning in step.warnings)


def test_a_stalled_router_loses_its_own_interests_and_python_warns():
    with dnrp.Network("line:2", {}, backend="sim") as net:
        net.step("serve n1 /p")
        with pytest.warns(RuntimeWarning, match="50 Interests of flows expired unsent at 'n0'"):
            net.step(STALL)
    assert sum(row.sent for row in net.traffic) == 150
    assert sum(row.timed_out for row in net.traffic) >= sum(row.overdue for row in net.forwarders) == 50


def test_the_warning_reaches_the_terminal_and_the_saved_run(tmp_path, capsys):
    (tmp_path / "s.toml").write_text(f'topology = "line:2"\nevents = ["serve n1 /p", "{STALL}"]\n')
    assert main(["run", str(tmp_path / "s.toml"), "--backend", "sim", "--out", str(tmp_path / "run")]) == 0
    (warning,) = dnrp.open_run(tmp_path / "run").warnings
    assert f"warning: {warning}" in capsys.readouterr().out
    assert "expired unsent" in (tmp_path / "run/report.html").read_text(encoding="utf-8")
