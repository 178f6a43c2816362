"""Numbers, interface names and addresses. None is derived from a router's name, which may hold anything."""

from typing import NamedTuple

import networkx as nx


class Port(NamedTuple):
    router: str
    number: int
    peer: str
    link: int
    interface: str
    mac: str


class Wiring:
    def __init__(self, graph: nx.Graph) -> None:
        self.routers: list[str] = list(graph)
        self.index = {router: index for index, router in enumerate(self.routers)}
        self.ports: dict[str, dict[str, Port]] = {router: {} for router in self.routers}
        self.links: list[tuple[Port, Port]] = []
        # Sorted, so that a topology saved and loaded again is wired the same.
        for link, (a, b) in enumerate(
            sorted(sorted(map(self.index.__getitem__, ends)) for ends in graph.edges)
        ):
            self.links.append((self._add_port(a, b, link), self._add_port(b, a, link)))

    def _add_port(self, index: int, peer: int, link: int) -> Port:
        router = self.routers[index]
        number = len(self.ports[router])
        mac = (b"\x02" + index.to_bytes(3, "big") + number.to_bytes(2, "big")).hex(":")
        port = Port(router, number, self.routers[peer], link, f"r{index}-eth{number}", mac)
        self.ports[router][port.peer] = port
        return port

    def far_end(self, port: Port) -> Port:
        return self.ports[port.peer][port.router]
