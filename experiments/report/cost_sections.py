"""The tables of report.html: means, single steps, and one protocol against another."""

from collections import defaultdict
from statistics import fmean

from experiments.planning.scenario import OTHER, START
from experiments.report.intervals import estimate_cost
from experiments.report.markup import Html, Section, bullets, folded, join, table, tag
from experiments.report.measures import (
    BEYOND_THE_PAPER,
    MEASURES,
    MESSAGES,
    Measure,
    event_name,
    listed,
    number,
    protocol_name,
    replicas_phrase,
)
from experiments.report.pairs import Pairs, by_replicas
from experiments.report.saved_run import LINK_CLASSES, SavedRun

_MOST_STEP_ROWS = 100
_TITLES = [measure.title for measure in MEASURES]
_SIGNS = {"lower": "▼ ", "higher": "▲ "}


def with_interval(mean: float, interval: tuple[float, float] | None, signed: bool = False) -> Html:
    if not interval:
        return join([number(mean, signed)])
    low, high = (number(end, signed) for end in interval)
    return join([number(mean, signed), " ", tag("small", f"({low} to {high})")])


def ratio_text(pairs: Pairs) -> str:
    ratio = pairs.ratio
    if ratio is None:
        return f"{number(fmean(pairs.first))} against 0"
    digits = number(ratio) if ratio >= 10 else f"{ratio:.2f}" if ratio >= 0.1 else f"{ratio:.2g}"
    return f"{digits}\N{MULTIPLICATION SIGN}"


def means_section(run: SavedRun) -> Section:
    body = []
    for kind in run.kinds:
        lines = [
            [link_class or "all", replicas, protocol_name(protocol), f"{len(rows):,}"]
            + [_mean_cell(run, measure.of(rows)) for measure in MEASURES]
            + [number(fmean(row.hellos for row in rows))]
            for link_class in ("", *LINK_CLASSES)
            for replicas in run.replica_counts
            for protocol in run.protocols
            if (rows := run.select(kind, protocol, replicas, link_class))
        ]
        headings = ["Links", "Replicas", "Protocol", "Events", *_TITLES, "HELLOs"]
        skip = int(all(line[0] == "all" for line in lines))
        means = table(headings[skip:], (line[skip:] for line in lines), labels=3 - skip)
        is_open = kind not in (START, OTHER) and len(lines) <= 12 and run.experiment != "paper"
        body.append(folded(f"{event_name(kind)} ({kind})", means, is_open=is_open))
    if not run.has_trials and len(run.rows) <= _MOST_STEP_ROWS and len(run.networks) == len(run.protocols):
        steps = (
            [row.step, row.event, protocol_name(row.protocol)]
            + [number(getattr(row, measure.column)) for measure in MEASURES]
            for row in run.rows
        )
        body.append(folded("Step by step", table(["Step", "Event", "Protocol", *_TITLES], steps, labels=3)))
    return Section("Mean cost of an event", body)


def _mean_cell(run: SavedRun, values: list[float]) -> Html:
    return with_interval(fmean(values), estimate_cost(values).interval if run.has_trials else None)


def comparison_sections(run: SavedRun) -> list[Section]:
    """The first protocol against each of the others."""
    sections = []
    kinds = [kind for kind in run.kinds if kind not in (START, OTHER)]
    for rival in run.protocols[1:]:
        protocols = run.protocols[0], rival
        ours, theirs = map(protocol_name, protocols)
        if not (overall := _ratio_lines(run, protocols, kinds, [""])):
            continue
        stories = [f"{event_name(k)}. {text}" for k in kinds if (text := other_story(run, protocols, k))]
        key = (
            f"The mean of {ours} as a multiple of that of {theirs}. ▼ {ours} is clearly lower; ▲ clearly higher; "
            "no sign: equal, or the interval of the paired differences leaves it open."
        )
        headings = ["Event", "Replicas", "Trials", *(measure.noun.capitalize() for measure in MEASURES)]
        body = [
            tag("h3", "Where frames, bytes or time tell another story than messages"),
            bullets(stories) if stories else tag("p", "Nowhere that this run's trials can establish."),
            tag("h3", "Every measure"),
            tag("p", key),
            table(headings, overall),
        ]
        if apart := _ratio_lines(run, protocols, kinds, list(LINK_CLASSES)):
            body.append(folded("Leaf and core links apart", table(headings, apart)))
        sections.append(Section(f"{ours} against {theirs}", body))
    return sections


def _ratio_lines(
    run: SavedRun, protocols: tuple[str, str], kinds: list[str], link_classes: list[str]
) -> list[list[object]]:
    lines: list[list[object]] = []
    for kind in kinds:
        for link_class in link_classes:
            found = [by_replicas(run, protocols, kind, measure, link_class) for measure in MEASURES]
            name = event_name(kind) + (f", {link_class}" if link_class else "")
            for replicas, pairs in found[0].items():
                lines.append([name, replicas, len(pairs.first), *(_ratio_cell(f[replicas]) for f in found)])
    return lines


def _ratio_cell(pairs: Pairs) -> Html:
    direction = pairs.direction
    return tag("span", _SIGNS.get(direction, ""), ratio_text(pairs), class_=direction)


def other_story(run: SavedRun, protocols: tuple[str, str], kind: str) -> str:
    """Where another measure departs from messages, whoever it favours. Empty if none does."""
    messages = {n: pairs.direction for n, pairs in by_replicas(run, protocols, kind, MESSAGES).items()}
    departures: defaultdict[str, list[str]] = defaultdict(list)
    for measure in BEYOND_THE_PAPER:
        groups: defaultdict[tuple[str, str], dict[int, Pairs]] = defaultdict(dict)
        for replicas, pairs in by_replicas(run, protocols, kind, measure).items():
            if pairs.direction != messages[replicas]:
                groups[messages[replicas], pairs.direction][replicas] = pairs
        for (in_messages, direction), found in groups.items():
            departures[in_messages].append(_departure(measure, direction, found))
    ours = protocol_name(protocols[0])
    openings = {
        "lower": f"Where {ours} sends fewer messages",
        "higher": f"Where {ours} sends more messages",
        "equal": "Where messages are equal",
        "unclear": "Where messages show no clear difference",
    }
    return " ".join(f"{openings[key]}, {ours} is {listed(clauses)}." for key, clauses in departures.items())


def _departure(measure: Measure, direction: str, found: dict[int, Pairs]) -> str:
    ordered = sorted(found.values(), key=lambda pairs: pairs.ratio or 0)
    ratios = " to ".join(dict.fromkeys([ratio_text(ordered[0]), ratio_text(ordered[-1])]))
    word = "not clearly different" if direction == "unclear" else direction
    return f"{word} in {measure.noun} ({ratios} at {replicas_phrase(list(found))})"
