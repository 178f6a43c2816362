"""Link delay and seeded faults. They are applied where a router receives, so they need no netem."""

from random import Random

from router.settings import PortSettings

_LATE_BY = 0.02  # at most this many seconds, on top of twice the link's delay


class Impairment:
    def __init__(self, link: PortSettings, seed: str) -> None:
        self.deaf = link.deaf
        self._link = link
        self._random = Random(seed) if link.loss or link.duplicate or link.reorder else None

    def delays(self) -> list[float]:
        """How long each copy of an arriving frame is held. An empty list loses it."""
        link, random = self._link, self._random
        if self.deaf or (random and random.random() < link.loss):
            return []
        if random is None:
            return [link.delay]
        copies = 2 if random.random() < link.duplicate else 1
        return [
            link.delay
            + (random.uniform(0, _LATE_BY + 2 * link.delay) if random.random() < link.reorder else 0)
            for _ in range(copies)
        ]
