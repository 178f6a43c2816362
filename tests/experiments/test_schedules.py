"""Schedules as people write them. Each file in schedules/ has a scenario of its name."""

from pathlib import Path

import pytest

import dnrp
import topologies
from dnrp_common.errors import InputError
from experiments.planning.parameters import TOPOLOGY
from experiments.planning.scenario_file import ScenarioFile
from router.dnrp import Dnrp

FILES = Path(__file__).parent / "schedules"
RING = 'topology = "ring:4"\n'
CONTACTS = "start,end,source,target"


@pytest.fixture
def write(tmp_path):
    def scenario(table, keys="", name="plan.csv"):
        (tmp_path / name).write_text(table, encoding="utf-8")
        (tmp_path / "plan.toml").write_text(f'{keys}schedule = "{name}"\n')
        return tmp_path / "plan.toml"

    return scenario


def scenario_of(path, **flags):
    file = ScenarioFile(path)
    values = dict.fromkeys(TOPOLOGY) | file.options | flags
    return file.scenario(file.load_topology(values), Dnrp, values)


def texts(entries):
    return [(time, str(event)) for time, event in entries]


def notes(scenario):
    return "\n".join(scenario.schedule.notes)


def up_times(scenario):
    """For each link, the times at which it comes up and goes down, in turn."""
    times = {"-".join(sorted(ends)): [0] for ends in scenario.topology.graph.edges}
    for time, event in scenario.schedule.entries:
        if str(event).startswith("connect") or str(event).endswith((" up", " down")):
            times.setdefault("-".join(sorted((event.a, event.b))), []).append(time)
    return times


TRIANGLE = {"bergen-bodo": [0], "bergen-oslo": [0], "bodo-oslo": [0]}


@pytest.mark.parametrize(
    ("name", "expected", "note"),
    [
        (
            "late-links",
            {
                "base-relay": [0, 200],
                "relay-rover": [50, 80],
                "base-rover": [100, 130],
                "probe-rover": [150, 180],
            },
            "the network starts with 1 of its 4 links",
        ),
        ("ranges", {"1-2": [0, 300], "2-3": [100, 140]}, "whose ranges are delays"),
        ("outages", TRIANGLE | {"bergen-oslo": [0, 20, 25]}, "'oslo - bergen' is down from 20 s to 25 s"),
        ("failures", TRIANGLE | {"bodo-oslo": [0, 5, 8]}, "read 1 outage; line 2 says"),
        ("downlink", {"1-2": [0, 60], "2-3": [0, 30]}, "made 1 one-way contact two-way"),
        ("unit-in-comment", {"a-b": [0, 4], "b-c": [0.5, 1.2]}, "in ms, as line 1 says"),
        ("slow-pass", {"earth-moon": [0, 100], "centre-earth": [0, 100]}, "delay 1300 ms and bw 64kbit"),
        ("agency", {"centre-dish": [0, 90], "dish-sat": [20, 50]}, "read 2 contacts"),
        ("open-ended", {"centre-dish": [0], "dish-sat": [20, 50]}, "is up from 0 s to the end"),
        ("sightings", {"1-2": [0, 40], "2-3": [20, 35]}, "dropped 1 row of no length, first on line 3"),
        ("dated", {"gs-hub": [0, 600], "gs-sat": [120.5, 240]}, "from the earliest, 2025-03-01 08:00:00 UTC"),
        ("plan", {"1-2": [0, 60], "2-3": [20, 40]}, "1 row between a router and itself, first on line 2"),
    ],
)
def test_each_link_is_up_when_the_file_says(name, expected, note):
    scenario = scenario_of(FILES / f"{name}.toml")
    assert up_times(scenario) == expected
    assert note in notes(scenario)
    assert ("one-way" in notes(scenario)) == (name == "downlink")


@pytest.mark.parametrize(
    ("name", "message"),
    [("contacts", "HDTN's contact plan.* source,dest,startTime,endTime"), ("conn", f"The ONE.* {CONTACTS}")],
)
def test_other_formats_are_refused_by_name(name, message):
    with pytest.raises(InputError, match=message):
        scenario_of(FILES / f"{name}.toml")


def test_the_table_that_replaces_hdtns_plan_is_read(write):
    scenario = scenario_of(write("source,dest,startTime,endTime,rate_bps,delay_s\n1,2,5,20,500000,1\n"))
    assert texts(scenario.schedule.entries) == [
        (5, "connect 1 2 delay=1000ms bw=500kbit"),
        (20, "link 1 2 down"),
    ]


def test_ions_plan_is_no_topology():
    with pytest.raises(InputError, match="ION's contact plan; name it as a scenario's `schedule`"):
        topologies.load(FILES / "plan.ionrc")


def test_a_plan_starts_from_its_links_at_time_0_and_its_run_can_be_repeated(tmp_path):
    run = dnrp.run(FILES / "late-links.toml", out=tmp_path / "run")
    windows = run.to_pandas("windows")
    assert (run.rows[0].links, list(windows.events)) == (1, [1, 2, 2, 2])
    assert windows.correct.all() and windows.checks.all()
    assert "late-links.csv: read 4 contacts" in (tmp_path / "run" / "report.html").read_text()
    again = dnrp.run(tmp_path / "run" / "scenario.toml")
    assert [(row.messages, row.bytes) for row in again.rows] == [
        (row.messages, row.bytes) for row in run.rows
    ]


def test_a_contacts_delay_and_rate_are_applied():
    graph = scenario_of(FILES / "slow-pass.toml").topology.graph
    links = [graph.edges[ends] for ends in (("moon", "earth"), ("earth", "centre"))]
    assert [(link["delay"], link["bw"]) for link in links] == [(1.3, 64_000), (0.02, 10_000_000)]


@pytest.mark.mininet
def test_a_network_may_start_without_any_link(write):
    path = write(f"{CONTACTS},delay\n0.1,inf,a,b,5ms\n", 'duration = 0.5\nevents = ["announce a /p"]\n')
    rows = dnrp.run(path, protocol="dnrp").rows
    assert [row.links for row in rows] == [0, 0, 1, 1] and rows[-1].correct and rows[-1].state > rows[1].state


@pytest.mark.parametrize(
    ("table", "expected", "note"),
    [
        ("start,duration,from,to\n5,10,a,b", [5, 15], "is up from 5 s to 15 s"),
        ("t_start,t_end,node_a,node_b\n5,15,a,b", [5, 15], ""),
        ("up_time,down_time,source,target\n5,15,a,b", [5, 15], "1 contact"),
        ("down_at,up_at,source,target\n5,15,a,b", [0, 5, 15], "1 outage"),
        ("source,target,repaired,failed\na,b,15,5", [0, 5, 15], "1 outage"),
        ("source,target,start,outage_duration\na,b,5,10", [0, 5, 15], "1 outage"),
        ("time,event,src,dst,duration\n5,Link failure,a,b,10", [0, 5, 15], "1 outage"),
        (f"{CONTACTS},state\n0,15,a,b,FAILED", [15], "starts with 0 of its 1 link"),
        (f"{CONTACTS},state\n5,,a,b,down", [0, 5], "is down from 5 s to the end"),
        (f"{CONTACTS},type\n1,30,a,b,contact\n5,15,b,a,outage", [1, 5, 15, 30], "both contacts and outages"),
        (f"{CONTACTS},up\n5,15,a,b,0", [0, 5, 15], "1 outage"),
        (f"{CONTACTS},Available\n5,15,a,b,TRUE", [5, 15], "1 contact"),
        (f"{CONTACTS},is_down\n5,15,a,b,yes", [0, 5, 15], "1 outage"),
        (f"contact,{CONTACTS}\n0,5,15,a,b", [5, 15], "ignored the column 'contact'"),
        (f"{CONTACTS},delay\n5,9,a,b,3\n9,15,a,b,NaN", [5, 15], "found no delay for 1 contact"),
        (f"# times\u00a0in\u00a0ms\n{CONTACTS}\n500,1500,a,b", [0.5, 1.5], "in ms, as line 1 says"),
        (f"{CONTACTS},direction\n5,15,a,b,down", [5, 15], "call the two times down_at and up_at"),
        (f"Planned outages\n{CONTACTS}\n5,15,a,b", [5, 15], "call the two times down_at and up_at"),
        (f"{CONTACTS}\n5,15,a,b\n5,10,b,a", [5, 15], "1 one-way contact two-way"),
        ("start (ms),end,source,target\n500,1500,a,b", [0.5, 1.5], "under 'end' to be in ms too"),
        ("start,duration_min,source,target\n5,1,a,b", [5, 65], "under 'start' to be in seconds"),
        (f"# all in minutes\n{CONTACTS}\n5,15,a,b", [5, 15], "though line 1 mentions minutes"),
        ("start;end;source;target\n2,5;1 000,125;a;b", [2.5, 1000.125], ""),
        (f"{CONTACTS}\n00:00:05,01:00:00,a,b", [5, 3600], ""),
        (f"{CONTACTS}\n1700000000.1,1700000010.3,a,b", [0, 10.2], "earliest, 2023-11-14 22:13:20 UTC"),
        (f"{CONTACTS}\n1700000000000,1700000001500,a,b", [0, 1.5], "earliest, 2023-11-14 22:13:20 UTC"),
        (f"{CONTACTS}\n5000000,5000020,a,b", [0, 20], "from the earliest, 5000000 s"),
        (f"{CONTACTS}\n2025-03-01 09:00+01:00,2025-03-01T08:01:00Z,a,b", [0, 60], "08:00:00 UTC"),
        (f"{CONTACTS}\n28 Feb 2025 23:59:00.000,2025/03/01,a,b", [0, 60], ""),
        (f"{CONTACTS}\n5,2147483647,a,b", [5], "took 1 row to have no end"),
        (f"{CONTACTS}\n0,never,a,b", [0], "it lasts one window"),
        (f"{CONTACTS},delay(s)\n5,15,a,b,1200", [5, 15], "applied no delay at all, because on line 2"),
        (f"{CONTACTS},rate\n5,15,a,b,9600", [5, 15], "ignored 'rate' where it has no unit"),
        (
            "@ +100\na contact +5 +15 a b 200 0.5\n@ +100\na contact +0 +9 a b 200",
            [105, 115, 200, 209],
            "certain",
        ),
        ("@ 2025/03/01-08:00:00\na contact +5 2025/03/01-08:01:00 a b 200", [0, 55], "08:00:05 UTC"),
        ("a contact -1 0 a a 0\na contact 0 0 a b 0 0.0\na contact +5 +9 a b 200", [5, 9], "1 hypothetical"),
    ],
)
def test_ordinary_ways_to_write_a_period(write, table, expected, note):
    scenario = scenario_of(write(table))
    assert up_times(scenario) == {"a-b": expected}
    assert note in notes(scenario)


def test_rows_are_sorted_and_cut_into_windows(write):
    table = "Plan\nEvent;Time (ms)\nlink n0 n1 up;10000\nlink n0 n1 down;2500,0\ncrash n2;1min\n"
    scenario = scenario_of(write(table, RING + 'window = "10s"\nduration = 25\n'))
    assert [(each.start, each.end, texts(each.entries)) for each in scenario.schedule.windows()] == [
        (0, 10, [(2.5, "link n0 n1 down")]),
        (10, 20, [(10, "link n0 n1 up")]),
        (20, 25, []),
    ]
    assert "left out 1 row from after the duration of 25 s, first on line 5" in notes(scenario)


def test_contacts_that_touch_are_one_and_a_late_link_keeps_the_topologys_values(write):
    table = f"{CONTACTS}\n5,10,n0,n1\n10,20,n1,n0\n12,15,n0,n1\n30,31,n0,n2\n32,33,n0,n2\n"
    scenario = scenario_of(write(table, RING))
    assert scenario.topology.graph.number_of_edges() == 3
    assert texts(scenario.schedule.entries) == [
        (5, "connect n0 n1 delay=2ms"),
        (20, "link n0 n1 down"),
        (30, "connect n0 n2"),
        (31, "link n0 n2 down"),
        (32, "link n0 n2 up"),
        (33, "link n0 n2 down"),
    ]


def test_a_link_that_a_step_names_is_there_for_that_step(write):
    scenario = scenario_of(write(f"{CONTACTS}\n5,10,n0,n1\n", RING + 'events = ["cost n0 n1 4"]\n'))
    assert texts(scenario.schedule.entries) == [
        (0, "link n0 n1 down"),
        (5, "link n0 n1 up"),
        (10, "link n0 n1 down"),
    ]


VALUES = f"{CONTACTS},cost,delay_ms,loss\n1,2,a,b,3,10,0.5\n1,2,b,a,7,10,0.5\n3,4,a,b,2,NaN,\n"


@pytest.mark.parametrize(
    ("flags", "first", "second"),
    [
        ({}, "3 delay=10ms loss=50%", ["cost a b 2", "link a b delay=0 loss=0"]),
        ({"asymmetric": True}, "3 7 delay=10ms loss=50%", ["cost a b 2", "link a b delay=0 loss=0"]),
        ({"cost": "hops", "delay": 0, "loss": 0.5}, "loss=75%", ["link a b loss=50%"]),
    ],
)
def test_each_contact_brings_its_values_unless_a_flag_outranks_them(write, flags, first, second):
    entries = scenario_of(write(VALUES), **flags).schedule.entries
    expected = [f"connect a b {first}", "link a b down", *second, "link a b up", "link a b down"]
    assert [text for _, text in texts(entries)] == expected


def test_ions_ranges_give_the_delay_while_they_last(write):
    plan = "a contact +0 +60 1 2 1000\na range +0 +20 2 1 1\na range +20 +90 1 2 2\n"
    scenario = scenario_of(write(plan))
    assert scenario.topology.graph.edges["1", "2"] == {"cost": 1, "delay": 1, "loss": 0, "bw": 8000}
    assert texts(scenario.schedule.entries) == [(20, "link 1 2 delay=2000ms"), (60, "link 1 2 down")]


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("time,event\n1,crash n0\n2,crash n0\n", "plan.csv, line 3: n0 has crashed"),
        ("time,event\n-1,crash n0\n", "line 2: time '-1' must be a time"),
        ("time,event\n1,wait 2\n", "line 2: a schedule takes no"),
        ("time,event\n1,explode\n", "line 2: unknown event"),
        ("time,event\n1,\n", "line 2: .* nothing under 'event'"),
        ("time,event\n", "has no rows"),
        ("n0 n1 5 10\n", "has no header .* links are up; down_at,up_at,source,target .* they are down"),
        (f"{CONTACTS}\n5,4,n0,n1\n", "line 2: it ends at 4 s, before it starts at 5 s"),
        (f"{CONTACTS}\n5,5,n0,n1\n", "has no contact or outage of any length"),
        (f"{CONTACTS}\n1,5,n0,n9\n", "line 2: unknown router 'n9'"),
        (
            f"{CONTACTS}\n01/03/2025,02/03/2025,n0,n1\n",
            "line 2: start '01/03/2025' must be .* the year first",
        ),
        (
            f"{CONTACTS}\n1,5,n0,n1\n2025-03-01,2025-03-02,n0,n1\n",
            "line 3: has a date .* but line 2 has a time",
        ),
        (f"{CONTACTS},state\n1,5,n0,n1,degraded\n", "line 2: state 'degraded' does not say whether"),
        (f"{CONTACTS},type\n0,9,n0,n1,range\n1,5,n0,n1,contact\n", "line 2: type 'range' does not say"),
        (f"{CONTACTS},state\n1,5,n0,n2,down\n", "line 2: the topology has no link between 'n0' and 'n2'"),
        (f"{CONTACTS},delay\n1,5,n0,n1,3\n6,7,n0,n1,slow\n", "line 3: delay 'slow' is not a number"),
        (f'{CONTACTS},rate_bps\n1,5,n0,n1,"64,000"\n', "line 2: bandwidth '64,000' is ambiguous"),
        (f"{CONTACTS},cost\n1,5,n0,n1,2.5\n", "line 2: cost 2.5 must be a whole number"),
        ("a contact +0 +9 n0 n1 fast\n", "line 1: expected 'a contact START STOP FROM TO RATE"),
        ("a contact +0 +9 n0 n1 200\nd contact +0 n0 n1\n", "line 2: .* alters the plan"),
    ],
)
def test_a_mistake_is_named_with_its_line(write, table, cause):
    with pytest.raises(InputError, match=cause):
        scenario_of(write(table, RING))


def test_a_window_needs_a_length(write):
    with pytest.raises(InputError, match="line 2: window must be a time"):
        scenario_of(write("time,event\n1,crash n0\n", RING + "window = 0\n"))
