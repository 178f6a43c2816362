import csv

import pytest

import dnrp
from dnrp_common.errors import InputError
from emulation.model.events import At, Wait, format_step, parse_step


def run(folder, *steps):
    scenario = folder / "timed.toml"
    scenario.write_text(f'topology = "ring:4"\nevents = {list(steps)}\n[prefixes]\n"/a" = ["n0"]\n')
    return dnrp.run(scenario, backend="sim", out=folder / "run")


def test_at_reads_units_and_is_written_back():
    events = parse_step("at 5ms; wait 2; at 1.5min; at 2h")
    assert events == (At(0.005), Wait(2), At(90), At(7200))
    assert At(2) != Wait(2)
    assert parse_step(format_step(events)) == events


@pytest.mark.parametrize("text", ["at -1", "at soon", "at 31d", "at", "at 5; at 4"])
def test_an_impossible_time_is_refused(text):
    with pytest.raises(InputError, match="at"):
        parse_step(text)


def test_at_counts_from_the_start_of_its_step_and_leaves_the_kind_alone(tmp_path):
    timed = "cost n2 n3 2; wait 0.3; at 1; cost n2 n3 3; at 2.5; cost n2 n3 1"
    found = run(tmp_path, timed, "at 1; link n0 n1 down", "link n0 n1 up; wait 1", "wait 1; withdraw n0 /a")
    with (found.folder / "timeline.csv").open() as file:
        times = [float(row["time_s"]) for row in csv.DictReader(file) if row["step"] == "1"]
    assert [time - times[0] for time in times] == pytest.approx([0, 1, 2.5], abs=2e-6)
    assert [row.kind for row in found.rows[1:]] == ["other", "link-failure", "link-recovery", "prefix-delete"]
    assert (found.rows[2].link_class, found.rows[2].cuts_anchor) == ("core", False)
    assert not found.warnings


def test_the_run_says_when_an_event_was_late(tmp_path):
    with pytest.warns(RuntimeWarning, match="1 of 2 timed events came over 20 ms late.* longest 500 ms"):
        run(tmp_path, "wait 1.5; at 1; link n0 n1 down; at 2; link n0 n1 up")
