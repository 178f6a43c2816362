import json
import shlex
import shutil
from pathlib import Path

import pytest

import topologies
from tests.support import CHECKOUT, read_results
from topologies.saving import topology_text

SCENARIO = """\
topology = "net.txt"
backend = "sim"
events = [
  "link a b down",
  "withdraw c /vidéo; cost a c 5",
]

[prefixes]
"/vidéo" = ["b", "c"]
"""


@pytest.fixture
def scenario(tmp_path):
    (tmp_path / "files").mkdir()
    (tmp_path / "files/net.txt").write_text("a b\nb c\na c 3\n")
    return tmp_path / "files/s.toml"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_a_scenario_as_people_save_it(command, scenario, encoding):
    scenario.write_bytes(SCENARIO.replace("\n", "\r\n").encode(encoding))
    command("run", scenario, "--save-routes", "--out", "out")
    assert [row["event"] for row in read_results(Path("out"))][1:] == [
        "link a b down",
        "withdraw c /vid%C3%A9o; cost a c 5",
    ]
    routes = json.loads(Path("out/routes/2.json").read_text())
    assert routes["a"] == {"/vid%C3%A9o": {"distance": 6, "anchor": "b", "next_hops": ["c"]}}


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ("events", "evnets", 3, "unknown key 'evnets'; did you mean events"),
        ("link a b down", "link a x down", 4, "unknown router 'x'"),
        ("link a b down", "break a b", 4, "unknown event 'break'"),
        ("cost a c 5", "cost a c -1", 5, "a cost is a whole number"),
        ('"link a b down",', '"crash a",\n  "crash a",', 5, "a has crashed"),
        ('["b", "c"]', '["b", "z"]', 9, "unknown router 'z'"),
        ('["b", "c"]', "[1, 2]", 9, "router names in quotes"),
        ('"/vidéo" =', "video =", 9, "must start with '/'"),
        ('["b", "c"]', '["b", "c"]\nseed = 3', 10, "seed must stand above [prefixes]"),
        ('backend = "sim"', "loss = 20", 2, "loss must be a number from 0 to 0.9"),
        ('backend = "sim"', 'loss = ""', 2, "loss must be a number"),
        ('backend = "sim"', "seed = true", 2, "seed must be a whole number"),
        ('backend = "sim"', 'protocol = "mine.py"', 2, "files/mine.py"),
        ('backend = "sim"', 'protocol = "mine"', 2, "protocol must be"),
        ('backend = "sim"', "format = 2", 2, "format 2 is not one"),
        ('"net.txt"', '"gone.txt"', 1, "gone.txt"),
        ('"net.txt"', "net.txt", 1, "not valid TOML"),
    ],
)
def test_a_mistake_is_named_with_its_line(command, scenario, old, new, line, cause):
    scenario.write_text(SCENARIO.replace(old, new), encoding="utf-8")
    error = command("run", scenario, status=2).err
    assert str(scenario) in error and f"line {line}" in error and cause in error
    assert error.count("\n") == 1 and not Path("runs").exists()


@pytest.mark.parametrize("protocol", ["dnrp", "ils"])
def test_a_saved_scenario_repeats_its_run_exactly(command, protocol):
    flags = ["--backend", "sim", "--graphs", 1, "--events", 40, "--protocol", protocol, "--seed", 5]
    command("experiment", "chaos", *flags, "--out", "first")
    command("run", "first/scenario.toml", "--out", "again")
    first, again = (
        [list(row.values())[3:19] for row in read_results(Path(folder))] for folder in ("first", "again")
    )
    assert first == again and len(first) > 10


def test_a_run_keeps_a_users_protocol_and_replays_only_with_the_flag(command):
    mine = Path(shutil.copy(CHECKOUT / "examples/distance_vector.py", "mine.py"))
    small = ["--backend", "sim", "--topology", "ring:4", "--prefixes", 1, "--trials", 1]
    command("experiment", "prefix-add", *small, "--protocol", mine, "--out", "my run")
    assert Path("my run/protocol.py").read_bytes() == mine.read_bytes()
    mine.unlink()
    flag = shlex.split(command("run", "my run/scenario.toml", status=2).err.partition(" add ")[2])
    assert flag == ["--protocol", "my run/protocol.py"] and not Path("runs").exists()
    command("run", "my run/scenario.toml", *flag, "--out", "again")
    first, again = (
        [(row["protocol"], row["bytes"]) for row in read_results(Path(folder))]
        for folder in ("my run", "again")
    )
    assert first == again


def test_a_stored_scenario_that_names_its_protocol_in_a_comment_is_refused_too(command, scenario):
    scenario.write_text(f'# Run with --protocol "/home/x/mine.py"\r\n{SCENARIO}', encoding="utf-8")
    assert command("run", scenario, status=2).err.endswith("add --protocol /home/x/mine.py\n")
    command("run", scenario, "--protocol", "ils")


def test_an_empty_file_is_refused(command, scenario):
    scenario.write_text("# nothing yet\n")
    assert "is empty" in command("run", scenario, status=2).err


def test_a_saved_topology_is_the_same_graph(tmp_path):
    (tmp_path / "t.csv").write_text(
        'source,target,cost,delay,loss\n"a, ""b""",$(é),2.5,1.0001ms,0.125%\n7,$(é),1,0us,0\n'
    )
    topology = topologies.load(str(tmp_path / "t.csv"))
    (tmp_path / "t.json").write_text(topology_text(topology))
    again = topologies.load(str(tmp_path / "t.json"))
    assert (again.digest, list(again.graph)) == (topology.digest, list(topology.graph))
    assert again.notes == ("no delay was given, or 0, for 1 of 2 links; they have none",)


def test_the_example_scenario(command):
    assert (
        "All checks held in all 11 steps"
        in command("run", CHECKOUT / "examples/faults.toml", "--backend", "sim").out
    )
