"""ILS, the idealised link-state baseline: a database, flooding and one Dijkstra run for each neighbour."""

from router.ils.lean import LeanIls
from router.ils.protocol import Ils

__all__ = ["Ils", "LeanIls"]
