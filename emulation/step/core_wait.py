"""Measures how long routers that had work to do waited for a processor during a step."""

from emulation.routers.interface import Routers


class CoreWait:
    """A step is a series of periods. Those that only serve the testbed, such as a sweep, are skipped."""

    def __init__(self, routers: Routers) -> None:
        self._routers = routers
        self._reading: dict[str, float] = {}
        self._waited: dict[str, float] = {}

    def begin_step(self) -> None:
        self._waited.clear()
        self.skip_period()

    def skip_period(self) -> None:
        self._reading = self._routers.core_waits()

    def count_period(self) -> None:
        before, self._reading = self._reading, self._routers.core_waits()
        for router, total in self._reading.items():
            self._waited[router] = self._waited.get(router, 0) + total - before.get(router, 0)

    def forget(self, router: str) -> None:
        """The router was killed. Its next process starts from zero."""
        self._reading.pop(router, None)

    @property
    def longest_ms(self) -> float | None:
        """Of any one router, or None if the back end cannot tell."""
        return 1000 * max(self._waited.values()) if self._waited else None
