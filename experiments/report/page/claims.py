"""The paper's claims in report.html, each with its verdict and the numbers behind it."""

from collections import Counter

from experiments.analysis.captions import has_few_trials, may_have_missed_anchors
from experiments.analysis.claims import Check, Finding, Verdict, judge
from experiments.analysis.intervals import ENOUGH_TRIALS
from experiments.analysis.measures import number
from experiments.analysis.saved_run import SavedRun
from experiments.report.page.markup import Html, Section, folded, join, table, tag
from experiments.report.page.tables import ratio_text, with_interval

_ANSWERS = {True: "holds", False: "fails", None: "open"}
_FEW_TRIALS = (
    f"With fewer than {ENOUGH_TRIALS} trials a run may miss the rare, expensive events. Its intervals are then "
    "too narrow, so take these verdicts as a first look."
)
_NO_ANCHOR_CUT = (
    "No link that cuts an anchor off was drawn, so the verdicts on links may not hold for all links."
)
_SOURCE = (
    "From Hemmati and Garcia-Luna-Aceves, “Making Name-Based Content Routing More Efficient than "
    "Link-State Routing” (IFIP Networking 2018), paraphrased, and judged on DNRP and ILS alone."
)
_RULE = (
    "A comparison holds or fails only when its paired differences say so; otherwise it is open. The answers "
    "share one 5% risk of error (Holm's correction), so a comparison can be open although its own 95% "
    "interval lies beside zero. Borne out: all hold. Supported in part: some hold, and the rest are open. Mixed: "
    "some hold and some fail. Not borne out: none holds and some fail. Inconclusive: all are open. The verdicts "
    "speak for this run's topology and parameters only."
)


def claims_section(run: SavedRun) -> Section:
    findings = judge(run)
    tally = Counter(finding.verdict for finding in findings.values())
    counts = [_badge(verdict, f"{tally[verdict]} {verdict.value}") for verdict in Verdict if tally[verdict]]
    body = [tag("p", *counts, class_="tally"), tag("p", _SOURCE, " ", _RULE)]
    for applies, warning in ((has_few_trials, _FEW_TRIALS), (may_have_missed_anchors, _NO_ANCHOR_CUT)):
        if applies(run):
            body.append(tag("p", warning, class_="warning"))
    unmeasured: list[Html] = []
    for key, finding in findings.items():
        (unmeasured if finding.verdict is Verdict.NOT_MEASURED else body).append(_article(run, key, finding))
    if unmeasured:
        body.append(folded("What this run says nothing about", *unmeasured))
    return Section("The paper's claims", body)


def _badge(verdict: Verdict, *text: object) -> Html:
    return tag("span", *text, class_=f"verdict {verdict.name.lower()}")


def _article(run: SavedRun, key: str, finding: Finding) -> Html:
    scope = [] if finding.verdict is Verdict.NOT_MEASURED else [" ", tag("small", run.scope)]
    badge = _badge(finding.verdict, finding.verdict.value, *scope)
    parts = [tag("h3", badge, tag("span", finding.claim)), tag("p", finding.reason)]
    if finding.checks:
        headings = ["", "Pairs", *finding.sides, "Ratio", "Paired difference", "Claim"]
        parts.append(table(headings, map(_numbers, finding.checks)))
    return tag("article", join(parts), id=key)


def _numbers(check: Check) -> list[object]:
    pairs = check.pairs
    difference = with_interval(pairs.difference.mean, pairs.difference.interval(), signed=True)
    count, means = f"{len(pairs.first):,}", map(number, pairs.means)
    return [check.label, count, *means, ratio_text(pairs), difference, _ANSWERS[check.holds]]
