"""Where the page puts things: the routers on the map, and the instants on the slider."""

import math
from collections.abc import Iterable, Sequence
from itertools import combinations, pairwise
from statistics import median

import networkx as nx

from router.control import Json
from topologies.layout import positions
from topologies.model import Point

_MOST_SPREAD = 100  # routers; a larger map is read by zooming
_SPREADING_ROUNDS = 40
_SECONDS_FOR_A_TRIP, _SHORTEST_PLAY, _LONGEST_PLAY = 1.0, 4.0, 40.0


def map_of(graph: nx.Graph) -> Json:
    """The points lie in a box of `size` whose longer side is 1. `spacing` is the room that a router has there."""
    placed, number = positions(graph), {router: index for index, router in enumerate(graph)}
    points = _in_unit_box([(placed[router][0], -placed[router][1]) for router in graph])
    links = [(number[a], number[b]) for a, b in graph.edges]
    if is_small := len(points) <= _MOST_SPREAD:
        usual_link = median([math.dist(points[a], points[b]) for a, b in links] or [1])
        points = _in_unit_box(_pushed_apart(points, min(0.8 * usual_link, 0.6 / math.sqrt(len(points)))))
    sample = points[:: math.ceil(len(points) / 200)]
    gaps = [min((math.dist(a, b) for b in points if b != a), default=1) for a in sample]
    return {
        "points": [[round(x, 4), round(y, 4)] for x, y in points],
        "size": [max(axis) for axis in zip(*points, strict=True)],
        "spacing": min(median(gaps), 0.7 * min(gaps)) if is_small else median(gaps),
        "links": links,
    }


def _in_unit_box(points: Sequence[Point]) -> list[Point]:
    xs, ys = zip(*points, strict=True)
    left, top = min(xs), min(ys)
    side = max(max(xs) - left, max(ys) - top) or 1
    return [((x - left) / side, (y - top) / side) for x, y in points]


def _pushed_apart(points: Sequence[Point], least_gap: float) -> list[Point]:
    """Real cities can lie so close together that their routers would hide the arrows between them."""
    places = [complex(*point) for point in points]
    for _ in range(_SPREADING_ROUNDS):
        for a, b in combinations(range(len(places)), 2):
            if 0 < (gap := abs(places[b] - places[a])) < least_gap:
                push = (places[b] - places[a]) * (least_gap - gap) / (3 * gap)
                places[a] -= push
                places[b] += push
    return [(place.real, place.imag) for place in places]


def time_axis(trips: Sequence[tuple[float, float]], instants: Iterable[float]) -> Json:
    """`axis` pairs places on the slider, from 0 to 1, with times in ms.

    No spell between two instants at which something happens gets more room than a usual message's trip.
    """
    usual = median([arrives - sent for sent, arrives in trips if arrives > sent] or [1.0])
    times = sorted({0.0, *instants, *(time for trip in trips for time in trip)})
    knots, length = [(0.0, -usual / 2), (usual / 2, 0.0)], usual / 2
    for start, end in pairwise(times):
        if end - start > 1.01 * usual:
            knots += [(length, start), (length + usual, end)]
            length += usual
        else:
            length += end - start
    whole = length + usual / 2
    knots.append((whole, times[-1] + usual / 2))
    return {
        "axis": [[round(place / whole, 8), round(ms, 4)] for place, ms in dict(knots).items()],
        "seconds": min(max(_SECONDS_FOR_A_TRIP * whole / usual, _SHORTEST_PLAY), _LONGEST_PLAY),
    }
