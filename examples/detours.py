"""DNRP that takes a detour to save a diffusing computation.

    dnrp experiment link-failure --protocol dnrp,examples/detours.py --topology zoo:Abilene --cost distance

DNRP diffuses when none of its nearest neighbours is feasible. This variant settles on a feasible neighbour
that is farther away, if the path through it is at most `slack` times as long. Feasibility alone keeps DNRP free
of loops, so the variant is too. Its routes are not always shortest.
"""

from collections.abc import Mapping
from math import inf
from typing import Any, ClassVar

from router.dnrp import Dnrp, Entry, Machine


class DetourMachine(Machine):
    def source_router(self, entry: Entry) -> tuple[str, float, str] | None:
        if choice := super().source_router(entry):
            return choice
        self.operations += len(entry.heard)
        shortest, detours = inf, []
        for neighbour, reported, anchor in entry.heard:
            distance = reported + self.costs[neighbour]
            shortest = min(shortest, distance)
            if self.is_feasible(entry, neighbour, reported):
                detours.append((distance, neighbour, anchor))
        if not detours:
            return None
        distance, neighbour, anchor = min(detours)
        return (neighbour, distance, anchor) if distance <= self.parameters["slack"] * shortest else None


class DetourDnrp(Dnrp):
    name = "detours"
    machine = DetourMachine
    next_hop_rule = "any"
    defaults: ClassVar[Mapping[str, Any]] = {"slack": 1.5}
