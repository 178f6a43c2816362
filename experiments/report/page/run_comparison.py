"""The sections of a report that compares runs."""

from collections.abc import Sequence

from dnrp_common.wording import counted, listed
from experiments.analysis.consumers import sent_unequally
from experiments.analysis.events import EventCosts
from experiments.analysis.groups import EVERY, Group
from experiments.analysis.measures import Measure, event_name, number, protocol_name
from experiments.analysis.repeating import repeat_command
from experiments.analysis.run_comparison import RunSet, Side, compare_sides, counterparts
from experiments.analysis.samples import CONFIDENCE, DRAW, HIGHER, LOWER, OPEN, Pairs
from experiments.analysis.saved_run import SavedRun
from experiments.analysis.tables import ResultTable, margin_text, means_of, outcome_text, ratio_text
from experiments.report.exports import export
from experiments.report.figures import Picture
from experiments.report.page.markup import Html, Section, bullets, figure, shown, table, tag

_MOST_BANDS, _MOST_FINDINGS = 24, 8
_PLACING = ("seed", "anchors", "topology")
_SIGNS = {LOWER: "▼\u00a0", HIGHER: "▲\u00a0", DRAW: "=\u00a0", OPEN: ""}
_SIGNS_KEY = (
    "▼ lower; ▲ higher; = a draw, within {margin}; no sign: open. Beside an open ratio, (3:1) says that this run was "
    "lower in three placements and A in one. "
    f"Each sign has {CONFIDENCE:.0%} confidence."
)


def comparison_page(runs: RunSet) -> list[Section]:
    sections = [_differences_section(runs)]
    for letter in list(runs.runs)[1:]:
        sections += [_traffic_section(runs, letter), _costs_section(runs, letter)]
    return [*sections, _means_section(runs), _commands_section(runs)]


def _differences_section(runs: RunSet) -> Section:
    differences = runs.differences()
    names = [f"{letter}: {run.folder.name}" for letter, run in runs.runs.items()]
    if not differences:
        return Section(
            "What differs",
            [tag("p", "The runs' manifests record the same parameters and the same versions.")],
        )
    body = [table(["", *names], ([name, *values] for name, values in differences.items()), 1 + len(names))]
    if len(differences) > 1:
        body.append(
            tag("p", "Several things differ at once, so a change in cost cannot be put down to one of them.")
        )
    if set(_PLACING) & set(differences) and any(run.repetitions <= 1 for run in runs.runs.values()):
        warning = (
            "The runs place their anchors differently, and not every run has several placements. A difference "
            "in cost may be due to the placement alone."
        )
        body.append(tag("p", warning, class_="warning"))
    return Section("What differs", body)


def _words(runs: RunSet, run: SavedRun, group: Group) -> list[str]:
    """What tells a group from the others of the comparison."""
    words = [event_name(group.kind)] if len(runs.kinds) > 1 or group.kind not in run.link_kinds else []
    if group.kind in run.link_kinds:
        words.append(group.case.label)
    return [*words, run.describe(group.condition)] if run.axes else words


def _ratio(pairs: Pairs) -> str:
    return ratio_text(pairs) or f"{number(pairs.means[0])} against 0"


def _ratio_cell(pairs: Pairs | None) -> object:
    if not pairs:
        return ""
    counts = outcome_text(pairs).removeprefix(pairs.outcome)
    return tag("span", _SIGNS[pairs.outcome], _ratio(pairs), counts, class_=f"is-{pairs.outcome}")


def _place(runs: RunSet, ours: Side, theirs: Side) -> tuple[str, str]:
    words = _words(runs, ours.run, ours.group)
    if (other := theirs.run.describe(theirs.group.condition)) and other not in words:
        words.append(f"against A with {other}")
    return ", ".join(words), " against ".join(
        map(protocol_name, dict.fromkeys([ours.protocol, theirs.protocol]))
    )


def _costs_section(runs: RunSet, letter: str) -> Section:
    title, datasets = (
        f"{letter} against A",
        (EventCosts(runs.runs[each], runs.kinds) for each in (letter, "A")),
    )
    if runs.choice.measures and not runs.measures:
        return Section(title, [])
    if not (sides := list(counterparts(*datasets))):
        return Section(
            title, [tag("p", "These two runs have no kind of event in common, so there are no ratios.")]
        )
    margin, no_finding = (
        "what the order of messages alone can change",
        "Over all events of a kind, no cost clearly differs.",
    )
    return Section(title, _against_first(runs, letter, sides, runs.measures, margin, no_finding))


def _traffic_section(runs: RunSet, letter: str) -> Section:
    title, own = f"{letter} against A: what consumers got", runs.consumers[letter]
    sides = list(counterparts(own, runs.consumers["A"]))
    if not sides or not own.measures:
        return Section(title, [])
    margin = listed(map(margin_text, own.measures))
    body = _against_first(runs, letter, sides, own.measures, margin, "No measure of traffic clearly differs.")
    if any(sent_unequally(ours.sample, theirs.sample) for ours, theirs in sides):
        warning = (
            "The flows of these runs sent different numbers of Interests. "
            "That alone can change the measures, since a longer flow dilutes its losses and warms its caches."
        )
        body.insert(0, tag("p", warning, class_="warning"))
    return Section(title, [*body, *(tag("p", note) for note in own.notes)])


def _against_first(
    runs: RunSet,
    letter: str,
    sides: Sequence[tuple[Side, Side]],
    measures: Sequence[Measure],
    margin: str,
    no_finding: str,
) -> list[Html]:
    """The findings and the table of ratios. `margin` words the usual margin of a draw."""
    run, reference = runs.runs[letter], runs.runs["A"]
    lines, findings = [], []
    for ours, theirs in sides:
        if not (found := compare_sides(ours, theirs, measures)):
            continue  # one of the two lacks the chosen measures
        place, pairs = _place(runs, ours, theirs), next(iter(found.values()))
        events = counted(len(pairs.first), "pair") if pairs.paired else "not paired"
        lines.append([*place, events, *(_ratio_cell(found.get(measure)) for measure in measures)])
        changes = [
            f"{pairs.outcome} in {measure.noun} ({_ratio(pairs)})"
            for measure, pairs in found.items()
            if pairs.outcome in (LOWER, HIGHER)
        ]
        if changes and ours.group.case == EVERY:
            findings.append(f"{place[1]}, {place[0]}: {letter} is {listed(changes)}.")
    if len(findings) > _MOST_FINDINGS:
        findings[_MOST_FINDINGS:] = [f"The table has {len(findings) - _MOST_FINDINGS} more."]
    scope = (
        run.scope if run.scope == reference.scope else f"{run.scope} in {letter} and {reference.scope} in A"
    )
    if runs.choice.margin:
        margin = f"the chosen margin of {runs.choice.margin:g}"
    key = (
        f"The table gives the mean of run {letter} as a multiple of the mean of run A, {scope}. Where both "
        "runs met the same events on the same graph, they are compared event by event, over the events "
        "and placements that both have. "
        f"What only one of them measured is left out here. {_SIGNS_KEY.format(margin=margin)}"
    )
    headings = ["Event", "Protocol", "Compared as", *(measure.title for measure in measures)]
    summary = bullets(findings) if findings else tag("p", no_finding)
    return [summary, tag("p", key), table(headings, lines, 3)]


def _ordered(runs: RunSet, cases_apart: bool) -> list[tuple[str, SavedRun, Group]]:
    """The same group of each run stands together."""
    alike: dict[str, list[tuple[str, SavedRun, Group]]] = {}
    for kind in runs.kinds:
        for letter, run in runs.runs.items():
            for group in run.groups([kind], cases_apart):
                alike.setdefault(", ".join(_words(runs, run, group)), []).append((letter, run, group))
    return [entry for entries in alike.values() for entry in entries]


def _means_section(runs: RunSet) -> Section:
    if runs.choice.measures and not runs.measures:  # only measures of traffic were chosen
        return Section("Means", [])
    lines = [
        (
            {
                "Event": ", ".join(_words(runs, run, group)),
                "Run": letter,
                "Protocol": protocol_name(protocol),
            },
            means_of(runs, sample, runs.measures),
        )
        for letter, run, group in _ordered(runs, cases_apart=True)
        for protocol, sample in EventCosts(run).samples(group).items()
    ]
    if not lines:
        return Section("Means", [tag("p", "No run has a measured event, so there is nothing to draw.")])
    means = ResultTable("means", "Means", lines)
    export(means._replace(method=runs.note), runs)
    return Section("Means", [tag("p", runs.note), figure(_draw(runs)), shown(means)])


def _draw(runs: RunSet) -> Picture:
    from experiments.report.figures.bands import Band, band_sheet  # matplotlib is slow to import
    from experiments.report.figures.costs import left_out
    from experiments.report.figures.sheet import house_style

    entries = _ordered(runs, cases_apart=len(_ordered(runs, cases_apart=True)) <= _MOST_BANDS)
    bands = [
        Band([*_words(runs, run, group), f"{letter}: {run.folder.name}"], EventCosts(run).samples(group))
        for letter, run, group in entries[:_MOST_BANDS]
    ]
    title, note = "What one event cost in each run", left_out(len(entries), _MOST_BANDS)
    with house_style():
        return band_sheet(runs, title, bands, runs.measures, note, runs.note).save("comparison")


def _commands_section(runs: RunSet) -> Section:
    body: list[Html] = []
    for letter, run in runs.runs.items():
        body += [tag("h3", f"{letter}: {run.folder.name}"), tag("pre", tag("code", repeat_command(run)))]
    return Section("How to repeat the runs", body)
