"""Graphs in, networkx out: files, public collections and generators behind one `load`."""

import sys
from importlib.util import find_spec
from pathlib import Path

# A checkout that was set up with release 0.1 and then updated knows only that release's packages.
if not find_spec("dnrp_common"):
    sys.path.append(str(Path(__file__).parents[1]))

from topologies.errors import TopologyError
from topologies.loader import load
from topologies.model import Topology

__all__ = ["Topology", "TopologyError", "load"]
