"""When each message of a saved step arrived, and so whom each ACTIVE router still awaited."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from operator import itemgetter
from typing import NamedTuple

from emulation.record.playback import Playback, State
from experiments.step.record import Message
from experiments.step.saved_step import SavedStep
from router.journal import JournalEntry
from router.records import Kind

_LEAST_TRIP_MS = 0.05  # about what a veth pair takes, and the least in the simulator


class Trip(NamedTuple):
    """A message on its way. All times here are in ms since the step began."""

    message: Message
    sent: float
    arrives: float
    is_heard: bool  # false if the receiver never took it in, as when the link failed under it


def milliseconds(seconds: float) -> float:
    return round(1000 * seconds, 3)


def trips_of(step: SavedStep, messages: Sequence[Message]) -> list[Trip]:
    """A capture has the time of sending, and the link's delay gives the arrival.

    That does not hold if the link loses, reorders or jitters frames, or if the receiver is frozen.
    Then the message counts as arriving when the receiver acknowledged it.
    """
    world, events, trips = step.world(), list(reversed(step.events)), []
    for message in messages:
        sent, sender, receiver, records, acknowledged = message
        while events and events[-1].ms <= sent:
            events.pop().event.apply(world)
        link = world.links.get(frozenset((sender, receiver)))
        arrives = sent + max(1000 * link.delay if link else 0, _LEAST_TRIP_MS)
        if acknowledged is not None:
            is_steady = link and not (link.loss or link.reorder or link.jitter)
            if is_steady and receiver not in world.frozen and (receiver, sender) not in world.deaf:
                arrives = min(arrives, acknowledged)
            else:
                arrives = acknowledged
        is_heard = acknowledged is not None or not records  # a daemon's acknowledgements are not read
        trips.append(Trip(message, round(sent, 3), round(arrives, 3), is_heard))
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
        for message, sent, arrives, is_heard in trips:
            kinds = {record.kind for record in message.records if prefix in record.items}
            if Kind.REPLY in kinds and is_heard:
                happenings.append((arrives, answered, message.receiver, message.sender))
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
