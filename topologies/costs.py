"""`--cost`: link costs from something other than the file's own."""

import math
from dataclasses import replace
from decimal import Decimal
from statistics import median

from dnrp_common.errors import Fault, at
from dnrp_common.wording import counted, examples, quoted
from topologies import values
from topologies.draft import Draft
from topologies.model import Point

_EARTH_RADIUS_KM = 6371
_KM_PER_SECOND_IN_FIBRE = 200_000
_LONGEST_PLANE_COST = 1000  # coordinates in a plane have no unit, so only their ratios count


def apply(draft: Draft, metric: str | None) -> None:
    if metric is not None and metric not in METRICS:
        raise Fault(f"unknown cost {quoted(metric)}; choose from {', '.join(METRICS)}")
    if metric and draft.links:
        costs = METRICS[metric](draft)
        draft.links = [
            replace(link, cost=cost, back_cost=None) for link, cost in zip(draft.links, costs, strict=True)
        ]
    elif draft.cost_note:
        draft.note(draft.cost_note)
    if metric is None and draft.length_names and _has_own_lengths(draft):
        draft.note(
            f"ignored the lengths in {examples(sorted(draft.length_names))}; --cost distance makes them the costs"
        )
    else:
        draft.ignored |= draft.length_names


def _by_hops(draft: Draft) -> list[Decimal]:
    if any(link.cost not in (None, 1) for link in draft.links):
        draft.note("replaced every cost by 1")
    return [Decimal(1)] * len(draft.links)


def _by_delay(draft: Draft) -> list[Decimal]:
    if not any(link.delay for link in draft.links):
        if not _is_on_earth(draft) and not _has_own_lengths(draft):
            raise Fault(
                "--cost delay needs delays, lengths, or routers with longitude and latitude; it has none"
            )
        draft.links = [
            replace(link, delay=round(km / _KM_PER_SECOND_IN_FIBRE, 6))
            for link, km in zip(draft.links, _lengths(draft), strict=True)
        ]
        source = "lengths" if _has_own_lengths(draft) else "great-circle lengths"
        draft.note(f"took delays from the links' {source}, at {_KM_PER_SECOND_IN_FIBRE:,} km/s")
    microseconds = [round(link.delay * 1e6) for link in draft.links]
    least = next(step for step in (1000, 100, 10, 1) if not any(delay % step for delay in microseconds))
    draft.note("each link's cost is its delay in milliseconds")
    if instant := microseconds.count(0):
        draft.note(f"gave the least cost to {counted(instant, 'link')} without a delay")
    return [Decimal(delay or least) / 1000 for delay in microseconds]


def _by_distance(draft: Draft) -> list[Decimal]:
    lengths = _lengths(draft)
    if _has_own_lengths(draft):
        draft.note("each link's cost is its length, in kilometres if it has a unit")
        least = min(filter(None, lengths))
        return [Decimal(f"{length or least:.6g}") for length in lengths]
    if _is_on_earth(draft):
        scale = 1.0
        draft.note("each link's cost is its great-circle length in whole kilometres, at least 1")
    else:
        scale = _LONGEST_PLANE_COST / (max(lengths) or 1)
        draft.note(
            f"each link's cost is its length in the plane, from 1 to {_LONGEST_PLANE_COST:,} for the longest"
        )
    return [Decimal(max(round(length * scale), 1)) for length in lengths]


METRICS = {"hops": _by_hops, "delay": _by_delay, "distance": _by_distance}


def _is_on_earth(draft: Draft) -> bool:
    """Some files call pixels longitude and latitude."""
    points = [router.pos for router in draft.routers.values() if router.pos]
    return draft.geographic and bool(points) and all(abs(x) <= 360 and abs(y) <= 90 for x, y in points)


def _has_own_lengths(draft: Draft) -> bool:
    """Longitudes and latitudes come first, so that a graph has the same costs in each of its formats."""
    return any(link.length for link in draft.links) and not _is_on_earth(draft)


def _lengths(draft: Draft) -> list[float]:
    lengths: list[float | None] = []
    if _has_own_lengths(draft):
        draft.length_names.clear()
        for link in draft.links:
            with at(link.line):
                lengths.append(values.kilometres(link.length) if link.length else None)
    else:
        between = _great_circle_km if _is_on_earth(draft) else math.dist
        place = {key: router.pos for key, router in draft.routers.items() if router.pos}
        for link in draft.links:
            lengths.append(
                between(place[link.a], place[link.b]) if link.a in place and link.b in place else None
            )
    known = [length for length in lengths if length is not None]
    if not any(known):
        raise Fault("--cost needs coordinates or lengths here, and no link joins two different places")
    if len(known) < len(lengths):
        unplaced = examples(router.label or key for key, router in draft.routers.items() if not router.pos)
        which = "without one" if _has_own_lengths(draft) else f"at routers without coordinates: {unplaced}"
        draft.note(f"gave the median length to {counted(len(lengths) - len(known), 'link')} {which}")
    typical = median(known)
    return [typical if length is None else length for length in lengths]


def _great_circle_km(a: Point, b: Point) -> float:
    lon_a, lat_a, lon_b, lat_b = map(math.radians, (*a, *b))
    across = math.cos(lat_a) * math.cos(lat_b) * math.sin((lon_b - lon_a) / 2) ** 2
    haversine = math.sin((lat_b - lat_a) / 2) ** 2 + across
    return 2 * _EARTH_RADIUS_KM * math.asin(math.sqrt(min(haversine, 1)))
