"""The forwarding rules. Packets and the time go in; `take_output` gives what to send.

Call it only while the engine is flushed, so that it forwards on routes that are in the journal.
It may ask the engine to probe a neighbour, so flush the engine afterwards too.
"""

from collections import Counter
from math import inf
from random import Random

from router.engine import Engine
from router.link import LinkProperties
from router.ndn.cache_policy import CACHE_POLICIES
from router.ndn.choices import tell_answered, tell_failed
from router.ndn.faces import Faces
from router.ndn.fib import Announcer, Fib
from router.ndn.management import Manager, Start, is_management
from router.ndn.packets import (
    CONGESTION,
    DUPLICATE,
    LOCALHOST,
    NO_ROUTE,
    Data,
    Interest,
    Nack,
    Origin,
    Packet,
)
from router.ndn.pit import Face, OutRecord, PendingInterests, PitEntry, RecentNonces
from router.ndn.plugin import start_plugin
from router.ndn.store import ContentStore
from router.ndn.strategy import Strategy
from router.ndn.tables import Tables
from router.ndn.tlv import Malformed

PROBE_AFTER = 0.25  # seconds for which a neighbour may answer none of the Interests sent to it
MAX_ANSWERS = 1024  # to one Interest for all anchors

_REPEATED_WITHIN = 0.05  # seconds, on top of the round trip; more than `reorder` holds a frame back
_COUNTED_AS = {Interest: "interests", Data: "data", Nack: "nacks"}
# The reason to pass on when next hops give different ones. Duplicate comes last, since it only means
# that another copy of the Interest arrived first.
_NACK_PRIORITY = (CONGESTION, NO_ROUTE, DUPLICATE)
# The word that a strategy hears for each reason of a Nack.
_NACK_WORDS = {
    CONGESTION: "congestion",
    NO_ROUTE: "no_route",
    DUPLICATE: "duplicate",
}


class Forwarder:
    def __init__(self, engine: Engine, announce: Announcer, start: Start | None = None) -> None:
        settings = engine.settings
        self.counters: Counter[str] = Counter()
        self.dropped: Counter[str] = Counter()
        self.fib = Fib(engine, announce)
        self.faces = Faces()
        self.pit = PendingInterests()
        policy = start_plugin(CACHE_POLICIES.load(settings.cache_policy), settings)
        self.store = ContentStore(settings.cache, policy)
        self._engine = engine
        tables = Tables(self.fib, self.faces, self.pit, self.store, self.counters)
        self._manager = Manager(tables, engine, start or Start())
        self._nonces = RecentNonces()
        self._random = Random(f"{settings.seed}/{settings.name}/{settings.boot}/nonces")
        self._probe_at: dict[str, float] = {}
        self._output: list[tuple[Face, Packet]] = []

    def receive(self, face: Face, packet: Packet, now: float) -> None:
        if isinstance(face, str) and face not in self._engine.neighbours:
            self.dropped["no_adjacency"] += 1
            return
        self._count(face, packet, "in")
        if isinstance(packet, Interest):
            try:
                self._on_interest(face, packet, now)
            except Malformed:  # adding a nonce, or answering it, would exceed the largest packet
                self.dropped["malformed"] += 1
            return
        if isinstance(face, str):
            self._probe_at.pop(face, None)
        if isinstance(packet, Data):
            self._on_data(face, packet, now)
        else:
            self._on_nack(face, packet, now)

    def face_lost(self, face: Face, now: float) -> None:
        """An application has gone, or a neighbour is down. Its pending Interests are rerouted."""
        if isinstance(face, str):
            self._probe_at.pop(face, None)
        else:
            for prefix in list(self.fib.producers):
                self.fib.unregister(prefix, face)
        for entry in self.pit:
            self.pit.forget_downstream(entry, face)
            if not entry.downstream:
                self.pit.remove(entry)
            elif face in entry.upstream:
                tell_failed(entry, face, "link_down")
                self._on_refusal(entry, face, NO_ROUTE, now)
        if isinstance(face, int):
            self.faces.close(face)

    def next_timer(self) -> float:
        return min(self.pit.next_timer(), min(self._probe_at.values(), default=inf))

    def expire(self, now: float) -> None:
        for entry, silent in self.pit.expire(now):
            for face in silent:
                tell_failed(entry, face, "timeout")
            if not entry.downstream:
                self.counters["expired"] += not entry.answers
            elif not entry.upstream and not entry.to_all:
                # The forwarded Interest has expired, but one that was aggregated with it still waits.
                entry.refusals.clear()
                self._forward(entry, now)
        for neighbour in [name for name, due in self._probe_at.items() if due <= now]:
            del self._probe_at[neighbour]
            if adjacency := self._engine.neighbours.get(neighbour):
                self.counters["probes"] += not adjacency.probing
                self._engine.probe(adjacency.port, now)

    def take_output(self) -> list[tuple[Face, Packet]]:
        output, self._output = self._output, []
        return output

    def _on_interest(self, face: Face, interest: Interest, now: float) -> None:
        if isinstance(face, str) and interest.name.startswith(LOCALHOST):
            self.dropped["out_of_scope"] += 1
            return
        if interest.hop_limit == 0:
            self.dropped["hop_limit"] += 1
            return
        if isinstance(face, int) and is_management(interest):
            answer = self._manager.answer(interest, face, now)
            if answer:
                self._send(
                    face, answer._replace(token=interest.token) if isinstance(answer, Data) else answer
                )
            return
        if interest.hints and self.fib.has_reached_its_hint(interest):
            interest = interest.without_hints()
        if not interest.nonce:
            interest = interest.with_nonce(self._random.randbytes(4))
        # From the same face it is the same Interest again. A loop always returns through another.
        if (earlier := self._earlier_source(face, interest, now)) not in (None, face):
            self.dropped["duplicate_nonce"] += 1
            self._nack(face, interest, DUPLICATE, self.fib.strategy(interest))
        elif earlier is not None and self._is_repeated_frame(face, interest, now):
            self.dropped["duplicate_nonce"] += 1
        elif not interest.to_all and (data := self.store.find(interest, now)):
            self.counters["cache_hits"] += 1
            self._send(face, data._replace(token=interest.token, origin=self._own_origin(from_cache=True)))
        else:
            self._hold(face, interest, now)

    def _own_origin(self, from_cache: bool) -> Origin | None:
        number = self._engine.settings.number
        return None if number is None else Origin(number, 0, from_cache)

    def _earlier_source(self, face: Face, interest: Interest, now: float) -> Face | None:
        entry = self.pit.find(interest)
        for asker, record in entry.downstream.items() if entry else ():
            if record.interest.nonce == interest.nonce:
                return asker
        return self._nonces.note(face, interest, now)

    def _is_repeated_frame(self, face: Face, interest: Interest, now: float) -> bool:
        """A link's own copy of a frame must not count as a cache hit, nor be sent on."""
        if isinstance(face, int):
            return False
        link = self._link_to(face)
        return self._nonces.age(interest, now) < _REPEATED_WITHIN + 2 * (link.delay + link.jitter)

    def _link_to(self, neighbour: str) -> LinkProperties:
        return self._engine.settings.ports[self._engine.neighbours[neighbour].port].link

    def _hold(self, face: Face, interest: Interest, now: float) -> None:
        strategy = self.fib.strategy(interest)
        entry = self.pit.add(face, interest, strategy, now)
        if entry is None:
            self.dropped["pit_full"] += 1
            self._nack(face, interest, CONGESTION, strategy)
        elif entry.suppresses(now):
            self.counters["aggregated"] += 1
        else:
            entry.refusals.clear()
            self._forward(entry, now)

    def _forward(self, entry: PitEntry, now: float) -> None:
        """Send the latest Interest to a face that has not refused it, or else Nack everyone who waits."""
        source, record = next(reversed(entry.downstream.items()))
        onward = record.interest.one_hop_on()._replace(token=b"", flooded=False)
        choices = self.fib.choices(entry, onward, source, now)
        faces = [face for face in choices if face != source and face not in entry.refusals]
        if isinstance(source, str) and choices == [source] and not entry.takes_every_face:
            self.counters["turned_back"] += 1
        if onward.hop_limit == 0 and any(isinstance(face, str) for face in faces):
            self.dropped["hop_limit"] += 1
            faces = [face for face in faces if isinstance(face, int)]
        if not faces:
            if not entry.awaits_answer:
                self._give_up(entry)
            return
        if not entry.takes_every_face:  # the best that has not been asked, or else the one asked longest ago
            untried = [face for face in faces if face not in entry.upstream]
            faces = (untried or [face for face in entry.upstream if face in faces])[:1]
            self.counters["rerouted"] += bool(entry.refusals)
        entry.sent_at = now
        for face in faces:
            entry.upstream.pop(face, None)
            entry.upstream[face] = OutRecord(*record, sent_at=now)
            floods = entry.strategy.floods and isinstance(face, str)
            self._send(face, onward._replace(flooded=True) if floods else onward)
            if isinstance(face, str):
                self._probe_at.setdefault(face, now + PROBE_AFTER + 2 * self._link_to(face).delay)

    def _on_data(self, face: Face, data: Data, now: float) -> None:
        entries = [entry for entry in self.pit.satisfied_by(data) if face in entry.upstream]
        if not entries:
            self.dropped["unsolicited"] += 1
            return
        if not data.name.startswith(LOCALHOST):
            self.store.add(data, now)
        askers: dict[tuple[Face, bytes], None] = {}  # a face gets the Data once for each of its tokens
        for entry in entries:
            tell_answered(entry, face, now)
            waiting = {(asker, record.interest.token): None for asker, record in entry.downstream.items()}
            if not entry.to_all:
                askers |= waiting
                self.pit.remove(entry, satisfied=True)
            elif hash(data.name) not in entry.answers and len(entry.answers) < MAX_ANSWERS:
                askers |= waiting
                entry.answers.add(hash(data.name))  # the entry stays, for the other anchors' Data
        origin = data.origin if isinstance(face, str) else self._own_origin(from_cache=False)
        for asker, token in askers:
            if asker != face:
                self._send(asker, data._replace(token=token, origin=origin))

    def _on_nack(self, face: Face, nack: Nack, now: float) -> None:
        if entry := self.pit.sent_to(face, nack.interest):
            tell_failed(entry, face, _NACK_WORDS.get(nack.reason, "other"))
            self._on_refusal(entry, face, nack.reason, now)
        else:
            self.dropped["unsolicited"] += 1

    def _on_refusal(self, entry: PitEntry, face: Face, reason: int, now: float) -> None:
        del entry.upstream[face]
        entry.refusals[face] = reason
        if entry.awaits_answer:
            return
        if not entry.takes_every_face:
            self._forward(entry, now)
        elif not entry.answers:
            self._give_up(entry)

    def _give_up(self, entry: PitEntry) -> None:
        reason = next((each for each in _NACK_PRIORITY if each in entry.refusals.values()), NO_ROUTE)
        for face, record in entry.downstream.items():
            self._nack(face, record.interest, reason, entry.strategy)
        self.pit.remove(entry)

    def _nack(self, face: Face, interest: Interest, reason: int, strategy: Strategy) -> None:
        if not strategy.floods:  # as in NFD; sync programs take a Nack for a failure
            self._send(face, Nack(interest, reason))

    def _send(self, face: Face, packet: Packet) -> None:
        if isinstance(face, int) or face in self._engine.neighbours:
            self._count(face, packet, "out")
            self._output.append((face, packet))

    def _count(self, face: Face, packet: Packet, direction: str) -> None:
        counter, of_face = f"{_COUNTED_AS[type(packet)]}_{direction}", self.faces.counters[face]
        self.counters[counter] += 1
        of_face[counter] += 1
        of_face[f"bytes_{direction}"] += len((packet.interest if isinstance(packet, Nack) else packet).wire)
