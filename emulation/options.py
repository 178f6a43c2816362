"""How one network is run."""

from dataclasses import dataclass, field
from math import ceil

import networkx as nx

_LINKS_FOR_EACH_SECOND = 200


def default_hello(graph: nx.Graph) -> float:
    """One second, or longer where HELLOs alone would keep a core busy."""
    return float(max(ceil(graph.number_of_edges() / _LINKS_FOR_EACH_SECOND), 1))


@dataclass(frozen=True)
class Options:
    protocol: str = "dnrp"  # or the path of a user's file
    backend: str = "mininet"
    seed: int = 1
    hello: float = 1.0
    hold: float | None = None  # four HELLO intervals unless given
    loss: float = 0.0  # on top of each link's own
    # These replace each link's own, if given. The units are those of a bare number in an event.
    bw: float | None = None  # Mbit/s
    delay: float | None = None  # milliseconds
    jitter: float | None = None  # milliseconds
    queue: int | None = None  # frames
    duplicate: float = 0.0
    reorder: float = 0.0
    timeout: float = 120.0  # for one step to converge
    operation_time: float = 0.0  # the seconds that a simulated router takes for each operation
    capture: bool = False  # the simulator writes one only on request
    save_routes: bool = False
    data_plane: bool = False
    cache: int = 1000
    key: bytes = field(default=b"", repr=False)
