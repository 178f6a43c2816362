from pathlib import Path

import pytest

import dnrp
from dnrp_common.errors import InputError
from experiments.planning.parameters import TOPOLOGY
from experiments.planning.scenario_file import ScenarioFile
from router.registry import load_protocol

CONTACTS = Path(__file__).parents[1] / "topologies" / "files" / "contact-windows.csv"
RING = 'topology = "ring:4"\n'


def write(folder, table, keys=RING, anchor="n0"):
    (folder / "plan.csv").write_text(table)
    (folder / "plan.toml").write_text(f'{keys}schedule = "plan.csv"\n[prefixes]\n"/a" = ["{anchor}"]\n')
    return folder / "plan.toml"


def schedule_of(path):
    file = ScenarioFile(path)
    return file.scenario(file.load_topology(dict.fromkeys(TOPOLOGY)), load_protocol("dnrp")).schedule


def texts(entries):
    return [(time, str(event)) for time, event in entries]


def test_rows_are_sorted_and_cut_into_windows(tmp_path):
    table = "Time (ms);Event\n10000;link n0 n1 up\n2500;link n0 n1 down\n1min;crash n2\n"
    schedule = schedule_of(write(tmp_path, table, RING + 'window = "10s"\nduration = 25\n'))
    assert [(each.start, each.end, texts(each.entries)) for each in schedule.windows()] == [
        (0, 10, [(2.5, "link n0 n1 down")]),
        (10, 20, [(10, "link n0 n1 up")]),
        (20, 25, []),
    ]


def test_contacts_that_touch_are_one_and_a_missing_link_is_added(tmp_path):
    table = "start,end,source,target\n5,10,n0,n1\n10,20,n1,n0\n12,15,n0,n1\n30,31,n0,n2\n32,33,n0,n2\n"
    assert texts(schedule_of(write(tmp_path, table)).entries) == [
        (0, "link n0 n1 down"),
        (5, "link n0 n1 up"),
        (20, "link n0 n1 down"),
        (30, "connect n0 n2"),
        (31, "link n0 n2 down"),
        (32, "link n0 n2 up"),
        (33, "link n0 n2 down"),
    ]


def test_a_contact_plan_is_its_own_topology(tmp_path):
    run = dnrp.run(write(tmp_path, CONTACTS.read_text(), "", "ground"), backend="sim", protocol="dnrp,ils")
    windows = run.to_pandas("windows")
    ours = windows[windows.protocol == "dnrp"]
    assert list(ours.start_s) == [0, 60, 120, 180, 240]
    assert list(ours.events) == [3, 2, 2, 2, 1]
    assert list(ours.duration_ms) == [60_000] * 4 + [1000]
    assert len(windows) == 10 and windows.correct.all() and windows.checks.all()


@pytest.mark.parametrize(
    ("table", "keys", "cause"),
    [
        ("time,event\n1,crash n0\n2,crash n0\n", "", "plan.csv, line 3: n0 has crashed"),
        ("time,event\n-1,crash n0\n", "", "line 2: time '-1' must be a time"),
        ("time,event\n1,wait 2\n", "", "line 2: a schedule takes no"),
        ("time,event\n1,explode\n", "", "line 2: unknown event"),
        ("time,event\n", "", "has no rows"),
        ("start,end,source,target\n5,5,n0,n1\n", "", "line 2: the contact must end after"),
        ("start,end,source,target\n1,5,n0,n9\n", "", "line 2: unknown router 'n9'"),
        ("time,event\n1,crash n0\n", "window = 0\n", "line 2: window must be a time"),
    ],
)
def test_a_mistake_is_named_with_its_line(tmp_path, table, keys, cause):
    with pytest.raises(InputError, match=cause):
        schedule_of(write(tmp_path, table, RING + keys))


def test_a_header_may_give_minutes(tmp_path):
    schedule = schedule_of(write(tmp_path, "time (min),event\n1.5,crash n2\n"))
    assert texts(schedule.entries) == [(90, "crash n2")]
