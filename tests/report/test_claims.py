import pytest

from experiments.analysis.claims import judge
from tests.report.runs import changed, failures, row, save_run, trial_rows

# What the paper says of deletions: about as many operations, and fewer for DNRP from 4 replicas.
AGREEING = changed(
    trial_rows(), {"protocol": "dnrp", "kind": "prefix-delete"}, operations=lambda r: 900 - 150 * r.replicas
)
DNRP, ILS = {"protocol": "dnrp"}, {"protocol": "ils"}
ADD, DELETE, FAILURE, RECOVERY = (
    {"kind": kind} for kind in ("prefix-add", "prefix-delete", "link-failure", "link-recovery")
)


@pytest.fixture
def verdicts(tmp_path):
    def of(rows, **manifest):
        findings = judge(save_run(tmp_path, rows, **manifest))
        return {key: finding.standing.value for key, finding in findings.items()}

    return of


def test_data_that_agrees_bears_out_every_claim(verdicts):
    assert set(verdicts(AGREEING, parameters={"hello": 0}).values()) == {"borne out"}
    assert verdicts(AGREEING)["no-hellos"] == "not measured"


@pytest.mark.parametrize(
    ("claim", "where", "columns"),
    [
        ("add-ils-grows", ILS | ADD | {"replicas": 1}, {"messages": 9000}),
        ("add-messages", DNRP | ADD, {"messages": 9000}),
        ("add-operations", DNRP | ADD, {"operations": 9000}),
        ("delete-messages", ILS | DELETE, {"messages": 9000}),
        ("delete-dnrp-falls", DNRP | DELETE | {"replicas": 4}, {"messages": 9000}),
        ("delete-ils-level", ILS | DELETE | {"replicas": 4}, {"messages": 700}),
        ("delete-ils-level", ILS | DELETE | {"replicas": 4}, {"messages": 500}),
        ("delete-operations-alike", DNRP | DELETE | {"replicas": 1}, {"operations": 1300}),
        ("delete-operations-alike", DNRP | DELETE | {"replicas": 1}, {"operations": 250}),
        ("delete-operations", DNRP | DELETE | {"replicas": 4}, {"operations": 900}),
        ("link-failure-messages", DNRP | FAILURE, {"messages": 9000}),
        ("link-failure-operations", DNRP | FAILURE, {"operations": 9000}),
        ("link-recovery-messages", DNRP | RECOVERY, {"messages": 9000}),
        ("link-recovery-operations", DNRP | RECOVERY, {"operations": 9000}),
        ("loop-free", DNRP | {"step": 3}, {"loops": 1}),
        ("converges", DNRP | {"step": 3}, {"correct": False}),
    ],
)
def test_a_verdict_flips_with_its_own_data_and_no_other_does(verdicts, claim, where, columns):
    before, after = verdicts(AGREEING), verdicts(changed(AGREEING, where, **columns))
    assert after[claim] == "not borne out"
    assert {key for key in after if after[key] != before[key]} - {"overall"} == {claim}


def test_a_claim_with_comparisons_against_it_differs_from_one_with_open_ones(verdicts):
    found = verdicts(changed(AGREEING, DNRP | ADD | {"replicas": 1}, messages=9000))
    assert (found["add-messages"], found["overall"]) == ("mixed", "mixed")
    found = verdicts(changed(AGREEING, DNRP | ADD | {"replicas": 1}, messages=lambda r: 600 * (r.trial % 2)))
    assert (found["add-messages"], found["overall"]) == ("supported in part", "supported in part")


def test_a_draw_is_not_a_win(verdicts):
    found = verdicts(trial_rows(lambda *_: 100))
    assert found["add-messages"] == found["delete-messages"] == found["overall"] == "draw"


def test_a_lower_mean_within_the_noise_is_inconclusive(verdicts):
    noisy = changed(AGREEING, DNRP | FAILURE, messages=lambda r: 300 * r.replicas + (-250, 200)[r.trial % 2])
    assert verdicts(noisy)["link-failure-messages"] == "inconclusive"


def test_pairing_finds_a_steady_gain_among_very_different_events(verdicts):
    rows = changed(AGREEING, FAILURE, messages=lambda r: 10 * r.trial + 20 * (r.protocol == "ils"))
    assert verdicts(rows[::-1])["link-failure-messages"] == "borne out"


def test_trials_that_one_protocol_never_reached_are_left_out(verdicts):
    rows = changed(AGREEING, DNRP | RECOVERY | {"trial": 6}, messages=10**6)
    rows = [r for r in rows if (r.protocol, r.trial) != ("ils", 6)]
    assert verdicts(rows)["link-recovery-messages"] == "borne out"


def test_one_trial_decides_nothing(verdicts):
    found = verdicts(trial_rows(trials=1))
    assert {key for key in found if found[key] != "inconclusive"} == {"loop-free", "converges", "no-hellos"}


def test_what_a_run_lacks_is_not_measured(verdicts):
    found = verdicts(trial_rows(counts=[1], kinds=["link-failure"]), experiment="link-failure")
    assert found["add-messages"] == found["add-ils-grows"] == found["delete-operations"] == "not measured"
    assert (found["link-failure-messages"], found["overall"]) == ("borne out", "supported in part")
    assert set(verdicts(trial_rows(protocols=["dv"])).values()) == {"not measured"}
    assert verdicts(AGREEING, experiment="scenario")["link-failure-messages"] == "not measured"


def test_loops_of_another_protocol_do_not_count_against_dnrp(verdicts):
    assert verdicts(changed(AGREEING, ILS, loops=3))["loop-free"] == "borne out"


def test_a_step_that_never_converged_counts_although_it_has_no_row(verdicts):
    assert verdicts([row()], problems=["no convergence within 1 s of 'x'"])["converges"] == "not borne out"
    assert verdicts([row()], problems=["a router died"])["converges"] == "inconclusive"


@pytest.fixture
def on_failures(verdicts):
    def of(rows, **manifest):
        return verdicts(rows, experiment="link-failure", **manifest)["link-failure-messages"]

    return of


def test_a_win_in_one_placement_is_no_win_across_placements(on_failures):
    def cost(protocol, placement, link):
        return 250 + link if protocol == "ils" else (100, 310, 120, 290)[placement - 1] + link

    assert on_failures(failures(cost, links=20)) == "borne out"
    assert on_failures(failures(cost, links=20, placements=4)) == "inconclusive"


def test_a_census_is_judged_exactly_and_a_sample_is_not(on_failures):
    rows = failures(lambda protocol, _, link: 100 if protocol == "ils" else 130 * (link % 2))
    assert on_failures(rows) == "inconclusive"
    assert on_failures(rows, topology={"links": 6}) == "borne out"


def test_other_protocols_change_no_verdict(verdicts):
    lean = changed(
        [r for r in AGREEING if r.protocol == "dnrp"], {}, protocol="dnrp-lean", messages=9000, loops=1
    )
    assert verdicts(AGREEING + lean) == verdicts(AGREEING)


def test_only_the_networks_without_hellos_speak_for_that_claim(verdicts):
    off, on = (failures(lambda *_: 1, varied=(("hello", hello),)) for hello in (0.0, 1.0))
    found = verdicts(off + changed(on, {"step": 2}, correct=False), experiment="link-failure")
    assert (found["no-hellos"], found["converges"]) == ("borne out", "not borne out")


def test_costs_that_may_or_may_not_be_alike_leave_that_claim_open(verdicts):
    rows = changed(
        AGREEING, DNRP | DELETE | {"replicas": 1}, operations=lambda r: 1200 + 100 * (-1) ** r.trial
    )
    assert verdicts(rows)["delete-operations-alike"] == "inconclusive"
