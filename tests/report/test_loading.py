import json
from dataclasses import replace

import pytest

from dnrp import experiment
from dnrp.cli.main import main
from dnrp_common.errors import InputError
from experiments.analysis.loading import load_run
from experiments.report import write_report
from experiments.storage.results import read_rows, write_rows
from tests.report.runs import failures, row, save_run
from tests.support import dnrp

NETWORK = {"protocol": "dnrp", "replicas": 1, "status": "finished", "problems": []}


@pytest.mark.parametrize(
    ("entries", "message"),
    [
        ({"topology": None}, "got `null` - at `..topology`"),
        ({"topology": {"name": "x", "stand_in": "no"}}, "Expected `bool`.*topology.stand_in"),
        ({"parameters": {"backend": "ns3"}}, "'ns3'.*parameters.backend"),
        ({"networks": [{"folder": 3}]}, r"Expected `str`.*networks\[0\].folder"),
        ({"networks": [NETWORK | {"folder": "../other"}]}, "must lie within the run"),
        ({"networks": [NETWORK | {"folder": "/tmp"}]}, "must lie within the run"),
        (
            {"networks": [NETWORK | {"folder": ".", "population": {"link-failure": "9"}}]},
            "Expected `int.*population",
        ),
        ({"parameters": {"backend": "sim", "vary": {"loss": 3}}}, "Expected `array`.*parameters.vary"),
        ({"parameters": {"backend": "sim", "vary": {"loss": [0]}}}, "a value of 'loss'"),
        ({"format": 2}, "has format 2, and this release reads format 1"),
        ({"command": "dnrp"}, r"manifest.json is damaged: .*command"),
        ({"networks": []}, "belongs to no network"),
    ],
)
def test_a_damaged_manifest_is_named(tmp_path, entries, message):
    manifest = save_run(tmp_path, [row()]).manifest.as_written
    (tmp_path / "manifest.json").write_text(json.dumps(manifest | entries))
    with pytest.raises(InputError, match=message):
        write_report(tmp_path)


@pytest.mark.parametrize(
    ("extra", "message"),
    [
        ([row(step=1), row(step=1)], "is there twice"),
        ([row(step=1, kind="link-faliure")], "unknown kind 'link-faliure'"),
        ([row(step=1, link_class="edge")], "neither leaf nor core"),
        ([row(step=1, placement=2)], "belongs to no network"),
        ([row(step=1, bytes=10**400)], "too large"),
    ],
)
def test_rows_that_would_mislead_are_refused(tmp_path, extra, message):
    with pytest.raises(InputError, match=rf"results\.csv: step 1 .*{message}"):
        save_run(tmp_path, [row(), *extra])


def test_the_command_gives_one_line_for_a_damaged_folder(tmp_path):
    save_run(tmp_path, [row()])
    (tmp_path / "results.csv").unlink()
    assert dnrp("report", tmp_path, status=2).stderr == f"dnrp: {tmp_path} has no results.csv\n"


@pytest.fixture
def whole(tmp_path):
    """A run of 14 rows, whose manifest says how many each network wrote."""
    run = save_run(tmp_path, failures(lambda *_: 1), "link-failure")
    networks = [each | {"steps": 7} for each in run.manifest.as_written["networks"]]
    return save_run(tmp_path, run.rows, "link-failure", networks=networks)


@pytest.mark.parametrize(
    ("lost", "words"),
    [
        (
            lambda r: (r.protocol, r.step) == ("ils", 6),
            "lacks 1 of the 14 rows that the run wrote, in network-7/",
        ),
        (lambda r: r.protocol == "dnrp", "lacks 7 of the 14 rows"),
        (lambda r: r.step == 3, "lacks 2 of the 14 rows that the run wrote, in 2 networks"),
    ],
)
def test_missing_rows_are_counted_in_every_caption(whole, lost, words):
    assert not whole.warnings
    write_rows(whole.folder / "results.csv", [each for each in whole.rows if not lost(each)])
    assert words in load_run(whole.folder).caveats[0]


def test_an_older_run_tells_its_rows_by_gaps_and_by_network_json(tmp_path):
    rows = failures(lambda *_: 1, protocols=["dnrp"])
    assert "lacks 1 of" in save_run(tmp_path, rows[:2] + rows[3:]).warnings[0]
    assert not save_run(tmp_path, rows[:5]).warnings
    (tmp_path / "network-0").mkdir()
    (tmp_path / "network-0/network.json").write_text(json.dumps({"overhead_ms": [0] * 7}))
    assert "lacks 2 of" in load_run(tmp_path).warnings[0]


def test_the_command_warns_of_missing_rows_and_still_reports(whole, undrawn, capsys, monkeypatch):
    monkeypatch.setattr("signal.signal", lambda *_: None)
    write_rows(whole.folder / "results.csv", whole.rows[:-3])
    assert main(["report", str(whole.folder)]) == 0
    assert "lacks 3 of the 14 rows" in capsys.readouterr().err
    assert "lacks 3 of the 14 rows" in (whole.folder / "report.html").read_text()


def test_rows_without_the_network_column_get_it_even_where_several_graphs_share_a_setting(tmp_path, undrawn):
    run = experiment("chaos", backend="sim", graphs=3, events=3, jobs=1, out=tmp_path)
    rows = read_rows(tmp_path / "results.csv")
    assert len({each.network for each in rows}) == 3
    for path in tmp_path.rglob("results.csv"):
        write_rows(path, [replace(each, network="") for each in reversed(read_rows(path))])
    assert {(each, each.network) for each in load_run(tmp_path).rows} == {
        (each, each.network) for each in run.rows
    }
