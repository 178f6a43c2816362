"""Says when an `at` is due, and notes how late its events came."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from statistics import median

_LATE = 0.02  # seconds


class Timekeeper:
    def __init__(self, now: Callable[[], float]) -> None:
        self.origin = 0.0  # of the times that `at` gives
        self.delays: list[float] = []  # of every event that followed an `at`, in seconds
        self._now = now
        self._first_of_step = 0
        self._due_at: float | None = None
        self._is_held = False

    def begin_step(self) -> None:
        self._first_of_step, self._due_at = len(self.delays), None
        if not self._is_held:
            self.origin = self._now()

    @contextmanager
    def one_origin(self) -> Iterator[None]:
        """Within this, the times of all steps count from now, so that nothing drifts between them."""
        self.origin, self._is_held = self._now(), True
        try:
            yield
        finally:
            self._is_held = False

    def expect(self, seconds: float) -> float:
        """The next events are due this long after the origin. Returns that time."""
        self._due_at = self.origin + seconds
        return self._due_at

    def expect_nothing(self) -> None:
        self._due_at = None

    def note_event(self) -> None:
        if self._due_at is not None:
            self.delays.append(max(self._now() - self._due_at, 0.0))

    @property
    def step_delays(self) -> list[float]:
        return self.delays[self._first_of_step :]


def lateness_warnings(delays: Sequence[float]) -> list[str]:
    if not (late := sum(delay > _LATE for delay in delays)):
        return []
    return [
        f"{late:,} of {len(delays):,} timed events came over {1000 * _LATE:.0f} ms late. "
        f"The median delay was {1000 * median(delays):,.1f} ms, and the longest {1000 * max(delays):,.0f} ms"
    ]
