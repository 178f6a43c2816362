"""Lean DNRP: the states, SRC and next hops of `router.dnrp.machine`, with about half the messages.

A neighbour that is nearer to the prefix can never use this router as a next hop. So it need not be
told the distance, and whoever was never told need not be asked. The differences are:

1. A nearer neighbour is only ever told "unreachable".
2. It is sent an UPDATE only to take back a distance that has become too low.
3. Each neighbour has a floor: the lowest distance that it may still hold or be about to receive.
4. A diffusing computation queries only the neighbours whose floor is below the frozen distance.
5. The QUERYs that follow a withdrawal name the anchor, so that nobody tries another path to it.
"""

from math import inf
from typing import Any

from router.dnrp.machine import (
    PASSIVE,
    PRODUCER,
    QUERY,
    REPLY,
    UPDATE,
    Distance,
    Entry,
    Machine,
    Send,
    with_report,
)
from router.dnrp.protocol import Dnrp
from router.layers import NUMBERED_VERSION

_NOTHING = (inf, "")  # the distance and anchor that say "unreachable"


class LeanMachine(Machine):
    """What a QUERY or REPLY says depends on who is nearer, so it is filled in only at the flush."""

    def receive(self, entry: Entry, neighbour: str, kind: int, distance: Distance, anchor: str) -> Entry:
        names_withdrawal = kind == QUERY and distance == inf and anchor
        if names_withdrawal and entry.state == PASSIVE and neighbour == entry.successor:
            heard = with_report(entry.heard, neighbour, inf, "")
            return self.react_to_withdrawal(entry._replace(heard=heard), anchor)
        return super().receive(entry, neighbour, kind, distance, anchor)

    def react_to_withdrawal(self, entry: Entry, withdrawn: str) -> Entry:
        """Other reports of that anchor are kept: it may have announced again, and they would not be repeated."""
        self.operations += 1
        choice = self.source_router(entry)
        if choice and choice[2] != withdrawn:
            return self.settle(entry, choice, entry.successor)
        return _queries_naming(self.diffuse(entry._replace(owes_reply=True), 3), withdrawn)

    def link_lost(self, entry: Entry, neighbour: str) -> Entry:
        floors = tuple([(to, floor) for to, floor in entry.floors if to != neighbour])
        entry = super().link_lost(entry._replace(floors=floors), neighbour)
        return _queries_naming(entry, self.router) if neighbour == PRODUCER else entry

    def diffuse(self, entry: Entry, state: int) -> Entry:
        distance, anchor = self.through_successor(entry)
        self.operations += len(entry.floors)
        asked = [neighbour for neighbour, floor in entry.floors if floor < distance]
        entry = entry._replace(
            state=state,
            distance=distance,
            anchor=anchor,
            awaited=frozenset(asked),
            unsent=entry.unsent + tuple([(neighbour, QUERY, *_NOTHING) for neighbour in asked]),
        )
        return entry if asked else self.conclude(entry)

    def reply(self, entry: Entry, asker: str | None) -> Entry:
        return entry if asker is None else entry._replace(unsent=(*entry.unsent, (asker, REPLY, *_NOTHING)))

    def flush(self, entry: Entry) -> tuple[Entry, list[Send]]:
        own = (entry.distance, entry.anchor)
        heard = {neighbour: reported for neighbour, reported, _ in entry.heard}
        told = {neighbour: (distance, anchor) for neighbour, distance, anchor in entry.told}
        floors = dict(entry.floors)
        sends: list[Send] = []

        def is_nearer(neighbour: str) -> bool:
            return neighbour in heard and (heard[neighbour], neighbour) < (entry.distance, self.router)

        def send(to: str, kind: int, withdrawn: str = "") -> None:
            distance, anchor = told[to] = _NOTHING if is_nearer(to) else own
            floors[to] = self.floor_after(floors.get(to, inf), kind, distance)
            sends.append((to, kind, distance, anchor or withdrawn))

        self.operations += len(entry.unsent)
        for neighbour, kind, _, withdrawn in entry.unsent:
            send(neighbour, kind, withdrawn)
        if entry.state == PASSIVE:
            for neighbour in self.costs:
                last = told.get(neighbour, _NOTHING)
                if last[0] < entry.distance if is_nearer(neighbour) else last != own:
                    send(neighbour, UPDATE)
        if not sends:
            return entry, sends
        return entry._replace(
            told=tuple(sorted([(to, *news) for to, news in told.items() if news[0] < inf])),
            floors=tuple(sorted([(to, floor) for to, floor in floors.items() if floor < inf])),
            unsent=(),
        ), sends

    def floor_after(self, floor: Distance, kind: int, sent: Distance) -> Distance:
        """Only a REPLY proves that earlier distances are gone, so only a QUERY may raise the floor.

        It may do so at once, since no floor is read again until that REPLY has come.
        """
        return sent if kind == QUERY else min(floor, sent)


def _queries_naming(entry: Entry, withdrawn: str) -> Entry:
    unsent = [
        (to, kind, distance, withdrawn if kind == QUERY else "") for to, kind, distance, _ in entry.unsent
    ]
    return entry._replace(unsent=tuple(unsent))


class LeanDnrp(Dnrp):
    """DNRP that tells and asks fewer neighbours, and sends numbers in place of names."""

    name = "dnrp-lean"
    machine = _tree_machine = LeanMachine
    wire_version = NUMBERED_VERSION

    def explain(self, prefix: str) -> dict[str, Any]:
        return {**super().explain(prefix), "only_nearer_report": True}
