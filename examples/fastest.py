"""A forwarding strategy that prefers the next hop which has answered fastest, and sometimes tries another.

    dnrp run examples/caching.toml --backend sim --strategy examples/fastest.py:explore=0.1

Routing knows only costs. This strategy also learns which next hop has the shorter delay or the better caches.
"""

from collections.abc import Mapping
from math import inf
from typing import Any, ClassVar

from router.ndn import Strategy


class Fastest(Strategy):
    name = "fastest"
    defaults: ClassVar[Mapping[str, Any]] = {
        "explore": 0.05,  # the share of Interests that try a slower next hop first
        "weight": 0.125,  # of each new round trip in the moving average, as in TCP
    }

    def __init__(self) -> None:
        for name in self.defaults:
            if not 0 <= self.parameters[name] <= 1:
                raise ValueError(f"{name} must be from 0 to 1")
        self.round_trips: dict[tuple[str, str], float] = {}  # for each prefix and neighbour

    def choose(self, name: str, next_hops: list[str], now: float) -> list[str]:
        # A next hop that has not been measured comes first, so that it gets measured.
        ranked = sorted(next_hops, key=lambda hop: self.round_trips.get((self.prefix, hop), 0))
        if len(ranked) > 1 and self.random.random() < self.parameters["explore"]:
            ranked.insert(0, ranked.pop(self.random.randrange(1, len(ranked))))
        return ranked

    def answered(self, name: str, neighbour: str, seconds: float) -> None:
        average = self.round_trips.get((self.prefix, neighbour), inf)
        if average < inf:
            seconds = average + self.parameters["weight"] * (seconds - average)
        self.round_trips[self.prefix, neighbour] = seconds

    def failed(self, name: str, neighbour: str, reason: str) -> None:
        # The neighbour goes last, until it answers an Interest that explores.
        self.round_trips[self.prefix, neighbour] = inf
