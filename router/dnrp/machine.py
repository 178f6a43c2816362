"""Every DNRP transition, for one router and one prefix.

An Entry is immutable: each input maps one to the next. A PASSIVE router (state 0) settles on a
successor whenever the source router condition (SRC) allows. Otherwise it diffuses: it freezes its
distance, queries every neighbour and stays ACTIVE until all have replied. Only then may its
feasible distance rise, since every neighbour now holds the higher distance.

    state 1  own computation          state 2  ... and the path through the successor grew meanwhile
    state 3  the successor's QUERY    state 4  ... and it grew, or the QUERY came, meanwhile

Loop freedom rests on one invariant: the feasible distance never exceeds a distance that a
neighbour holds for this router, or has on its way to it. docs/protocol.md gives the rules in full.
"""

from bisect import bisect_left
from collections.abc import Mapping
from math import inf
from typing import Any, NamedTuple

from router.records import Kind

UPDATE, QUERY, REPLY = Kind.UPDATE.value, Kind.QUERY.value, Kind.REPLY.value
PASSIVE = 0
# The local producer is a neighbour at cost 0, to which nothing is sent. Its name sorts first.
PRODUCER = ""

Distance = float  # a whole number, or inf
Report = tuple[str, Distance, str]  # neighbour, distance, anchor
Reports = tuple[Report, ...]  # the finite ones, sorted by neighbour
Send = tuple[str, int, Distance, str]  # neighbour, kind, distance, anchor


class Entry(NamedTuple):
    state: int = PASSIVE
    distance: Distance = inf
    feasible_distance: Distance = inf
    successor: str | None = None
    anchor: str = ""
    heard: Reports = ()
    told: Reports = ()
    awaited: frozenset[str] = frozenset()
    owes_reply: bool = False
    unsent: tuple[Send, ...] = ()  # QUERYs and REPLYs, none of which may be superseded
    floors: tuple[tuple[str, Distance], ...] = ()  # the finite ones, sorted; only router.dnrp.lean keeps them


UNKNOWN = Entry()


def with_report(reports: Reports, neighbour: str, distance: Distance, anchor: str) -> Reports:
    at = bisect_left(reports, (neighbour,))
    after = at + (at < len(reports) and reports[at][0] == neighbour)
    return reports[:at] + (((neighbour, distance, anchor),) if distance < inf else ()) + reports[after:]


def has_reported(entry: Entry, neighbour: str) -> bool:
    at = bisect_left(entry.heard, (neighbour,))
    return at < len(entry.heard) and entry.heard[at][0] == neighbour


class Machine:
    """The transitions of one router. A variant of DNRP can override them, as docs/variants.md describes.

    `costs` holds the live neighbours; the caller changes it before reporting a link event. A machine keeps no
    state of its own, because a transition is computed only once for all the prefixes that share an Entry.
    """

    parameters: Mapping[str, Any]  # those of the protocol, which sets them

    def __init__(self, router: str, costs: dict[str, int]) -> None:
        self.router = router
        self.costs = costs
        self.operations = 0

    def receive(self, entry: Entry, neighbour: str, kind: int, distance: Distance, anchor: str) -> Entry:
        heard = with_report(entry.heard, neighbour, distance, anchor)
        awaited = entry.awaited - {neighbour} if kind == REPLY else entry.awaited
        return self.react(entry._replace(heard=heard, awaited=awaited), neighbour if kind == QUERY else None)

    def link_changed(self, entry: Entry, neighbour: str) -> Entry:
        """A neighbour appeared, or its cost changed."""
        return self.react(entry, None) if has_reported(entry, neighbour) else self.pass_over(entry)

    def link_lost(self, entry: Entry, neighbour: str) -> Entry:
        matters = entry.state != PASSIVE or has_reported(entry, neighbour)
        entry = entry._replace(
            heard=with_report(entry.heard, neighbour, inf, ""),
            told=with_report(entry.told, neighbour, inf, ""),
            awaited=entry.awaited - {neighbour},
            unsent=tuple(send for send in entry.unsent if send[0] != neighbour),
        )
        if entry.successor == neighbour:
            entry = entry._replace(successor=None, owes_reply=False)
        return self.react(entry, None) if matters else self.pass_over(entry)

    def pass_over(self, entry: Entry) -> Entry:
        """The link of a neighbour that offers no path cannot change the choice of a successor."""
        self.operations += 1
        return entry

    def react(self, entry: Entry, asker: str | None) -> Entry:
        """`asker` is the neighbour whose QUERY this input was."""
        self.operations += 1
        if entry.state == PASSIVE:
            return self.react_passive(entry, asker)
        return self.react_active(entry, asker)

    def react_passive(self, entry: Entry, asker: str | None) -> Entry:
        choice = self.source_router(entry)
        if choice or entry.feasible_distance == inf:
            return self.settle(entry, choice, asker)
        if asker is not None and asker == entry.successor:
            return self.diffuse(entry._replace(owes_reply=True), 3)
        return self.diffuse(self.reply(entry, asker), 1)

    def react_active(self, entry: Entry, asker: str | None) -> Entry:
        if asker is not None and asker == entry.successor:
            entry = entry._replace(state=4, owes_reply=True)
        else:
            entry = self.reply(entry, asker)
        if entry.state in (1, 3) and self.through_successor(entry)[0] > entry.distance:
            entry = entry._replace(state=entry.state + 1)
        return entry if entry.awaited else self.conclude(entry)

    def conclude(self, entry: Entry) -> Entry:
        """Every neighbour has replied."""
        if entry.state in (1, 3):
            entry = entry._replace(feasible_distance=inf)
        choice = self.source_router(entry)
        if choice or entry.state in (1, 3):
            return self.settle(entry, choice, entry.successor if entry.owes_reply else None)
        return self.diffuse(entry, entry.state - 1)

    def settle(self, entry: Entry, choice: Report | None, asker: str | None) -> Entry:
        successor, distance, anchor = choice or (None, inf, "")
        feasible_distance = min(entry.feasible_distance, distance)
        settled = Entry(
            PASSIVE,
            distance,
            feasible_distance,
            successor,
            anchor,
            entry.heard,
            entry.told,
            unsent=entry.unsent,
            floors=entry.floors,
        )
        return self.reply(settled, asker)

    def diffuse(self, entry: Entry, state: int) -> Entry:
        distance, anchor = self.through_successor(entry)
        self.operations += len(self.costs)
        entry = entry._replace(
            state=state,
            distance=distance,
            anchor=anchor,
            told=self.told_everyone(distance, anchor),
            awaited=frozenset(self.costs),
            unsent=entry.unsent + tuple((neighbour, QUERY, distance, anchor) for neighbour in self.costs),
        )
        return entry if entry.awaited else self.conclude(entry)

    def reply(self, entry: Entry, asker: str | None) -> Entry:
        if asker is None:
            return entry
        return entry._replace(
            told=with_report(entry.told, asker, entry.distance, entry.anchor),
            unsent=(*entry.unsent, (asker, REPLY, entry.distance, entry.anchor)),
        )

    def flush(self, entry: Entry) -> tuple[Entry, list[Send]]:
        """Take out what is to be sent. UPDATEs are made only now, so a batch sends just the last."""
        sends, told = list(entry.unsent), entry.told
        if entry.state == PASSIVE:
            told = self.told_everyone(entry.distance, entry.anchor)
            if told != entry.told:
                before = {neighbour: (distance, anchor) for neighbour, distance, anchor in entry.told}
                news = (entry.distance, entry.anchor)
                sends += [(to, UPDATE, *news) for to in self.costs if before.get(to, (inf, "")) != news]
        return (entry._replace(told=told, unsent=()) if sends else entry), sends

    def told_everyone(self, distance: Distance, anchor: str) -> Reports:
        return tuple([(to, distance, anchor) for to in sorted(self.costs)]) if distance < inf else ()

    def is_feasible(self, entry: Entry, neighbour: str, reported: Distance) -> bool:
        return (reported, neighbour) < (entry.feasible_distance, self.router)

    def source_router(self, entry: Entry) -> Report | None:
        """SRC: the first feasible neighbour among the nearest, with the distance through it."""
        self.operations += len(entry.heard)
        least: Distance = inf
        choice = None
        cost = self.costs.get
        for neighbour, reported, anchor in entry.heard:
            through = reported + cost(neighbour, 0)
            if through < least:
                least, choice = through, None
            if through == least and choice is None and self.is_feasible(entry, neighbour, reported):
                choice = (neighbour, through, anchor)
        return choice

    def through_successor(self, entry: Entry) -> tuple[Distance, str]:
        if entry.successor is not None:
            at = bisect_left(entry.heard, (entry.successor,))
            if at < len(entry.heard) and entry.heard[at][0] == entry.successor:
                _, reported, anchor = entry.heard[at]
                return reported + self.costs.get(entry.successor, 0), anchor
        return inf, ""

    def next_hops(self, entry: Entry) -> tuple[str, ...]:
        """NSC: the feasible neighbours and a reachable successor, best first. An anchor has none."""
        if entry.heard and entry.heard[0][0] == PRODUCER:
            return ()
        self.operations += len(entry.heard)
        ranked = sorted(
            (reported + self.costs[neighbour], neighbour != entry.successor, neighbour)
            for neighbour, reported, _ in entry.heard
            if neighbour == entry.successor or self.is_feasible(entry, neighbour, reported)
        )
        return tuple([neighbour for _, _, neighbour in ranked])
