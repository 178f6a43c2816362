"""Makes a step's events fall at a random point of the routers' periods.

A step that waits for a timer also ends at a fixed time after that timer. If the next event followed at once,
it would always meet the timer at the same point, and its cost would say more about `--settle` than about the
protocol. So the step first waits for a random share of the period. That wait is its *lead-in*.
"""

from collections.abc import Collection, Sequence
from math import ceil
from random import Random

from emulation.model.events import Event
from emulation.model.options import RANDOM, Options
from emulation.model.world import World

_ASKS_AGAIN_AFTER = (
    1.0  # seconds; a router that has lost a neighbour looks for it this often, or at each HELLO
)


class RandomPhases:
    def __init__(self, world: World, options: Options, longest_step: float) -> None:
        self._is_on = options.phase == RANDOM
        self._world = world
        self._random = Random(f"{options.seed}/phases")
        self._longest_step = longest_step
        hello = options.hello or _ASKS_AGAIN_AFTER
        self._hello_period = hello * ceil(_ASKS_AGAIN_AFTER / hello)

    def lead_in(self, events: Sequence[Event], periods: Collection[float]) -> float:
        """The seconds to wait before these events. `periods` are those of the protocol's timers."""
        if not (self._is_on and events):
            return 0.0
        # Both are always drawn, so that a step has the same shares under every protocol.
        of_period, of_hello = self._random.random(), self._random.random()
        # No step can have waited for a timer that is slower than the longest step.
        period = max((each for each in periods if each <= self._longest_step), default=0.0)
        return of_period * period + (of_hello * self._hello_period if self._hellos_matter(events) else 0.0)

    def _hellos_matter(self, events: Sequence[Event]) -> bool:
        """Only HELLOs tell a router that a neighbour has fallen silent, or can be heard again."""
        world = self._world
        is_silent = world.frozen or world.broken_links() - world.down
        return bool(is_silent) or any(event.may_lose_frames for event in events)
