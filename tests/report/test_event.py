import json
import shutil
from dataclasses import replace

import pytest

import dnrp
from dnrp.cli.main import main
from dnrp_common.errors import InputError
from experiments.analysis.loading import load_run
from experiments.report import write_report
from experiments.report.figures.costs import draw_event
from experiments.step.choice import trace_event
from router.records import Kind


def simulate(folder, *arguments):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("experiments.report.write_report", lambda folder, **_: folder)
        patch.setattr("signal.signal", lambda *_: None)
        flags = ["--backend", "sim", "--capture", "--jobs", "1", "--out", str(folder)]
        assert main(["experiment", *arguments, *flags]) == 0
    return folder


@pytest.fixture(scope="module")
def recorded(tmp_path_factory):
    """With enough prefixes that some messages take several frames."""
    flags = ["--topology", "grid:2x3", "--prefixes", "400", "--trials", "2", "--replicas", "1,2"]
    return simulate(tmp_path_factory.mktemp("recorded"), "link-failure", *flags)


@pytest.fixture
def folder(recorded, tmp_path):
    return shutil.copytree(recorded, tmp_path / "run")


def test_a_trace_holds_the_messages_and_senders_of_its_row(recorded):
    run = load_run(recorded)
    assert any(row.frames > row.messages for row in run.rows)
    for row in run.rows:
        messages = trace_event(run, row.step, row.replicas).messages[row.protocol]
        assert (len(messages), len({m.sender for m in messages})) == (row.messages, row.senders)
        assert all(0 <= message.ms <= row.convergence_ms for message in messages)
        assert any(Kind.QUERY in message.kinds for message in messages) == (row.queries > 0)


def test_the_default_is_the_costliest_measured_event(recorded):
    run = load_run(recorded)
    rows = [replace(row, messages=10**6) if row.step in (0, 2) else row for row in run.rows]
    rows = [replace(row, messages=999) if (row.step, row.replicas) == (3, 2) else row for row in rows]
    chosen = trace_event(replace(run, rows=rows), None, None).row
    assert (chosen.kind, chosen.step, chosen.replicas) == ("link-failure", 3, 2)


def test_among_several_graphs_the_trace_is_from_the_right_one(tmp_path):
    run = load_run(simulate(tmp_path, "chaos", "--graphs", "3", "--events", "9", "--protocol", "dnrp,ils"))
    for row in run.rows:
        trace = trace_event(replace(run, rows=[row]), row.step, None)
        assert len(trace.messages[row.protocol]) == row.messages


def test_the_command_draws_the_chosen_step(folder, sheets, monkeypatch):
    monkeypatch.setattr("signal.signal", lambda *_: None)
    assert main(["report", str(folder), "--step", "2", "--replicas", "2"]) == 0
    rows = [row for row in load_run(folder).rows if (row.step, row.replicas) == (2, 2)]
    assert sheets["event"].texts[0].get_text() == f"Step 2, 2 replicas: {rows[0].event}"
    keys = [axes.get_legend().texts[0].get_text() for axes in sheets["event"].axes[1::2]]
    assert keys == [f"all messages: {row.messages}" for row in rows]


@pytest.mark.parametrize(
    ("step", "replicas", "message"), [(99, None, "no step 99.* 0 to 4"), (1, 7, r"--replicas 7 .*\(1, 2\)")]
)
def test_a_bad_choice_says_what_there_is_and_writes_nothing(folder, step, replicas, message):
    with pytest.raises(InputError, match=message):
        write_report(folder, step, replicas)
    assert not (folder / "figures").exists()


def test_without_a_capture_the_report_points_to_the_replay(folder, sheets):
    for path in folder.glob("*/capture.pcapng"):
        path.unlink()
    assert "dnrp replay DIR plays" in write_report(folder).read_text() and "event" not in sheets
    with pytest.raises(InputError, match="need a run with --capture"):
        write_report(folder, step=1)


def test_a_capture_cut_short_is_left_out_and_a_damaged_one_is_named(folder):
    path = folder / "ils-r1/capture.pcapng"
    path.write_bytes(path.read_bytes()[:3001])
    assert list(trace_event(load_run(folder), 1, 1).messages) == ["dnrp"]
    path.write_bytes(b"not a capture at all")
    with pytest.raises(InputError, match=r"ils-r1/capture\.pcapng.* damaged"):
        trace_event(load_run(folder), 1, 1)


@pytest.mark.parametrize("text", ["{", json.dumps({"nodes": [{"id": "x"}], "edges": []})])
def test_a_damaged_or_foreign_topology_is_named(folder, text):
    for path in folder.glob("*/topology.json"):
        path.write_text(text)
    with pytest.raises(InputError, match=r"topology\.json"):
        write_report(folder)


def test_among_placements_and_varied_values_the_first_with_a_capture_is_mapped(tmp_path, sheets):
    flags = [
        "--topology",
        "ring:6",
        "--anchors",
        "2",
        "--prefixes",
        "2",
        "--trials",
        "2",
        "--protocol",
        "dnrp",
    ]
    run = load_run(simulate(tmp_path, "link-failure", *flags, "--placements", "2", "--vary", "loss=0,0.3"))
    for network in run.networks:
        trace = trace_event(run, None, None)
        assert (trace.row.placement, trace.row.varied) == (network.placement, run.condition(network).varied)
        assert len(trace.messages["dnrp"]) == trace.row.messages
        (tmp_path / network.folder / "capture.pcapng").unlink()
    draw_event(run, trace)
    assert "loss 0.3, placement 2: link" in sheets["event"].texts[0].get_text()


def test_a_small_map_names_its_routers_and_draws_the_link_on_top(recorded, sheets):
    run = load_run(recorded)
    trace = trace_event(run, 1, 1)
    draw_event(run, trace._replace(messages={"dnrp": []}))
    axes = sheets["event"].axes[0]
    assert sorted(text.get_text() for text in axes.texts) == sorted(trace.graph)
    ends = {text.xy for text in axes.texts if text.get_text() in trace.row.event.split()}
    link = axes.lines[0]
    assert set(map(tuple, link.get_xydata())) == ends
    assert link.get_zorder() > max(each.get_zorder() for each in axes.collections)


def test_a_capture_outside_the_run_is_not_read(folder, tmp_path):
    (folder / "ils-r1").rename(tmp_path / "elsewhere")
    (folder / "ils-r1").symlink_to(tmp_path / "elsewhere")
    assert list(trace_event(load_run(folder), 1, 1).messages) == ["dnrp"]


def test_a_link_that_an_event_made_is_on_the_map(tmp_path, monkeypatch):
    monkeypatch.setattr("experiments.report.write_report", lambda folder, **_: folder)
    with dnrp.Network("ring:6", prefixes={"/a": ["n0"]}, backend="sim", capture=True, out=tmp_path) as net:
        net.step("link n4 n5 down")
        net.step("connect n0 n3")
    assert [trace_event(load_run(tmp_path), step, None).graph.has_edge("n0", "n3") for step in (1, 2)] == [
        False,
        True,
    ]
