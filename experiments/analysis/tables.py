"""Tables as data. The terminal, the page, CSV and LaTeX each show the same ResultTable in their own way."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from dnrp_common.wording import counted, listed
from experiments.analysis.datasets import Dataset
from experiments.analysis.groups import EVERY, Group
from experiments.analysis.measures import (
    MESSAGES,
    ORDER_MARGIN,
    Measure,
    event_name,
    number,
    protocol_name,
    value_text,
)
from experiments.analysis.samples import CONFIDENCE, DRAW, OPEN, Interval, Pairs, Sample
from experiments.analysis.saved_run import UNLIKE_MESSAGES, SavedRun, Subject
from experiments.analysis.verdicts import Comparison, without_repeats
from experiments.planning.scenario import TRAFFIC
from experiments.storage.tables import TableRow

EVENTS_WITH_A_LOOP = "Events with a loop"
_MOST_VERDICT_LINES = 24


class Amount(NamedTuple):
    value: float
    interval: Interval | None = None
    decimals: int | None = None  # by the size of the value, unless given

    def __str__(self) -> str:
        return number(self.value, self.decimals)

    @property
    def range_text(self) -> str:
        low, high = self.interval or (0, 0)
        return f"({number(low, self.decimals)} to {number(high, self.decimals)})" if low < high else ""


Cell = str | Amount  # what was not measured is ""
Line = tuple[Mapping[str, str], Mapping[str, Cell]]  # the words that name it, and its figures, by heading


class ResultTable(NamedTuple):
    name: str  # of its files in tables/
    title: str
    lines: Sequence[Line]
    notes: Sequence[str] = ()  # what the columns mean
    rows: Sequence[TableRow] = ()  # what its CSV file holds, if not the lines
    method: str = ""  # what the figures are means of; the page says that once, and LaTeX below the table
    is_detail: bool = False  # if so, the terminal leaves it out and the page folds it

    @property
    def labels(self) -> list[str]:
        return _merged([words for words, _ in self.lines])

    @property
    def figures(self) -> list[str]:
        return _merged([figures for _, figures in self.lines])

    def cells(self) -> list[list[Cell]]:
        """Under the labels, and then the figures."""
        labels, headings = self.labels, self.figures
        return [
            [*(words.get(each, "") for each in labels), *(figures.get(each, "") for each in headings)]
            for words, figures in self.lines
        ]


def _merged(lines: Sequence[Mapping[str, Cell]]) -> list[str]:
    """Every heading, in the order of the fullest line."""
    return list(dict.fromkeys(heading for line in sorted(lines, key=len, reverse=True) for heading in line))


def ratio_text(pairs: Pairs) -> str:
    ours, theirs = pairs.means
    if not theirs:
        return ""
    ratio = ours / theirs
    digits = number(ratio) if ratio >= 10 else f"{ratio:.2f}" if ratio >= 0.1 else f"{ratio:.2g}"
    return f"{digits}\N{MULTIPLICATION SIGN}"


def difference(pairs: Pairs, decimals: int | None = None) -> Amount:
    return Amount(pairs.means[0] - pairs.means[1], pairs.interval, decimals)


def _setting(run: SavedRun, group: Group, with_kind: bool) -> dict[str, str]:
    words = {"Event": event_name(group.kind)} if with_kind else {}
    values = group.condition.values()
    return words | {run.heading(name): value_text(values[name]) for name in run.axes}


def _links(run: SavedRun, group: Group) -> dict[str, str]:
    return {"Links": group.case.label} if group.kind in run.link_kinds else {}


def means_table(
    dataset: Dataset, measures: Sequence[Measure] | None = None, cases_apart: bool = True
) -> ResultTable:
    groups = [group for group in dataset.groups() if cases_apart or group.case == EVERY]
    with_kind = len({group.kind for group in groups}) > 1
    measures = dataset.measures if measures is None else measures
    lines: list[Line] = []
    for group in groups if measures else ():
        words = _setting(dataset.run, group, with_kind) | _links(dataset.run, group)
        for protocol, sample in dataset.samples(group).items():
            lines.append(
                (words | {"Protocol": protocol_name(protocol)}, means_of(dataset.run, sample, measures))
            )
    return ResultTable(dataset.name, dataset.title, lines, dataset.notes, method=dataset.method)


def means_of(run: Subject, sample: Sample, measures: Sequence[Measure]) -> dict[str, Cell]:
    figures: dict[str, Cell] = {}
    for measure in measures:
        mean = sample.mean(measure)
        figures[measure.title] = (
            Amount(mean.mean, mean.cost_interval(measure.most), measure.decimals) if mean else ""
        )
    if sample.are_steps and not run.choice.measures:
        return {"Events": Amount(len(sample.rows)), **figures, EVENTS_WITH_A_LOOP: Amount(sample.looped)}
    return figures


def amounts_of(row: TableRow, measures: Sequence[Measure]) -> dict[str, Cell]:
    return {each.title: "" if (value := each.of(row)) is None else Amount(value) for each in measures}


def _subject(run: SavedRun, each: Comparison, with_protocols: bool) -> dict[str, str]:
    ours, theirs = map(protocol_name, each.protocols)
    words = {"Protocol": ours, "Against": theirs} if with_protocols else {}
    return words | _setting(run, each.group, len(run.event_kinds) > 1)


def outcome_text(pairs: Pairs) -> str:
    """An open outcome also says in how many placements each side was lower."""
    return (
        "{} ({}:{})".format(OPEN, *pairs.lower_in)
        if pairs.outcome == OPEN and pairs.lower_in
        else pairs.outcome
    )


def margin_text(measure: Measure) -> str:
    size = f"{measure.slack:.2g}" if measure.slack else f"{measure.margin:g}\N{MULTIPLICATION SIGN}"
    return f"{size} in {measure.noun}"


def _key(run: SavedRun, comparisons: Sequence[Comparison]) -> list[str]:
    """Explains the words that this table uses."""
    outcomes, key = {each.pairs.outcome for each in comparisons}, []
    if any(each.group.case != EVERY for each in comparisons):
        key.append(
            "An anchor is a router that announces prefixes. "
            "A leaf is a router with one link, and that link is a leaf link. A core link is not a leaf link, "
            "and cuts no anchor off."
        )
    if run.choice.margin:
        key.append(
            f"In a draw, the means are within the chosen margin, {run.choice.margin:g}\N{MULTIPLICATION SIGN}."
        )
    else:
        drawn = {each.measure: each.group.kind for each in comparisons if each.pairs.outcome == DRAW}
        if of_routing := [each for each in drawn if drawn[each] != TRAFFIC]:
            others = [margin_text(each) for each in of_routing if each.margin != ORDER_MARGIN]
            margins = listed([f"{ORDER_MARGIN:g}\N{MULTIPLICATION SIGN}", *others], "or")
            key.append(
                f"A draw means that the ratio of the means is within a margin of {margins}. "
                "The order of messages alone can make such a difference."
            )
        if of_traffic := [margin_text(each) for each in drawn if drawn[each] == TRAFFIC]:
            key.append(f"In a draw on traffic, the means are within {listed(of_traffic)}.")
    if OPEN in outcomes:
        key.append(
            f"A verdict is open if, at {CONFIDENCE:.0%} confidence, the data show neither a draw nor a "
            "difference beyond the margin."
        )
    if example := next(
        (each for each in comparisons if outcome_text(each.pairs) != each.pairs.outcome), None
    ):
        ours, theirs = map(protocol_name, example.protocols)
        lower, higher = example.pairs.lower_in or (0, 0)
        count = len({place for place, _ in example.pairs.first})
        runs = counted(count, "seed" if run.repeats_script else "placement")
        key.append(
            f"({lower}:{higher}) means that {ours} was lower in {lower} of {runs}, and {theirs} in {higher}."
            + (" Otherwise the two were equal." if lower + higher < count else "")
        )
    if any(each.measure == MESSAGES != run.count_measure(each.protocols) for each in comparisons):
        key.append(UNLIKE_MESSAGES)
    return key


def _verdict_figures(each: Comparison, with_names: bool, with_interval: bool) -> dict[str, Cell]:
    headings = map(protocol_name, each.protocols) if with_names else ("Its mean", "Other's mean")
    means = (Amount(mean, decimals=each.measure.decimals) for mean in each.pairs.means)
    figures: dict[str, Cell] = dict(zip(headings, means, strict=True))
    figures["Ratio"] = ratio_text(each.pairs)
    if with_interval:
        figures["Difference"] = difference(each.pairs, each.measure.decimals)
    return figures | {"Verdict": outcome_text(each.pairs)}


def verdicts_table(
    run: SavedRun, comparisons: Sequence[Comparison], with_intervals: bool = True
) -> ResultTable:
    """A line for each comparison."""
    shown = without_repeats(comparisons)
    several = len({each.protocols for each in shown}) > 1
    with_intervals = with_intervals and any(difference(each.pairs).range_text for each in shown)
    lines: list[Line] = []
    for each in shown:
        figures = _verdict_figures(each, not several, with_intervals)
        if each.pairs.outcome not in (DRAW, OPEN):
            figures["Verdict"] = f"{protocol_name(each.protocols[0])} {each.pairs.outcome}"
        words = _subject(run, each, several) | {"Measure": each.measure.title} | _links(run, each.group)
        lines.append((words, figures))
    return ResultTable(
        "verdicts", "Verdicts", lines, _key(run, shown), [each.verdict for each in comparisons]
    )


def printed_verdicts_table(run: SavedRun, comparisons: Sequence[Comparison]) -> ResultTable:
    """The verdicts for a paper. The protocols are named above their lines, which leaves room for the figures."""
    shown = without_repeats(comparisons)
    with_names = len({each.protocols for each in shown}) == 1
    with_intervals = any(difference(each.pairs).range_text for each in shown)
    lines: list[Line] = []
    for each in shown:
        words = {"Comparison": " against ".join(map(protocol_name, each.protocols))}
        words |= _subject(run, each, False) | {"Measure": _measure_and_case(each)}
        lines.append((words, _verdict_figures(each, with_names, with_intervals)))
    method = f"The verdicts hold {run.scope}."
    if with_intervals:
        method += f" Each difference has its {CONFIDENCE:.0%} confidence interval."
    return ResultTable("verdicts", "Verdicts", lines, _key(run, shown), method=method)


def _measure_and_case(each: Comparison) -> str:
    return each.measure.title + ("" if each.group.case == EVERY else f": {each.group.case.label}")


def closing_table(run: SavedRun, comparisons: Sequence[Comparison]) -> ResultTable:
    """The verdicts in little room. If there are many, those of one event and setting share a line."""
    shown = without_repeats(comparisons)
    if len(shown) <= _MOST_VERDICT_LINES:
        return verdicts_table(run, shown, with_intervals=False)
    outcomes: defaultdict[tuple[tuple[str, str], ...], dict[str, Cell]] = defaultdict(dict)
    for each in shown:
        outcomes[tuple(_subject(run, each, True).items())][_measure_and_case(each)] = outcome_text(each.pairs)
    lines = [(dict(words), found) for words, found in outcomes.items()]
    reading = "Each cell says whether the first protocol's mean is lower or higher than the other's."
    return ResultTable("verdicts", "Verdicts", lines, [reading, *_key(run, shown)])
