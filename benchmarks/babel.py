"""Debian's babeld, with its default timers, in namespaces of the benchmark's own.

Each prefix is an IPv6 address at its anchor. Kernel routes are followed over netlink. After a failure
babeld has only to give every router some working path, where DNRP is timed until all is settled.
"""

import select
import shutil
import socket
import struct
import subprocess
import time
from contextlib import ExitStack
from pathlib import Path

import networkx as nx

from dnrp_common.errors import InputError, RunFailed
from emulation.model.wiring import Wiring
from emulation.namespaces.links import set_interface
from emulation.namespaces.nodes import Nodes, interface_index
from emulation.namespaces.runtime import RuntimeFolder
from emulation.namespaces.syscalls import inside_network_of
from router.daemon.inbox import set_receive_buffer

_RTMGRP_IPV6_ROUTE, _RTM_NEWROUTE, _RTA_DST, _RTA_OIF, _RTPROT_BABEL, _RTN_UNICAST = 0x400, 24, 1, 4, 42, 1
_GIVE_UP_SECONDS = 600
_FILTERS = ["default type wired", "redistribute local ip fd00::/16 allow", "redistribute local deny"]


class BabelNetwork(ExitStack):
    def __init__(self, graph: nx.Graph, anchors: list[str], folder: Path) -> None:
        super().__init__()
        self._graph = graph.copy()
        self._anchors = anchors
        self._folder = folder
        self._wiring = wiring = Wiring(graph)
        self._peers = {interface_index(port, wiring): port.peer for ends in wiring.links for port in ends}
        self._monitors: dict[str, socket.socket] = {}
        self._next_hops: list[dict[str, str]] = [{} for _ in anchors]
        self._changed_at = [0.0 for _ in anchors]

    def start(self) -> float:
        """Seconds until every route is a shortest one."""
        if not shutil.which("babeld"):
            raise InputError("babeld is missing: run sudo scripts/setup.sh --benchmarks")
        runtime = RuntimeFolder()
        self.callback(runtime.close)
        nodes = Nodes(self._wiring, runtime)
        self.callback(nodes.close)
        nodes.build(1500)
        for router, host in nodes.hosts.items():
            with inside_network_of(host.pid):
                self._prepare(router)
        began = time.monotonic()
        for index, (router, host) in enumerate(nodes.hosts.items()):
            files = ["-c", "/dev/null", "-I", "", "-S", str(self._folder / f"state{index}")]
            filters = [word for line in _FILTERS for word in ("-C", line)]
            interfaces = [port.interface for port in self._wiring.ports[router].values()]
            quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
            process = host.popen(["babeld", *files, *filters, *interfaces], **quiet)
            self.callback(process.wait)
            self.callback(process.kill)
        return self._settled_at(began, shortest=True) - began

    def fail_and_restore(self, a: str, b: str) -> float:
        """Seconds from the failure until every router can reach every prefix again."""
        began = time.monotonic()
        self._set_link(a, b, up=False)
        seconds = self._settled_at(began, shortest=False) - began
        self._set_link(a, b, up=True)
        self._settled_at(time.monotonic(), shortest=True)
        return seconds

    def _prepare(self, router: str) -> None:
        for setting in ("default/accept_dad", "all/accept_dad", "all/disable_ipv6"):
            Path("/proc/sys/net/ipv6/conf", setting).write_text("0")
        monitor = self._monitors[router] = self.enter_context(
            socket.socket(socket.AF_NETLINK, socket.SOCK_RAW)
        )
        set_receive_buffer(monitor, 2**26)
        monitor.bind((0, _RTMGRP_IPV6_ROUTE))
        for interface in ["lo", *(port.interface for port in self._wiring.ports[router].values())]:
            Path(f"/proc/sys/net/ipv6/conf/{interface}/accept_dad").write_text("0")
            set_interface(monitor, interface, True)
        own = [
            f"addr add fd00::{number:x}/128 dev lo\n"
            for number, at in enumerate(self._anchors)
            if at == router
        ]
        subprocess.run(["ip", "-batch", "-"], input="".join(own), text=True, check=True)

    def _set_link(self, a: str, b: str, up: bool) -> None:
        (self._graph.add_edge if up else self._graph.remove_edge)(a, b)
        for router, peer in ((a, b), (b, a)):
            set_interface(self._monitors[router], self._wiring.ports[router][peer].interface, up)

    def _settled_at(self, began: float, shortest: bool) -> float:
        """When the last prefix first became reachable from everywhere."""
        hops = {
            anchor: nx.single_source_shortest_path_length(self._graph, anchor)
            for anchor in set(self._anchors)
        }
        links = {router: set(self._graph[router]) for router in self._graph}
        pending = to_check = set(range(len(self._anchors)))
        latest = began
        while time.monotonic() < began + _GIVE_UP_SECONDS:
            done = {number for number in to_check if self._works(number, links, hops if shortest else None)}
            latest = max([latest, *(self._changed_at[number] for number in done)])
            pending = pending - done
            if not pending:
                return latest
            to_check = pending & self._follow_changes(1.0 if shortest else 0.02)
        raise RunFailed(f"babeld did not converge within {_GIVE_UP_SECONDS} s")

    def _works(self, number: int, links: dict[str, set[str]], hops: dict[str, dict[str, int]] | None) -> bool:
        anchor, next_hops = self._anchors[number], self._next_hops[number]
        if any(next_hops.get(router) not in peers for router, peers in links.items() if router != anchor):
            return False
        if hops:
            distance = hops[anchor]
            return all(
                distance[hop] < distance[router] for router, hop in next_hops.items() if router != anchor
            )
        reaching = {anchor}
        for router in links:
            path: list[str] = []
            while router not in reaching:
                if router in path:
                    return False
                path.append(router)
                router = next_hops[router]
            reaching.update(path)
        return True

    def _follow_changes(self, seconds: float) -> set[int]:
        routers = {monitor.fileno(): router for router, monitor in self._monitors.items()}
        changed, end = set(), time.monotonic() + seconds
        with select.epoll() as poll:
            for descriptor in routers:
                poll.register(descriptor, select.EPOLLIN)
            while (left := end - time.monotonic()) > 0:
                for descriptor, _ in poll.poll(left):
                    changed.update(self._read_routes(routers[descriptor]))
        return changed

    def _read_routes(self, router: str) -> list[int]:
        changed: list[int] = []
        while True:
            try:
                message = self._monitors[router].recv(4096, socket.MSG_DONTWAIT)
            except BlockingIOError:
                return changed
            if message[21] != _RTPROT_BABEL:
                continue
            attributes, offset = {}, 28
            while offset < len(message):
                length, kind = struct.unpack_from("=HH", message, offset)
                attributes[kind] = message[offset + 4 : offset + length]
                offset += (length + 3) & ~3
            number = int.from_bytes(attributes[_RTA_DST][-2:], "big")
            self._next_hops[number].pop(router, None)
            if struct.unpack_from("=H", message, 4)[0] == _RTM_NEWROUTE and message[23] == _RTN_UNICAST:
                self._next_hops[number][router] = self._peers[struct.unpack("=I", attributes[_RTA_OIF])[0]]
            self._changed_at[number] = time.monotonic()
            changed.append(number)
