"""How one network is run."""

from dataclasses import dataclass, field
from math import ceil
from pathlib import Path

import networkx as nx

from dnrp_common.user_code import UserFile, read_once
from emulation.model.link_properties import Assignments
from router.registry import Spec
from router.settings import Settings

# Stands for a strategy or a cache policy that is a user's file, as long as nobody has allowed that to run.
WITHHELD = ""
_LINKS_FOR_EACH_SECOND = 200
RANDOM, FIXED = "random", "fixed"  # the values of `Options.phase`
_OPTIONS_WITH_CODE = ("protocol", "strategy", "cache_policy")  # each of these can name a user's file


def default_hello(graph: nx.Graph) -> float:
    """One second, or longer where HELLOs alone would keep a processor busy."""
    return float(max(ceil(graph.number_of_edges() / _LINKS_FOR_EACH_SECOND), 1))


@dataclass(frozen=True)
class Options:
    protocol: str = "dnrp"  # or the path of a user's file
    backend: str = "mininet"
    seed: int = 1
    hello: float = 1.0
    hold: float | None = None  # four HELLO intervals unless given
    # Properties for every link. Each replaces the link's own, but the loss comes on top of it.
    links: Assignments = ()
    skew: float = 0.0  # each link's delay is drawn once, within this share of its own
    # The routers have their own defaults for these two.
    timeout: float | None = None  # for one step to converge
    settle: float | None = None  # how long the routes of a network that is never silent must stay right
    phase: str | None = None  # if RANDOM, each step begins at a random point of the routers' periods
    operation_time: float = 0.0  # the seconds that a simulated router takes for each operation
    capture: bool = False  # the simulator writes one only on request
    save_routes: bool = False
    log_level: str = "info"  # of the `logging` calls in a user's code
    data_plane: bool = False
    cache: int = Settings.cache
    cache_policy: str = Settings.cache_policy
    strategy: str = Settings.strategy
    save_interests: bool = False
    key: bytes = field(default=b"", repr=False)

    @property
    def user_paths(self) -> dict[str, Path]:
        """The user's files that the routers run, by the name of the option that gives each one."""
        paths = {name: Spec.parse(getattr(self, name)).file for name in _OPTIONS_WITH_CODE}
        return {name: path.absolute() for name, path in paths.items() if path}

    def user_files(self) -> dict[str, UserFile]:
        """The same files, as a network that starts now will run them."""
        # The user may edit a file during a sweep. Mininet loads it for each network, a simulator only once.
        read = read_once if self.backend == "sim" else UserFile.read
        return {name: read(path) for name, path in self.user_paths.items()}
