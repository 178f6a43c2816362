"""The producers and consumers that `serve` and `flow` run inside a router.

They use the forwarder as any application does, through a face. But they need no socket and no
clock, so the simulator runs the very same ones.
"""

from array import array
from bisect import bisect
from itertools import accumulate
from math import inf
from random import Random

from ndn.encoding import InterestParam, TypeNumber, make_interest

from router.names import GENERIC
from router.ndn.flow import NACKED, Demand, Timetable, new_name
from router.ndn.packets import Data, Interest, Nack, Packet, encode_name, parse_interest
from router.ndn.signing import signed_data
from router.ndn.tlv import element

_MAX_BURST = 100  # so that a flow which has fallen behind leaves its router time for other work


def answer(interest: Interest, router: str, size: int | None = None) -> Data:
    """Its content is the router's name, cut or padded to `size`. Raises Malformed if it is too large."""
    # Where the Interest allows it, the name ends in the router's, so that each anchor's Data differs.
    suffix = element(GENERIC, router.encode()) if interest.can_be_prefix else b""
    content = router.encode() if size is None else router.encode().ljust(size, b"\0")[:size]
    return signed_data(interest.name + suffix, content)


class Consumer:
    """Sends a flow's Interests, each once, and notes the answers that come within their lifetime."""

    def __init__(self, number: int, prefix: str, start: float, first: int, demand: Demand, seed: int) -> None:
        """`first` is not 0 where a flow goes on after its router has restarted."""
        self.number = number
        self.count: float = inf  # of its Interests in all, once it has been stopped
        self.overdue = 0  # Interests that expired before the router could send them
        self._prefix = prefix
        self._demand = demand
        self._timetable = Timetable(start, demand.rate)
        self._next = first
        self._draws = Random(f"{seed}/flow/{number}/names/{first}")
        self._nonces = Random(f"{seed}/flow/{number}/nonces/{first}")
        ranks = range(1, (demand.catalogue or 0) + 1) if demand.zipf else ()
        self._weights = array("d", accumulate(rank ** -(demand.zipf or 0) for rank in ranks))
        self._waiting: dict[bytes, list[int]] = {}  # a name may be drawn again before it is answered
        self._answers: list[tuple[int, float, int]] = []

    @property
    def next_timer(self) -> float:
        return self._timetable.due(self._next) if self._next < self.count else inf

    def take_due(self, now: float) -> list[Interest]:
        expired = int(min(self._timetable.count_before(now - self._demand.lifetime), self.count))
        if expired > self._next:
            self.overdue += expired - self._next
            self._next = expired
        interests: list[Interest] = []
        while self.next_timer <= now and len(interests) < _MAX_BURST:
            name = encode_name(self._draw_name())
            self._waiting.setdefault(name, []).append(self._next)
            self._next += 1
            fields = InterestParam(
                nonce=self._nonces.getrandbits(32), lifetime=round(1000 * self._demand.lifetime)
            )
            interests.append(parse_interest(bytes(make_interest(element(TypeNumber.NAME, name), fields))))
        return interests

    def receive(self, packet: Packet, now: float) -> None:
        """Latency counts from when the Interest was due, so it includes any wait for a busy router."""
        if isinstance(packet, Data):
            name, size = packet.name, len(packet.content)
        elif isinstance(packet, Nack):
            name, size = packet.interest.name, NACKED
        else:
            return
        for sequence in self._waiting.pop(name, ()):
            latency = now - self._timetable.due(sequence)
            if latency <= self._demand.lifetime:
                self._answers.append((sequence, latency, size))

    def report(self, now: float) -> tuple[list[tuple[int, float, int]], int]:
        """The answers since the last report, and the first Interest that may still get one."""
        oldest = self._timetable.count_before(now - self._demand.lifetime)
        self._waiting = {
            name: alive
            for name, sequences in self._waiting.items()
            if (alive := [sequence for sequence in sequences if sequence >= oldest])
        }
        answers, self._answers = self._answers, []
        return answers, min([self._next, *(sequences[0] for sequences in self._waiting.values())])

    def _draw_name(self) -> str:
        catalogue = self._demand.catalogue
        if catalogue is None:
            return new_name(self._prefix, self.number, self._next)
        if self._weights:
            index = bisect(self._weights, self._draws.random() * self._weights[-1], hi=catalogue - 1)
        else:
            index = self._draws.randrange(catalogue)
        return f"{self._prefix.rstrip('/')}/{index + 1}"
