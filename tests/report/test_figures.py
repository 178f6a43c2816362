import re
from dataclasses import replace
from itertools import combinations, product

import matplotlib
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.text import Text
from scipy import stats

from experiments.report import write_report
from experiments.report.figures.costs import draw_costs
from experiments.report.figures.sheet import house_style
from tests.report.runs import changed, failures, row, save_run, trial_rows

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")
THREE = ("dnrp", "dnrp-lean", "ils")
AWKWARD = r"$\frac$ <b>東京 " + "W" * 150


def words(figure):
    return " ".join(text.get_text() for text in figure.texts)


def assert_legible(figure, monkeypatch):
    """No text that is drawn leaves the figure or touches another."""
    boxes, draw = [], Text.draw

    def note(text, renderer):
        if text.get_visible() and text.get_text():
            boxes.append((text.get_text(), text.get_window_extent(renderer)))

    with house_style():
        monkeypatch.setattr(Text, "draw", note)
        FigureCanvasAgg(figure).draw()
        monkeypatch.setattr(Text, "draw", draw)
    assert boxes
    assert not [text for text, box in boxes if not all(figure.bbox.contains(*xy) for xy in box.corners())]
    assert not [(a, b) for (a, one), (b, other) in combinations(boxes, 2) if one.overlaps(other)]


def test_the_papers_panels_show_the_means_and_their_intervals(tmp_path, sheets, monkeypatch):
    draw_costs(save_run(tmp_path, trial_rows(protocols=THREE), topology={"stand_in": True}))
    assert {name: len(figure.axes) for name, figure in sheets.items()} == {
        "headline": 8,
        "paper": 8,
        "paper-frames-bytes-time": 16,
    }
    panels = sheets["paper"].axes
    assert [axes.get_yscale() for axes in panels] == ["linear"] * 4 + ["log"] * 4
    assert [list(line.get_ydata()) for line in panels[0].lines] == [[103.5, 103.5], *[[303.5, 1203.5]] * 2]
    bar = panels[0].collections[0].get_segments()[0]
    assert tuple(bar[:, 1]) == pytest.approx(stats.t.interval(0.95, 5, 103.5, stats.sem(range(101, 107))))
    for figure in sheets.values():
        assert re.search("made-up.*simulated.*att-like stands in.*dnrp topo get att", words(figure))
    assert_legible(sheets["paper"], monkeypatch)


def test_the_headline_shows_the_share_of_events_with_a_loop(tmp_path, sheets):
    rows = [
        replace(each, loops=7) if each.protocol == "ils" and each.trial > 1 else each for each in trial_rows()
    ]
    draw_costs(save_run(tmp_path, rows))
    loops = sheets["headline"].axes[8]
    assert [list(line.get_ydata()) for line in loops.lines] == [[0, 0], [pytest.approx(500 / 6)] * 2]
    assert [bar[1, 1] for bar in loops.collections[0].get_segments()] == [100, 100]


def numbers(axes):
    return [text.get_text() for text in axes.texts]


def test_a_link_failure_shows_the_cases_on_linear_axes_with_loops(tmp_path, sheets, monkeypatch):
    case = ("core", "core", "leaf", "leaf", "anchor", "bridge")
    costs = {"core": 100, "leaf": 0, "anchor": 1000, "bridge": 2000}
    rows = failures(
        lambda protocol, _, link: 200 if protocol == "ils" else costs[case[link - 1]],
        protocols=THREE,
        case=lambda link: case[link - 1],
    )
    rows = changed(rows, {"protocol": "ils", "step": 1}, loops=40, timeouts=2, routes_ms=1)
    draw_costs(save_run(tmp_path, rows, "link-failure", non_default={"loss": 0.4}))
    figure = sheets["link-failure"]
    assert {(axes.get_xscale(), axes.get_xlim()[0]) for axes in figure.axes} == {("linear", 0)}
    assert "all links core links leaf, no anchor cuts an anchor off" in words(figure)
    assert numbers(figure.axes[0])[:4] == ["533", "100", "0", "1,500"]
    assert numbers(figure.axes[-1])[-4:] == ["1/6", "1/2", "0/2", "0/2"]
    assert all(
        title in words(figure) for title in ("Wire bytes", "routes are right", "Timeouts", "loss = 0.4")
    )
    assert_legible(figure, monkeypatch)


@pytest.mark.parametrize(("links", "intervals"), [(2, 0), (3, 1)])
def test_two_points_get_no_interval(tmp_path, sheets, links, intervals):
    draw_costs(save_run(tmp_path, failures(lambda *at: at[2], links, protocols=["dnrp"]), "link-failure"))
    assert len(sheets["link-failure"].axes[0].collections) == 1 + intervals


def test_no_panel_repeats_another_or_is_empty(tmp_path, sheets):
    draw_costs(save_run(tmp_path, failures(lambda *at: at[2]), "link-failure"))
    titles = re.findall(r"\([a-z]\) (\w+)", words(sheets["link-failure"]))
    assert titles == ["Messages", "Wire", "Operations", "Time"]


def test_a_bare_figure_has_no_title_or_footer_and_no_figure_shows_times_that_measure_the_queue(
    tmp_path, sheets, monkeypatch
):
    rows = changed(failures(lambda *_: 100), {}, core_wait_ms=80)
    run = save_run(tmp_path, rows, "link-failure", parameters={"backend": "mininet"})
    draw_costs(run)
    assert re.search("the mean cost of an event.*made-up.*Times are left out", words(sheets["link-failure"]))
    draw_costs(replace(run, bare=True))
    assert not re.search("the mean cost of an event|made-up", words(sheets["link-failure"]))
    assert "(ms)" not in words(sheets["link-failure"])
    assert_legible(sheets["link-failure"], monkeypatch)


def test_zero_on_a_log_scale_lies_beyond_a_break(tmp_path, sheets):
    draw_costs(save_run(tmp_path, changed(trial_rows(), {"protocol": "dnrp"}, operations=0)))
    assert sheets["paper"].axes[4].get_ylim()[0] < 0 and numbers(sheets["paper"].axes[4]) == ["//"]


def test_several_replica_counts_get_a_figure_of_their_own(tmp_path, sheets, monkeypatch):
    rows = trial_rows(protocols=["dnrp", "ils", "dv"], counts=[1, 2, 30], trials=1, kinds=["link-failure"])
    draw_costs(save_run(tmp_path, rows, "link-failure"))
    assert set(sheets) == {"link-failure", "link-failure-replicas"}
    assert not any(axes.collections for axes in sheets["link-failure-replicas"].axes)
    assert_legible(sheets["link-failure-replicas"], monkeypatch)


def test_a_grid_gets_a_row_or_band_for_each_value_of_the_other_parameter(tmp_path, sheets, monkeypatch):
    rows = []
    for loss, graph in product((0.0, 0.2), ("ring:5", AWKWARD)):
        cost = 10 + 100 * loss + 1000 * (graph == AWKWARD)
        varied = ("loss", loss), ("topology", graph)
        rows += failures(lambda *_, cost=cost: int(cost), protocols=["dnrp"], varied=varied, timeouts=1)
    run = save_run(tmp_path, rows, "link-failure")
    draw_costs(run)
    messages = [axes for axes in sheets["vary-loss"].axes if axes.get_title() == "Messages"]
    assert [axes.lines[0].get_xydata().tolist() for axes in messages] == [
        [[0, 10], [0.2, 30]],
        [[0, 1010], [0.2, 1030]],
    ]
    assert numbers(sheets["vary-topology"].axes[0]) == ["10", "1,010", "30", "1,030"]
    assert numbers(sheets["link-failure"].axes[0]) == ["10"] and "loss 0" in words(sheets["link-failure"])
    assert_legible(sheets["vary-loss"], monkeypatch)
    assert_legible(sheets["vary-topology"], monkeypatch)


@pytest.mark.parametrize(
    ("sizes", "scale", "line"), [((10, 100, 1000), "log", "-"), ((10, 20, 20), "linear", "None")]
)
def test_a_sweep_over_graphs_is_a_curve_against_routers(tmp_path, sheets, monkeypatch, sizes, scale, line):
    rows = []
    for graph, size in enumerate(sizes):
        rows += failures(
            lambda *_, size=size: 3 * size, protocols=["dnrp"], varied=(("topology", f"g{graph}"),)
        )
    networks = save_run(tmp_path, rows, "link-failure").manifest.as_written["networks"]
    for network, size in zip(networks, sizes, strict=True):
        network["topology"] = {"name": "g", "hash": str(size), "nodes": size, "links": 6}
    draw_costs(save_run(tmp_path, rows, "link-failure", networks=networks))
    axes = sheets["vary-topology"].axes[0]
    assert axes.lines[0].get_xydata().tolist() == [[size, 3 * size] for size in sizes]
    assert (axes.get_xscale(), axes.get_yscale(), axes.lines[0].get_linestyle()) == (scale, scale, line)
    assert axes.get_xlabel().startswith("Routers")
    assert_legible(sheets["vary-topology"], monkeypatch)


def test_many_steps_become_a_distribution_that_keeps_its_extremes(tmp_path, sheets):
    rows = [row(), *(row(cost=step, step=step, kind="other") for step in range(1, 3001))]
    draw_costs(save_run(tmp_path, rows, "chaos"))
    dots = sheets["steps"].axes[0].lines[0].get_xdata()
    assert (len(dots), min(dots), max(dots)) == (120, 1, 3000)


def test_awkward_names_stay_text(tmp_path, sheets, monkeypatch):
    rows = [row(), row(cost=3, step=1, kind="other", event=f"crash {AWKWARD}")]
    draw_costs(save_run(tmp_path, rows, "scenario", topology={"name": AWKWARD}))
    assert r"crash $\frac$" in words(sheets["steps"]) and r"\u6771\u4eac" in words(sheets["steps"])
    assert_legible(sheets["steps"], monkeypatch)


def test_files_are_repeatable_with_truetype_fonts_whatever_the_users_settings(tmp_path, rendered):
    rows = [row(), row(cost=3, step=1, kind="other", event=f"crash {AWKWARD}")]
    save_run(tmp_path, rows, "scenario")
    files = [tmp_path / name for name in ("figures/steps.pdf", "figures/steps.png", "report.html")]
    write_report(tmp_path)
    first = [path.read_bytes() for path in files]
    assert b"/FontFile2" in first[0] and b"/Type3" not in first[0]
    with matplotlib.rc_context({"text.usetex": True, "axes.facecolor": "red", "savefig.dpi": 20}):
        write_report(tmp_path)
    assert [path.read_bytes() for path in files] == first
