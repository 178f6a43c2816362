"""The tables and figures that answer each question. Every verdict follows the rule of a run's own report."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import product
from pathlib import Path
from statistics import fmean
from typing import Any

from benchmarks.results import studies
from benchmarks.results.break_even import break_even_text, quiet_and_busy
from benchmarks.results.outcome_map import COLUMNS, WORDS, MapRow, draw_map
from benchmarks.results.studies import Rivals, Setting, Study
from experiments.analysis.claims import HOLDS, ClaimResult, judge
from experiments.analysis.consumers import HIT_RATIO, LATENCY, Consumers
from experiments.analysis.events import EventCosts, sample
from experiments.analysis.groups import CORE, CUTS_ANCHOR, EVERY, PLAIN_LEAF, Case, Condition, Group
from experiments.analysis.hourly import COSTS, Hours
from experiments.analysis.measures import (
    FRAMES,
    LOOPED,
    MESSAGES,
    ROUTES_TIME,
    UNREACHABLE_TIME,
    WIRE_BYTES,
    Measure,
    event_name,
    protocol_name,
    short_number,
)
from experiments.analysis.samples import DRAW, LOWER, OPEN, Pairs, Sample, pair
from experiments.analysis.saved_run import SavedRun
from experiments.analysis.tables import Amount, Cell, Line, ResultTable, ratio_text
from experiments.planning.scenario import LINK_FAILURE, PAPER_KINDS, PREFIX_DELETE
from experiments.report.figures.lines import Block, Panel, line_sheet
from experiments.report.figures.sheet import FIGURES_FOLDER, house_style
from experiments.storage.tables import TableRow

Runs = Callable[[Study], SavedRun]  # runs what is missing of a study, and opens it
Pieces = Iterator[ResultTable | Path]  # a path is a figure
_OF_DAEMONS = [
    *product(PAPER_KINDS, (FRAMES, WIRE_BYTES)),
    *product([LINK_FAILURE], (ROUTES_TIME, UNREACHABLE_TIME, LOOPED)),
]


def paper(runs: Runs) -> Pieces:
    run = runs(studies.PAPER)
    yield claims_table(run)
    yield links_table(runs, studies.SETTINGS[0])
    yield run.folder / FIGURES_FOLDER / "paper.png"


def conditions(runs: Runs) -> Pieces:
    panels = {
        " against ".join(map(protocol_name, rivals)): [
            MapRow(setting.label, [compared(runs, setting, rivals, *column) for column in COLUMNS])
            for setting in studies.SETTINGS
        ]
        for rivals in studies.RIVALS
    }
    yield draw_map(panels, runs(studies.PAPER).folder.parent)


def crashes(runs: Runs) -> Pieces:
    rivals, lines = studies.RIVALS[0], []
    for kind in runs(studies.CRASHES.studies[0]).event_kinds:
        for measure in (MESSAGES, WIRE_BYTES, ROUTES_TIME):
            pairs = compared(runs, studies.CRASHES, rivals, kind, measure)
            figures: dict[str, Cell] = dict(
                zip(map(protocol_name, rivals), map(Amount, pairs.means), strict=True)
            )
            lines.append(
                ({"Event": kind, "Measure": measure.title}, figures | {"Winner": winner(pairs, rivals)})
            )
    yield ResultTable("crashes", "", lines)


def consumers(runs: Runs) -> Pieces:
    traffic, lines = Consumers(runs(studies.CONSUMERS)), []
    for group in traffic.groups():
        setting, figures = group.condition.values(), {}
        for measure in (LATENCY, HIT_RATIO):
            for protocol, flows in traffic.samples(group).items():
                mean = fmean(flows.cells(measure).values())
                figures[f"{protocol_name(protocol)}: {measure.title}"] = Amount(
                    mean, decimals=measure.decimals
                )
        lines.append(
            ({"Cache": str(setting["cache"]), "Strategy": Path(str(setting["strategy"])).name}, figures)
        )
    yield ResultTable("consumers", "", lines)


def daemons(runs: Runs) -> Pieces:
    """Beside each daemon's mean stands DNRP's verdict against that daemon."""
    setting, lines = studies.DAEMONS, []
    ours, real = (study.flags["protocol"] for study in setting.studies)
    for kind, measure in _OF_DAEMONS:
        figures: dict[str, Cell] = {}
        for protocol in (*ours, *real):
            pairs = compared(runs, setting, (ours[0], protocol), kind, measure)
            verdict = f" ({WORDS[pairs.outcome]})" if protocol in real and measure != LOOPED else ""
            figures[_run_of(runs, setting, protocol).full_name(protocol)] = (
                f"{Amount(pairs.means[1])}{verdict}"
            )
        lines.append(({"Event": event_name(kind).lower(), "Measure": measure.title}, figures))
    yield ResultTable("daemons", "", lines)


def back_ends(runs: Runs) -> Pieces:
    lines = []
    for kind in PAPER_KINDS:
        figures: dict[str, Cell] = {}
        for measure, protocol in product((MESSAGES, WIRE_BYTES), studies.RIVALS[0]):
            group = Group(kind, Condition((), 1))
            real, simulated = (
                sample(runs(each), group, protocol) for each in (studies.ON_MININET, studies.SIMULATED)
            )
            pairs = pair(real, simulated, measure)
            assert pairs, "a finished run has every event"
            figures[f"{protocol_name(protocol)}'s {measure.noun}"] = ratio_text(pairs)
        lines.append(({"Event": event_name(kind).lower()}, figures))
    yield ResultTable("back-ends", "", lines)


def hours(runs: Runs) -> Pieces:
    lines: list[Line] = []
    for rivals, both in studies.HOURS.items():
        failures, changes = (Hours(runs(study)) for study in both)
        for measure in COSTS:
            rival_when_quiet = quiet_and_busy(failures, measure)[0].means[1]
            figures = {
                "Rival's quiet hour": short_number(rival_when_quiet),
                # A failure and its repair are two events.
                "Link failures an hour": break_even_text(failures, measure, events_in_one=2),
                "Prefix changes an hour": break_even_text(changes, measure, events_in_one=1),
            }
            words = {"Protocols": " against ".join(map(protocol_name, rivals)), "Measure": measure.title}
            lines.append((words, figures))
    yield ResultTable("break-even", "", lines)


def loops(runs: Runs) -> Pieces:
    yield ResultTable("loops", "", [loops_line(runs, *row) for row in studies.LOOP_ROWS])


def growth(runs: Runs) -> Pieces:
    routers, prefixes = runs(studies.MORE_ROUTERS), runs(studies.MORE_PREFIXES)
    yield growth_figure(routers, "routers", lambda condition: routers.graph_in(condition).nodes)
    yield growth_figure(prefixes, "prefixes", partial(prefixes.value, "prefixes"))


QUESTIONS = {
    answer.__name__.replace("_", "-"): answer
    for answer in (paper, conditions, hours, loops, crashes, consumers, daemons, growth, back_ends)
}


def compared(
    runs: Runs, setting: Setting, rivals: Rivals, kind: str, measure: Measure, case: Case = EVERY
) -> Pairs:
    ours, theirs = (_sample(runs, setting, protocol, kind, case) for protocol in rivals)
    pairs = pair(ours, theirs, measure)
    assert pairs, "a finished run has every event"
    return pairs


def _sample(runs: Runs, setting: Setting, protocol: str, kind: str, case: Case = EVERY) -> Sample:
    return sample(
        _run_of(runs, setting, protocol), Group(kind, Condition((), setting.replicas), case), protocol
    )


def _run_of(runs: Runs, setting: Setting, protocol: str) -> SavedRun:
    (study,) = (each for each in setting.studies if protocol in each.flags["protocol"])
    return runs(study)


def winner(pairs: Pairs, rivals: Rivals) -> str:
    if pairs.outcome in (DRAW, OPEN):
        return pairs.outcome
    return protocol_name(rivals[0] if pairs.outcome == LOWER else rivals[1])


def claims_table(run: SavedRun) -> ResultTable:
    def line(finding: ClaimResult) -> Line:
        ratios = {}
        for check in finding.checks:
            is_trend = finding.sides != ("DNRP", "ILS")
            text = ratio_text(check.pairs)
            ratios["Trend" if is_trend else check.label] = (
                f"({text})" if check.answer == OPEN else _bold(text, check.answer == HOLDS)
            )
        claim = finding.claim.partition(" (")[0].rstrip(".")
        return {"Claim": claim, "Verdict": finding.standing.value}, ratios

    return ResultTable(
        "claims", "", [line(finding) for key, finding in judge(run).items() if key != "overall"]
    )


def links_table(runs: Runs, setting: Setting) -> ResultTable:
    rivals, lines = studies.RIVALS[0], []
    everything = len(compared(runs, setting, rivals, LINK_FAILURE, MESSAGES).first)
    for case in (CORE, PLAIN_LEAF, CUTS_ANCHOR, EVERY):
        pairs = compared(runs, setting, rivals, LINK_FAILURE, MESSAGES, case)
        figures: dict[str, Cell] = {"Share": f"{len(pairs.first) / everything:.0%}"}
        figures |= dict(zip(map(protocol_name, rivals), map(Amount, pairs.means), strict=True))
        lines.append(({"Failed link": case.label}, figures | {"Fewer messages": winner(pairs, rivals)}))
    return ResultTable("links", "", lines)


def loops_line(runs: Runs, setting: Setting, kind: str) -> Line:
    events = _sample(runs, setting, "ils", kind).rows
    lengths = [row.loop_ms or 0 for row in events if row.loops]
    figures: dict[str, Cell] = {
        "ILS loops in": f"{len(lengths) / len(events):.0%}",
        "For (ms)": Amount(fmean(lengths), decimals=1) if lengths else "",
    }
    for rivals in studies.RIVALS:
        pairs = compared(runs, setting, rivals, kind, UNREACHABLE_TIME)
        for name, mean in zip(map(protocol_name, rivals), pairs.means, strict=True):
            microseconds = str(Amount(1000 * mean))
            figures[f"{name} (\N{MICRO SIGN}s)"] = _bold(microseconds, winner(pairs, rivals) == name)
    return {"Setting": setting.label.partition(":")[0], "Event": event_name(kind).lower()}, figures


def _bold(text: str, is_wanted: bool) -> str:
    return f"**{text}**" if is_wanted else text


class _PerRouter(Measure):
    def of(self, row: TableRow) -> float | None:
        total = super().of(row)
        return None if total is None else total / vars(row)["routers"]


# Core links alone: a sample meets the costly link to a graph's only leaf by luck.
_GROWING = (
    ("Failure: messages", LINK_FAILURE, CORE, MESSAGES),
    ("Deletion: messages", PREFIX_DELETE, EVERY, MESSAGES),
    ("Failure: bytes", LINK_FAILURE, CORE, WIRE_BYTES),
    ("A router's state", PREFIX_DELETE, EVERY, _PerRouter("state", "", "")),
)


def growth_figure(run: SavedRun, name: str, size_of: Callable[[Condition], Any]) -> Path:
    sizes = {condition: size_of(condition) for condition in run.conditions}
    panels = [
        Panel(
            title,
            measure,
            [(size, Group(kind, each, case)) for each, size in sizes.items()],
            logarithmic=True,
        )
        for title, kind, case, measure in _GROWING
    ]
    with house_style():
        blocks = [Block(panels[:2]), Block(panels[2:])]
        note = "Failures are of core links. The vertical axes are logarithmic."
        line_sheet(EventCosts(run), f"Growth with the {name}", blocks, name.capitalize(), note).save(name)
    return run.folder / FIGURES_FOLDER / f"{name}.png"
