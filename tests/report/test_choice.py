"""--against, --measures and --margin, and what the closing sentences say of draws and open verdicts."""

import shlex

import networkx as nx
import pytest

import dnrp
from dnrp.cli.main import main
from dnrp.cli.summary import print_summary, print_verdicts
from experiments.analysis.loading import load_run
from experiments.analysis.measures import Measure
from experiments.analysis.samples import Design, Pairs
from experiments.analysis.saved_run import UNLIKE_MESSAGES
from experiments.analysis.verdicts import Comparison
from experiments.planning.comparison import ComparisonChoice
from experiments.report.views import view_of
from experiments.storage.manifest import RULES
from tests.report.runs import changed, failures, like_att, save_run, trial_rows

CENSUS = {"topology": {"links": 10}}
SMALL = {"backend": "sim", "topology": "ring:4", "prefixes": 2, "anchors": 2, "jobs": 1}
# It does what DNRP does, and charges itself a fifth more.
DEARER = """
from router.dnrp import Dnrp

class Dearer(Dnrp):
    name = "dearer"
    charged = 0

    def flush(self):
        output = super().flush()
        due = (self.operations - self.charged) // 5
        self.operations, self.charged = self.operations + due - self.charged, due
        return output

    def metrics(self):
        return {"Charged": self.charged}
"""


@pytest.fixture
def folder(tmp_path):
    rows = like_att(
        protocols=["dnrp", "dnrp-lean", "ils:refresh=9", "ils-lean:refresh=1", "ils-lean:refresh=2"]
    )
    return save_run(tmp_path, changed(rows, {}, hellos=7), "link-failure", **CENSUS).folder


@pytest.fixture
def dearer(tmp_path):
    (tmp_path / "dearer.py").write_text(DEARER)
    return str(tmp_path / "dearer.py")


def steady(costs, **options):
    """DNRP's cost for each link, where ILS's is 100."""
    return failures(lambda name, _, link: costs[link - 1] if name == "dnrp" else 100, len(costs), **options)


def printed_lines(folder, capsys):
    print_summary(folder, ["link-failure"])
    return [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]


@pytest.mark.parametrize(
    ("typed", "rival"), [("dnrp", "dnrp"), ("ils", "ils:refresh=9"), ("ils-lean:refresh=2",) * 2]
)
def test_every_other_protocol_meets_the_chosen_rival_alone(folder, typed, rival):
    verdicts = dnrp.open_run(folder, against=typed).verdicts
    assert {each.against for each in verdicts} == {rival}
    assert len({each.protocol for each in verdicts} - {rival}) == 4


@pytest.mark.parametrize(
    ("choice", "message"),
    [
        ({"against": "ils-lean"}, "must be ils-lean:refresh=1 or ils-lean:refresh=2, not 'ils-lean'"),
        ({"against": "ospf"}, "must be dnrp, dnrp-lean, .* not 'ospf'"),
        ({"measures": "mesages"}, "'mesages', which the run does not measure; did you mean 'messages'"),
        ({"measures": "messages,"}, "measures must name columns"),
        ({"measures": "step"}, "'step', which the run does not measure"),
        ({"margin": 0.2}, "margin must be a number from 1"),
    ],
)
def test_a_bad_choice_is_refused_and_changes_no_file(folder, choice, message):
    with pytest.raises(dnrp.InputError, match=message):
        dnrp.report(folder, **choice)
    assert not (folder / "tables").exists()


@pytest.mark.parametrize("choice", [{"against": "ospf"}, {"measures": ["mesages"]}])
def test_a_bad_choice_is_refused_before_any_network_starts(tmp_path, choice):
    with pytest.raises(dnrp.InputError):
        dnrp.experiment("link-failure", **SMALL, **choice, out=tmp_path / "run")
    assert not (tmp_path / "run").exists()


def test_chosen_measures_are_the_only_ones_and_their_figure_fits_a_column(folder, sheets):
    dnrp.report(folder, measures="hellos,operations", against="dnrp", margin=1.1)
    assert (folder / "tables/means.csv").read_text().startswith("Links,Protocol,HELLOs,Operations\n")
    verdicts = (folder / "tables/verdicts.csv").read_text().splitlines()[1:]
    assert [line.split(",")[2] for line in verdicts] == ["hellos", "operations"] * 4
    figure = sheets["link-failure"]
    assert (len(figure.axes), figure.get_figwidth()) == (2, 3.6)
    assert "The margin for a draw is 1.1." in " ".join(text.get_text() for text in figure.texts)
    assert "chosen margin, 1.1" in (folder / "report.html").read_text()
    assert {each.measure for each in dnrp.open_run(folder).verdicts} > {"messages", "operations"}


def test_a_sweep_of_a_change_and_its_undoing_fits_a_column_with_three_measures(tmp_path, sheets):
    rows = trial_rows(counts=[1], kinds=["link-failure", "link-recovery"])
    swept = [each for loss in (0, 0.1) for each in changed(rows, {}, varied=(("loss", loss),))]
    save_run(tmp_path, swept, "mine", measured_kinds=["link-failure", "link-recovery"])
    dnrp.report(tmp_path, measures="messages,wire_bytes,operations")
    figure = sheets["vary-loss"]
    assert figure.get_figwidth() == 3.6
    assert [axes.get_title() for axes in figure.axes] == ["Link failure", "Link recovery"] * 3


@pytest.mark.parametrize(("margin", "outcome"), [(None, "draw"), (1.24, "lower"), (1.26, "draw")])
def test_the_margin_decides_what_is_a_draw(tmp_path, margin, outcome):
    save_run(tmp_path, steady([80] * 10), "link-failure", **CENSUS)
    run = dnrp.open_run(tmp_path, margin=margin)
    assert {each.outcome for each in run.verdicts} == {outcome}
    assert ("order of messages alone can cause" in " ".join(run.conclusions)) == (outcome == "lower")


def test_a_run_keeps_its_choice_and_a_metric_is_a_measure(dearer, tmp_path, undrawn):
    choice = {"measures": ["Charged", "operations", "Chraged"], "against": "dearer", "margin": 1.05}
    protocols = ["dnrp", dearer]
    dnrp.experiment("link-failure", **SMALL, **choice, protocol=protocols, trials="all", out=tmp_path / "run")
    run = dnrp.open_run(tmp_path / "run")
    assert [(v.protocol, v.against, v.measure, v.outcome) for v in run.verdicts] == [
        ("dnrp", "dearer", "operations", "lower")
    ]
    assert run.manifest["command"][-2:] == ["--margin", "1.05"]
    assert "Protocol,Charged,Operations\n" in (run.folder / "tables/means.csv").read_text()
    assert "did you mean &#x27;Charged&#x27;" in (run.folder / "report.html").read_text()


@pytest.mark.parametrize(("better", "result"), [(False, "win"), (True, "loss"), (None, "lower")])
def test_lower_wins_only_where_lower_is_better(better, result):
    pairs = Pairs({(1, "a"): 1}, {(1, "a"): 2}, (Design(1),) * 2, 1.4)
    assert Comparison(None, Measure("x", "", "", higher_is_better=better), (), pairs, False).result == result


@pytest.mark.parametrize(
    ("costs", "is_said"),
    [([80] * 10, True), ([92] * 10, False), ([40] * 6 + [140] * 4, False), ([0] * 2 + [100] * 8, False)],
)
def test_only_a_draw_with_a_consistent_difference_is_pointed_out(tmp_path, costs, is_said):
    save_run(tmp_path, steady(costs), "link-failure", **CENSUS)
    run = dnrp.open_run(tmp_path)
    assert run.verdicts[0].outcome == "draw"
    said = "DNRP is 20% lower than ILS in messages, and lower in 10 of the 10 pairs"
    assert (said in " ".join(run.conclusions), "hides" in " ".join(run.conclusions)) == (is_said, is_said)


def test_a_hidden_difference_is_told_with_its_setting(tmp_path):
    rows = [*steady([100] * 10, varied=(("hold", 1),)), *steady([125] * 10, varied=(("hold", 2),))]
    save_run(tmp_path, rows, "link-failure", **CENSUS)
    said = dnrp.open_run(tmp_path).conclusions[-2]
    assert "difference (hold 2 s): DNRP is 25% higher" in said and "have 4 such draws" in said


def test_the_printed_commands_work_as_printed(dearer, undrawn, tmp_path, monkeypatch, capsys):
    def command(*words):
        assert main(list(map(str, words))) == 0
        return capsys.readouterr()

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("signal.signal", lambda *_: None)
    flags = [word for name, value in SMALL.items() for word in (f"--{name}", value)]
    flags += ["--protocol", f"ils,dnrp,{dearer}", "--trials", "all", "--measures", "operations"]
    *_, sentence, again, _ = command("experiment", "link-failure", *flags).out.splitlines()
    assert "dearer is 2" in sentence and "higher than DNRP" in sentence
    assert again.endswith("--measures operations --placements 5 --margin 1.05 --skew 0.01")
    printed = command(*shlex.split(again)[1:], "--jobs", 1, "--out", "orders").out
    assert "Against DNRP over all links, dearer loses in operations." in printed and "hides" not in printed

    *_, again, _ = command("report", "orders", "--margin", 1.4).out.splitlines()
    assert again == "  dnrp report orders --measures operations --margin 1.05"
    assert "dearer loses in operations" in command(*shlex.split(again)[1:]).out


def test_a_graph_from_python_gets_keywords_in_place_of_a_command(dearer):
    run = dnrp.experiment(
        "link-failure", **SMALL | {"topology": nx.cycle_graph(4)}, protocol=["dnrp", dearer], trials="all"
    )
    assert run.conclusions[-1].endswith("repeat the call with placements=5, margin=1.05 and skew=0.01.")


def test_an_open_verdict_says_in_how_many_placements_each_side_was_lower(tmp_path, capsys):
    ils = {1: 10, 2: 100, 3: 1000, 4: 1}
    rows = failures(lambda name, placement, _: 5 if name == "dnrp" else ils[placement], 10, placements=4)
    save_run(tmp_path, rows, "link-failure", **CENSUS)
    verdict = dnrp.open_run(tmp_path).verdicts[0]
    assert (verdict.outcome, verdict.lower_in, verdict.higher_in) == ("open", 3, 1)
    lines = printed_lines(tmp_path, capsys)
    assert "Messages all links 5 278 0.018\u00d7 open (3:1)" in lines
    assert "(3:1) means that DNRP was lower in 3 of 4 placements, and ILS in 1." in lines


def test_no_table_shows_a_case_that_only_repeats_all_links(tmp_path, capsys, undrawn):
    save_run(tmp_path, steady([10] * 10), "link-failure", **CENSUS)
    page = dnrp.report(tmp_path).read_text()
    shown = page, (tmp_path / "tables/verdicts.tex").read_text(), " ".join(printed_lines(tmp_path, capsys))
    assert not any(
        ">core links<" in text or "core links &" in text or "Messages core" in text for text in shown
    )
    assert "core" in {each.links for each in dnrp.open_run(tmp_path).verdicts}  # a program may ask for it


def test_a_comparison_of_runs_takes_the_choice_too(tmp_path, sheets):
    for name, cost in (("a", 100), ("b", 80)):
        save_run(tmp_path / name, steady([cost] * 10), "link-failure", **CENSUS)
    folders, out = [tmp_path / "a", tmp_path / "b"], tmp_path / "both"
    page = dnrp.report(*folders, out=out, measures="frames", margin=1.1, against="ils").read_text()
    assert "DNRP against ILS, all links: B is lower in frames (0.80\u00d7)." in page
    assert (out / "tables/means.csv").read_text().startswith("Event,Run,Protocol,Frames\n")


def with_babel(folder, protocols):
    """Each of DNRP's 10 messages fills 30 frames, and Babel sends 100 packets."""
    rows = failures(lambda name, *_: 10 if name == "dnrp" else 100, 10, protocols=protocols)
    daemons = {"babel": {"version": "BIRD 2.0.12", "differences": []}} if "babel" in protocols else {}
    rows = changed(rows, {"protocol": "dnrp"}, frames=300)
    return save_run(folder, rows, "link-failure", parameters={"daemons": daemons}, rules=RULES, **CENSUS)


def test_a_daemon_is_judged_by_frames_and_named_with_its_program(tmp_path, capsys):
    saved = with_babel(tmp_path, ["dnrp", "babel", "ils"])
    found = {
        (v.against, v.measure): v.outcome for v in dnrp.open_run(tmp_path).verdicts if v.protocol == "dnrp"
    }
    counts = {key: outcome for key, outcome in found.items() if key[1] in ("messages", "frames")}
    assert counts == {("babel", "frames"): "higher", ("ils", "messages"): "lower"}
    assert "BIRD's Babel" in saved.setting and UNLIKE_MESSAGES in saved.caveats
    print_verdicts(view_of(load_run(tmp_path, ComparisonChoice(measures=("messages",)))))
    assert UNLIKE_MESSAGES in " ".join(capsys.readouterr().out.split())


def test_a_daemon_in_another_run_is_judged_by_frames_too(tmp_path, sheets):
    folders = [with_babel(tmp_path / name, [name]).folder for name in ("babel", "dnrp")]
    page = dnrp.report(*folders, out=tmp_path / "both").read_text()
    assert "higher in frames (3.00\u00d7)" in page and "lower in messages" not in page
