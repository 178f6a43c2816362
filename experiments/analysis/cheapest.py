"""Who is cheapest where, in a sweep over two numbers."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from experiments.analysis.groups import Condition
from experiments.analysis.hourly import Hours
from experiments.analysis.measures import Measure
from experiments.analysis.samples import LOWER
from experiments.planning.values import Value


class SweepPlane(NamedTuple):
    """The settings that differ in two parameters alone."""

    names: tuple[str, str]  # across, then up
    values: tuple[list[float], list[float]]  # of each, rising
    conditions: list[list[Condition]]  # by row, from the bottom


class Point(NamedTuple):
    costs: dict[str, float]  # for an hour, by protocol, the cheapest first
    is_decided: bool  # whether the cheapest has the verdict "lower" against every other


def varied_numbers(hours: Hours) -> list[str]:
    """The parameters that take several values, all of them numbers."""
    run = hours.run
    return [name for name in run.axes if all(_is_number(each.values()[name]) for each in run.conditions)]


def planes(hours: Hours) -> Iterator[SweepPlane]:
    """Over the first two numbers that were varied: one for each setting of any other parameters."""
    run = hours.run
    numbers = varied_numbers(hours)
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
    """Among the protocols that have a cost all over the plane. Empty if there are not two."""
    conditions = [each for row in plane.conditions for each in row]
    protocols = [
        name for name in hours.run.protocols if all(hours.mean(c, name, measure) for c in conditions)
    ]

    def point(condition: Condition) -> Point:
        costs = {name: mean.mean for name in protocols if (mean := hours.mean(condition, name, measure))}
        best, *others = order = sorted(costs, key=costs.__getitem__)
        pairs = [hours.pairs(condition, (best, other), measure) for other in others]
        return Point({name: costs[name] for name in order}, all(p and p.outcome == LOWER for p in pairs))

    return [list(map(point, row)) for row in plane.conditions] if len(protocols) > 1 else []


def _is_number(value: Value) -> bool:
    return not isinstance(value, str | bool)
