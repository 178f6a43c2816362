"""The timers that ILS can be given. With a length of 0, each is off."""

from math import inf


class HoldDown:
    """Work waits this long from when the first of it turned up. What turns up meanwhile is done with it."""

    def __init__(self, seconds: float) -> None:
        self.until = inf
        self._seconds = seconds

    def holds(self, has_work: bool, now: float) -> bool:
        until = min(self.until, now + self._seconds)
        self.until = until if has_work and now < until else inf
        return self.until < inf


class Period:
    """Routers start together here, but do not in a real network. So each has a phase of its own.

    The `phase` is the share of a period that has passed when the router starts.
    """

    def __init__(self, seconds: float, phase: float) -> None:
        self.next = inf
        self._seconds = seconds
        self._phase = phase

    def has_come(self, now: float) -> bool:
        if self._seconds and self.next == inf:
            self.next = now + (1 - self._phase) * self._seconds
        if now < self.next:
            return False
        self.next += ((now - self.next) // self._seconds + 1) * self._seconds  # a frozen router skips some
        return True
