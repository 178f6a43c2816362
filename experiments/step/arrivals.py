"""When each message of a saved step arrived, and so whom each ACTIVE router still awaited."""

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Iterator, Sequence
from operator import itemgetter
from typing import NamedTuple

from emulation.model.events import Event
from emulation.model.world import World
from emulation.record.playback import Playback, State
from experiments.step.record import Message, StepCapture
from router.journal import JournalEntry
from router.link import LinkProperties
from router.records import Kind

BEFORE = -1e6  # the time, in ms, of whatever held when the step began
_LEAST_TRIP_MS = 0.05  # about what a veth pair takes, and the least in the simulator


class Trip(NamedTuple):
    """A message on its way. All times here are in ms since the step began."""

    message: Message
    sent: float
    arrives: float
    heard: float | None  # when the receiver acted on it; None if the message was lost for good
    is_routine: bool


def milliseconds(seconds: float) -> float:
    return round(1000 * seconds, 3)


def trips_of(
    captured: StepCapture,
    world: World,
    events: Sequence[tuple[float, Event]],
    journal: Sequence[JournalEntry],
) -> list[Trip]:
    """The trips of a step's messages, routine ones too, in the order of sending. `world` is that before the step.

    A capture has the time of sending, and the link's delay gives the arrival. That does not hold if the link
    loses, reorders or jitters frames, or if the receiver is frozen. Then the message counts as arriving when the
    receiver acknowledged it.
    """
    coming, trips, routine = list(reversed(events)), [], set(map(id, captured.routine))
    logged: defaultdict[str, list[float]] = defaultdict(list)  # when each router wrote to its journal
    for entry in journal:
        logged[entry.router].append(milliseconds(entry.time))
    for message in sorted([*captured.messages, *captured.routine], key=lambda message: message.ms):
        sent, sender, receiver, records, acknowledged = message
        while coming and coming[-1][0] <= sent:
            coming.pop()[1].apply(world)
        link = world.links.get(frozenset((sender, receiver)), LinkProperties())
        arrives = round(sent + max(1000 * link.delay, _LEAST_TRIP_MS), 3)
        if acknowledged is None:  # a daemon's acknowledgements are not read, so its messages count as heard
            trips.append(
                Trip(message, round(sent, 3), arrives, None if records else arrives, id(message) in routine)
            )
            continue
        acknowledged = round(acknowledged, 3)
        is_held_up = receiver in world.frozen or (receiver, sender) in world.deaf
        is_unsteady = link.loss or link.reorder or link.jitter or is_held_up
        heard = arrives = acknowledged if is_unsteady else min(arrives, acknowledged)
        # A router logs what a message changed just before it acknowledges it, unless that waits in a queue.
        at = bisect_right(logged[receiver], acknowledged)
        if at and not link.bw and logged[receiver][at - 1] > sent + 1000 * link.delay:
            heard = logged[receiver][at - 1]
        trips.append(Trip(message, round(sent, 3), min(arrives, heard), heard, id(message) in routine))
    return trips


def with_replies(
    prefix: str, opening: Sequence[JournalEntry], journal: Sequence[JournalEntry], trips: Sequence[Trip]
) -> Iterator[tuple[float, str, State]]:
    """The prefix's changes, and a further one whenever an ACTIVE router has one neighbour fewer to wait for.

    A journal says whom a search awaits only as its state changes. The QUERYs and REPLYs tell the rest.
    """
    answered, changed, asked = range(3)  # the order within one instant
    playback = Playback(only=prefix)
    playback.play(opening)
    logged = defaultdict(State, {entry.router: playback.state(entry.router, prefix) for entry in opening})
    changes = list(playback.follow(journal, prefix))
    happenings: list[tuple[float, int, str, State | str]] = [
        (milliseconds(time), changed, router, state) for time, router, state in changes
    ]
    if any(state.search for state in (*logged.values(), *(change.state for change in changes))):
        for message, sent, _, heard, _ in trips:
            kinds = {record.kind for record in message.records if prefix in record.items}
            if Kind.REPLY in kinds and heard is not None:
                happenings.append((heard, answered, message.receiver, message.sender))
            if Kind.QUERY in kinds:
                happenings.append((sent, asked, message.sender, message.receiver))
        for entry in journal:
            lost = (neighbour for neighbour, is_up in entry.neighbours.items() if not is_up)
            happenings += [(milliseconds(entry.time), answered, entry.router, each) for each in lost]

    shown = logged.copy()
    done: defaultdict[str, set[str]] = defaultdict(set)
    for ms, what, router, news in sorted(happenings, key=itemgetter(0, 1)):
        if isinstance(news, State):
            if not logged[router].search:
                done[router].clear()
            logged[router] = news
        elif what == answered:
            done[router].add(news)
        else:
            done[router].discard(news)
        state = logged[router]
        if state.search:
            awaited = tuple(each for each in state.search.awaited if each not in done[router])
            state = state._replace(search=state.search._replace(awaited=awaited))
        if state != shown[router]:
            shown[router] = state
            yield ms, router, state
