"""The simulator's model of a link with a bandwidth.

Each direction sends one frame at a time, which takes its bits divided by the rate. Other frames wait in
a queue, first in and first out, and a full queue refuses new ones. A frame crosses the link when its
last bit has been sent. The link's delay starts then.
"""

from collections import deque
from collections.abc import Callable
from functools import partial
from math import ceil


class LinkQueue:
    """One direction of one link. Times are in the simulator's ticks."""

    def __init__(
        self,
        ticks_per_second: int,
        schedule: Callable[[int, Callable[[], None]], None],
        cross: Callable[[bytes], None],
    ) -> None:
        self._ticks_per_second = ticks_per_second
        self._schedule = schedule
        self._cross = cross
        self._ticks_per_byte = 0.0
        self._limit = 0
        self._frames: deque[bytes] = deque()  # the first is being sent
        self._done_at = 0.0  # not rounded, or a fast link would lose part of a tick on every frame
        self._timer = 0  # the number of the only scheduled action that still counts

    @property
    def waiting(self) -> int:
        return len(self._frames)

    def set_rate(self, bw: int, limit: int, now: int) -> None:
        before, self._limit = self._ticks_per_byte, limit
        self._ticks_per_byte = 8 * self._ticks_per_second / bw
        if self._frames:
            self._finish_at(now + max(self._done_at - now, 0) * self._ticks_per_byte / before)

    def offer(self, frame: bytes, now: int) -> bool:
        """False if the queue is full."""
        if len(self._frames) > self._limit:
            return False
        self._frames.append(frame)
        if len(self._frames) == 1:
            self._finish_at(now + len(frame) * self._ticks_per_byte)
        return True

    def empty(self) -> deque[bytes]:
        """Take out every frame that has not crossed."""
        frames, self._frames = self._frames, deque()
        self._timer += 1
        return frames

    def _finish_at(self, tick: float) -> None:
        self._done_at = tick
        self._timer += 1
        self._schedule(ceil(tick), partial(self._finish, self._timer))

    def _finish(self, timer: int) -> None:
        if timer == self._timer:
            self._cross(self._frames.popleft())
            if self._frames:
                self._finish_at(self._done_at + len(self._frames[0]) * self._ticks_per_byte)
