"""What an hour of a schedule costs, and who is cheapest where in a sweep over two numbers.

The windows of one network depend on one another, so a whole network gives one value. Intervals come from the
differences between placements, each of which also has events of its own.

The work that the last events cause may fall after the schedule's end. It is added to the windows' costs, since
leaving it out would flatter a slow protocol.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from experiments.analysis.datasets import Dataset, repeated_design
from experiments.analysis.groups import Condition, Group
from experiments.analysis.measures import (
    FRAMES,
    LOOP_TIME,
    MESSAGES,
    OPERATIONS,
    UNREACHABLE_TIME,
    WIRE_BYTES,
    Measure,
)
from experiments.analysis.samples import LOWER, Sample
from experiments.analysis.saved_run import SavedRun
from experiments.planning.scenario import CHECK, WINDOW
from experiments.planning.values import Value
from experiments.storage.results import WINDOWS_FILE, WindowRow

_HOUR_MS = 3_600_000
EVENTS = Measure("events", "Events", "events")
HELLO_BYTES = Measure("hello_bytes", "HELLO bytes", "HELLO bytes")
COSTS = (MESSAGES, WIRE_BYTES, OPERATIONS)
# They are shown even if they are zero, since a whole hour in which no route loops or is missing is a result.
_FAULTS = (replace(LOOP_TIME, rare=False), replace(UNREACHABLE_TIME, rare=False))
_CAN_SPILL = (*COSTS, FRAMES, *_FAULTS)  # HELLOs and routine work belong to the time in which they happen


class _AllFrames(Measure):
    """Unlike the other costs in windows.csv, its column leaves routine work out."""

    def of(self, row: Any) -> float | None:
        frames: int = row.frames + (row.routine_frames or 0)
        return frames


class Hours(Dataset):
    name, title = "hourly", "Cost for each hour"
    offered = (
        EVENTS,
        _AllFrames(FRAMES.column, FRAMES.title, FRAMES.noun, judged=True),
        *COSTS,
        HELLO_BYTES,
        *_FAULTS,
    )
    notes = (
        "Messages and wire bytes include routine updates, but no HELLOs.",
        "The time with a loop counts while any prefix has one. The time without a route counts while "
        "a router's route to a prefix leads nowhere, and is a mean over routers and prefixes.",
    )

    def __init__(self, run: SavedRun) -> None:
        super().__init__(run)
        self.rows = sorted(run.read(WINDOWS_FILE, WindowRow), key=lambda row: row.start_s)
        self._windows = defaultdict(list)
        for row in self.rows:
            # A network that broke off met fewer events than its rivals.
            if run.network_of(row).status == "finished":
                self._windows[run.condition(row), row.protocol].append(row)
        self.spilled = {row.network: row for row in run.rows if row.kind == CHECK and run.has_current_rules}

    def usual_measures(self) -> list[Measure]:
        return [
            each for each in self.available_measures() if each != FRAMES or each == self.run.count_measure()
        ]

    def groups(self) -> list[Group]:
        return [Group(WINDOW, condition) for condition in self.run.conditions]

    def sample(self, group: Group, protocol: str) -> Sample:
        rows = self._windows[group.condition, protocol]
        places = [(self.run.repetition(row), WINDOW) for row in rows]
        return Sample(rows, places, repeated_design(self.run, [group.condition]), value_of=self._for_an_hour)

    def _for_an_hour(self, windows: Sequence[WindowRow], measure: Measure) -> float | None:
        values = [value for row in windows if (value := measure.of(row)) is not None]
        covered = sum(row.duration_ms or 0 for row in windows)
        after_end = self.spilled.get(windows[0].network) if measure in _CAN_SPILL else None
        spill = getattr(after_end, measure.column, None) or 0
        return (sum(values) + spill) * _HOUR_MS / covered if values and covered else None


class SweepPlane(NamedTuple):
    """The settings that differ in two parameters alone."""

    names: tuple[str, str]  # across, then up
    values: tuple[list[float], list[float]]  # of each, rising
    conditions: list[list[Condition]]  # by row, from the bottom


class Point(NamedTuple):
    costs: dict[str, float]  # for an hour, by protocol, the cheapest first
    is_decided: bool  # whether the cheapest has the verdict "lower" against every other


def planes(hours: Hours) -> Iterator[SweepPlane]:
    """The planes over the first two numbers that were varied: one for each setting of any other parameters."""
    run = hours.run
    numbers = [name for name in run.axes if all(_is_number(each.values()[name]) for each in run.conditions)]
    if len(numbers) < 2:
        return
    across, up = numbers[:2]
    found: defaultdict[tuple[Value, ...], dict[tuple[float, float], Condition]] = defaultdict(dict)
    for condition in run.conditions:
        values = condition.values()
        place = float(values.pop(across)), float(values.pop(up))
        found[tuple(values.values())][place] = condition
    for grid in found.values():
        xs, ys = sorted({x for x, _ in grid}), sorted({y for _, y in grid})
        if len(grid) == len(xs) * len(ys) and min(len(xs), len(ys)) > 1:  # else the run broke off
            yield SweepPlane((across, up), (xs, ys), [[grid[x, y] for x in xs] for y in ys])


def points(hours: Hours, plane: SweepPlane, measure: Measure) -> list[list[Point]]:
    """Only protocols that have a cost all over the plane take part. The result is empty if there are not two."""
    groups = [[Group(WINDOW, condition) for condition in row] for row in plane.conditions]
    protocols = [
        name
        for name in hours.run.protocols
        if all(hours.sample(group, name).cells(measure) for row in groups for group in row)
    ]

    def point(group: Group) -> Point:
        costs = {name: mean.mean for name in protocols if (mean := hours.sample(group, name).mean(measure))}
        best, *others = order = sorted(costs, key=costs.__getitem__)
        pairs = [hours.pairs(group, (best, other), measure) for other in others]
        return Point({name: costs[name] for name in order}, all(p and p.outcome == LOWER for p in pairs))

    return [list(map(point, row)) for row in groups] if len(protocols) > 1 else []


def _is_number(value: Value) -> bool:
    return not isinstance(value, str | bool)
