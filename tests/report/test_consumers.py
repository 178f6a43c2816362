"""The verdicts on what consumers got."""

import json

import pandas
import pytest

import dnrp
from experiments.analysis.consumers import SATISFACTION, Consumers
from experiments.analysis.loading import load_run
from experiments.analysis.samples import Design, Pairs
from experiments.analysis.saved_run import SavedRun
from tests.support import CHECKOUT


def run(folder, *events, **flags):
    (folder / "s.toml").write_text(f'topology = "ring:4"\nbackend = "sim"\nevents = {json.dumps(events)}\n')
    return dnrp.run(folder / "s.toml", jobs=1, **flags)


def outcomes(found):
    return {each.measure: each.outcome for each in found.verdicts if each.event == "traffic"}


@pytest.mark.parametrize(
    ("ours", "theirs", "outcome"),
    [(0.75, 1, "lower"), (0.995, 1, "draw"), (0.02, 0.025, "draw"), (0.02, 0, "higher"), (0, 0, "draw")],
)
def test_shares_are_judged_by_their_difference(ours, theirs, outcome):
    cells = [{(seed, None): share for seed in range(3)} for share in (ours, theirs)]
    designs = (Design(1, across_placements=True),) * 2
    assert Pairs(*cells, designs, SATISFACTION.margin, slack=SATISFACTION.slack).outcome == outcome


def test_the_protocol_that_answers_more_interests_wins(tmp_path):
    # ILS waits a second before it computes new routes, so it loses half of the Interests.
    flow = "flow n0 /p rate=30 arrivals=poisson; link n0 n1 down; wait 2; stop n0 /p"
    found = run(tmp_path, "serve n1 /p", flow, protocol="dnrp,ils:route_delay=1", trials=5)
    satisfaction = next(each for each in found.verdicts if each.measure == "satisfaction")
    assert (satisfaction.mean, satisfaction.against_mean) == pytest.approx((1, 0.5), abs=0.08)
    assert outcomes(found) == {
        "satisfaction": "higher",
        "latency_ms": "draw",
        "hops": "draw",
    }
    assert "DNRP wins in satisfaction, and draws in latency and hops." in found.conclusions[0]
    assert "across 5 seeds" in found.conclusions[2] and "leave out the lost Interests" in found.conclusions[3]


def test_flows_that_lasted_longer_under_one_protocol_get_no_verdict(tmp_path):
    # A step of a periodic protocol lasts at least --settle, and the cache warms meanwhile.
    steps = "serve n1 /p", "flow n0 /p rate=20 names=30 arrivals=poisson; wait 0.5", "stop n0 /p"
    found = run(tmp_path, *steps, protocol=f"dnrp,{CHECKOUT}/examples/periodic_vector.py", trials=3)
    hit_ratio = next(each for each in found.verdicts if each.measure == "hit_ratio")
    assert hit_ratio.against_mean > hit_ratio.mean + 0.1 and hit_ratio.low is None
    assert set(outcomes(found).values()) == {"open"} and "did not last equally long" in found.conclusions[-1]


def test_the_conclusions_say_when_the_machine_could_not_keep_up(tmp_path, monkeypatch):
    monkeypatch.setattr("experiments.report.write_report", lambda folder, **_: folder)
    folder = run(tmp_path, "serve n1 /p", "flow n0 /p rate=10; wait 1", out=tmp_path / "run").folder
    monkeypatch.setattr(SavedRun, "simulated", False)
    assert Consumers(load_run(folder)).cautions() == []
    forwarders = pandas.read_csv(folder / "forwarders.csv", dtype=str)
    forwarders.assign(late="3").to_csv(folder / "forwarders.csv", index=False)
    assert "could not keep up in 1 of 1 network" in Consumers(load_run(folder)).cautions()[0]


def test_seeds_that_change_nothing_decide_nothing(tmp_path):
    found = run(
        tmp_path, "serve n1 /p", "flow n0 /p rate=10; wait 1; stop n0 /p", protocol="dnrp,ils", trials=3
    )
    assert set(outcomes(found).values()) == {"open"} and "need 3 runs that differ" in found.conclusions[-1]


def test_a_sweep_of_the_cache_is_about_the_traffic(tmp_path, rendered):
    flow = "flow n0 /p rate=10 names=1; wait 1; stop n0 /p"
    found = run(tmp_path, "serve n2 /p", flow, vary={"cache": [0, 1]}, out=tmp_path / "run")
    # Without a cache, each Interest crosses two links of 2 ms. With one, nine of ten stay in their router.
    lines = (found.folder / "tables/consumers.csv").read_text().splitlines()
    assert lines[0] == "cache,Protocol,Satisfaction,Latency (ms),Hops,Hit ratio"
    assert [[float(cell) for cell in line.split(",")[2:]] for line in lines[1:]] == [
        [1, 8, 2, 0],
        [1, 0.8, 0.2, 0.9],
    ]
    figures = {path.stem for path in (found.folder / "figures").glob("*.png")}
    assert {"consumers", "latency"} <= figures and "vary-cache" not in figures


def test_two_runs_are_compared_by_what_their_consumers_got(tmp_path, monkeypatch):
    monkeypatch.setattr("experiments.report.write_report", lambda folder, **_: folder)
    flow = "link n0 n1 delay=20ms; flow n0 /p rate=20 arrivals=poisson; wait 2; stop n0 /p"
    for strategy in ("best-route", "multipath"):
        run(tmp_path, "serve n2 /p", flow, strategy=strategy, trials=3, out=tmp_path / strategy)
    page = dnrp.report(
        tmp_path / "best-route", tmp_path / "multipath", out=tmp_path / "both", measures="latency_ms,hops"
    )
    # Half of the Interests take 8 ms in place of 44.
    assert "DNRP, Flows: B is lower in latency (0.6" in page.read_text(encoding="utf-8")
