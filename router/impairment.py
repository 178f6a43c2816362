"""Link delay, jitter and seeded faults. They are applied where a router receives, so they need no netem."""

from random import Random

from router.link import LinkProperties

_LATE_BY = 0.02  # at most this many seconds, on top of twice the link's delay


class Impairment:
    def __init__(self, link: LinkProperties, seed: str, deaf: bool = False) -> None:
        self.deaf = deaf
        self._seed = seed
        self._random: Random | None = None
        self.set_link(link)

    def set_link(self, link: LinkProperties) -> None:
        """Frames that are held already keep their times."""
        self._link = link
        if self._random is None and (link.loss or link.duplicate or link.reorder or link.jitter):
            self._random = Random(self._seed)

    @property
    def is_steady(self) -> bool:
        """Whether every frame arrives after the same delay, and no random number is drawn for it."""
        return not self.deaf and self._random is None

    def delays(self) -> list[float]:
        """How long each copy of an arriving frame is held. An empty list loses it."""
        link, random = self._link, self._random
        if self.deaf or (random and random.random() < link.loss):
            return []
        if random is None:
            return [link.delay]
        copies = 2 if random.random() < link.duplicate else 1
        return [self._delay(random) for _ in range(copies)]

    def _delay(self, random: Random) -> float:
        link = self._link
        delay = max(link.delay + random.uniform(-link.jitter, link.jitter), 0) if link.jitter else link.delay
        if random.random() < link.reorder:
            delay += random.uniform(0, _LATE_BY + 2 * link.delay)
        return delay
