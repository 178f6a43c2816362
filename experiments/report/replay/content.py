"""All that the page shows, fit for JSON, and within a size that a browser plays smoothly."""

import json
import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from statistics import median

from dnrp_common.errors import InputError
from dnrp_common.wording import printable
from experiments.analysis.measures import protocol_name
from experiments.report.replay.panel import ProtocolPanel, is_about
from experiments.report.replay.prefixes import Offer, offers
from experiments.step.explanation import window_sentences
from experiments.step.record import Message
from experiments.step.saved_step import SavedStep
from router.control import Json
from topologies.layout import positions
from topologies.model import Point

MOST_MESSAGES = 30_000  # of all protocols together
_ROOM_FOR_PREFIXES = 900_000  # bytes; the first prefix is there whatever it takes
_SECONDS_FOR_A_TRIP, _SHORTEST_PLAY, _LONGEST_PLAY = 1.0, 4.0, 40.0
_LONGEST_TITLE = 160


def as_json(value: object) -> str:
    """Safe within a script element, whatever the names in it."""
    return json.dumps(value, separators=(",", ":")).replace("<", "\\u003c")


def content_of(
    steps: Sequence[SavedStep], prefix: str | None, notes: Sequence[str], most_prefixes: int
) -> Json:
    first, notes = steps[0], [*notes, *_notes(steps)]
    routers = list(first.graph)
    offered = offers(steps, prefix) or [Offer("", 0)]
    kept = [sorted([*step.messages, *step.routine], key=lambda message: message.ms) for step in steps]
    if sum(map(len, kept)) > MOST_MESSAGES:
        kept, offered = _thinned(kept, offered[0].prefix), [Offer(offered[0].prefix, 0)]
        notes.append(
            f"The step is large, so this page has only the messages about {offered[0].prefix}. "
            "For another prefix, use dnrp replay --prefix."
        )
    names = [offer.prefix for offer in offered[:most_prefixes]]
    panels = [
        ProtocolPanel(step, messages, routers, names) for step, messages in zip(steps, kept, strict=True)
    ]
    prefixes = list(_prefixes(offered[:most_prefixes], panels))
    more = ""
    if left_out := sum(1 + offer.alike for offer in offered[len(prefixes) :]):
        more = f"This page leaves out {left_out:,} of the cheaper prefixes; dnrp replay --prefix shows any of them."
    shared = [panel.shared() for panel in panels]
    event = printable(first.row.event) if first.row.step else "start-up"
    if len(event) > _LONGEST_TITLE:
        event = event[:_LONGEST_TITLE] + "…"
    return {
        "title": f"Step {first.row.step}: {event}",
        "setting": f"{_setting(first)} {more}",
        "notes": notes,
        "routers": routers,
        **_map(first, routers),
        **_time_axis(shared, prefixes),
        "panels": shared,
        "prefixes": prefixes,
    }


def _setting(step: SavedStep) -> str:
    which = step.run.label(step.network)
    return f"{step.run.setting} Shown: {which}." if which else step.run.setting


def _notes(steps: Sequence[SavedStep]) -> Iterator[str]:
    yield from steps[0].run.caveats
    yield from map(printable, window_sentences(steps[0]))
    owners: dict[str, list[str]] = {}
    for step in steps:
        own = step.missing
        if step.simulated_again:
            own.append("The run has no full capture, so it was simulated again up to this step.")
        if any(not message.records for message in step.messages):
            own.append(
                "The testbed does not read this protocol's messages, so all are shown for every prefix."
            )
        if step.row.retransmissions:
            own.append(
                "Some frames were sent again. A message is shown as it was first sent, even if it was lost."
            )
        for note in own:
            owners.setdefault(note, []).append(protocol_name(step.protocol))
    for note, names in owners.items():
        yield note if len(names) == len(steps) else f"{', '.join(names)}: {note}"


def _thinned(everything: list[list[Message]], prefix: str) -> list[list[Message]]:
    kept = [
        [
            message
            for message in messages
            if not message.records or any(is_about(record, prefix) for record in message.records)
        ]
        for messages in everything
    ]
    if (count := sum(map(len, kept))) > MOST_MESSAGES:
        raise InputError(
            f"the step has {count:,} messages that bear on {prefix}, and a replay holds "
            f"{MOST_MESSAGES:,}; choose fewer protocols with --protocol, or another --step"
        )
    return kept


def _prefixes(offered: Sequence[Offer], panels: Sequence[ProtocolPanel]) -> Iterator[Json]:
    room = _ROOM_FOR_PREFIXES
    for prefix, alike in offered:
        views = [panel.view(prefix) for panel in panels]
        label = prefix or "no prefix"
        if alike:
            label += f", and {alike:,} alike"
        if any(view["loops"] for view in views):
            label += " (loops)"
        yield {"name": prefix, "label": label, "views": views}
        if (room := room - len(as_json(views))) < 0:
            return


def _map(step: SavedStep, routers: Sequence[str]) -> Json:
    """The places lie in a box of `size` whose longer side is 1. `spacing` is that of typical neighbours in it."""
    placed = positions(step.graph)
    xs, ys = zip(*placed.values(), strict=True)
    width, height = max(xs) - min(xs), max(ys) - min(ys)
    side = max(width, height) or 1
    points = [((placed[each][0] - min(xs)) / side, (max(ys) - placed[each][1]) / side) for each in routers]
    sample = points[:: math.ceil(len(points) / 200)]
    gaps = [min((math.dist(a, b) for b in points if b != a), default=1) for a in sample]
    number = {router: index for index, router in enumerate(routers)}
    return {
        "points": [[round(x, 4), round(y, 4)] for x, y in points],
        "nameAngles": [
            _widest_gap(point, [points[number[other]] for other in step.graph[router]])
            for router, point in zip(routers, points, strict=True)
        ],
        "size": [width / side, height / side],
        "spacing": median(gaps),
        "links": [[number[a], number[b]] for a, b in step.graph.edges],
    }


def _widest_gap(point: Point, neighbours: Sequence[Point]) -> float:
    """The direction that is farthest from a router's links, so that its name hides no arrow. Down if it has none."""
    angles = sorted(math.atan2(y - point[1], x - point[0]) for x, y in neighbours) or [-math.pi / 2]
    start, end = max(pairwise([*angles, angles[0] + 2 * math.pi]), key=lambda gap: gap[1] - gap[0])
    return round((start + end) / 2, 2)


def _time_axis(panels: Sequence[Json], prefixes: Sequence[Json]) -> Json:
    """`axis` pairs places on the slider, from 0 to 1, with times. Spells in which nothing happens are shortened."""
    trips = [(sent, arrives) for panel in panels for sent, arrives, *_ in panel["messages"]]
    instants = {0.0, *(scene["ms"] for panel in panels for scene in panel["scenes"][1:])}
    instants.update(ms for each in prefixes for view in each["views"] for ms, *_ in view["changes"])
    delays = [arrives - sent for sent, arrives in trips if arrives > sent]
    trip = median(delays) if delays else 1.0  # so that a message on a link without delay is seen too
    spells = sorted(
        [
            *((sent, max(arrives, sent + trip)) for sent, arrives in trips),
            *zip(instants, instants, strict=True),
        ]
    )

    knots, length, busy_until = [(0.0, -trip / 2), (trip / 2, 0.0)], trip / 2, 0.0
    for start, end in spells:
        if start - busy_until > trip:
            knots += [(length, busy_until), (length + trip, start)]
            length, busy_until = length + trip, start
        length, busy_until = length + max(end - busy_until, 0), max(busy_until, end)
    knots.append((length + trip / 2, busy_until + trip / 2))
    whole = knots[-1][0]
    return {
        "axis": [[round(place / whole, 7), round(ms, 4)] for place, ms in dict(knots).items()],
        "shortestTrip": min(delays, default=trip),
        "seconds": min(max(_SECONDS_FOR_A_TRIP * whole / trip, _SHORTEST_PLAY), _LONGEST_PLAY),
    }
