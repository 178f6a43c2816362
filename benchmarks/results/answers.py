"""The tables and figures that answer each question. Every verdict follows the rule of a run's own report."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from statistics import fmean
from typing import Any

from benchmarks.results import studies
from benchmarks.results.outcome_map import COLUMNS, MapRow, draw_map
from benchmarks.results.studies import Rivals, Setting, Study
from experiments.analysis.claims import HOLDS, ClaimResult, judge
from experiments.analysis.events import EventCosts, sample
from experiments.analysis.groups import CORE, CUTS_ANCHOR, EVERY, PLAIN_LEAF, Case, Condition, Group
from experiments.analysis.hourly import COSTS, EVENTS, Hours
from experiments.analysis.measures import (
    MESSAGES,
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
from experiments.planning.scenario import LINK_FAILURE, PREFIX_DELETE
from experiments.report.figures.lines import Block, Panel, line_sheet
from experiments.report.figures.sheet import FIGURES_FOLDER, house_style
from experiments.storage.tables import TableRow

Runs = Callable[[Study], SavedRun]  # runs what is missing of a study, and opens it
Pieces = Iterator[ResultTable | Path]  # a path is a figure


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


def hours(runs: Runs) -> Pieces:
    lines: list[Line] = []
    for rivals, both in studies.HOURS.items():
        failures, changes = (Hours(runs(study)) for study in both)
        for measure in COSTS:
            (_, rival_when_quiet), _ = _quiet_and_busy(failures, measure)
            figures = {
                "Rival's quiet hour": short_number(rival_when_quiet),
                # A failure and its repair are two events.
                "Link failures an hour": _break_even_text(failures, measure, events_in_one=2),
                "Prefix changes an hour": _break_even_text(changes, measure, events_in_one=1),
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


QUESTIONS = {answer.__name__: answer for answer in (paper, conditions, hours, loops, growth)}


def compared(
    runs: Runs, setting: Setting, rivals: Rivals, kind: str, measure: Measure, case: Case = EVERY
) -> Pairs:
    ours, theirs = (_sample(runs, setting, protocol, kind, case) for protocol in rivals)
    pairs = pair(ours, theirs, measure)
    assert pairs, "a finished run has every event"
    return pairs


def _sample(runs: Runs, setting: Setting, protocol: str, kind: str, case: Case = EVERY) -> Sample:
    (study,) = (each for each in setting.studies if protocol in each.flags["protocol"])
    return sample(runs(study), Group(kind, Condition((), setting.replicas), case), protocol)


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


def break_even(rate: float, quiet_lead: float, busy_lead: float) -> float | None:
    """The rate at which a lead is used up, if it changes in a straight line from a quiet hour to one at `rate`."""
    return rate * quiet_lead / (quiet_lead - busy_lead) if busy_lead < quiet_lead else None


def _break_even_text(hours: Hours, measure: Measure, events_in_one: int) -> str:
    _, (events, _) = _quiet_and_busy(hours, EVENTS)
    rate = events / events_in_one  # as drawn, not as asked for
    quiet, busy = (theirs - ours for ours, theirs in _quiet_and_busy(hours, measure))
    if (found := break_even(rate, quiet, busy)) is None:
        return "none"
    rounded = float(f"{min(found, rate):.2g}")
    return f"{'over ' if found > rate else ''}{rounded:,.0f}"


def _quiet_and_busy(hours: Hours, measure: Measure) -> Iterator[tuple[float, float]]:
    """For each of the two hours, DNRP's mean and its rival's."""
    for group in hours.groups():
        pairs = hours.pairs(group, hours.run.protocols, measure)
        assert pairs, "a finished run has every network"
        yield pairs.means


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
