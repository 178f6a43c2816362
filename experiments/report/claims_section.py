"""The paper's claims in report.html, each with its verdict and the numbers behind it."""

from collections import Counter
from statistics import fmean

from experiments.report.claims import RIVALS, Check, Finding, Verdict, judge
from experiments.report.cost_sections import other_story, ratio_text, with_interval
from experiments.report.intervals import ENOUGH_TRIALS
from experiments.report.markup import Html, Section, join, table, tag
from experiments.report.measures import number
from experiments.report.saved_run import SavedRun

_ANSWERS = {True: "holds", False: "fails", None: "open"}
_FEW_TRIALS = (
    f"With fewer than {ENOUGH_TRIALS} trials a run may miss the rare, costly events. Its intervals are then too "
    "narrow, so take these verdicts as a first look."
)
_RULE = (
    "A comparison holds or fails only when the 95% interval of its paired differences says so; otherwise it is "
    "open. Borne out: all hold. Partly: some hold. Not borne out: none holds and some fail. Inconclusive: all "
    "are open. The verdicts speak for this run's topology and parameters only."
)


def claims_section(run: SavedRun) -> Section:
    findings = judge(run)
    tally = Counter(finding.verdict for finding in findings.values())
    counts = [_badge(verdict, f"{tally[verdict]} ") for verdict in Verdict if tally[verdict]]
    source = (
        "From Hemmati and Garcia-Luna-Aceves, “Making Name-Based Content Routing More Efficient than "
        "Link-State Routing” (IFIP Networking 2018), paraphrased."
    )
    body = [tag("p", *counts, class_="tally"), tag("p", source, " ", _RULE)]
    sizes = [len(check.pairs.first) for finding in findings.values() for check in finding.checks]
    if any(1 < size < ENOUGH_TRIALS for size in sizes):
        body.append(tag("p", _FEW_TRIALS, class_="warning"))
    # What the run says nothing about comes last.
    for key in sorted(findings, key=lambda key: findings[key].verdict is Verdict.NOT_MEASURED):
        body.append(_article(run, key, findings[key]))
    return Section("The paper's claims", body)


def _badge(verdict: Verdict, prefix: str = "") -> Html:
    return tag("span", prefix + verdict.value, class_=f"verdict {verdict.name.lower()}")


def _article(run: SavedRun, key: str, finding: Finding) -> Html:
    parts = [tag("h3", _badge(finding.verdict), tag("span", finding.claim)), tag("p", finding.reason)]
    if finding.checks:
        headings = ["", "Trials", *finding.sides, "Ratio", "Paired difference", "Claim"]
        parts.append(table(headings, map(_numbers, finding.checks)))
    if finding.messages_after and (story := other_story(run, RIVALS, finding.messages_after)):
        parts.append(tag("p", tag("strong", "Other measures differ. "), story))
    return tag("article", join(parts), id=key)


def _numbers(check: Check) -> list[object]:
    pairs = check.pairs
    count, mean, interval = pairs.difference()
    means = number(fmean(pairs.first)), number(fmean(pairs.second))
    difference = with_interval(mean, interval, signed=True)
    return [check.label, count, *means, ratio_text(pairs), difference, _ANSWERS[check.holds]]
