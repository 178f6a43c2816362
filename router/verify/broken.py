"""Faulty rules that a search must catch: those of the paper's printed algorithms, and one for lean DNRP."""

from math import inf

from router.dnrp.lean import LeanMachine
from router.dnrp.machine import PASSIVE, UPDATE, Distance, Entry, Machine, Report, Send

_KEPT = 0  # a kind that is never sent


class LastReplyMissed(Machine):
    """The last REPLY is never recognised as the last."""

    def conclude(self, entry: Entry) -> Entry:
        return entry if self.costs else super().conclude(entry)


class ReplyOnlyIfChanged(Machine):
    """A router that settles sends its REPLY only if its distance changed."""

    def settle(self, entry: Entry, choice: Report | None, asker: str | None) -> Entry:
        changed = (choice[1] if choice else inf) != entry.distance
        return super().settle(entry, choice, asker if changed else None)


class _StoredNextHops(Machine):
    """An Entry has no field for next hops, so they ride in `unsent`, which forgets lost neighbours."""

    def rebuilds(self, before: Entry, after: Entry) -> bool:
        raise NotImplementedError

    def react(self, entry: Entry, asker: str | None) -> Entry:
        after = super().react(self._with_hops(entry, ()), asker)
        hops = super().next_hops(after) if self.rebuilds(entry, after) else self.next_hops(entry)
        return self._with_hops(after, hops)

    def flush(self, entry: Entry) -> tuple[Entry, list[Send]]:
        after, sends = super().flush(self._with_hops(entry, ()))
        return self._with_hops(after, self.next_hops(entry)), sends

    def next_hops(self, entry: Entry) -> tuple[str, ...]:
        return tuple(neighbour for neighbour, kind, _, _ in entry.unsent if kind == _KEPT)

    def _with_hops(self, entry: Entry, hops: tuple[str, ...]) -> Entry:
        sends = [send for send in entry.unsent if send[1] != _KEPT]
        return entry._replace(unsent=(*sends, *((hop, _KEPT, 0, "") for hop in hops)))


class StaleNextHops(_StoredNextHops):
    """Next hops are rebuilt only if the distance changed."""

    def rebuilds(self, before: Entry, after: Entry) -> bool:
        return before.distance != after.distance


class FrozenNextHops(_StoredNextHops):
    """An ACTIVE router may not alter its next hops."""

    def rebuilds(self, before: Entry, after: Entry) -> bool:
        return PASSIVE in (before.state, after.state)


class FeasibleDistanceStaysInfinite(Machine):
    """The feasible distance stays infinite if the distance ends as it was queried."""

    def settle(self, entry: Entry, choice: Report | None, asker: str | None) -> Entry:
        settled = super().settle(entry, choice, asker)
        if settled.distance == entry.distance:
            return settled._replace(feasible_distance=entry.feasible_distance)
        return settled


class UnreachableQueriesAgain(Machine):
    """SRC cannot hold for an unreachable prefix, so the router queries again."""

    def settle(self, entry: Entry, choice: Report | None, asker: str | None) -> Entry:
        settled = super().settle(entry, choice, asker)
        if choice is None and entry.state != PASSIVE and self.costs:
            return self.diffuse(settled, 1)
        return settled


class AnchorChangeUnsent(Machine):
    """No UPDATE is sent when only the anchor changes."""

    def flush(self, entry: Entry) -> tuple[Entry, list[Send]]:
        told = {(neighbour, UPDATE, distance) for neighbour, distance, _ in entry.told}
        after, sends = super().flush(entry)
        return after, [send for send in sends if send[:3] not in told]


class NewNeighbourUntold(Machine):
    """A neighbour that appears during ACTIVE is taken to know the distance."""

    def link_changed(self, entry: Entry, neighbour: str) -> Entry:
        if entry.state != PASSIVE:
            entry = entry._replace(told=self.told_everyone(entry.distance, entry.anchor))
        return super().link_changed(entry, neighbour)


class ReplyOverwritten(Machine):
    """There is one type flag for each neighbour, so a later entry overwrites an unsent REPLY."""

    def flush(self, entry: Entry) -> tuple[Entry, list[Send]]:
        after, sends = super().flush(entry)
        return after, list({send[0]: send for send in sends}.values())


class FloorIsLastTold(LeanMachine):
    """The distance last told takes the place of the floor, though an earlier one may still be held."""

    def floor_after(self, floor: Distance, kind: int, sent: Distance) -> Distance:
        return sent


_PRINTED_ALGORITHMS: dict[str, type[Machine]] = {
    "last-reply-missed": LastReplyMissed,
    "reply-only-if-changed": ReplyOnlyIfChanged,
    "stale-next-hops": StaleNextHops,
    "frozen-next-hops": FrozenNextHops,
    "fd-stays-infinite": FeasibleDistanceStaysInfinite,
    "unreachable-queries-again": UnreachableQueriesAgain,
    "anchor-change-unsent": AnchorChangeUnsent,
    "new-neighbour-untold": NewNeighbourUntold,
    "reply-overwritten": ReplyOverwritten,
}

# For each protocol, its faulty rules by name.
BROKEN_RULES: dict[str, dict[str, type[Machine]]] = {
    "dnrp": _PRINTED_ALGORITHMS,
    "dnrp-lean": {"floor-is-last-told": FloorIsLastTold},
}
