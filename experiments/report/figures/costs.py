"""Which figures a run gets, and what each shows. Importing this loads matplotlib."""

import re
from collections import defaultdict
from collections.abc import Sequence
from itertools import cycle
from string import ascii_lowercase
from typing import Any

from experiments.analysis.claims import has_papers_trials
from experiments.analysis.datasets import Dataset
from experiments.analysis.events import EventCosts, script_sample
from experiments.analysis.groups import EVERY, REPLICAS, Group
from experiments.analysis.measures import (
    BYTES,
    CONVERGENCE_TIME,
    FRAMES,
    LOOPED,
    MESSAGES,
    OPERATIONS,
    ROUTES_TIME,
    STATE,
    UNREACHABLE_TIME,
    Measure,
    event_name,
)
from experiments.analysis.saved_run import SavedRun
from experiments.planning.protocols import PLUGINS
from experiments.planning.scenario import OTHER, PAPER_KINDS
from experiments.planning.values import Value
from experiments.report.figures import Picture
from experiments.report.figures.bands import Band, band_sheet
from experiments.report.figures.event import event_figure
from experiments.report.figures.lines import Block, Panel, line_sheet
from experiments.report.figures.sheet import Sheet, house_style
from experiments.step.choice import ChosenEvent
from experiments.storage.results import Row

_MOST_STEPS, _MOST_BANDS, _MOST_BLOCKS = 30, 24, 16
# An experiment's own figure has its name, unless one of these figures has that too.
_OTHER_FIGURES = ("event", "traffic", "consumers", "latency")
_REPLICAS_LABEL = "Replicas"


def draw_costs(run: SavedRun) -> list[Picture]:
    """A curve for each varied parameter. The other figures have no room for those, and show their first values."""
    with house_style():
        names = [name for name in run.vary if run.choice.measures or not _is_of_data_plane(run, name)]
        curves = [_against(EventCosts(run), name).save(f"vary-{_in_file_name(name)}") for name in names]
        first = min((row.varied for row in run.events), key=[each.varied for each in run.conditions].index)
        return [*curves, *_in_one_setting(run.part(dict(first)))]


def _is_of_data_plane(run: SavedRun, parameter: str) -> bool:
    """Routing does not depend on such a parameter, so its curves would be flat."""
    owners = ["cache", *PLUGINS, *(run.parameters.get(option) for option in PLUGINS)]
    return parameter.partition(".")[0] in owners


def draw_means(dataset: Dataset) -> list[Picture]:
    """A curve for each parameter that takes several values, or else one figure of bars."""
    axes = dataset.run.axes
    if not dataset.measures or not any(map(dataset.samples, dataset.groups())):
        return []
    with house_style():
        if not axes:
            return [_bands(dataset, dataset.title, _by_group(dataset)).save(dataset.name)]
        suffixes = {name: f"-{_in_file_name(name)}" if len(axes) > 1 else "" for name in axes}
        return [_against(dataset, name).save(dataset.name + suffix) for name, suffix in suffixes.items()]


def _in_file_name(parameter: str) -> str:
    return re.sub(r"\W", "-", parameter, flags=re.ASCII)


def _in_one_setting(run: SavedRun) -> list[Picture]:
    is_the_papers = set(run.measured_kinds) == set(PAPER_KINDS)
    if is_the_papers and all(has_papers_trials(run, kind) for kind in run.event_kinds):
        return _paper_figures(run)
    costs = EventCosts(run)
    if not run.has_trials:
        return [_bands(costs, "What each step cost", _by_step(run) or _by_group(costs)).save("steps")]
    title = f"{event_name(run.experiment)}: the mean cost of an event"
    name = _in_file_name(run.experiment) + "-costs" * (run.experiment in _OTHER_FIGURES)
    pictures = [_bands(costs, title, _by_group(costs)).save(name)]
    if len(run.replica_counts) > 1:
        pictures.append(_against(costs, REPLICAS).save(f"{name}-replicas"))
    return pictures


def _titled(run: SavedRun, title: str) -> str:
    return ", ".join([title, *(run.phrase(name, [value]) for name, value in run.only)])


def draw_event(run: SavedRun, trace: ChosenEvent) -> Picture:
    with house_style():
        return event_figure(run, trace)


def _bands(dataset: Dataset, title: str, bands: Sequence[Band], most: int = _MOST_STEPS) -> Sheet:
    run, note = dataset.run, left_out(len(bands), most)
    return band_sheet(run, _titled(run, title), bands[:most], dataset.measures, note, dataset.method)


def left_out(count: int, most: int) -> str:
    return (
        f"These are the first {most} of {count} groups; the report's tables have all." if count > most else ""
    )


def _by_step(run: SavedRun) -> list[Band]:
    """A band for each step, if every network follows one short script. Otherwise there is none."""
    steps: defaultdict[tuple[int, str], dict[str, list[Row]]] = defaultdict(dict)
    for row in run.events:
        steps[row.step, row.event].setdefault(row.protocol, []).append(row)
    if len(run.conditions) > 1 or len(steps) > min(_MOST_STEPS, max(step for step, _ in steps)):
        return []
    return [
        Band([f"{step}  {event}"], {protocol: script_sample(run, rows) for protocol, rows in found.items()})
        for (step, event), found in sorted(steps.items())
    ]


def _by_group(dataset: Dataset) -> list[Band]:
    run, groups, bands = dataset.run, dataset.groups(), []
    kinds = {group.kind for group in groups}
    for group in groups:
        kind = "All steps" if kinds == {OTHER} else event_name(group.kind)
        words = [] if run.has_trials and len(kinds) == 1 else [kind]
        if group.kind in run.link_kinds:
            words.append(group.case.label)
        if REPLICAS in run.axes or not words:
            words.append(run.describe(group.condition, [REPLICAS]))
        bands.append(Band(words, dataset.samples(group)))
    return bands


def _against(dataset: Dataset, name: str) -> Sheet:
    """Every measure against one parameter. Other parameters are never averaged over: each value gets its panels."""
    run = dataset.run
    others = [axis for axis in run.axes if axis != name]
    series: defaultdict[str, list[Group]] = defaultdict(list)
    groups = sorted((g for g in dataset.groups() if g.case == EVERY), key=lambda g: g.condition.replicas)
    has_several_kinds = len({group.kind for group in groups}) > 1
    for group in groups:
        kind = event_name(group.kind) if has_several_kinds else ""
        series[", ".join(filter(None, [kind, run.describe(group.condition, others)]))].append(group)
    places: dict[Group, Any] = {group: group.condition.values()[name] for group in groups}
    label = _REPLICAS_LABEL if name == REPLICAS else run.heading(name)
    sizes = {group: run.graph_in(group.condition).nodes for group in groups}
    if name == "topology" and len(set(sizes.values())) > 1 and all(sizes.values()):
        places, name, label = sizes, "routers", "Routers"
    title = f"{dataset.title} against {name}"
    if not all(type(place) in (int, float) for place in places.values()):
        bands = [
            Band([_value_label(run, name, places[group]), heading], dataset.samples(group))
            for heading, members in series.items()
            for group in members
        ]
        return _bands(dataset, title, bands, _MOST_BANDS)
    curves = {
        heading: [(float(places[group]), group) for group in members] for heading, members in series.items()
    }
    blocks = _blocks(dataset, curves)
    return line_sheet(
        dataset, _titled(run, title), blocks[:_MOST_BLOCKS], label, left_out(len(blocks), _MOST_BLOCKS)
    )


def _blocks(dataset: Dataset, curves: dict[str, list[tuple[float, Group]]]) -> list[Block]:
    """Arrange a panel for each measure and each set of points, at most two to a tile."""
    if len(curves) == 2 and dataset.run.choice.fits_a_column:
        # A tile for each measure keeps the figure low enough for one column.
        return [
            Block([Panel(heading, measure, points) for heading, points in curves.items()], measure.title)
            for measure in dataset.measures
        ]
    blocks, together = [], min(len(curves), 2)
    for heading, points in curves.items():
        panels = [Panel(measure.title, measure, points) for measure in dataset.measures]
        blocks += [Block(panels[at : at + together], heading) for at in range(0, len(panels), together)]
    return blocks


def _value_label(run: SavedRun, name: str, value: Value) -> str:
    """The name of a graph speaks for itself."""
    return str(value) if name == "topology" else run.phrase(name, [value])


def _paper_figures(run: SavedRun) -> list[Picture]:
    if run.choice.measures:
        return [_grid(run, "What one event cost", EventCosts(run).measures).save("paper")]
    loops = [LOOPED] if any(row.loops for row in run.events) else []
    no_route = [UNREACHABLE_TIME] if UNREACHABLE_TIME in run.main_measures else []
    rest = [measure for measure in (ROUTES_TIME, CONVERGENCE_TIME, STATE) if measure in run.main_measures]
    return [
        _grid(run, "What one event cost", [run.count_measure(), run.bytes_measure, *loops, *no_route]).save(
            "headline"
        ),
        _grid(run, "The paper's eight panels, measured again", [MESSAGES, OPERATIONS]).save("paper"),
        _grid(run, "Measures that the paper leaves out", [FRAMES, BYTES, *rest]).save(
            "paper-frames-bytes-time"
        ),
    ]


def _grid(run: SavedRun, title: str, measures: Sequence[Measure]) -> Sheet:
    letters, blocks = cycle(ascii_lowercase), []
    for measure in measures:
        logarithmic = measure == OPERATIONS  # as in the paper
        panels = [
            Panel(
                f"({next(letters)}) {event_name(kind)}",
                measure,
                [(condition.replicas, Group(kind, condition, EVERY)) for condition in run.conditions],
                logarithmic,
            )
            for kind in PAPER_KINDS
        ]
        heading = f"{measure.title} (log)" if logarithmic else measure.title
        blocks += [Block(panels[:2], heading), Block(panels[2:], heading)]
    return line_sheet(EventCosts(run), _titled(run, title), blocks, _REPLICAS_LABEL)
