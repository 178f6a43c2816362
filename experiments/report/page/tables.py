"""The tables of report.html that hold means and ratios."""

from collections.abc import Mapping, Sequence

from experiments.analysis.comparisons import Outcome
from experiments.analysis.groups import EVERY, Group
from experiments.analysis.intervals import Interval
from experiments.analysis.measures import (
    Measure,
    event_name,
    number,
    parameter_heading,
    protocol_name,
    value_text,
)
from experiments.analysis.pairs import NOISE, TIE, Direction, Pairs
from experiments.analysis.samples import Sample, samples
from experiments.analysis.saved_run import SavedRun
from experiments.report.page.markup import Html, join, table, tag

_SIGNS = {Direction.LOWER: "▼\u00a0", Direction.HIGHER: "▲\u00a0", Direction.TIE: "=\u00a0", None: ""}
SIGNS_KEY = (
    f"▼ lower; ▲ higher; = a tie, within {TIE:.0%}; no sign: open. Signs are given with 95% confidence, corrected "
    f"for the number of comparisons. With one placement on Mininet or with loss, means within {NOISE:.0%} stay open."
)


def with_interval(mean: float, interval: Interval | None, signed: bool = False) -> Html:
    if not interval or interval[0] == interval[1]:
        return join([number(mean, signed)])
    low, high = (number(end, signed) for end in interval)
    return join([number(mean, signed), " ", tag("small", f"({low} to {high})")])


def ratio_text(pairs: Pairs) -> str:
    ratio = pairs.ratio
    if ratio is None:
        return f"{number(pairs.means[0])} against 0" if pairs.means[0] else "both 0"
    digits = number(ratio) if ratio >= 10 else f"{ratio:.2f}" if ratio >= 0.1 else f"{ratio:.2g}"
    return f"{digits}\N{MULTIPLICATION SIGN}"


def ratio_cell(outcome: Outcome | None) -> Html:
    if outcome is None:
        return join([])
    style = outcome.direction.value if outcome.direction else "open"
    return tag("span", _SIGNS[outcome.direction], ratio_text(outcome.pairs), class_=style)


def group_labels(groups: Sequence[Group], axes: Sequence[str]) -> list[dict[str, str]]:
    """For each group, its cells by their headings. A column that would tell nothing is left out."""
    several_kinds = len({group.kind for group in groups}) > 1
    has_links = any(group.case != EVERY for group in groups)
    return [
        ({"Event": event_name(group.kind)} if several_kinds else {})
        | {parameter_heading(name): value_text(group.condition.values()[name]) for name in axes}
        | ({"Links": group.case.label if "link" in group.kind else ""} if has_links else {})
        for group in groups
    ]


def means_table(
    run: SavedRun,
    groups: Sequence[Group],
    measures: Sequence[Measure],
    caption: str,
    axes: Sequence[str] = (),
) -> Html:
    lines = [
        (labels | {"Protocol": protocol_name(protocol)}, sample)
        for group, labels in zip(groups, group_labels(groups, axes or run.axes), strict=True)
        for protocol, sample in samples(run, group).items()
    ]
    return samples_table(lines, measures, caption)


def samples_table(
    lines: Sequence[tuple[Mapping[str, str], Sample]], measures: Sequence[Measure], caption: str
) -> Html:
    labels = list(lines[0][0])
    cells = (
        [
            *words.values(),
            f"{len(sample.rows):,}",
            *(_mean_cell(sample, m) for m in measures),
            f"{sample.looped:,}",
        ]
        for words, sample in lines
    )
    return table(
        [*labels, "Events", *(m.title for m in measures), "With a loop"], cells, len(labels), caption
    )


def _mean_cell(sample: Sample, measure: Measure) -> Html:
    mean = sample.mean(measure)
    return with_interval(mean.mean, mean.cost_interval()) if mean else join([])
