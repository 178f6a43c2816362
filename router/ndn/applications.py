"""The producers and consumers that `serve` and `flow` run inside a router.

They use the forwarder as any application does, through a face. But they need no socket and no
clock, so the simulator runs the very same ones.
"""

from array import array
from bisect import bisect
from collections import deque
from itertools import accumulate
from math import inf
from random import Random

from ndn.encoding import TypeNumber, pack_uint_bytes

from router.names import GENERIC
from router.ndn.flow import NACK_SIZE, Demand, catalogue_name, new_name, timetable_of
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
    """Sends a flow's Interests, and notes the answers that come in time.

    An answer is the Interest's number, its latency, and the size of the content or NACK_SIZE.
    The three fields of the Data's Origin follow, if it has one.
    """

    def __init__(self, number: int, prefix: str, start: float, first: int, demand: Demand, seed: int) -> None:
        """`first` is not 0 where a flow goes on after its router has restarted."""
        self.number = number
        self.count: float = inf  # of its Interests in all, once it has been stopped
        self.overdue = 0  # Interests that expired before the router could send them
        self._prefix = prefix
        self._demand = demand
        self._timetable = timetable_of(number, demand, start, seed)
        self._next = first
        self._draws = Random(f"{seed}/flow/{number}/names/{first}")
        self._nonces = Random(f"{seed}/flow/{number}/nonces/{first}")
        ranks = range(1, (demand.catalogue or 0) + 1) if demand.zipf else ()
        self._weights = array("d", accumulate(rank ** -(demand.zipf or 0) for rank in ranks))
        self._waiting: dict[bytes, list[int]] = {}  # a name may be drawn again before it is answered
        self._retries_left: dict[int, int] = {}  # for each unanswered Interest that has any
        self._retry_timers: deque[tuple[float, int, int]] = deque()  # when, for which Interest, and its rank
        self._sent: list[tuple[int, int]] = []
        self._answers: list[tuple[float, ...]] = []

    @property
    def next_timer(self) -> float:
        return min(self._next_due, self._retry_timers[0][0]) if self._retry_timers else self._next_due

    @property
    def _next_due(self) -> float:
        return self._timetable.due(self._next) if self._next < self.count else inf

    def take_due(self, now: float) -> list[Interest]:
        expired = int(min(self._timetable.count_before(now - self._demand.patience), self.count))
        if expired > self._next:
            self.overdue += expired - self._next
            self._next = expired
        interests: list[Interest] = []
        while self._next_due <= now and len(interests) < _MAX_BURST:
            interests.append(self._ask(self._next, self._draw_rank(), self._demand.retries, now))
            self._waiting.setdefault(interests[-1].name, []).append(self._next)
            self._next += 1
        return interests

    def take_retries(self, now: float) -> list[Interest]:
        interests: list[Interest] = []
        while self._retry_timers and self._retry_timers[0][0] <= now and len(interests) < _MAX_BURST:
            _, sequence, rank = self._retry_timers.popleft()
            left = self._retries_left.pop(sequence, 0)
            if left and now < self._timetable.due(sequence) + self._demand.patience:
                interests.append(self._ask(sequence, rank, left - 1, now))
        return interests

    def take_sent(self) -> list[tuple[int, int]]:
        """The number of each Interest sent since the last call, and its name's rank. A retry appears again."""
        sent, self._sent = self._sent, []
        return sent

    def receive(self, packet: Packet, now: float) -> None:
        """Latency counts from when the Interest was due, so it includes any wait for a busy router."""
        if isinstance(packet, Data):
            for sequence in self._waiting.pop(packet.name, ()):
                self._retries_left.pop(sequence, None)
                self._note(sequence, now, len(packet.content), *(packet.origin or ()))
        elif isinstance(packet, Nack):
            for sequence in self._waiting.pop(packet.interest.name, ()):
                if sequence in self._retries_left:
                    self._waiting.setdefault(packet.interest.name, []).append(sequence)
                else:
                    self._note(sequence, now, NACK_SIZE)

    def report(self, now: float) -> tuple[list[tuple[float, ...]], int]:
        """The answers since the last report, and the first Interest that may still get one."""
        oldest = self._timetable.count_before(now - self._demand.patience)
        self._waiting = {
            name: alive
            for name, sequences in self._waiting.items()
            if (alive := [sequence for sequence in sequences if sequence >= oldest])
        }
        answers, self._answers = self._answers, []
        return answers, min([self._next, *(sequences[0] for sequences in self._waiting.values())])

    def _note(self, sequence: int, now: float, *details: int) -> None:
        latency = now - self._timetable.due(sequence)
        if latency <= self._demand.patience:
            self._answers.append((sequence, latency, *details))

    def _ask(self, sequence: int, rank: int, retries_left: int, now: float) -> Interest:
        uri = catalogue_name(self._prefix, rank) if rank else new_name(self._prefix, self.number, sequence)
        # python-ndn's make_interest gives the same bytes, and would take a twentieth of a simulation's time.
        fields = (
            element(TypeNumber.NAME, encode_name(uri))
            + element(TypeNumber.NONCE, self._nonces.getrandbits(32).to_bytes(4, "big"))
            + element(TypeNumber.INTEREST_LIFETIME, pack_uint_bytes(round(1000 * self._demand.lifetime)))
        )
        interest = parse_interest(element(TypeNumber.INTEREST, fields))
        self._sent.append((sequence, rank))
        if retries_left:
            self._retries_left[sequence] = retries_left
            self._retry_timers.append((now + interest.lifetime, sequence, rank))
        return interest

    def _draw_rank(self) -> int:
        """A name's place in the catalogue, from 1. It is 0 if every name is new."""
        catalogue = self._demand.catalogue
        if catalogue is None:
            return 0
        if self._weights:
            return 1 + bisect(self._weights, self._draws.random() * self._weights[-1], hi=catalogue - 1)
        return 1 + self._draws.randrange(catalogue)
