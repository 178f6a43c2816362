"""The paper's claims in report.html, each with its verdict and the numbers behind it."""

from collections import Counter

from experiments.analysis.claims import ClaimResult, Standing, judge
from experiments.analysis.events import has_few_trials
from experiments.analysis.samples import ENOUGH_TRIALS
from experiments.analysis.saved_run import SavedRun
from experiments.analysis.tables import Amount, Line, ResultTable, difference, ratio_text
from experiments.report.page.markup import Html, Section, folded, shown, tag

_FEW_TRIALS = (
    f"With fewer than {ENOUGH_TRIALS} trials a run may miss the rare, expensive events. Its intervals are then "
    "too narrow, so take these verdicts as a first look."
)
_SOURCE = (
    "From Hemmati and Garcia-Luna-Aceves, “Making Name-Based Content Routing More Efficient than "
    "Link-State Routing” (IFIP Networking 2018), paraphrased, and judged on DNRP and ILS alone."
)
_RULE = (
    "Each setting is compared apart, by the rule of the verdicts above. A claim is borne out if it holds in all. "
    "It is supported in part if it holds in some and fails in none, and mixed if it holds in some and fails in others."
)


def claims_section(run: SavedRun) -> Section:
    findings = judge(run)
    tally = Counter(finding.standing for finding in findings.values())
    counts = [
        _badge(standing, f"{tally[standing]} {standing.value}") for standing in Standing if tally[standing]
    ]
    scope = f" The findings hold on this topology, {run.scope}."
    body = [tag("p", *counts, class_="tally"), tag("p", _SOURCE, scope), tag("p", _RULE)]
    if has_few_trials(run):
        body.append(tag("p", _FEW_TRIALS, class_="warning"))
    unmeasured: list[Html] = []
    for key, finding in findings.items():
        (unmeasured if finding.standing is Standing.NOT_MEASURED else body).append(_article(key, finding))
    if unmeasured:
        body.append(folded("What this run says nothing about", *unmeasured))
    return Section("The paper's claims", body)


def _badge(standing: Standing, text: str) -> Html:
    return tag("span", text, class_=f"verdict {standing.name.lower()}")


def _article(key: str, finding: ClaimResult) -> Html:
    parts = [tag("h3", _badge(finding.standing, finding.standing.value), tag("span", finding.claim))]
    if finding.reason:
        parts.append(tag("p", finding.reason))
    lines: list[Line] = [
        (
            {"Setting": check.label},
            {
                **dict(zip(finding.sides, map(Amount, check.pairs.means), strict=True)),
                "Ratio": ratio_text(check.pairs),
                "Difference": difference(check.pairs),
                "Claim": check.answer,
            },
        )
        for check in finding.checks
    ]
    if lines:
        parts.append(shown(ResultTable(key, finding.claim, lines)))
    return tag("article", *parts, id=key)
