"""Which figures a run gets, and what each shows. Importing this loads matplotlib."""

import math
import re
from collections import defaultdict
from collections.abc import Sequence
from string import ascii_lowercase

from experiments.analysis.captions import interval_note, time_note, waits_for_cores
from experiments.analysis.event_trace import Trace
from experiments.analysis.groups import EVERY, REPLICAS, Group, values_phrase
from experiments.analysis.measures import (
    BYTES,
    FRAMES,
    LOOPED,
    MESSAGES,
    OPERATIONS,
    TIMES,
    Measure,
    event_name,
    parameter_heading,
)
from experiments.analysis.samples import LINK_KINDS, samples, script_sample
from experiments.analysis.saved_run import SavedRun
from experiments.planning.scenario import OTHER, PAPER_KINDS
from experiments.report.figures.bands import Band, band_sheet
from experiments.report.figures.event import event_figure
from experiments.report.figures.lines import Panel, PanelRow, line_sheet
from experiments.report.figures.sheet import Sheet, house_style
from experiments.report.page.markup import Picture
from experiments.storage.results import Row, Value

_MOST_STEPS, _MOST_BANDS, _MOST_ROWS = 30, 24, 8
_REPLICAS_LABEL = "Replicas of each prefix"


def draw_costs(run: SavedRun) -> list[Picture]:
    """These figures have no room for varied parameters, so they show the first value of each, and say so."""
    run = run.part(
        dict(min((row.varied for row in run.events), key=[c.varied for c in run.conditions].index))
    )
    with house_style():
        if run.experiment == "paper":
            return _paper_figures(run)
        if not run.has_trials:
            return [
                _bands(run, "What each step cost", _by_step(run) or _by_group(run)).save(
                    "steps", "What each step cost."
                )
            ]
        title = f"{event_name(run.experiment)}: what one event cost"
        pictures = [_bands(run, title, _by_group(run)).save(run.experiment, f"{title}.")]
        if len(run.replica_counts) > 1:
            pictures.append(_against(run, REPLICAS, f"{run.experiment}-replicas"))
        return pictures


def draw_varied(run: SavedRun, name: str) -> Picture:
    with house_style():
        return _against(run, name, "vary-" + re.sub(r"\W", "-", name, flags=re.ASCII))


def draw_event(run: SavedRun, trace: Trace) -> Picture:
    with house_style():
        return event_figure(run, trace)


def _bands(run: SavedRun, title: str, bands: Sequence[Band], most: int = _MOST_STEPS) -> Sheet:
    note = f"{interval_note(run)} {time_note(run)} {left_out(len(bands), most)}".strip()
    return band_sheet(run, title, bands[:most], run.main_measures, note, waits_for_cores(run))


def left_out(count: int, most: int) -> str:
    return f"These are the first {most} of {count} groups; the report's tables have all." * (count > most)


def _by_step(run: SavedRun) -> list[Band]:
    """For one short script, which every network follows. Otherwise empty."""
    steps: defaultdict[tuple[int, str], dict[str, list[Row]]] = defaultdict(dict)
    for row in run.events:
        steps[row.step, row.event].setdefault(row.protocol, []).append(row)
    if len(run.conditions) > 1 or len(steps) > min(_MOST_STEPS, max(step for step, _ in steps)):
        return []
    return [
        Band([f"{step}  {event}"], {protocol: script_sample(run, rows) for protocol, rows in found.items()})
        for (step, event), found in sorted(steps.items())
    ]


def _by_group(run: SavedRun) -> list[Band]:
    bands = []
    for group in run.groups(run.event_kinds):
        kind = "All steps" if run.event_kinds == [OTHER] else event_name(group.kind)
        words = [] if run.has_trials else [kind]
        words += [group.case.label] * (group.kind in LINK_KINDS)
        words += [group.condition.label([REPLICAS])] * (REPLICAS in run.axes or not words)
        bands.append(Band(words, samples(run, group)))
    return bands


def _against(run: SavedRun, name: str, file_name: str) -> Picture:
    """Every measure against one parameter. Other parameters are never averaged over: each value gets a row."""
    others = [axis for axis in run.axes if axis != name]
    series: defaultdict[str, dict[Value, Group]] = defaultdict(dict)
    for group in sorted(run.groups(run.event_kinds, cases_apart=False), key=lambda g: g.condition.replicas):
        words = [event_name(group.kind)] * (len(run.event_kinds) > 1) + [group.condition.label(others)]
        series[", ".join(filter(None, words))][group.condition.values()[name]] = group
    subject = event_name(run.event_kinds[0]) if len(run.event_kinds) == 1 and run.has_trials else "One event"
    title = f"{subject}: mean cost against {name}"
    values = {value for groups in series.values() for value in groups}
    if all(type(value) in (int, float) for value in values):
        numeric = {
            heading: {float(x): group for x, group in groups.items()} for heading, groups in series.items()
        }
        label = _REPLICAS_LABEL if name == REPLICAS else parameter_heading(name)
        rows = _measure_rows(numeric, run.main_measures)
        sheet = line_sheet(run, title, rows[:_MOST_ROWS], label, left_out(len(rows), _MOST_ROWS))
    else:
        bands = [
            Band([_value_label(name, value), heading], samples(run, group))
            for heading, groups in series.items()
            for value, group in groups.items()
        ]
        sheet = _bands(run, title, bands, _MOST_BANDS)
    return sheet.save(file_name, f"{title}.")


def _value_label(name: str, value: Value) -> str:
    """The name of a graph speaks for itself."""
    return str(value) if name == "topology" else values_phrase(name, [value])


def _measure_rows(series: dict[str, dict[float, Group]], measures: list[Measure]) -> list[PanelRow]:
    rows = [
        PanelRow([Panel(measure.title, measure, groups) for measure in measures], heading=heading)
        for heading, groups in series.items()
    ]
    if len(rows) > 1:
        return rows
    panels, half = rows[0].panels, math.ceil(len(measures) / 2)
    return [PanelRow(panels[:half], heading=rows[0].heading), PanelRow(panels[half:])]


def _paper_figures(run: SavedRun) -> list[Picture]:
    beyond = [FRAMES, BYTES, *(measure for measure in TIMES if measure in run.measures)]
    headline = _grid(
        run, "Messages, bytes and loops for one event", [MESSAGES, run.bytes_measure, LOOPED], lettered=False
    )
    paper = _grid(run, "Messages and operations for one event", [MESSAGES, OPERATIONS])
    others = _grid(run, "Frames, bytes and times for one event", beyond)
    return [
        headline.save(
            "headline", "The messages and bytes that an event took, and how often there was a loop."
        ),
        paper.save("paper", "The paper's eight panels, measured again."),
        others.save("paper-frames-bytes-time", "The same events, in measures that the paper leaves out."),
    ]


def _grid(run: SavedRun, title: str, measures: Sequence[Measure], lettered: bool = True) -> Sheet:
    letters, rows = iter(ascii_lowercase), []
    for measure in measures:
        logarithmic = measure is OPERATIONS  # as in the paper
        panels = [
            Panel(
                (f"({next(letters)}) " if lettered else "") + event_name(kind),
                measure,
                {condition.replicas: Group(kind, condition, EVERY) for condition in run.conditions},
                logarithmic,
            )
            for kind in PAPER_KINDS
        ]
        rows.append(PanelRow(panels, measure.title + " (log)" * logarithmic))
    return line_sheet(run, title, rows, _REPLICAS_LABEL)
