import json
import tempfile
from pathlib import Path

import networkx as nx
import pytest

import dnrp
from dnrp.cli.main import main
from tests.support import CHECKOUT, read_results

SMALL = {"topology": "grid:2x3", "backend": "sim", "anchors": 2, "prefixes": 4, "trials": 2, "jobs": 1}


@pytest.fixture(autouse=True)
def _private_folders_and_no_figures(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setattr("experiments.report.write_report", lambda folder, **_: folder)
    monkeypatch.setattr("signal.signal", lambda *_: None)


def failures(**keywords):
    return dnrp.experiment("link-failure", **{**SMALL, **keywords})


def test_an_experiment_prints_nothing_and_keeps_nothing(capfd):
    run = failures()
    assert (len(run.rows), run.folder) == (10, None)
    assert capfd.readouterr() == ("", "") and not list(Path().iterdir())


def test_a_sweep_has_typed_columns_and_each_value_its_own_network():
    run = failures(vary={"loss": [0, 0.3], "hello": [0, 1]}, protocol="dnrp", out="out")
    assert dnrp.open_run("out").rows == run.rows
    assert {(row.loss, row.hello) for row in run.rows} == {(0, 0), (0, 1), (0.3, 0), (0.3, 1)}
    assert {row.loss for row in run.rows if row.retransmissions} == {0.3}
    alone = failures(loss=0.3, hello=1, protocol="dnrp").rows
    swept = [row.as_dict() for row in run.rows if (row.loss, row.hello) == (0.3, 1)]
    varied = {"loss": 0.3, "hello": 1, "network": "dnrp-r1-loss_0.3-hello_1"}
    assert swept == [row.as_dict() | varied for row in alone]
    assert list(run.to_pandas().groupby("loss").size()) == [10, 10]
    assert Path("out/dnrp-r1-loss_0.3-hello_1/results.csv").exists()


def test_every_table_of_a_run_is_a_data_frame():
    run = failures(protocol="ils", topology="ring:4", anchors=1, trials="all")
    assert run.to_pandas("loops").step.tolist() == [row.step for row in run.rows if row.loops] != []
    assert run.to_pandas("timeline").event.tolist() == [row.event for row in run.rows]


def test_the_manifests_command_repeats_a_run_from_python():
    varied = {"topology": ["ring:4", "barabasi-albert:6,seed=2"], "replicas": [1, 2]}
    run = failures(topology=None, vary=varied, protocol=["ils"], capture=True, out="out")
    assert main([*run.manifest["command"][1:], "--jobs", "1", "--out", "again"]) == 0
    assert dnrp.open_run("again").rows == run.rows and len(run.manifest["networks"]) == 4


def test_graphs_can_be_varied_and_their_names_stay_text():
    graphs = [nx.cycle_graph(4), nx.Graph(nx.cycle_graph(5).edges, name="=1+1")]
    run = failures(topology=None, vary={"topology": graphs}, protocol="dnrp", out="out")
    assert {row.topology for row in run.rows} == {"topology-1", "=1+1"}
    assert {row["topology"] for row in read_results(Path("out"))} == {"topology-1", "'=1+1"}


def test_the_first_placement_is_the_seeds_own_and_all_fail_the_same_links():
    one, three = failures(protocol="dnrp"), failures(protocol="dnrp", placements=3, out="out")
    assert [row for row in three.rows if row.placement == 1] == one.rows
    assert len({tuple(row.event for row in three.rows if row.placement == p) for p in (1, 2, 3)}) == 1
    anchors = {path.read_text().split("[prefixes]")[1] for path in Path("out").glob("*/scenario.toml")}
    assert len(anchors) == 3


def test_a_cut_anchor_is_told_from_other_links():
    Path("s.toml").write_text(
        'events = ["link c d down", "link c d up", "link a e down", "link a b down", "link b c down", "wait 0"]\n'
        '[prefixes]\n"/x" = ["d", "b"]\n'
    )
    graph = nx.Graph(["ab", "bc", "ca", "cd", "ae"])
    rows = dnrp.run("s.toml", topology=graph, backend="sim").rows
    assert [row.cuts_anchor for row in rows] == [None, True, True, False, False, True, None]


def test_trials_repeat_a_scenario_with_one_seed_after_another():
    Path("s.toml").write_text('topology = "ring:4"\nloss = 0.3\nseed = 7\n[prefixes]\n"/x" = ["n0"]\n')
    rows = dnrp.run("s.toml", backend="sim", trials=3, jobs=1).rows
    assert [row.trial for row in rows] == [1, 2, 3]
    alone = [dnrp.run("s.toml", backend="sim", seed=seed).rows[0].convergence_ms for seed in (7, 8, 9)]
    assert [row.convergence_ms for row in rows] == alone and len(set(alone)) > 1


def test_a_grid_says_its_size_and_its_time_left_and_can_be_resumed(capsys, monkeypatch):
    clock = iter(range(10**6))
    monkeypatch.setattr("dnrp.progress.monotonic", lambda: next(clock))
    keywords = {"vary": {"loss": [0, 0.1]}, "placements": 2, "out": "out", "progress": True}
    whole = failures(**keywords).rows
    said = capsys.readouterr().out
    assert "8 networks (2 values of loss x 2 placements x 2 protocols), with 40 steps" in said
    assert " s left; ils-r1-p2-loss_0: " in said
    Path("out/ils-r1-p2-loss_0.1/network.json").unlink()
    assert failures(**keywords, resume=True).rows == whole
    assert "7 of 8 networks are already finished" in capsys.readouterr().out
    with pytest.raises(dnrp.InputError, match="another vary"):
        failures(**keywords | {"vary": {"loss": [0, 0.2]}}, resume=True)


def test_the_manifest_holds_the_commit_and_what_is_not_default():
    failures(loss=0.25, reorder=0, out="out")
    manifest = json.loads(Path("out/manifest.json").read_text())
    assert manifest["non_default"] == {"trials": 2, "anchors": 2, "prefixes": 4, "loss": 0.25}
    assert bool(manifest["versions"]["commit"]) == (CHECKOUT / ".git").exists()


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"vary": {"los": [0]}}, "did you mean 'loss'"),
        ({"vary": {"loss": [0, 2]}}, "loss must be a number from 0 to 0.9"),
        ({"vary": {"loss": [0, 0.0]}}, "over 0.0 twice"),
        ({"vary": {"loss": 0.1}}, "needs a list of values for loss"),
        ({"vary": {"loss": [0.1]}, "loss": 0.2}, "both set and varied"),
        ({"vary": {"placements": [1, 2]}}, "cannot be varied"),
        ({"vary": {"seed": range(101), "hello": range(100)}}, "10,100 combinations"),
        ({"vary": {"seed": range(10**15)}}, "seed is varied over more than 10,000 values"),
        (
            {"placements": 1000, "vary": {"seed": range(101)}},
            "101 values of seed x 1,000 placements.*100,000",
        ),
        ({"vary": {"anchors": [2, 7]}, "anchors": None}, "with anchors=7: 7 anchors were asked for"),
        ({"vary": ["loss"]}, "must be a dictionary"),
        ({"operation_time": 1e-6, "backend": "mininet"}, "needs --backend sim"),
        ({"resume": True}, "needs --out"),
    ],
)
def test_bad_input_starts_nothing(keywords, cause):
    with pytest.raises(dnrp.InputError, match=cause):
        failures(**keywords)
    assert not list(Path().iterdir())
