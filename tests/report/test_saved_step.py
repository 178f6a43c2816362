import json
import shutil
from pathlib import Path

import pytest

import dnrp
from dnrp_common.errors import InputError
from experiments.step.choice import choice_notes, load_steps
from experiments.step.explanation import explain

STORED = Path(__file__).parents[1] / "experiments/stored"
OWN = Path(__file__).parents[2] / "examples/distance_vector.py"
SCENARIO = """topology = "ring:5"
events = ["link n0 n1 down; wait 50ms; link n0 n1 up", "crash n2", "restart n2", "withdraw n0 /a/1"]
[prefixes]
"/a/1" = ["n0"]
"/a/10" = ["n2", "n3"]
"""


def simulate(folder, protocol="dnrp,dnrp-lean,ils", **flags):
    (folder / "s.toml").write_text(SCENARIO)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("experiments.report.write_report", lambda folder, **_: folder)
        dnrp.run(folder / "s.toml", protocol=protocol, backend="sim", jobs=1, out=folder / "run", **flags)
    return folder / "run"


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    return simulate(tmp_path_factory.mktemp("recorded"), capture=True, save_routes=True)


def distances(states):
    return {router: state.route.distance for router, state in states.items() if state.route}


def saved_distances(step, number, prefix):
    tables = json.loads((step.run.folder / step.network.folder / f"routes/{number}.json").read_text())
    return {router: table[prefix]["distance"] for router, table in tables.items() if prefix in table}


@pytest.mark.parametrize("number", range(5))
def test_a_step_begins_and_ends_with_the_saved_routes(recorded, number):
    steps, left_out = load_steps(recorded, number)
    assert len(steps) == 3 and not left_out
    for step in steps:
        assert len(step.messages) == step.row.messages and not step.missing
        for prefix in ("/a/1", "/a/10"):
            before = saved_distances(step, number - 1, prefix) if number else {}
            assert distances(step.before(prefix)) == before
            assert distances(step.after(prefix)) == saved_distances(step, number, prefix)


def test_events_have_their_times_and_the_world_is_that_before_the_step(recorded):
    (step,), _ = load_steps(recorded, 1, ["dnrp"])
    assert [(round(ms), str(event)) for ms, event in step.events] == [
        (0, "link n0 n1 down"),
        (50, "link n0 n1 up"),
    ]
    assert any(change.state.search for change in step.changes("/a/1"))
    assert [load_steps(recorded / "ils", number)[0][0].world().crashed for number in (2, 3)] == [
        set(),
        {"n2"},
    ]


def test_a_run_without_a_record_is_simulated_again_to_the_same_step(recorded, tmp_path):
    for again, kept in zip(load_steps(simulate(tmp_path), 3)[0], load_steps(recorded, 3)[0], strict=True):
        assert again.simulated_again and not kept.simulated_again
        assert (again.messages, again.journal) == (kept.messages, kept.journal)
        assert again.before("/a/1") == kept.before("/a/1")


def test_a_users_protocol_is_simulated_again_only_if_it_is_trusted(tmp_path):
    folder = simulate(tmp_path, f"dnrp,{OWN}")
    steps, (why,) = load_steps(folder, 1)
    assert [step.protocol for step in steps] == ["dnrp"] and "--trust" in why
    _, own = load_steps(folder, 1, trust=True)[0]
    assert len(own.messages) == own.row.messages > 0


@pytest.mark.parametrize("name", sorted(path.name for path in STORED.iterdir()))
def test_a_stored_run_opens(name):
    (step,), _ = load_steps(STORED / name, 1)
    assert len(step.messages) == step.row.messages and step.events


def test_journals_on_another_clock_are_aligned_and_the_lack_is_named(recorded, tmp_path):
    folder = shutil.copytree(recorded, tmp_path / "run")
    for path in [*folder.glob("*/logs/*.states"), *folder.glob("*/timeline.csv")]:
        path.unlink()
    for path in folder.glob("*/logs/*.journal"):
        lines = map(json.loads, path.read_text().splitlines())
        path.write_text("".join(json.dumps([time + 3500, *rest]) + "\n" for time, *rest in lines))
    for number in (1, 2):
        for old, new in zip(load_steps(folder, number)[0], load_steps(recorded, number)[0], strict=True):
            assert (old.before("/a/1"), old.after("/a/1")) == (new.before("/a/1"), new.after("/a/1"))
            assert old.journal[-1].time == pytest.approx(new.journal[-1].time, abs=1e-5)
    assert "ACTIVE" in load_steps(folder, 1, ["dnrp"])[0][0].missing[0]


def test_a_damaged_journal_and_an_unknown_protocol_are_named(recorded, tmp_path):
    folder = shutil.copytree(recorded, tmp_path / "run")
    (folder / "ils/logs/r1.journal").write_text("[1, oops\n")
    with pytest.raises(InputError, match=r"r1\.journal has a damaged line"):
        load_steps(folder, 1, ["ils"])[0][0].before("/a/1")
    with pytest.raises(InputError, match="no protocol 'ospf', only dnrp"):
        load_steps(folder, 1, ["ospf"])


def test_a_window_of_a_schedule_begins_with_what_the_earlier_ones_did(tmp_path, monkeypatch):
    monkeypatch.setattr("experiments.report.write_report", lambda folder, **_: folder)
    (tmp_path / "plan.csv").write_text("time,event\n0.999,link n0 n1 down\n2.5,link n0 n1 up\n")
    keys = 'topology = "ring:5"\nschedule = "plan.csv"\nwindow = 1\n[prefixes]\n"/a" = ["n0"]\n'
    (tmp_path / "s.toml").write_text(keys)
    dnrp.run(tmp_path / "s.toml", protocol="dnrp", backend="sim", out=tmp_path / "run")
    (step,), _ = load_steps(tmp_path / "run", 2)
    assert step.world().down == {frozenset(("n0", "n1"))} and not step.events and not step.missing
    assert [router for router, state in step.before("/a").items() if state.search] == ["n1"]
    assert load_steps(tmp_path / "run")[0][0].row.kind == "window"
    assert [explain(load_steps(tmp_path / "run", number)[0][0])["lines"][0] for number in (2, 3)] == [
        "Events of this window: none.",
        "Events of this window: link n0 n1 up (at 0.5 s).",
    ]


def test_a_networks_folder_chooses_the_varied_value(tmp_path):
    folder = simulate(tmp_path, "dnrp,ils", vary={"delay": [2, 7]})
    for delay, inner in zip((2, 7), sorted(folder.glob("ils*")), strict=True):
        steps, _ = load_steps(inner, 4)
        assert [step.row.varied for step in steps] == [(("delay", delay),)] * 2
        assert steps[1].messages[-1].ms == pytest.approx(2 * delay) and not steps[1].missing
        assert f"step 4 in {inner.name};" in choice_notes(steps[1])[0]
