"""DNRP without its feasibility condition, which is plain distance vector under DNRP's promise."""

from math import inf

from router.dnrp.machine import Machine
from router.dnrp.protocol import Dnrp


class Gullible(Machine):
    def react_passive(self, entry, asker):
        entry = entry._replace(feasible_distance=inf)
        choice = self.source_router(entry)
        return self.settle(entry, choice if choice and choice[1] < 12 else None, asker)


class BrokenDnrp(Dnrp):
    name = "broken"
    machine = Gullible
