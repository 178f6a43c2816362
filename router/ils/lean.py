"""Lean ILS: the LSAs, flooding and routes of ILS, for fewer bytes and operations. The differences are:

1. Every name in an LSA travels by number: its origin, its links and its prefixes.
2. When links change, the distances from each neighbour are repaired (`router.ils.repair`), not searched again.
3. The repair names the routers whose distances moved, so the others are not looked at.
"""

from router.ils.database import Database
from router.ils.paths import Paths
from router.ils.protocol import Ils
from router.ils.repair import Repair
from router.layers import ALL_NUMBERED_VERSION


class RepairedPaths(Paths):
    def update(self, database: Database) -> tuple[list[str], int]:
        before, self.costs = self.costs, dict(database.links.get(self.router, {}))
        moved: dict[str, None] = {}
        operations = 0
        for neighbour in {**before, **self.costs}:
            operations += 1
            distances = self.distances.setdefault(neighbour, {})
            if neighbour in before and before[neighbour] != self.costs.get(neighbour):
                operations += len(distances)  # every offer through it is another now, or gone
                moved.update(dict.fromkeys(distances))
            if neighbour not in self.costs:
                del self.distances[neighbour]
                continue
            repair = Repair(database.links, distances, avoid=self.router)
            if neighbour in before:
                repair.follow(database.links_changed)
            else:
                repair.start_at(neighbour)
            operations += repair.operations
            moved.update(repair.moved)
        for name in moved:
            operations += 1
            self._offers.pop(name, None)
        return list(moved), operations


class LeanIls(Ils):
    """ILS that repairs its shortest paths incrementally, and sends numbers in place of names."""

    name = "ils-lean"
    paths = RepairedPaths
    wire_version = ALL_NUMBERED_VERSION
