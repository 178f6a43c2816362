"""Holds arriving frames for as long as their link's impairment says.

The delay runs from a frame's arrival in the kernel. A router that had to wait for a processor before it
could read the frame has served that much of the delay already.
"""

from collections.abc import Iterable, Iterator, Sequence
from heapq import heappop, heappush
from itertools import count
from math import inf

from router.impairment import Impairment

_MAX_HELD_FRAMES = 100_000


class DelayLine:
    def __init__(self, impairments: Sequence[Impairment]) -> None:
        self._impairments = impairments
        self._held: list[tuple[float, int, int, bytes]] = []
        self._arrivals = count()
        self._last_arrival = 0.0

    @property
    def next_timer(self) -> float:
        return self._held[0][0] if self._held else inf

    def hold(self, frames: Iterable[tuple[int, bytes, float]]) -> int:
        """Returns the number of frames for which there was no room."""
        dropped = 0
        for port, data, arrived_at in frames:
            # Arrival times are a little uncertain, and that must not reorder frames.
            self._last_arrival = max(self._last_arrival, arrived_at)
            for delay in self._impairments[port].delays():
                if len(self._held) < _MAX_HELD_FRAMES:
                    heappush(self._held, (self._last_arrival + delay, next(self._arrivals), port, data))
                else:
                    dropped += 1
        return dropped

    def release(self, now: float) -> Iterator[tuple[int, bytes]]:
        while self._held and self._held[0][0] <= now:
            yield heappop(self._held)[2:]
