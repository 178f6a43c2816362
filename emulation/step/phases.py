"""Makes a step's events fall at a random point of the routers' periods.

A step that waits for a timer also ends at a fixed time after that timer. If the next event followed at once,
it would always meet the timer at the same point, and its cost would say more about `--settle` than about the
protocol. So the step first waits for a randomly drawn point of the period. That wait is its *lead-in*.
"""

from collections.abc import Collection, Sequence
from math import ceil, inf
from random import Random

from emulation.model.events import Event
from emulation.model.options import RANDOM, Options
from emulation.model.world import World
from emulation.traffic.driver import TrafficDriver

# A router that has lost a neighbour looks for it after this many seconds, or at each HELLO if those are slower.
_ASKS_AGAIN_AFTER = 1.0


class RandomPhases:
    def __init__(self, world: World, traffic: TrafficDriver, options: Options, longest_step: float) -> None:
        self._is_on = options.phase == RANDOM
        self._world = world
        self._traffic = traffic
        self._random = Random(f"{options.seed}/phases")
        self._longest_step = longest_step
        hello = options.hello or _ASKS_AGAIN_AFTER
        self._hello_period = hello * ceil(_ASKS_AGAIN_AFTER / hello)

    def lead_in(self, events: Sequence[Event], periods: Collection[float], now: float) -> float:
        """The seconds to wait before these events. `periods` are those of the protocol's timers."""
        if not (self._is_on and events):
            return 0.0
        # All points are always drawn, and the first two lie on the network's clock. So a step meets the HELLOs at
        # the same point under every protocol, however long the steps before it took.
        of_period, of_hello, of_flow = (self._random.random() for _ in range(3))
        period = self._slowest(periods)
        wait = (of_period * period - now) % period if period else 0.0
        if self._hellos_matter(events):
            # A whole interval passes first, or the last step's frames would stand in for the last HELLO.
            wait += self._hello_period
            wait += (of_hello * self._hello_period - now - wait) % self._hello_period
        # Whether a short outage loses an Interest depends on where it falls between two of them.
        intervals = [1 / flow.event.demand.rate for flow in self._traffic.flows if flow.stopped_at == inf]
        return wait + of_flow * self._slowest(intervals)

    def _slowest(self, periods: Collection[float]) -> float:
        """No step can have waited for a timer that is slower than the longest step, so such a timer is left out."""
        return max((each for each in periods if each <= self._longest_step), default=0.0)

    def _hellos_matter(self, events: Sequence[Event]) -> bool:
        """Only HELLOs tell a router that a neighbour has fallen silent, or can be heard again."""
        world = self._world
        is_silent = world.frozen or world.broken_links() - world.down
        return bool(is_silent) or any(event.may_lose_frames for event in events)
