"""A step measures one instant, and the record of it is on one clock."""

import csv
import time
from contextlib import closing

import pytest

import dnrp
from dnrp_common.errors import RunFailed
from emulation.checks import routes
from emulation.model.events import parse_step
from emulation.record.playback import Playback
from emulation.record.stream import Crossing, Stream
from emulation.routers.decoding import Role
from emulation.routers.journals import JournalReader, drop_torn_lines, journal_files
from emulation.step.settling import Snapshot
from router.protocol import Search
from tests.emulation.test_links import assert_steps_match_the_capture
from tests.emulation.test_network import BACKENDS, step

# 400 kbit/s of Data on a link of 100 kbit/s.
SATURATE = "serve n1 /v size=1000; link n0 n1 bw=100kbit; flow n0 /v rate=50; wait 3"


@pytest.mark.parametrize(
    ("backend", "protocol"),
    [("sim", "dnrp"), ("sim", "ils"), pytest.param("mininet", "dnrp", marks=pytest.mark.mininet)],
)
def test_a_full_queue_neither_fails_a_step_nor_stretches_it(running, backend, protocol):
    with running("ring:4", {}, backend=backend, protocol=protocol, hold=30, data_plane=True) as network:
        full = step(network, SATURATE)
        assert full.queue_drops > 0 and max(network.wires.queues().values()) > 50
        step(
            network, "link n0 n1 bw=0; stop n0 /v"
        )  # the HELLOs that were queued now arrive, and are counted
        if backend == "sim":
            assert 150 <= network.traffic.flows[0].count <= 152  # 50 a second for 3 s
    assert_steps_match_the_capture(network)


def test_routes_are_checked_before_a_neighbour_times_out_behind_a_full_queue(running):
    with running("ring:4", {}, backend="sim") as network:
        assert step(network, SATURATE).timeouts == 0
        assert network.audit() == []
        assert step(network, "wait 6; stop n0 /v").timeouts > 0


def test_a_lost_frame_is_noticed_beside_a_queue(running, monkeypatch):
    with running("ring:4", {}, backend="sim", hold=30) as network:
        step(network, SATURATE)
        take = network.wires.take_frames
        monkeypatch.setattr(
            network.wires, "take_frames", lambda: [f for f in take() if f.sender.peer != "n2"]
        )
        assert "disagree" in network.step(parse_step("wait 1")).problems[0]


def test_full_queues_that_prevent_convergence_are_named(running):
    with running("line:2", {}, backend="sim", timeout=2) as network:
        step(network, SATURATE)
        with pytest.raises(
            RunFailed, match=r"no convergence.*full queues are dropping frames \(\d+ from n1 to n0"
        ):
            network.step(parse_step("announce n1 /p"))


def test_the_rule_for_settling_can_be_replaced(running):
    class Never:
        def expect_news(self, routers): ...

        def wait(self, give_up_at, before_looking):
            return Snapshot({}, ["it is never content"])

    with running("line:2", {}, backend="sim") as network:
        network.settling = Never()
        with pytest.raises(RunFailed, match="it is never content"):
            network.step(parse_step("announce n0 /p"))


@pytest.mark.mininet
def test_a_frozen_router_takes_any_number_of_events(running):
    with running("line:2", {}, backend="mininet", hold=60, timeout=20) as network:
        announcements = [f"announce n0 /{number}" for number in range(400)]
        step(network, "; ".join(["freeze n0", *announcements, "thaw n0"]))
        assert sum("n1" in at for at in network.inspector.tables.values()) == 400


@pytest.mark.parametrize("backend", BACKENDS)
def test_events_states_and_frames_are_on_one_clock(tmp_path, backend):
    with dnrp.Network("line:3", {"/p": "n0"}, backend=backend, capture=True, out=tmp_path) as net:
        for event in ("withdraw n0 /p", "announce n0 /p", "crash n2"):
            net.step(event)
    with (tmp_path / "timeline.csv").open() as file:
        times = {row["event"]: float(row["time_s"]) for row in csv.DictReader(file)}
    assert list(times) == ["start", "withdraw n0 /p", "announce n0 /p", "crash n2"]
    changes = list(Playback().follow(JournalReader(tmp_path, ["n0", "n1", "n2"]).take(), "/p"))
    with closing(Stream(tmp_path / "capture.pcapng")) as stream:
        stream.skip(through_step=0)
        query = next(each for each in stream if isinstance(each, Crossing) and each.role is Role.MESSAGE)

    first, second = [change for change in changes if change.state.search][:2]
    assert (first.router, first.state.search) == ("n0", Search(1, ("n1",), None, 0))
    assert (second.router, second.state.search) == ("n1", Search(3, ("n0", "n2"), "n0", 1))
    in_order = [
        times["withdraw n0 /p"],
        first.time,
        query.time_ns / 1e9,
        second.time,
        times["announce n0 /p"],
    ]
    assert in_order == sorted(in_order)
    assert changes[-1][1:] == ("n2", (None, None)) and changes[-1].time >= times["crash n2"]


@pytest.mark.mininet
def test_setting_the_wall_clock_does_not_move_the_capture(running, monkeypatch):
    with running("line:2", {}, backend="mininet", hello=0) as network:
        taps, hour = network.wires._taps, 3600 * 10**9
        take, time_ns = taps.frames, time.time_ns
        monkeypatch.setattr(taps, "frames", lambda: [f._replace(time_ns=f.time_ns + hour) for f in take()])
        monkeypatch.setattr(time, "time_ns", lambda: time_ns() + hour)
        step(network, "announce n0 /p")
    with closing(Stream(network.folder / "capture.pcapng")) as stream:
        stream.skip(through_step=0)
        *frames, mark = stream
        assert frames and all(mark.started_ns < frame.time_ns < stream.time_ns for frame in frames)


def test_a_torn_line_of_a_journal_is_dropped(tmp_path):
    journal, _ = journal_files(tmp_path, 0)
    journal.parent.mkdir()
    journal.write_text('[1,{"b":true},[]]\n[2,{"b":fa')
    reader = JournalReader(tmp_path, ["a"])
    assert [entry.time for entry in reader.take()] == [1]
    drop_torn_lines(tmp_path, 0)
    with journal.open("a") as file:
        file.write('[3,{"b":true},[]]\n')
    assert [entry.time for entry in reader.take()] == [3]


def test_the_scenario_of_a_stepped_network_repeats_its_steps(tmp_path):
    with dnrp.Network("ring:4", {"/p": "n0"}, backend="sim", out=tmp_path) as net:
        rows = [net.step(events) for events in ("link n0 n1 down", "announce n2 /q; cost n2 n3 4")]
    again = dnrp.run(tmp_path / "scenario.toml").rows[1:]
    assert [(row.event, row.bytes) for row in again] == [(row.event, row.bytes) for row in rows]


def test_a_step_judges_only_the_prefixes_that_it_touched(running, monkeypatch):
    class Counting(dict):
        def get(self, prefix, default=None):
            looked_up.append(prefix)
            return super().get(prefix, default)

    looked_up, check = [], routes.RouteChecker.check
    with running("line:3", {f"/{number}": ["n0"] for number in range(50)}, backend="sim") as network:
        monkeypatch.setattr(
            routes.RouteChecker,
            "check",
            lambda self, paths, tables, *rest: check(self, paths, Counting(tables), *rest),
        )
        step(network, "announce n1 /new")
    assert looked_up == ["/new"]
