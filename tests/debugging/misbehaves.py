"""DNRP with one beginner's mistake, chosen as in misbehaves.py:fault=exit."""

import sys

from router.dnrp.protocol import Dnrp


class Misbehaves(Dnrp):
    name = "misbehaves"
    defaults = {"fault": "past"}  # noqa: RUF012

    def tick(self, now):
        if self.parameters["fault"] == "past":
            self.next_timer = now - 1

    def neighbour_down(self, neighbour):
        if self.parameters["fault"] == "exit":
            sys.exit(0)
        super().neighbour_down(neighbour)

    def state_size(self):
        return None if self.parameters["fault"] == "none" else super().state_size()

    def metrics(self):
        return {"typo": self.missing} if self.parameters["fault"] == "typo" else {}
