"""No verdict may depend on something that should not matter. `benchmarks/invariance.py` has the full form."""

import json
from pathlib import Path

import pytest

import dnrp
from benchmarks import invariance
from experiments.analysis.hourly import Hours
from experiments.analysis.loading import load_run
from tests.support import CHECKOUT

VECTOR = f"{CHECKOUT}/examples/periodic_vector.py"
SLOW_ILS = "ils:lsa_delay=10:route_delay=15"
CALM = ["--failures", 0, "--crashes", 0, "--changes", 0, "--moves", 0]
RING = ["--backend", "sim", "--topology", "ring:4", "--prefixes", 2, "--hello", 0, "--jobs", 1]

pytestmark = pytest.mark.filterwarnings("ignore:The run covers too few periods")


@pytest.mark.parametrize(
    ("check", "placements"),
    [("settle", 6), ("refresh", 6), ("window", 3), ("order_and_jobs", 3), ("names", 3)],
)
def test_the_benchmarks_check_holds_for_a_few_placements(check, placements):
    figures = [figure for figure in getattr(invariance, check)(placements) if figure.met is not None]
    assert figures and not [str(figure) for figure in figures if not figure.met]


def test_with_a_fixed_phase_the_check_of_settle_fails(monkeypatch):
    monkeypatch.setitem(invariance._SIMULATED, "phase", "fixed")
    assert any(figure.met is False for figure in invariance.settle(6))


def test_a_silent_failure_is_noticed_half_a_hello_before_the_hold_time_on_average(tmp_path):
    """The last HELLO came up to a second before the failure, and the neighbour is given up 4 s after that HELLO."""
    (tmp_path / "silent.py").write_text(
        "def cases(setup): return [('n0', 'n1')]\n"
        "def trial(link, setup):\n"
        "    yield 'silent', [('link', *link, 'silent')]\n"
        "    yield None, [('link', *link, 'up')]\n"
    )
    flags = {
        "topology": "line:2",
        "anchors": 1,
        "prefixes": 1,
        "trials": 40,
        "protocol": "dnrp,ils",
        "jobs": 1,
    }
    rows = dnrp.experiment(tmp_path / "silent.py", backend="sim", **flags).rows
    ours, theirs = (
        [r.routes_ms for r in rows if (r.kind, r.protocol) == ("silent", p)] for p in ("dnrp", "ils")
    )
    assert ours == pytest.approx(theirs, abs=1)
    assert 3000 < min(ours) < 3150 and 3850 < max(ours) < 4010
    assert sum(ours) / 40 == pytest.approx(3500, abs=120)  # 2.6 standard errors


def test_only_a_timer_gives_a_step_a_lead_in_and_a_scenario_keeps_its_timing(command):
    protocols = ["dnrp", "ils:refresh=1800", "ils:refresh=3"]
    flags = {"backend": "sim", "topology": "ring:4", "prefixes": 2, "trials": 1, "jobs": 1}
    rows = dnrp.experiment("link-failure", protocol=protocols, **flags).rows
    assert {row.protocol for row in rows if row.lead_in_ms} == {"ils:refresh=3"}
    Path("mine.toml").write_text('topology = "ring:4"\nevents = ["link n0 n1 silent", "link n0 n1 up"]\n')
    said = command(
        "run", "mine.toml", "--backend", "sim", "--protocol", "dnrp,ils:refresh=3", "--out", "run"
    ).out
    assert not any(row.lead_in_ms for row in dnrp.open_run("run").rows)
    assert "period of ILS:refresh=3. That point can decide a verdict" in " ".join(said.split())


def test_trying_every_link_once_does_not_make_a_random_wait_exact():
    flags = {"topology": "ring:4", "anchors": 1, "prefixes": 1, "settle": 0.1, "hello": 0, "jobs": 1}
    run = dnrp.experiment("link-failure", backend="sim", protocol=["dnrp", f"{VECTOR}:period=1"], **flags)
    (verdict,) = (each for each in run.verdicts if each.measure == "routes_ms")
    assert verdict.high - verdict.low > 100


def test_an_event_costs_the_same_however_soon_after_it_the_schedule_ends(command, tmp_path):
    def totals(folder, seconds):
        hours = Hours(load_run(folder))
        sample = hours.sample(hours.groups()[0], SLOW_ILS)
        costs = [each for each in hours.measures if each.judged]
        return {each.column: sample.mean(each).mean * seconds / 3600 for each in costs}

    (tmp_path / "plan.csv").write_text("time,event\n5,link n0 n1 down\n")
    found = {}
    for seconds in (6, 20, 60):
        scenario = tmp_path / f"{seconds}.toml"
        scenario.write_text(
            f'topology = "ring:5"\nschedule = "plan.csv"\nduration = {seconds}\n[prefixes]\n"/p" = ["n0"]\n'
        )
        dnrp.run(scenario, backend="sim", protocol=SLOW_ILS, hello=0, out=tmp_path / str(seconds))
        found[seconds] = totals(tmp_path / str(seconds), seconds)
    assert found[60]["messages"] == pytest.approx(8)  # each end's LSA crosses the four links that are left
    assert found[6] == pytest.approx(found[60]) == found[20]

    # A run of a release that left this work out keeps the figures that it had.
    manifest = tmp_path / "6/manifest.json"
    manifest.write_text(
        json.dumps({k: v for k, v in json.loads(manifest.read_text()).items() if k != "rules"})
    )
    assert totals(tmp_path / "6", 6)["messages"] == 0


@pytest.mark.parametrize(("duration", "warns"), [("5min", True), ("1h", False)])
def test_churn_warns_if_it_covers_too_few_periods(command, duration, warns):
    flags = ["--protocol", "dnrp,ils:refresh=1800", "--duration", duration, "--window", "1h", "--out", "run"]
    said = " ".join(command("experiment", "churn", *RING, *CALM, *flags).out.split())
    warning = (
        "too few periods for a verdict on ILS:refresh=1800: its period is 1,800 s, and the run lasts 300 s"
    )
    assert (warning in said, bool(dnrp.open_run("run").warnings)) == (warns, warns)


def test_a_window_with_only_routine_messages_is_explained_by_them(command):
    flags = ["--protocol", "ils:refresh=5", "--duration", 10, "--out", "run"]
    command("experiment", "churn", *RING, *CALM, *flags)
    # Four routers refresh twice, and a flood of their ring takes four messages.
    assert "Routers sent 32 routine messages" in command("show", "explain", "--run", "run", "--step", 1).out


def test_a_route_that_stays_wrong_for_many_periods_is_not_blamed_on_the_timeout(tmp_path):
    deaf = tmp_path / "deaf.py"
    deaf.write_text(Path(VECTOR).read_text() + "\n    def cost_changed(self, neighbour, cost): pass\n")
    network = dnrp.Network("line:2", {"/p": "n0"}, backend="sim", protocol=f"{deaf}:period=1", timeout=10)
    with (
        pytest.raises(dnrp.RunFailed, match=r"stays on a wrong route.* for 10 s.* within 2 s") as failed,
        network as net,
    ):
        net.step("cost n0 n1 5")
    assert "--timeout" not in str(failed.value)
