"""A simulated network as the source of the shell's views."""

from collections.abc import Iterable

import networkx as nx

from emulation.network import RunningNetwork
from emulation.routers.own import OwnRouters
from emulation.shell.source import CRASHED, FROZEN, Answers, Source


class SimulatedRun(Source):
    """`graph` is the topology that the network started with."""

    def __init__(self, network: RunningNetwork, graph: nx.Graph) -> None:
        super().__init__(network.folder, graph)
        assert isinstance(network.routers, OwnRouters)
        self._network, self._routers = network, network.routers

    def refresh(self) -> None:
        self._add_links(self._network.wiring.added)

    def ask_each(self, routers: Iterable[str], command: str, **arguments: object) -> Answers:
        asked, frozen = list(routers), self._network.world.frozen
        given = self._routers.ask([router for router in asked if router not in frozen], command, **arguments)
        absent = {router: FROZEN if router in frozen else CRASHED for router in asked if router not in given}
        return Answers(given, absent)
