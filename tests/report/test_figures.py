import re
from itertools import combinations

import matplotlib
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.text import Text

from experiments.report import write_report
from experiments.report.figures import draw_costs
from experiments.report.intervals import estimate_cost
from experiments.report.sheet import house_style
from tests.report.runs import changed, row, save_run, trial_rows

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")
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
    draw_costs(save_run(tmp_path, trial_rows(), topology={"stand_in": True}))
    assert {name: len(figure.axes) for name, figure in sheets.items()} == {
        "headline": 8,
        "paper": 8,
        "paper-frames-bytes-time": 12,
    }
    panels = sheets["paper"].axes
    assert [axes.get_yscale() for axes in panels] == ["linear"] * 4 + ["log"] * 4
    assert [list(line.get_ydata()) for line in panels[0].lines] == [[103.5, 103.5], [303.5, 1203.5]]
    bar = panels[0].collections[0].get_segments()[0]
    assert tuple(bar[:, 1]) == pytest.approx(estimate_cost(range(101, 107)).interval)
    for figure in sheets.values():
        assert re.search("made-up.*simulated.*att-like stands in.*dnrp topo get att", words(figure))
    assert_legible(sheets["paper"], monkeypatch)


def test_one_trial_has_no_bars_and_zero_has_a_place_on_a_log_scale(tmp_path, sheets, monkeypatch):
    rows = trial_rows(protocols=["dnrp", "ils", "dv"], counts=[1, 2, 30], trials=1, kinds=["link-failure"])
    rows = changed(rows, {"protocol": "dnrp"}, operations=0)
    draw_costs(save_run(tmp_path, rows, "link-failure", parameters={"backend": "mininet"}))
    assert set(sheets) == {"link-failure", "link-failure-replicas"}
    panels = sheets["link-failure-replicas"].axes
    assert not any(axes.collections for axes in panels)
    assert panels[1].get_ylim()[0] < 0 < sheets["link-failure"].axes[1].get_xlim()[1]
    assert sheets["link-failure"].axes[1].get_xlim()[0] < 0
    for figure in sheets.values():
        assert "Mininet" in words(figure) and "stands in" not in words(figure)
        assert_legible(figure, monkeypatch)


def test_leaf_and_core_links_are_drawn_apart(tmp_path, sheets):
    rows = trial_rows(protocols=["dnrp"], counts=[1], kinds=["link-failure"])
    draw_costs(save_run(tmp_path, changed(rows, {"link_class": "core"}, messages=5000), "link-failure"))
    dots = sheets["link-failure"].axes[0].lines[0]
    assert sorted((int(y), x) for x, y in dots.get_xydata()) == [(0, 5000)] * 3 + [
        (1, n) for n in (101, 103, 105)
    ]
    assert "core links leaf links" in words(sheets["link-failure"])


def test_many_steps_become_a_distribution_that_keeps_its_extremes(tmp_path, sheets):
    rows = [row(), *(row(cost=step, step=step, kind="other") for step in range(1, 3001))]
    draw_costs(save_run(tmp_path, rows, "chaos"))
    dots = sheets["steps"].axes[0].lines[0].get_xdata()
    assert (len(dots), min(dots), max(dots)) == (200, 1, 3000)


def test_awkward_names_stay_text(tmp_path, sheets, monkeypatch):
    rows = [row(), row(cost=3, step=1, kind="other", event=f"crash {AWKWARD}")]
    draw_costs(save_run(tmp_path, rows, "scenario", topology={"name": AWKWARD}))
    assert r"crash $\frac$" in words(sheets["steps"]) and r"\u6771\u4eac" in words(sheets["steps"])
    assert_legible(sheets["steps"], monkeypatch)


def test_files_are_repeatable_with_truetype_fonts_whatever_the_users_settings(tmp_path):
    rows = [row(), row(cost=3, step=1, kind="other", event=f"crash {AWKWARD}")]
    save_run(tmp_path, rows, "scenario")
    files = [tmp_path / name for name in ("figures/steps.pdf", "figures/steps.png", "report.html")]
    write_report(tmp_path)
    first = [path.read_bytes() for path in files]
    assert b"/FontFile2" in first[0] and b"/Type3" not in first[0]
    with matplotlib.rc_context({"text.usetex": True, "axes.facecolor": "red", "savefig.dpi": 20}):
        write_report(tmp_path)
    assert [path.read_bytes() for path in files] == first
