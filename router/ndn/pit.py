"""The pending-Interest table, and the memory of recent nonces."""

from collections import OrderedDict
from collections.abc import Iterator
from dataclasses import dataclass, field
from heapq import heapify, heappop, heappush
from itertools import count
from math import inf
from typing import NamedTuple

from router.ndn.packets import Data, Interest
from router.ndn.strategy import Strategy
from router.ndn.tlv import elements

Face = str | int  # a neighbour's name, or the number of a local application

MAX_PIT_BYTES = 16 * 2**20
MAX_LIFETIME = 120.0
MAX_NONCES = 2**16
NONCE_SECONDS = 6.0
FIRST_SUPPRESSION, MAX_SUPPRESSION = 0.01, 0.25  # seconds, as in NFD
_BOOKKEEPING_BYTES = 1024  # about what a record costs besides its Interest
_SPARE_TIMERS = 1024

_Selectors = tuple[bool, bool, bytes, tuple[bytes, ...]]


class InRecord(NamedTuple):
    interest: Interest  # as it arrived
    expires: float


class OutRecord(NamedTuple):
    interest: Interest  # as it arrived
    expires: float
    sent_at: float


@dataclass(eq=False, slots=True)
class PitEntry:
    name: bytes
    selectors: _Selectors
    to_all: bool
    strategy: Strategy
    prefix: str = ""  # of the route, once the strategy has been asked to choose
    downstream: dict[Face, InRecord] = field(default_factory=dict)  # who asked, the latest last
    upstream: dict[Face, OutRecord] = field(default_factory=dict)  # who was asked, the latest last
    refusals: dict[Face, int] = field(default_factory=dict)  # who sent a Nack, and its reason
    answers: set[int] = field(default_factory=set)  # hashes of the Data passed on, for all anchors
    due: float = inf
    sent_at: float = -inf  # when an Interest was last sent on
    suppression: float = FIRST_SUPPRESSION  # for how long after that no other follows it

    @property
    def takes_every_face(self) -> bool:
        return self.to_all or self.strategy.floods

    @property
    def awaits_answer(self) -> bool:
        """A face that is also downstream does not count: it and this router could wait for each other."""
        return any(face not in self.downstream for face in self.upstream)

    def suppresses(self, now: float) -> bool:
        """Whether a new Interest only joins the one sent on. Each that does not doubles the time, as in NFD."""
        if not self.awaits_answer:
            return False
        if self.to_all or now < self.sent_at + self.suppression:  # each anchor is to get it once
            return True
        self.suppression = min(2 * self.suppression, MAX_SUPPRESSION)
        return False


class PendingInterests:
    def __init__(self) -> None:
        self.bytes = 0
        self.satisfied = self.unsatisfied = 0  # entries that have ended with and without Data
        self._entries: dict[bytes, dict[_Selectors, PitEntry]] = {}
        self._count = 0
        self._timers: list[tuple[float, int, PitEntry]] = []
        self._order = count()

    def __len__(self) -> int:
        return self._count

    def __iter__(self) -> Iterator[PitEntry]:
        return iter([entry for entries in self._entries.values() for entry in entries.values()])

    def find(self, interest: Interest) -> PitEntry | None:
        entries = self._entries.get(interest.name)
        if not entries:
            return None
        return entries.get(_selectors(interest, shared=False)) or entries.get(_selectors(interest))

    def sent_to(self, face: Face, interest: Interest) -> PitEntry | None:
        """The entry that a Nack for this Interest refuses. A router on the way may have removed its hints."""
        for entry in self._entries.get(interest.name, {}).values():
            if face in entry.upstream and entry.upstream[face].interest.nonce == interest.nonce:
                return entry
        return None

    def add(self, face: Face, interest: Interest, strategy: Strategy, now: float) -> PitEntry | None:
        """The entry in which the Interest now waits; None if the table is full."""
        if self.bytes + _cost(interest) > MAX_PIT_BYTES:
            return None
        selectors = _selectors(interest, shared=not strategy.floods)
        entry = self._entries.get(interest.name, {}).get(selectors)
        if entry is None:
            entry = PitEntry(interest.name, selectors, interest.to_all, strategy)
            self._entries.setdefault(entry.name, {})[entry.selectors] = entry
            self._count += 1
        self.forget_downstream(entry, face)
        entry.downstream[face] = InRecord(interest, now + min(interest.lifetime, MAX_LIFETIME))
        self.bytes += _cost(interest)
        self._schedule(entry)
        return entry

    def satisfied_by(self, data: Data) -> list[PitEntry]:
        found = [*self._entries.get(data.name, {}).values(), *self._entries.get(data.full_name, {}).values()]
        for _, _, end in list(elements(data.name))[:-1]:
            shorter = self._entries.get(data.name[:end], {})
            found += [entry for (can_be_prefix, *_), entry in shorter.items() if can_be_prefix]
        return found

    def forget_downstream(self, entry: PitEntry, face: Face) -> None:
        if record := entry.downstream.pop(face, None):
            self.bytes -= _cost(record.interest)

    def remove(self, entry: PitEntry, satisfied: bool = False) -> None:
        if satisfied or entry.answers:
            self.satisfied += 1
        else:
            self.unsatisfied += 1
        for face in list(entry.downstream):
            self.forget_downstream(entry, face)
        entry.upstream.clear()
        entry.due = inf
        self._count -= 1
        del self._entries[entry.name][entry.selectors]
        if not self._entries[entry.name]:
            del self._entries[entry.name]

    def next_timer(self) -> float:
        while self._timers and self._timers[0][0] != self._timers[0][2].due:
            heappop(self._timers)
        return self._timers[0][0] if self._timers else inf

    def expire(self, now: float) -> Iterator[tuple[PitEntry, list[Face]]]:
        """Yield each entry in which a record has just expired, with the faces that failed to answer in time.

        An entry that nobody waits for any more is already removed.
        """
        while self.next_timer() <= now:
            entry = heappop(self._timers)[2]
            entry.due = inf
            for face, record in list(entry.downstream.items()):
                if record.expires <= now:
                    self.forget_downstream(entry, face)
            silent = [face for face, asked in entry.upstream.items() if asked.expires <= now]
            for face in silent:
                del entry.upstream[face]
            if entry.downstream:
                self._schedule(entry)
            else:
                self.remove(entry)
            yield entry, silent

    def _schedule(self, entry: PitEntry) -> None:
        records: list[InRecord | OutRecord] = [*entry.downstream.values(), *entry.upstream.values()]
        due = min(record.expires for record in records)
        if due < entry.due:
            entry.due = due
            heappush(self._timers, (due, next(self._order), entry))
        if len(self._timers) > 2 * self._count + _SPARE_TIMERS:  # drop the timers of removed entries
            self._timers = [(each.due, next(self._order), each) for each in self]
            heapify(self._timers)


class RecentNonces:
    """NFD's dead nonce list: it detects a looping Interest even after its entry has been removed."""

    def __init__(self) -> None:
        self._seen: OrderedDict[int, tuple[Face, float]] = OrderedDict()

    def note(self, face: Face, interest: Interest, now: float) -> Face | None:
        """Where this Interest came from before, if it did."""
        while self._seen and (len(self._seen) > MAX_NONCES or next(iter(self._seen.values()))[1] <= now):
            self._seen.popitem(last=False)
        key = hash((interest.name, interest.nonce))
        if key in self._seen:
            return self._seen[key][0]
        self._seen[key] = (face, now + NONCE_SECONDS)
        return None

    def age(self, interest: Interest, now: float) -> float:
        """The seconds since this Interest first came; infinite if it is forgotten."""
        seen = self._seen.get(hash((interest.name, interest.nonce)))
        return now - (seen[1] - NONCE_SECONDS) if seen else inf


def _selectors(interest: Interest, shared: bool = True) -> _Selectors:
    """Multicast Interests and those for all anchors never share an entry: each must reach everyone.

    Nor do those with different hints, since one hint may lead to the Data and the other nowhere.
    """
    own = b"" if shared and not interest.to_all else interest.nonce
    return interest.can_be_prefix, interest.must_be_fresh, own, interest.hints


def _cost(interest: Interest) -> int:
    return len(interest.wire) + len(interest.name) + _BOOKKEEPING_BYTES
