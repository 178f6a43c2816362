"""The sections of report.html on results: the verdicts, the means, and the paper's claims."""

from collections import Counter
from collections.abc import Sequence

from dnrp_common.wording import listed
from experiments.analysis.claims import ClaimResult, Standing, judge
from experiments.analysis.events import EventCosts, has_few_trials, metrics_of
from experiments.analysis.measures import HELLOS, event_name, protocol_name
from experiments.analysis.repeating import Command
from experiments.analysis.samples import ENOUGH_TRIALS
from experiments.analysis.saved_run import SavedRun
from experiments.analysis.tables import (
    Amount,
    Line,
    ResultTable,
    amounts_of,
    closing_table,
    difference,
    means_table,
    ratio_text,
    verdicts_table,
)
from experiments.analysis.verdicts import Comparison
from experiments.planning.scenario import TRAFFIC, WINDOW
from experiments.report.figures import Picture
from experiments.report.page.markup import Html, Section, figure, folded, shown, tag

_MOST_STEP_ROWS, _MOST_OPEN_LINES = 100, 24


def verdicts_section(run: SavedRun, comparisons: Sequence[Comparison], sentences: Sequence[str]) -> Section:
    body = [
        tag("pre", tag("code", each)) if isinstance(each, Command) else tag("p", each, class_="conclusion")
        for each in sentences
    ]
    if comparisons:
        whole, short = verdicts_table(run, comparisons), closing_table(run, comparisons)
        if len(short.lines) < len(whole.lines):
            body += [shown(short), folded("The means behind these verdicts", shown(whole._replace(notes=())))]
        else:
            body.append(shown(whole))
    return Section("Verdicts" if comparisons else "Summary", body)


def costs_section(run: SavedRun, means: ResultTable, pictures: Sequence[Picture]) -> Section:
    if not run.events:
        lack = tag("p", "The run has no measured event, so there is nothing to draw.")
        return Section("Costs", [] if run.windows else [lack])
    if not means.lines:  # the chosen measures are those of another table
        return Section("Costs", [])
    method = tag("p", means.method)
    table = folded(means.title, shown(means), is_open=len(means.lines) <= _MOST_OPEN_LINES)
    return Section("Costs", [method, *map(figure, pictures), table])


def other_means_section(run: SavedRun) -> Section:
    body: list[Html] = []
    if run.events:
        main = EventCosts(run).measures
        rest = [each for each in (*run.measures, HELLOS, *metrics_of(run)) if each not in main]
        means = means_table(EventCosts(run), rest)
        if run.waits_for_processors:
            means = means._replace(notes=["These times say more about the machine than about the protocols."])
        if rest:
            body.append(folded(listed(each.title for each in rest), shown(means)))
    for kind in run.kinds:
        if kind not in (*run.event_kinds, TRAFFIC, WINDOW):
            means = means_table(EventCosts(run, [kind]), [*run.main_measures, HELLOS])
            body.append(folded(f"{event_name(kind)} ({kind})", shown(means)))
    if not run.has_trials and len(run.rows) <= _MOST_STEP_ROWS and len(run.networks) == len(run.protocols):
        steps: list[Line] = [
            (
                {"Step": str(row.step), "Event": row.event, "Protocol": protocol_name(row.protocol)},
                amounts_of(row, run.measures),
            )
            for row in run.rows
        ]
        body.append(folded("Step by step", shown(ResultTable("steps", "", steps))))
    return Section("Further means", body)


_FEW_TRIALS = (
    f"With fewer than {ENOUGH_TRIALS} trials a run may miss the rare, expensive events. Its intervals are then "
    "too narrow, so take these verdicts as a first look."
)
_SOURCE = (
    "The claims are from Hemmati and Garcia-Luna-Aceves, “Making Name-Based Content Routing More Efficient than "
    "Link-State Routing” (IFIP Networking 2018). They are paraphrased here, and judged on DNRP and ILS alone."
)
_RULE = (
    "Each setting, such as one replica count, is judged separately by the rule of the verdicts above. A "
    "claim is borne out if it holds in all settings. It is supported in part if it holds in some and "
    "fails in none, and mixed if it holds in some and fails in others."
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
