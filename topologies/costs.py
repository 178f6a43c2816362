"""`--cost`: link costs from something other than the file's own."""

import math
from dataclasses import replace
from decimal import Decimal
from statistics import median

from dnrp_common.errors import Fault
from dnrp_common.wording import counted, examples, quoted
from topologies.draft import Draft
from topologies.model import Point

_EARTH_RADIUS_KM = 6371
_KM_PER_SECOND_IN_FIBRE = 200_000
_LONGEST_PLANE_COST = 1000  # coordinates in a plane have no unit, so only their ratios count


def apply(draft: Draft, metric: str | None) -> None:
    if metric is None:
        if draft.cost_note:
            draft.note(draft.cost_note)
    elif metric not in METRICS:
        raise Fault(f"unknown cost {quoted(metric)}; choose from {', '.join(METRICS)}")
    elif draft.links:
        costs = METRICS[metric](draft)
        draft.links = [replace(link, cost=cost) for link, cost in zip(draft.links, costs, strict=True)]


def _by_hops(draft: Draft) -> list[Decimal]:
    if any(link.cost not in (None, 1) for link in draft.links):
        draft.note("replaced every cost by 1")
    return [Decimal(1)] * len(draft.links)


def _by_delay(draft: Draft) -> list[Decimal]:
    if not any(link.delay for link in draft.links):
        if not _is_on_earth(draft):
            raise Fault("--cost delay needs delays, or routers with longitude and latitude; it has neither")
        draft.links = [
            replace(link, delay=round(km / _KM_PER_SECOND_IN_FIBRE, 6))
            for link, km in zip(draft.links, _lengths(draft), strict=True)
        ]
        draft.note(
            f"took delays from the coordinates, at {_KM_PER_SECOND_IN_FIBRE:,} km/s on the great circle"
        )
    microseconds = [round(link.delay * 1e6) for link in draft.links]
    least = next(step for step in (1000, 100, 10, 1) if not any(delay % step for delay in microseconds))
    draft.note("each link's cost is its delay in milliseconds")
    if instant := microseconds.count(0):
        draft.note(f"gave the least cost to {counted(instant, 'link')} without a delay")
    return [Decimal(delay or least) / 1000 for delay in microseconds]


def _by_distance(draft: Draft) -> list[Decimal]:
    lengths = _lengths(draft)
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


def _lengths(draft: Draft) -> list[float]:
    between = _great_circle_km if _is_on_earth(draft) else math.dist
    at = {key: router.pos for key, router in draft.routers.items() if router.pos}
    lengths = [
        between(at[link.a], at[link.b]) if link.a in at and link.b in at else None for link in draft.links
    ]
    known = [length for length in lengths if length is not None]
    if not any(known):
        raise Fault("--cost needs coordinates here, and no link joins two different places")
    if len(known) < len(lengths):
        unplaced = examples(router.label or key for key, router in draft.routers.items() if key not in at)
        draft.note(
            f"gave the median length to {counted(len(lengths) - len(known), 'link')} "
            f"at routers without coordinates: {unplaced}"
        )
    typical = median(known)
    return [typical if length is None else length for length in lengths]


def _great_circle_km(a: Point, b: Point) -> float:
    lon_a, lat_a, lon_b, lat_b = map(math.radians, (*a, *b))
    across = math.cos(lat_a) * math.cos(lat_b) * math.sin((lon_b - lon_a) / 2) ** 2
    haversine = math.sin((lat_b - lat_a) / 2) ** 2 + across
    return 2 * _EARTH_RADIUS_KM * math.asin(math.sqrt(min(haversine, 1)))
