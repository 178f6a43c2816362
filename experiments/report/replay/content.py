"""All that the page shows, fit for JSON, and within a size that a browser plays smoothly."""

import json
from collections.abc import Iterator, Sequence

from dnrp_common.errors import InputError
from dnrp_common.wording import printable
from experiments.analysis.measures import protocol_name
from experiments.report.replay.geometry import map_of, time_axis
from experiments.report.replay.panel import ProtocolPanel, is_about
from experiments.report.replay.prefixes import Offer, offers
from experiments.step.arrivals import Trip
from experiments.step.explanation import explain, window_sentences
from experiments.step.saved_step import SavedStep
from router.control import Json

MOST_MESSAGES = 30_000  # of all protocols together
_ROOM_FOR_PREFIXES = 1_500_000  # bytes; the first prefix is there whatever it takes
_LONGEST_TITLE = 400


def as_json(value: object) -> str:
    """Safe within a script element, whatever the names in it."""
    return json.dumps(value, separators=(",", ":")).replace("<", "\\u003c")


def content_of(
    steps: Sequence[SavedStep], prefix: str | None, notes: Sequence[str], most_prefixes: int
) -> Json:
    first, notes = steps[0], [*notes, *_notes(steps)]
    routers = list(first.graph)
    explained = [explain(step) for step in steps]
    offered = offers(steps, prefix, _named_prefixes(explained)) or [Offer("", 0)]
    kept = [step.trips for step in steps]
    if sum(map(len, kept)) > MOST_MESSAGES:
        kept, offered = _thinned(kept, offered[0].prefix), [Offer(offered[0].prefix, 0)]
        notes.append(
            f"The step is large, so this page has only the messages about {offered[0].prefix}. "
            "For another prefix, use dnrp replay --prefix."
        )
    names = [offer.prefix for offer in offered[:most_prefixes]]
    panels = [ProtocolPanel(step, trips, routers, names) for step, trips in zip(steps, kept, strict=True)]
    prefixes = list(_prefixes(offered[:most_prefixes], panels))
    more = ""
    if left_out := sum(1 + offer.alike for offer in offered[len(prefixes) :]):
        more = f"This page leaves out {left_out:,} of the cheaper prefixes; dnrp replay --prefix shows any of them."
    shared = [
        {**panel.shared(), "explanation": [printable(line) for line in each["lines"] if line not in notes]}
        for panel, each in zip(panels, explained, strict=True)
    ]
    event = printable(first.row.event) if first.row.step else "start-up"
    if len(event) > _LONGEST_TITLE:
        event = event[:_LONGEST_TITLE] + "…"
    return {
        "title": f"Step {first.row.step}: {event}",
        "setting": f"{_setting(first)} {more}",
        "notes": notes,
        "routers": routers,
        **map_of(first.graph),
        **_time_axis(shared, prefixes),
        "panels": shared,
        "prefixes": prefixes,
    }


def _named_prefixes(explained: Sequence[Json]) -> list[str]:
    """The report explains a step by its costliest protocol, so the prefix that it names there comes first."""
    named = []
    for each in sorted(explained, key=lambda each: -each["messages"]):
        longest_loops = sorted(each["loops"], key=lambda loop: -loop["length_ms"])[:1]
        named += [each.get("busiest_prefix"), *(loop["prefix"] for loop in longest_loops)]
    return list(filter(None, named))


def _time_axis(panels: Sequence[Json], prefixes: Sequence[Json]) -> Json:
    trips = [(sent, arrives) for panel in panels for sent, arrives, *_ in panel["messages"]]
    instants = [scene["ms"] for panel in panels for scene in panel["scenes"][1:]]
    instants += [ms for each in prefixes for view in each["views"] for ms, *_ in view["changes"]]
    instants += [panel["reasonsFrom"] for panel in panels]
    return time_axis(trips, instants)


def _setting(step: SavedStep) -> str:
    which = step.run.label(step.network)
    return f"{step.run.setting} Shown: {which}." if which else step.run.setting


def _notes(steps: Sequence[SavedStep]) -> Iterator[str]:
    yield from steps[0].run.caveats
    yield from map(printable, window_sentences(steps[0]))
    owners: dict[str, list[str]] = {}
    for step in steps:
        own = [*(f"Check failed: {problem}" for problem in step.problems[:1]), *step.missing]
        if step.simulated_again:
            own.append("The run has no full capture, so it was simulated again up to this step.")
        if any(not message.records for message in step.messages):
            own.append(
                "The testbed does not read this protocol's messages, so all are shown for every prefix."
            )
        if step.row.retransmissions:
            own.append(
                "Some frames were sent again. A message is drawn once, from its first sending until it was taken in."
            )
        for note in own:
            owners.setdefault(note, []).append(protocol_name(step.protocol))
    for note, names in owners.items():
        yield note if len(names) == len(steps) else f"{', '.join(names)}: {note}"


def _thinned(everything: list[list[Trip]], prefix: str) -> list[list[Trip]]:
    def bears_on_it(trip: Trip) -> bool:
        return not trip.message.records or any(is_about(record, prefix) for record in trip.message.records)

    kept = [list(filter(bears_on_it, trips)) for trips in everything]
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
