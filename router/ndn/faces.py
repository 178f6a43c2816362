"""The faces of a forwarder, as NFD's management shows them: each has a number, and counts its packets."""

from collections import Counter, defaultdict
from itertools import count

from router.ndn.pit import Face

_FIRST_NUMBER = 256  # NFD keeps the lower ones for itself


class Faces:
    def __init__(self) -> None:
        self.counters: defaultdict[Face, Counter[str]] = defaultdict(Counter)
        self._numbers = count(_FIRST_NUMBER)
        self._neighbours: dict[str, int] = {}

    def open(self) -> int:
        """The face of a new application."""
        self.counters[face := next(self._numbers)] = Counter()
        return face

    def close(self, application: int) -> None:
        self.counters.pop(application, None)

    def applications(self) -> list[int]:
        return [face for face in self.counters if isinstance(face, int)]

    def number(self, face: Face) -> int:
        """A neighbour keeps its number, also when its link fails and recovers."""
        if isinstance(face, int):
            return face
        if face not in self._neighbours:
            self._neighbours[face] = next(self._numbers)
        return self._neighbours[face]
