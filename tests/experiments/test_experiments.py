import json
import os
import shutil
import signal
import subprocess
from pathlib import Path

import pytest
from distributed import LocalCluster

import topologies
from emulation.prerequisites import files_needed
from experiments.workloads.placement import AnchorDraw
from tests.support import CHECKOUT, DNRP, dnrp, read_results, wait_until

SMALL = ["--topology", "barabasi-albert:12", "--anchors", 5, "--prefixes", 10, "--trials", 2]
SIM = [*SMALL, "--backend", "sim"]
DISTANCE_VECTOR = CHECKOUT / "examples/distance_vector.py"


def manifest(folder):
    return json.loads(Path(folder, "manifest.json").read_text())


def test_both_protocols_get_the_same_events_and_each_network_a_folder(command):
    command("experiment", "paper", *SIM, "--replicas", "1,3", "--jobs", 1, "--out", "out")
    networks = [network["folder"] for network in manifest("out")["networks"]]
    assert networks == ["dnrp-r1", "ils-r1", "dnrp-r3", "ils-r3"]
    rows = {name: read_results(Path("out", name)) for name in networks}
    assert read_results(Path("out")) == [row for name in networks for row in rows[name]]
    assert [row["event"] for row in rows["dnrp-r3"]] == [row["event"] for row in rows["ils-r3"]]
    kinds = (
        ["prefix-add", "other"] * 2
        + ["prefix-delete", "replica-add"] * 2
        + ["link-failure", "link-recovery"] * 2
    )
    assert [row["kind"] for row in rows["dnrp-r3"]] == ["start", *kinds]
    assert rows["dnrp-r3"][1]["event"].count("announce") == 3


def test_more_replicas_only_add_anchors():
    one, three = (AnchorDraw(topologies.load("ring:9"), 6, 60, replicas, 1).prefixes for replicas in (1, 3))
    assert all(three[prefix][:1] == one[prefix] and len(set(three[prefix])) == 3 for prefix in one)
    assert {list(one.values()).count(anchors) for anchors in one.values()} == {10}


def test_all_trials_take_every_link_and_tell_leaf_from_core(command):
    Path("net.txt").write_text("a b\nb c\nc a\nc d\n")
    flags = ["--topology", "net.txt", "--backend", "sim", "--protocol", "dnrp", "--prefixes", 4]
    output = command("experiment", "link-failure", *flags, "--trials", "all", "--out", "out").out
    failed = {
        row["event"]: row["link_class"] for row in read_results(Path("out")) if row["kind"] == "link-failure"
    }
    assert failed == {
        f"link {a} {b} down": "leaf" if b == "d" else "core" for a, b in ("ab", "bc", "ac", "cd")
    }
    assert "cuts an anchor off" in output and "core links" in output


def test_the_same_seed_gives_the_same_bytes_on_one_core_or_several(tmp_path):
    flags = [
        "experiment",
        "chaos",
        "--backend",
        "sim",
        "--graphs",
        2,
        "--events",
        60,
        "--protocol",
        "dnrp,ils",
    ]
    for name, jobs in (("a", "1"), ("b", "2")):
        environment = {**os.environ, "PYTHONHASHSEED": jobs}
        dnrp(*flags, "--capture", "--jobs", jobs, "--out", tmp_path / name, env=environment)
    for name in ("results.csv", "dnrp-r2-g1/capture.pcapng", "ils-r2-g0/capture.pcapng"):
        assert (tmp_path / "a" / name).read_bytes() == (tmp_path / "b" / name).read_bytes()


def test_a_dask_cluster_gives_the_local_results(command):
    Path("base.py").write_bytes(Path(DISTANCE_VECTOR).read_bytes())
    Path("mine.py").write_text("import base\nclass Mine(base.DistanceVector):\n    name = 'mine'")
    flags = ["experiment", "paper", *SIM, "--replicas", "1,2", "--protocol", "dnrp,mine.py"]
    command(*flags, "--jobs", 1, "--out", "local")
    settings = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(**settings) as cluster:
        command(*flags, "--scheduler", cluster.scheduler_address, "--out", "cluster")
        assert cluster.scheduler.n_tasks == 4
    assert Path("cluster/results.csv").read_bytes() == Path("local/results.csv").read_bytes()


def test_resuming_runs_only_what_is_unfinished_and_loses_nothing(command):
    flags = ["experiment", "link-failure", *SIM, "--jobs", 1, "--out", "out"]
    command(*flags)
    whole, untouched = (
        Path("out/results.csv").read_bytes(),
        Path("out/dnrp-r1/results.csv").stat().st_mtime_ns,
    )
    assert "add --resume" in command(*flags, status=2).err
    assert "another seed" in command(*flags, "--resume", "--seed", 2, status=2).err
    Path("out/ils-r1/network.json").unlink()
    assert "1 of 2 networks are already finished" in command(*flags, "--resume").out
    assert Path("out/results.csv").read_bytes() == whole
    assert Path("out/dnrp-r1/results.csv").stat().st_mtime_ns == untouched
    assert Path("out/unfinished-ils-r1-1/results.csv").exists()


@pytest.mark.parametrize(("protocol", "is_advised"), [("dnrp", False), ("ils", True)])
def test_ctrl_c_says_how_to_go_on_once_a_network_has_finished(command, monkeypatch, protocol, is_advised):
    def interrupt(self, job, news):
        if job.protocol == protocol:
            raise KeyboardInterrupt

    monkeypatch.setattr("dnrp.progress.Progress.heard", interrupt)
    said = command("experiment", "link-failure", *SIM, "--jobs", 1, "--out", "my run", status=130).out
    assert ("--out 'my run' --resume" in said) == is_advised


def test_resuming_refuses_an_edited_protocol(command):
    mine = Path(shutil.copy(DISTANCE_VECTOR, "mine.py"))
    flags = ["experiment", "prefix-add", *SIM, "--protocol", mine, "--out", "out"]
    command(*flags)
    mine.write_text(mine.read_text().replace("= 32", "= 16"))
    assert "another protocol_hashes" in command(*flags, "--resume", status=2).err


def test_ctrl_c_ends_a_sweep_on_several_cores_and_keeps_its_rows(tmp_path):
    flags = [
        "--backend",
        "sim",
        "--topology",
        "ring:30",
        "--trials",
        "2000",
        "--jobs",
        "2",
        "--out",
        tmp_path,
    ]
    process = subprocess.Popen(
        [*DNRP, "experiment", "paper", *flags], stderr=subprocess.PIPE, start_new_session=True
    )
    try:
        for network in ("dnrp-r1", "ils-r1"):
            results = tmp_path / network / "results.csv"
            wait_until(lambda: results.exists() and read_results(results.parent), "a row")  # noqa: B023
        os.killpg(process.pid, signal.SIGINT)
        assert process.communicate(timeout=60)[1] == b"dnrp: interrupted\n"
    finally:
        process.kill()
    assert manifest(tmp_path)["status"] == "interrupted"
    assert {row["protocol"] for row in read_results(tmp_path)} == {"dnrp", "ils"}


def test_the_example_protocol_loops_where_dnrp_does_not(command):
    command(
        "experiment",
        "prefix-delete",
        *SIM,
        "--jobs",
        1,
        "--protocol",
        f"dnrp,{DISTANCE_VECTOR}",
        "--out",
        "out",
    )
    rows = [row for row in read_results(Path("out")) if row["kind"] == "prefix-delete"]
    assert [(row["protocol"], row["loops"]) for row in rows] == [("dnrp", "0")] * 2 + [("dv", "1")] * 2


def test_a_failed_check_saves_a_scenario_that_fails_again(command):
    broken = ["--protocol", CHECKOUT / "tests/emulation/broken_dnrp.py"]
    error = command("experiment", "prefix-delete", *SIM, *broken, "--out", "out", status=1).err
    assert "looped through" in error and "out/failure.toml" in error
    assert manifest("out")["status"] == "failed" and len(read_results(Path("out"))) == 2
    assert command("run", "out/failure.toml", *broken, status=1).err.split("\n")[0] == error.split("\n")[0]


def test_chaos_ends_with_no_loop_and_no_wrong_route(command):
    flags = ["--backend", "sim", "--graphs", 6, "--events", 600, "--jobs", 1, "--out", "out"]
    command("experiment", "chaos", *flags)
    rows = read_results(Path("out"))
    assert {(row["loops"], row["correct"]) for row in rows} == {("0", "true")}
    words = {word.rstrip(";") for row in rows for word in row["event"].split()}
    assert words >= {
        "down",
        "silent",
        "oneway",
        "cost",
        "all",
        "withdraw",
        "crash",
        "restart",
        "freeze",
        "wait",
    }


def test_the_key_is_stored_nowhere(command):
    Path("key").write_text("correct horse battery staple\n")
    command("experiment", "prefix-add", *SIM, "--jobs", 1, "--key-file", "key", "--capture", "--out", "out")
    assert manifest("out")["parameters"]["signed"]
    assert not any(b"horse" in path.read_bytes() for path in Path("out").rglob("*") if path.is_file())


def test_the_stand_in_topology_is_declared(command, monkeypatch):
    monkeypatch.setattr("topologies.att.find", lambda: None)
    flags = ["--backend", "sim", "--protocol", "dnrp", "--prefixes", 2, "--trials", 1, "--out", "out"]
    assert "dnrp topo get att" in command("experiment", "link-failure", *flags).out
    assert manifest("out")["topology"]["stand_in"]


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--anchors", 13], "13 anchors were asked for, but barabasi-albert:12"),
        (["--replicas", 6], "6 replicas need as many anchors"),
        (["--replicas", "3-1"], "runs backwards"),
        (["--trials", 0], "--trials must be a whole number"),
        (["--loss", "nan"], "--loss must be a number from 0 to 0.9"),
        (["--hello", 2, "--hold", 1], "less than two HELLOs"),
        (["--protocol", "rip"], "unknown protocol 'rip'"),
        (["--protocol", "dnrp,dnrp"], "twice"),
        (["--protocol", CHECKOUT / "tests/support.py"], "exactly one RoutingProtocol"),
        (["--key-file", "absent"], "cannot read the key file"),
        (["--resume"], "--resume needs --out"),
        (["--out", "/proc/nowhere"], "cannot make the folder"),
    ],
)
def test_bad_input_is_one_line_before_anything_starts(command, flags, cause):
    error = command("experiment", "link-failure", *SIM, *flags, status=2).err
    assert cause in error and error.count("\n") == 1 and not list(Path().iterdir())


def test_without_root_or_the_programs(command, monkeypatch):
    monkeypatch.setattr(os, "geteuid", lambda: 1000)
    assert "run this with sudo" in command("experiment", "link-failure", *SMALL, status=2).err
    monkeypatch.setenv("PATH", "/nonexistent")
    missing = [line.split(":")[0] for line in command("doctor", status=2).out.splitlines()]
    assert {"MISSING  root, or a user namespace", "MISSING  the program unshare"} <= set(missing)
    monkeypatch.setattr(os, "geteuid", lambda: 0)
    assert "apt-get install" in command("experiment", "link-failure", *SMALL, status=2).err
    assert not list(Path().iterdir())


@pytest.mark.mininet
@pytest.mark.parametrize(
    ("limit", "what"),
    [("free_memory", "MB of memory"), ("_most_files", "open files"), ("_free_terminals", "terminals")],
)
def test_a_network_too_large_for_the_machine_is_refused(command, monkeypatch, limit, what):
    monkeypatch.setattr(f"emulation.prerequisites.{limit}", lambda: 10)
    error = command("experiment", "link-failure", *SMALL, status=2).err
    assert what in error and "--backend sim" in error and not list(Path().iterdir())


@pytest.mark.parametrize(("user", "files"), [(0, 18_100), (1000, 20_100)])
def test_only_a_user_without_root_needs_files_for_packet_rings(monkeypatch, user, files):
    monkeypatch.setattr("emulation.namespaces.runtime.real_user", lambda: user)
    assert files_needed(2000) == files


@pytest.mark.mininet
def test_the_link_failure_script_at_full_size(tmp_path):
    """With the system's Python, as sudo would find it."""
    script = [shutil.which("python3", path=os.defpath), CHECKOUT / "experiments/link_failure.py"]
    command = script if (CHECKOUT / ".venv").exists() else [*DNRP, "experiment", "link-failure"]
    environment = {**os.environ, "SUDO_UID": "4321", "SUDO_GID": "4321"}
    subprocess.run([*command, "--trials", "3"], cwd=tmp_path, env=environment, check=True)
    (folder,) = tmp_path.glob("runs/link-failure-*")
    assert (manifest(folder)["topology"]["nodes"], manifest(folder)["parameters"]["prefixes"]) == (154, 1200)
    assert {path.stat().st_uid for path in tmp_path.rglob("*")} == {4321}
    assert (folder / "report.html").exists() and (folder / "figures/link-failure.pdf").exists()
    for network in ("dnrp-r1", "ils-r1"):
        rows, count = (
            read_results(folder / network),
            json.loads(dnrp("count", folder / network, "--json").stdout),
        )
        assert [row["correct"] for row in rows] == ["true"] * 7
        for row, step in zip(rows, count["steps"], strict=True):
            assert {column: row[column] for column in step} == {
                key: str(value) for key, value in step.items()
            }
        frames = sum(
            int(row[column]) for row in rows for column in ("frames", "retransmissions", "acks", "hellos")
        )
        with (folder / network / "capture.pcapng").open("rb") as capture:
            info = subprocess.run(
                ["capinfos", "-M", "/dev/stdin"], stdin=capture, capture_output=True, text=True
            )
        assert f"Number of packets:   {frames}\n" in info.stdout and "interfaces in file: 184" in info.stdout


@pytest.mark.mininet
def test_awkward_router_names_on_mininet(tmp_path):
    names = ["New York, NY", 'the "hub"', "$(touch pwned); Zürich", "=1+1", "<b>[red]$x$"]
    links = [{"source": a, "target": b} for a, b in zip(names, names[1:] + names[:1], strict=True)]
    (tmp_path / "t.json").write_text(json.dumps({"nodes": [{"id": name} for name in names], "links": links}))
    flags = [
        "--topology",
        "t.json",
        "--prefixes",
        5,
        "--trials",
        "all",
        "--protocol",
        "dnrp",
        "--save-routes",
    ]
    dnrp("experiment", "link-failure", *flags, "--out", "out", cwd=tmp_path)
    assert set(json.loads((tmp_path / "out/routes/0.json").read_text())) == set(names)
    assert 'link "New York, NY" "the \\"hub\\"" down' in [
        row["event"] for row in read_results(tmp_path / "out")
    ]
    assert "<b>[red]" not in (tmp_path / "out/report.html").read_text() and not list(tmp_path.rglob("pwned"))
