import re

import pytest

import dnrp
from experiments.analysis.verdicts import rivals
from tests.report.runs import changed, failures, like_att, row, save_run, trial_rows

CENSUS = {"topology": {"links": 10}}
MININET = {"backend": "mininet"}


@pytest.fixture
def opened(tmp_path):
    def of(rows, experiment="link-failure", **manifest):
        return dnrp.open_run(save_run(tmp_path, rows, experiment, **manifest).folder)

    return of


def outcomes(run, measure="messages"):
    return {each.links: each.outcome for each in run.verdicts if each.measure == measure}


def against_100(costs, **options):
    """DNRP's cost for each link, where ILS's is 100."""
    return failures(lambda name, _, link: costs[link - 1] if name == "dnrp" else 100, len(costs), **options)


def test_a_census_says_who_won_where(opened):
    rows = changed(like_att(), {"protocol": "dnrp", "kind": "link-failure"}, wire_bytes=900, operations=10)
    rows = changed(changed(rows, {"protocol": "ils", "step": 2}, loops=40), {}, core_wait_ms=1000)
    run = opened(rows, parameters=MININET, **CENSUS)
    assert [
        (v.measure, v.links, round(v.mean, 1), round(v.against_mean, 1), v.outcome) for v in run.verdicts
    ] == [
        ("messages", "all", 281.4, 277.2, "draw"),
        ("messages", "core", 167, 381, "lower"),
        ("messages", "leaf", 0, 208, "lower"),
        ("messages", "cuts-anchor", 1073, 208, "higher"),
        ("wire_bytes", "all", 900, 277.2, "higher"),
        ("operations", "all", 10, 277.2, "lower"),
    ]
    assert {(v.event, v.protocol, v.against) for v in run.verdicts} == {("link-failure", "dnrp", "ils")}
    assert run.to_pandas("verdicts")[["low", "high"]].values.tolist()[1] == [-214, -214]
    assert run.conclusions == [
        "Against ILS over all links, DNRP wins in operations, loses in wire bytes, and draws in messages.",
        "ILS looped in 1 of 10 events; DNRP never looped.",
        "These results hold for all 10 links and one placement of the anchors. "
        "To try more placements, add --placements 10.",
    ]


@pytest.mark.parametrize("backend", ["sim", "mininet"])
@pytest.mark.parametrize(
    ("ours", "theirs", "outcome"),
    [
        *[(306, 256, "draw"), (275, 291, "draw"), (203, 347, "lower"), (172, 425, "lower")],  # as on att
        *[(139, 100, "draw"), (141, 100, "higher"), (100, 139, "draw"), (100, 141, "lower")],
        *[(0, 0, "draw"), (1, 0, "higher")],
    ],
)
def test_what_the_order_of_messages_can_change_is_a_draw(opened, backend, ours, theirs, outcome):
    rows = failures(lambda protocol, *_: ours if protocol == "dnrp" else theirs, 10)
    assert outcomes(opened(rows, parameters={"backend": backend}, **CENSUS))["all"] == outcome


def test_operations_have_a_narrower_margin(opened):
    run = opened(against_100([135] * 10), **CENSUS)
    assert (outcomes(run)["all"], outcomes(run, "operations")["all"]) == ("draw", "higher")


def test_the_interval_is_students_at_99_percent_less_the_share_that_was_tried(opened):
    """The differences are 80 to 120, so their mean has an error of √50. Five of 20 links leave 3/4 of that."""
    verdict = opened(against_100([180, 190, 200, 210, 220]), topology={"links": 20}).verdicts[0]
    half = 4.604095 * (50 * 0.75) ** 0.5
    assert (verdict.low, verdict.high) == pytest.approx((100 - half, 100 + half))


@pytest.mark.parametrize(
    ("costs", "outcome"),
    [
        ([90, 95, 100, 105, 110], "draw"),
        ([40, 70, 100, 130, 160], "open"),  # equal means, by chance
        ([125, 130, 135, 140, 145], "open"),  # surely more, but perhaps within the margin
        ([135, 140, 145, 150, 155], "higher"),
        ([140, 170, 200, 230, 260], "higher"),  # 100 ± 97
        ([130, 165, 200, 235, 270], "open"),  # 100 ± 114
        ([900, 900], "open"),
    ],
)
def test_a_sample_decides_only_what_its_interval_shows(opened, costs, outcome):
    assert outcomes(opened(against_100(costs)))["all"] == outcome


def test_a_small_sample_of_cheap_links_does_not_speak_for_all(opened):
    run = opened(like_att(links=8))
    assert outcomes(run) == {"all": "open", "core": "lower", "leaf": "lower"}
    assert "only 8 of 1,000 links" in run.conclusions[-1]
    assert outcomes(opened(like_att(links=8), topology={"links": 8}))["all"] == "lower"


@pytest.mark.parametrize(
    ("parameters", "messages", "time"),
    [({}, "higher", "higher"), (MININET, "higher", "open"), ({"loss": 0.2}, "open", "open")],
)
def test_a_census_does_not_settle_what_chance_moves(opened, parameters, messages, time):
    run = opened(against_100([6000] + [100] * 9), parameters=parameters, **CENSUS)
    assert (outcomes(run)["all"], outcomes(run, "routes_ms")["all"]) == (messages, time)


@pytest.mark.parametrize(
    ("placements", "core", "sentence"),
    [
        (
            2,
            "open",
            "Two runs of each network are too few for intervals. To settle more comparisons, try --placements 5.",
        ),
        (
            3,
            "lower",
            "These results are means across 3 placements, with all 10 links in each. "
            "To settle more comparisons, try --placements 5.",
        ),
        (5, "lower", "These results are means across 5 placements, with all 10 links in each."),
    ],
)
def test_placements_are_named_and_two_are_too_few(opened, placements, core, sentence):
    run = opened(like_att(placements=placements), parameters={"anchors": 3}, **CENSUS)
    assert (outcomes(run)["core"], run.conclusions[-1]) == (core, sentence)


@pytest.mark.parametrize(
    ("flags", "is_said"),
    [
        ({}, True),
        ({"topology": None, "vary": {"topology": ["ring:3", "ring:4"]}}, True),
        ({"anchors": 2}, False),
        ({"prefixes": 2}, False),
        ({"replicas": 2}, False),
    ],
)
def test_placements_that_hardly_differ_are_not_passed_off_as_evidence(flags, is_said):
    given = {"topology": "ring:3", "prefixes": 6, "placements": 3, "backend": "sim", "jobs": 1} | flags
    run = dnrp.experiment("link-failure", **{name: value for name, value in given.items() if value})
    assert ("every router is an anchor" in " ".join(run.conclusions)) == is_said


@pytest.mark.parametrize(
    ("protocols", "pairs"),
    [
        ("dnrp", ""),
        ("dnrp dnrp-lean", "dnrp/dnrp-lean"),
        ("dnrp babel ospf", "dnrp/ospf babel/ospf dnrp/babel"),
        (
            "dnrp dnrp-lean ils-lean ils",
            "dnrp/ils dnrp-lean/ils ils-lean/ils dnrp/ils-lean dnrp-lean/ils-lean",
        ),
    ],
)
def test_who_meets_whom_in_a_run_without_traits(tmp_path, protocols, pairs):
    run = save_run(tmp_path, [row(name) for name in protocols.split()])
    assert " ".join(map("/".join, rivals(run))) == pairs


def test_a_protocol_with_parameters_and_empty_cells_is_judged_in_what_it_has(opened):
    rows = changed(
        like_att(protocols=["ils", "ils:refresh=9"]), {"protocol": "ils:refresh=9"}, wire_bytes=None
    )
    run = opened(rows, **CENSUS)
    assert {each.measure for each in run.verdicts} == {"messages", "operations", "routes_ms"}
    assert run.conclusions[0].startswith("Against ILS over all links, ILS:refresh=9 draws in messages")


def test_varied_values_and_kinds_are_never_pooled(opened):
    rows = [*against_100([50] * 3, varied=(("hold", 1),)), *against_100([200] * 3, varied=(("hold", 2),))]
    run = opened(rows)
    assert {(each.hold, each.outcome) for each in run.verdicts} == {(1, "lower"), (2, "higher")}
    assert re.search("wins or loses in messages.*, depending on the event or the setting", run.conclusions[0])
    found = {(v.event, v.links, v.replicas): v.outcome for v in opened(trial_rows(), "paper").verdicts}
    assert (found["prefix-add", None, 4], found["prefix-delete", None, 1]) == ("lower", "higher")


def test_nothing_measured_gives_no_verdict_and_no_sentence(opened):
    for run in (opened([row()]), opened([row(), row(step=1, kind="other")], "scenario")):
        assert run.verdicts == run.conclusions == []
    assert not opened([*like_att(protocols=["dnrp"]), row("ils")], status="interrupted").verdicts


@pytest.mark.parametrize(("skew", "repeated"), [(0, False), (0.2, True)])
def test_seeds_that_change_nothing_give_no_confidence(tmp_path, skew, repeated):
    scenario = tmp_path / "ring.toml"
    scenario.write_text('topology = "ring:5"\nevents = ["link n0 n1 down"]\n[prefixes]\n"/a" = ["n0"]\n')
    run = dnrp.run(scenario, backend="sim", protocol="dnrp,ils", trials=5, delay="2ms", skew=skew, jobs=1)
    assert {each.low is not None for each in run.verdicts} == {repeated}
    assert run.conclusions[-1].startswith(
        "These results are means" if repeated else "The seeds changed nothing"
    )


def test_in_a_sweep_only_the_seeds_that_changed_something_count(opened):
    rows = [
        each
        for loss in (0, 1)
        for seed in (1, 2, 3)
        for each in changed(against_100([300 + loss * seed], varied=(("loss", loss),)), {}, trial=seed)
    ]
    run = opened(rows, "scenario")
    assert {(each.loss, each.outcome) for each in run.verdicts} == {(0, "open"), (1, "higher")}
    assert "except where they changed nothing" in run.conclusions[-1]


def test_a_large_sample_speaks_for_all_links_even_if_it_cut_no_anchor_off(opened):
    rows = against_100([10] * 60, case=lambda link: ("core", "leaf")[link % 2])
    assert outcomes(opened(rows))["all"] == "lower"


def test_links_that_one_protocol_never_reached_make_a_census_a_sample(opened):
    rows = [each for each in against_100([6000] + [100] * 9) if (each.protocol, each.step) != ("ils", 10)]
    assert outcomes(opened(rows, **CENSUS))["all"] == "open"


def test_the_sentences_miss_no_loop_and_ask_for_nothing_that_was_done(opened):
    rows = changed(trial_rows(), {"protocol": "ils", "kind": "link-recovery"}, loops=1)
    *_, loops, scope = opened(rows, "prefix-add", parameters={"trials": "all"}).conclusions
    assert (
        loops == "ILS looped only outside the measured events; DNRP never looped." and "--trials" not in scope
    )


def test_a_lossy_link_of_the_graph_is_chance_too(opened):
    rows = changed(against_100([6000] + [100] * 9), {"step": 1}, retransmissions=1)
    assert outcomes(opened(rows, **CENSUS))["all"] == "open"


def test_across_placements_a_census_with_loss_needs_no_allowance_for_its_links(opened):
    run = opened(against_100([6000] + [100] * 9, placements=3), parameters={"loss": 0.2}, **CENSUS)
    assert outcomes(run)["all"] == "higher"


def test_a_script_that_got_no_further_than_its_first_seed_ran_once(opened):
    run = opened(changed(against_100([300]), {}, trial=1), "scenario", parameters={"trials": 5})
    assert (
        run.conclusions[-1]
        == "One run of these steps is too little for a verdict. Try --trials 5 --skew 0.01."
    )
