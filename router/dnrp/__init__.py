"""DNRP: the state machine for one prefix, the table of all prefixes, and the tree to all anchors."""

from router.dnrp.lean import LeanDnrp
from router.dnrp.machine import Entry, Machine
from router.dnrp.protocol import Dnrp

__all__ = ["Dnrp", "Entry", "LeanDnrp", "Machine"]
