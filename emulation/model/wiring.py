"""What a network's parts are called: its nodes, and the numbers, interface names and addresses of its ports."""

import re
from collections.abc import Sequence
from itertools import count
from pathlib import Path
from typing import NamedTuple

import networkx as nx

LOGS_FOLDER = "logs"  # in a network's folder; it holds what each node writes
# A node of such a name would be hidden by the shell's command.
_COMMANDS = """
    EOF announce at connect cost counters crash dpctl draw dump exit flow freeze gterm help intfs iperf
    iperfudp link links log neighbors neighbours net next nodes noecho path ping pingall pingallfull pingpair
    pingpairfull ports px py quit reload restart routes serve sh source stop strategy switch thaw time trace
    tree unserve wait watch why withdraw x xterm
"""
_WORD = re.compile(r"[A-Za-z][A-Za-z0-9_]{0,40}")


def log_file(folder: Path, index: int) -> Path:
    """The log of the router that has this place in the topology."""
    return folder / LOGS_FOLDER / f"r{index}.log"


def node_names(routers: Sequence[str]) -> dict[str, str]:
    """A router's own name where Mininet can take it as a word, else `r` and its number."""
    names, taken, commands = {}, set(routers), set(_COMMANDS.split())
    for index, router in enumerate(routers):
        name = router
        if not _WORD.fullmatch(router) or router in commands:
            name = f"r{index}"
            while name in taken:
                name += "_"
        names[router] = name
    return names


_LONGEST_INTERFACE_NAME = 15


class Port(NamedTuple):
    router: str
    number: int  # its place among the router's ports, from 0
    peer: str
    link: int
    interface: str  # after its node, as in Mininet, if that fits
    mac: str
    alias: str  # after the router's number, which always fits
    interface_number: int  # the number in those two names: Mininet's own, if the topology is Mininet's


class Wiring:
    def __init__(self, graph: nx.Graph) -> None:
        self.routers: list[str] = list(graph)
        self.index = {router: index for index, router in enumerate(self.routers)}
        self.node_names = node_names(self.routers)
        self.ports: dict[str, dict[str, Port]] = {router: {} for router in self.routers}
        self.links: list[tuple[Port, Port]] = []
        self.added: list[tuple[str, str]] = []  # the links that the topology lacks, in order
        self._stated_numbers = {
            a: {b: link["port_at"][a] for b, link in graph[a].items() if "port_at" in link} for a in graph
        }
        self._free_numbers = {
            router: count(max(stated.values(), default=-1) + 1)
            for router, stated in self._stated_numbers.items()
        }
        # Sorted, so that a topology saved and loaded again is wired the same.
        for link, (a, b) in enumerate(
            sorted(sorted(map(self.index.__getitem__, ends)) for ends in graph.edges)
        ):
            self.links.append((self._add_port(a, b, link), self._add_port(b, a, link)))

    def add_link(self, a: str, b: str) -> tuple[Port, Port]:
        link, first, second = len(self.links), self.index[a], self.index[b]
        self.links.append((self._add_port(first, second, link), self._add_port(second, first, link)))
        self.added.append((a, b))
        return self.links[link]

    def _add_port(self, index: int, peer: int, link: int) -> Port:
        router = self.routers[index]
        number = len(self.ports[router])
        mac = (b"\x02" + index.to_bytes(3, "big") + number.to_bytes(2, "big")).hex(":")
        stated = self._stated_numbers[router].get(self.routers[peer])
        shown = next(self._free_numbers[router]) if stated is None else stated
        name, alias = f"{self.node_names[router]}-eth{shown}", f"r{index}-eth{shown}"
        interface = name if len(name) <= _LONGEST_INTERFACE_NAME else alias
        port = Port(router, number, self.routers[peer], link, interface, mac, alias, shown)
        self.ports[router][port.peer] = port
        return port

    def far_end(self, port: Port) -> Port:
        return self.ports[port.peer][port.router]
