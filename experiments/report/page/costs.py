"""The sections of report.html on what events cost: the results, each varied parameter, each pair of protocols."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import combinations

from dnrp_common.wording import listed
from experiments.analysis.captions import interval_note, time_note
from experiments.analysis.comparisons import Outcomes, compare_protocols
from experiments.analysis.conclusions import conclusions
from experiments.analysis.groups import Group
from experiments.analysis.measures import (
    BYTES,
    FRAMES,
    HELLOS,
    TIMEOUTS,
    Measure,
    event_name,
    number,
    protocol_name,
)
from experiments.analysis.pairs import Direction
from experiments.analysis.saved_run import SavedRun
from experiments.planning.scenario import TRAFFIC
from experiments.report.page.markup import Html, Picture, Section, bullets, figure, folded, table, tag
from experiments.report.page.tables import SIGNS_KEY, group_labels, means_table, ratio_cell, ratio_text

_MOST_STEP_ROWS, _MOST_OPEN_LINES, _MOST_STORIES = 100, 24, 8


def results_section(run: SavedRun, pictures: Sequence[Picture]) -> Section:
    body = [tag("p", sentence, class_="conclusion") for sentence in conclusions(run)]
    if not run.events:
        body.append(tag("p", "The run has no measured event, so there is nothing to draw."))
    body += map(figure, pictures)
    for kind in run.event_kinds:
        groups = run.groups([kind])
        means = means_table(run, groups, _table_measures(run), _caption(run))
        is_open = len(run.groups(run.event_kinds)) * len(run.protocols) <= _MOST_OPEN_LINES
        body.append(folded(f"{event_name(kind)} ({kind}): means", means, is_open=is_open))
    return Section("What was measured", body)


def _table_measures(run: SavedRun) -> list[Measure]:
    return [each for each in run.measures if each in (*run.main_measures, TIMEOUTS)]


def _caption(run: SavedRun) -> str:
    return f"{run.setting} {interval_note(run)} {time_note(run)}"


def varied_section(run: SavedRun, name: str, picture: Picture) -> Section:
    """Lines that differ only in this parameter stand together."""
    others = [axis for axis in run.axes if axis != name]
    series = defaultdict(list)
    for group in run.groups(run.event_kinds, cases_apart=False):
        series[group.kind, group.condition.label(others)].append(group)
    groups = [group for each in series.values() for group in each]
    means = means_table(run, groups, _table_measures(run), _caption(run), [*others, name])
    is_open = len(groups) * len(run.protocols) <= _MOST_OPEN_LINES
    return Section(f"Varying {name}", [figure(picture), folded("Means", means, is_open=is_open)])


def other_means_section(run: SavedRun) -> Section:
    body = []
    if rest := [each for each in (FRAMES, BYTES, HELLOS) if each not in run.main_measures and run.events]:
        means = means_table(run, run.groups(run.event_kinds), rest, run.setting)
        body.append(folded(listed(each.title for each in rest), means))
    for kind in run.kinds:
        if kind not in (*run.event_kinds, TRAFFIC):
            means = means_table(run, run.groups([kind]), [*run.measures, HELLOS], run.setting)
            body.append(folded(f"{event_name(kind)} ({kind})", means))
    if not run.has_trials and len(run.rows) <= _MOST_STEP_ROWS and len(run.networks) == len(run.protocols):
        steps = (
            [row.step, row.event, protocol_name(row.protocol)]
            + ["" if (value := measure.of(row)) is None else number(value) for measure in run.measures]
            for row in run.rows
        )
        headings = ["Step", "Event", "Protocol", *(measure.title for measure in run.measures)]
        body.append(folded("Step by step", table(headings, steps, 3, run.setting)))
    return Section("Further means", body)


def comparison_sections(run: SavedRun) -> list[Section]:
    """Every protocol against every other."""
    sections = []
    for protocols in combinations(run.protocols, 2):
        if not (outcomes := compare_protocols(run, *protocols)):
            continue
        ours, theirs = map(protocol_name, protocols)
        groups = list(dict.fromkeys(group for group, _ in outcomes))
        key = f"The mean of {ours} as a multiple of that of {theirs}, for the same events, {run.scope}. {SIGNS_KEY}"
        body = [tag("p", key)]
        if stories := other_stories(run, outcomes, ours):
            body += [tag("h3", "Where the measures rank them in opposite ways"), bullets(stories)]
        wholes = {kind: run.cases(kind)[0] for kind in run.kinds}
        overall = [group for group in groups if group.case == wholes[group.kind]]
        if len(groups) <= _MOST_OPEN_LINES or overall == groups:
            body.append(_ratio_table(run, outcomes, groups))
        else:
            apart = _ratio_table(run, outcomes, [group for group in groups if group not in overall])
            body += [_ratio_table(run, outcomes, overall), folded("The cases of a link event apart", apart)]
        sections.append(Section(f"{ours} against {theirs}", body))
    return sections


def _ratio_table(run: SavedRun, outcomes: Outcomes, groups: list[Group]) -> Html:
    measures = [each for each in run.measures if each is not TIMEOUTS or each in run.main_measures]
    labels = group_labels(groups, run.axes)
    lines = (
        [*words.values(), *(ratio_cell(outcomes.get((group, measure))) for measure in measures)]
        for group, words in zip(groups, labels, strict=True)
    )
    headings = [*labels[0], *(measure.title for measure in measures)]
    return table(headings, lines, len(labels[0]), f"{run.setting} {time_note(run)}")


def other_stories(run: SavedRun, outcomes: Outcomes, ours: str) -> list[str]:
    """Where one measure clearly favours each side."""
    stories = []
    for group in run.groups(run.event_kinds, cases_apart=False):
        found = {each: outcomes[group, each] for each in run.main_measures if (group, each) in outcomes}
        directions = {outcome.direction for outcome in found.values()}
        if not {Direction.LOWER, Direction.HIGHER} <= directions:
            continue
        sides = [
            f"{direction.value} in "
            + listed(
                f"{m.noun} ({ratio_text(o.pairs)})" for m, o in found.items() if o.direction is direction
            )
            for direction in (Direction.LOWER, Direction.HIGHER)
        ]
        place = ", ".join(filter(None, [event_name(group.kind), group.condition.label(run.axes)]))
        stories.append(f"{place}: {ours} is {sides[0]}, but {sides[1]}.")
    more = len(stories) - _MOST_STORIES
    return stories[:_MOST_STORIES] + [f"The table has {more} more."] * (more > 0)
