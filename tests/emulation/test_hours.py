"""Networks that are never silent, and windows, which wait for nothing."""

from pathlib import Path

import pytest

import dnrp
from dnrp_common.errors import RunFailed
from emulation.model.events import parse_step
from emulation.routers.simulated import SimulatedRouters

PERIODIC = str(Path(__file__).parents[2] / "examples/periodic_vector.py")
BACKENDS = ["sim", pytest.param("mininet", marks=pytest.mark.mininet)]


def variant(tmp_path, members):
    """The periodic example, with these members in place of its own."""
    path = tmp_path / "variant.py"
    path.write_text(Path(PERIODIC).read_text() + members)
    return str(path)


def fail_link(protocol, **options):
    with dnrp.Network("ring:5", {"/p": "n0"}, backend="sim", protocol=protocol, **options) as net:
        return net.step("link n0 n1 down")


def costs(row):
    return row.messages, row.bytes, row.wire_bytes, row.operations, row.routes_ms, row.convergence_ms


def test_an_event_costs_the_same_with_refreshes_however_long_the_step_waits():
    plain = fail_link("ils")
    short, long = (fail_link("ils:refresh=0.3", settle=settle) for settle in (1, 10))
    assert costs(plain) == costs(short) == costs(long)
    assert plain.routine_frames == 0 < 5 * short.routine_messages < long.routine_messages
    assert 10_000 < long.duration_ms < 10_300


@pytest.mark.parametrize("backend", BACKENDS)
def test_rows_add_up_to_the_capture_with_their_routine_part(backend, tmp_path):
    options = {"topology": "ring:4", "prefixes": 4, "trials": 1, "settle": 0.3, "capture": True}
    run = dnrp.experiment(
        "link-failure", backend=backend, protocol="ils:refresh=0.1", out=tmp_path, **options
    )
    count = dnrp.count(tmp_path / "capture.pcapng")
    for row, (_, counted) in zip(run.rows, count.steps, strict=True):
        assert row.routine_messages and counted.as_dict().items() <= row.as_dict().items()
    assert count.unfinished.all_frames == 0


def test_a_step_lasts_through_the_silence_before_the_next_period():
    row = fail_link(f"{PERIODIC}:period=20", settle=0.5)
    assert 5_000 < row.routes_ms < 20_000 and row.correct  # the seed decides where the period stands
    assert row.unreachable_ms == pytest.approx(row.routes_ms / 2, rel=0.01)  # n1 and n2 wait for a number


def test_a_hold_down_is_waited_for_even_while_the_routes_are_right():
    with dnrp.Network("ring:4", {}, backend="sim", protocol="ils:refresh=99:lsa_delay=5", settle=1) as net:
        row = net.step("link n0 n1 down")
    assert row.messages and row.convergence_ms > 5000


def test_without_hellos_a_refresh_finds_a_silent_link_within_the_step():
    with dnrp.Network("ring:4", {"/p": "n0"}, backend="sim", protocol="ils:refresh=1", hello=0) as net:
        row = net.step("link n0 n1 silent")
    assert (row.timeouts, row.unnoticed_links) == (2, 0)


def test_routes_that_stay_wrong_fail_the_run_with_the_cause():
    with pytest.raises(RunFailed, match=r"within 3 s.*wrong route to /p at n1: no route.*--timeout"):
        fail_link(f"{PERIODIC}:period=20", timeout=3)


def test_the_wait_for_routes_to_stay_right_is_not_part_of_the_timeout():
    assert fail_link("ils:refresh=2", timeout=1, settle=3).correct


def test_a_lapse_between_two_looks_starts_the_wait_anew(tmp_path):
    lapsing = """
    def tick(self, now):
        if now < self.next_timer:
            return
        self.next_timer = (now // 1 + 1) if now % 1 else now + 0.001
        self.own = Report(self.own.number + 1, 0, ("/p",) * (self.router == "n0" and now % 1 > 0))
        self.stale.add(self.router)
"""
    with pytest.raises(RunFailed, match="never stayed right for 2 s"):
        fail_link(variant(tmp_path, lapsing), timeout=5, hello=0)


def test_routers_that_give_no_status_settle_by_their_journals_alone(monkeypatch):
    asked = fail_link(f"{PERIODIC}:period=5")
    monkeypatch.setattr(SimulatedRouters, "give_status", False)
    monkeypatch.setattr(SimulatedRouters, "statuses", lambda self, routers: {})
    row = fail_link(f"{PERIODIC}:period=5")
    assert (row.messages, row.state, asked.state) == (asked.messages, None, 5 + 8)  # routes and reports
    assert row.routes_ms == pytest.approx(asked.routes_ms, abs=50)


def test_windows_carry_loops_and_outages_across_their_cuts(running):
    def play(*windows):
        options = {"backend": "sim", "protocol": "ils", "delay": 100, "hello": 0}
        with running("ring:5", {"/p": ["n0"]}, **options) as network:
            return [network.window(parse_step(events)) for events in windows]

    # n1 turns to n2 at once, and n2 turns away when it hears of it, 100 ms later.
    first, second = play("link n0 n1 down; wait 0.03", "wait 2")
    assert (first.loop_ms, second.loop_ms) == pytest.approx((30, 70))
    assert (first.unreachable_ms, second.unreachable_ms) == pytest.approx((30 * 2 / 4, 70 * 2 / 4))
    assert (first.duration_ms, first.at_rest, first.checks, second.at_rest) == (
        pytest.approx(30),
        False,
        0,
        True,
    )
    loop = second.loops["/p"]
    assert (loop.time, sorted(loop.routers), loop.seconds) == (
        first.started_at,
        ["n1", "n2"],
        pytest.approx(0.1),
    )


@pytest.mark.parametrize("backend", BACKENDS)
def test_a_window_that_ends_in_the_midst_of_things_loses_no_frame(running, backend):
    with running("ring:5", {"/p": ["n0"]}, backend=backend, protocol="ils", delay=20) as network:
        whole = network.step(parse_step("link n0 n1 down"))
        network.step(parse_step("link n0 n1 up"))
        parts = [network.window(parse_step("link n0 n1 down; wait 0.03")), network.step(())]
    assert not parts[0].at_rest and not any(part.problems for part in parts)
    assert all(part.counts.messages for part in parts)
    assert sum(part.counts.entries for part in parts) == whole.counts.entries


def test_routes_that_are_wrong_only_between_two_events_are_found(running, tmp_path):
    never_refreshing = """
    periodic = False
    def tick(self, now):
        self.next_timer = float("inf")
"""
    protocol = variant(tmp_path, never_refreshing)
    with running("ring:5", {"/p": ["n0"]}, backend="sim", protocol=protocol) as network:
        result = network.window(parse_step("link n0 n1 down; wait 1; link n0 n1 up; wait 1"))
    assert result.at_rest and not result.correct and "wrong route to /p at n1" in result.problems[0]


def test_each_metric_gets_a_column_from_when_it_appears(tmp_path):
    metrics = """
    def metrics(self):
        return {"Heads": 1} | ({"=low": -0.25} if len(self.costs) < 2 else {})
"""
    protocols = ["ils", f"{variant(tmp_path, metrics)}:period=1"]
    options = {"topology": "ring:4", "prefixes": 4, "trials": 1, "backend": "sim", "jobs": 1}
    dnrp.experiment("link-failure", protocol=protocols, out=tmp_path / "run", **options)
    rows = sorted(dnrp.open_run(tmp_path / "run").rows, key=lambda row: (row.protocol, row.step))
    assert [row.Heads for row in rows] == [None] * 3 + [4] * 3
    assert [row.as_dict()["=low"] for row in rows[3:]] == [None, -0.5, None]
    assert (rows[0].routers, rows[0].links, rows[3].state) == (4, 4, 4 * (4 + 8))


@pytest.mark.parametrize("names", [["messages"], [" State"], ["a", "A"], ["a\nb"], [""], ["varied"]])
def test_a_metric_that_clashes_is_refused(tmp_path, names):
    protocol = variant(tmp_path, f"\n    def metrics(self):\n        return dict.fromkeys({names!r}, 1)\n")
    with pytest.raises(RunFailed, match="cannot be a column"):
        fail_link(protocol)
