from collections import Counter
from dataclasses import replace
from statistics import fmean

import pandas
import pytest

import dnrp
import topologies
from dnrp_common.errors import InputError
from experiments.analysis.hourly import Hours, planes, points
from experiments.analysis.loading import load_run
from experiments.analysis.measures import MESSAGES
from experiments.running.conductor import Observer
from experiments.workloads.churn_events import Churn, churn_scenario
from experiments.workloads.placement import AnchorDraw
from router.transport.adjacency import Adjacency
from tests.support import CHECKOUT

QUIET = Churn(36_000, 60, 0, 0, 0, 0, repair=20, together=1, prefix_skew=0, replica_skew=None)
SMALL = {"backend": "sim", "topology": "grid:2x3", "prefixes": 6, "jobs": 1, "duration": 30, "window": 10}
BUSY = {"failures": 900, "crashes": 300, "changes": 900, "moves": 900, "repair": 2}


def drawn(prefixes=50, replicas=1, **changes):
    topology = topologies.load("grid:4x4")
    return churn_scenario(topology, AnchorDraw(topology, 4, prefixes, replicas, 1), replace(QUIET, **changes))


def times_of(word, scenario):
    return [time for time, event in scenario.schedule.entries if word in str(event).split()]


@pytest.mark.parametrize(
    ("rate", "words"),
    [
        ("failures", ["down"]),
        ("crashes", ["crash"]),
        ("changes", ["announce", "withdraw"]),
        ("moves", ["announce"]),
    ],
)
def test_ten_hours_hold_ten_times_the_rate(rate, words):
    scenario = drawn(**{rate: 100})
    assert sum(len(times_of(word, scenario)) for word in words) == pytest.approx(1000, rel=0.1)


def test_links_fail_together_and_are_mended_in_the_mean_time():
    scenario = drawn(failures=50, together=2)
    downs, ups = times_of("down", scenario), times_of("up", scenario)
    assert set(Counter(downs).values()) == {2}
    assert fmean(ups) - fmean(downs[: len(ups)]) == pytest.approx(20, rel=0.15)


def test_one_rate_leaves_the_times_of_another_alone():
    assert times_of("down", drawn(failures=20)) == times_of("down", drawn(failures=20, moves=50))


def test_skews_follow_zipfs_law():
    anchors = drawn(5000, 2, prefix_skew=1, replica_skew=2).prefixes.values()
    shares = sorted(Counter(each[0] for each in anchors).values())
    assert shares == pytest.approx([600, 800, 1200, 2400], rel=0.1)  # 1/4 : 1/3 : 1/2 : 1
    assert Counter(map(len, anchors))[2] == pytest.approx(1000, rel=0.1)  # 1/4 against 1


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ({"failures": -1}, "failures must be a number"),
        ({"duration": "0s"}, "duration must be a time"),
        ({"failures": 900, "duration": "1h"}, "would keep 15.0 links down, but .* has 7"),
        ({"crashes": 400, "duration": "1h"}, "routers down"),
        ({"changes": 10**6, "duration": "1h"}, "the limit is 200,000"),
        ({"changes": 10**6, "backend": "mininet"}, "Mininet takes at most"),
        ({"window": "10ms", "duration": "1h"}, "choose a longer window"),
        ({"together": 4}, "have at most 3"),
        ({"replicas": 6}, "no producer can move"),
        ({"replica_skew": 1}, "needs --replicas"),
    ],
)
def test_the_impossible_is_refused_before_the_start(tmp_path, flags, cause):
    with pytest.raises(InputError, match=cause):
        dnrp.experiment("churn", **SMALL | flags, out=tmp_path / "run")
    assert not (tmp_path / "run").exists()


@pytest.fixture(scope="module")
def sweep(tmp_path_factory):
    flags = SMALL | {"crashes": 300, "moves": 0, "repair": 2, "placements": 3, "hello": 5}
    vary = {"failures": [0, 900], "changes": [0, 900]}
    return dnrp.experiment("churn", **flags, vary=vary, out=tmp_path_factory.mktemp("churn") / "run")


def test_every_protocol_gets_the_same_events_at_the_same_times(sweep):
    ours, theirs, other = (
        (sweep.folder / f"{name}-failures_900-changes_900" / "schedule.csv").read_text()
        for name in ("dnrp-r1-p1", "ils-r1-p1", "dnrp-r1-p2")
    )
    assert ours == theirs != other
    windows = sweep.to_pandas("windows")
    assert len(windows) == 2 * 4 * 3 * 3
    assert set(windows.duration_ms) == {10_000} and set(windows.late_ms) == {0}


def test_a_verdict_is_on_the_mean_cost_of_an_hour(sweep):
    windows = sweep.to_pandas("windows").query("failures == 900 and changes == 0")
    hourly = windows.groupby("protocol").messages.sum() / 3 * 120
    (verdict,) = (v for v in sweep.verdicts if (v.measure, v.failures, v.changes) == ("messages", 900, 0))
    assert (verdict.mean, verdict.against_mean) == pytest.approx((hourly["dnrp"], hourly["ils"]))
    assert verdict.low < verdict.mean - verdict.against_mean < verdict.high
    assert sweep.conclusions[-1].endswith("3 placements. To settle more comparisons, try --placements 5.")

    hours = Hours(load_run(sweep.folder))
    (plane,) = planes(hours)
    assert points(hours, plane, MESSAGES)[0][1].costs == pytest.approx(dict(hourly))
    page = (sweep.folder / "report.html").read_text(encoding="utf-8")
    assert "figures/break-even.png" in page and "figures/windows.png" in page


def test_the_saved_scenario_repeats_the_windows(sweep):
    folder = sweep.folder / "ils-r1-p2-failures_900-changes_900"
    first = sweep.to_pandas("windows").query(
        "failures == changes == 900 and placement == 2 and protocol == 'ils'"
    )
    again = dnrp.run(folder / "scenario.toml").to_pandas("windows")
    columns = ["start_s", "events", "messages", "wire_bytes", "hellos", "operations", "unreachable_ms"]
    assert again[columns].values.tolist() == first[columns].values.tolist()


@pytest.mark.mininet
def test_on_mininet_every_event_is_injected_in_order_and_none_early(tmp_path):
    flags = SMALL | BUSY | {"backend": "mininet", "duration": 2, "window": 1, "changes": 9000, "repair": 0.5}
    run = dnrp.experiment("churn", **flags, protocol="dnrp", out=tmp_path / "run", progress=Observer())
    planned, injected = (pandas.read_csv(run.folder / name) for name in ("schedule.csv", "timeline.csv"))
    assert list(injected.event[1:]) == list(planned.event) != []
    assert (injected.time_s[1:].values - injected.time_s[0] >= planned.time.values).all()
    assert [row.kind for row in run.rows] == ["start", "window", "window", "check"]


def test_an_idle_hour_costs_the_refreshes():
    idle = dict.fromkeys(["failures", "crashes", "changes", "moves"], 0)
    windows = dnrp.experiment("churn", **SMALL, **idle, protocol="ils,ils:refresh=5").to_pandas("windows")
    sums = windows.groupby("protocol").sum(numeric_only=True)
    assert sums.messages["ils"] == 0 < sums.hello_bytes["ils"]
    assert sums.messages["ils:refresh=5"] == sums.routine_messages["ils:refresh=5"] > 0


def test_a_protocol_with_metrics_and_timers_shares_the_file_of_windows():
    protocols = ["dnrp", CHECKOUT / "examples" / "periodic_vector.py"]
    run = dnrp.experiment("churn", **SMALL | BUSY, protocol=protocols)
    assert run.rows[-1].metrics and list(run.to_pandas("windows").start_s) == [0, 10, 20] * 2


@pytest.mark.parametrize("links", [{}, {"loss": 0.1, "duplicate": 0.1, "reorder": 0.1}])
def test_the_short_way_for_repeated_hellos_changes_no_result(monkeypatch, links):
    flags = SMALL | BUSY | links | {"hello": 0.25}
    short = dnrp.experiment("churn", **flags).rows
    monkeypatch.setattr(Adjacency, "hear_again", lambda *_: False)
    monkeypatch.setattr(Adjacency, "_own_hello", property(lambda _: None, lambda *_: None), raising=False)
    assert dnrp.experiment("churn", **flags).rows == short
