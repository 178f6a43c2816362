"""Graphs in, networkx out: files, public collections and generators behind one `load`."""

from topologies.errors import TopologyError
from topologies.loader import load
from topologies.model import Topology

__all__ = ["Topology", "TopologyError", "load"]
