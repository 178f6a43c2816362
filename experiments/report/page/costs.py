"""The sections of report.html on what events cost: the verdicts, the means, and each varied parameter."""

from collections.abc import Sequence

from dnrp_common.wording import listed
from experiments.analysis.events import EventCosts
from experiments.analysis.measures import HELLOS, event_name, protocol_name
from experiments.analysis.saved_run import SavedRun
from experiments.analysis.tables import (
    Line,
    ResultTable,
    amounts_of,
    closing_table,
    means_table,
    verdicts_table,
)
from experiments.analysis.verdicts import Comparison
from experiments.planning.scenario import TRAFFIC, WINDOW
from experiments.report.figures import Picture
from experiments.report.page.markup import Html, Section, figure, folded, shown, tag

_MOST_STEP_ROWS, _MOST_OPEN_LINES = 100, 24


def verdicts_section(run: SavedRun, comparisons: Sequence[Comparison], sentences: Sequence[str]) -> Section:
    body = [tag("p", sentence, class_="conclusion") for sentence in sentences]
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
    method = tag("p", EventCosts(run).method)
    table = folded(means.title, shown(means), is_open=len(means.lines) <= _MOST_OPEN_LINES)
    return Section("Costs", [method, *map(figure, pictures), table])


def other_means_section(run: SavedRun) -> Section:
    body: list[Html] = []
    if run.events:
        rest = [each for each in (*run.measures, HELLOS) if each not in run.main_measures]
        means = means_table(EventCosts(run), rest)
        if run.waits_for_processors:
            means = means._replace(notes=["These times say more about the machine than about the protocols."])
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
