"""One router's NFD and NLSR, from their start until the router crashes."""

import json
import signal
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from emulation.model.wiring import Port
from emulation.routers.daemons.adapter import Learned
from emulation.routers.daemons.nlsr import config
from emulation.routers.daemons.nlsr.logs import LoggedState

if TYPE_CHECKING:
    from emulation.routers.daemons.node import Node

_SYNC_PERIOD = 30  # seconds for which a restarted NLSR may go unheard


class Programs:
    def __init__(self, node: "Node", timers: Mapping[str, float]) -> None:
        self.state = LoggedState()
        self._node = node
        self._timers = timers
        self._nfd_log = node.log.with_suffix(".nfd.log")
        # The logs go on across a crash, and what stands in them so far is of the programs before.
        self._read_up_to = {
            log: log.stat().st_size if log.exists() else 0 for log in (node.log, self._nfd_log)
        }
        self._routes: list[Learned] = []
        self._with_faces: set[str] = set()  # the neighbours

    def start_nfd(self) -> None:
        node = self._node
        if not (node.folder / "state").exists():  # NLSR's sequence numbers and its key outlive a crash
            (node.folder / "state").mkdir()
            node.run(["ndnsec", "key-gen", config.router_name(node.index)])
        (node.folder / "nfd.conf").write_text(config.nfd_config(node.ndn_socket))
        node.ndn_socket.unlink(missing_ok=True)
        node.start(["nfd", "--config", "nfd.conf"], self._nfd_log)
        self._await_service("/localhost/nfd/rib", "NFD")
        self.add_faces()

    def add_faces(self) -> None:
        """NFD can make a face only on an interface that is up. A permanent one then outlives every failure."""
        node = self._node
        if not (missing := [port for port in node.ports if port.peer not in self._with_faces]):
            return
        up = {link.get("ifname") for link in json.loads(node.run(["ip", "-json", "link", "show", "up"]))}
        if not (ports := [port for port in missing if port.interface in up]):
            return
        node.wait_until(lambda: self._knows_interfaces(ports), "NFD to find its interfaces")
        commands = []
        for port in ports:
            face = config.face_uri(node.wiring.far_end(port).mac)
            name = config.router_name(node.wiring.index[port.peer])
            self.state.peers |= {face: port.peer, name: port.peer}
            self._with_faces.add(port.peer)
            commands.append(f"face create remote {face} local dev://{port.interface} persistency permanent\n")
        node.run(["nfdc", "--batch", "-"], "".join(commands))

    def _knows_interfaces(self, ports: Sequence[Port]) -> bool:
        """If not, NFD is told to look again. It would do so by itself only after 5 s."""
        channels = self._node.run(["nfdc", "channel", "list"]).split()
        if not (known := all(f"dev://{port.interface}" in channels for port in ports)):
            self._node.send_signal("nfd", signal.SIGHUP)
        return known

    def start_nlsr(self) -> None:
        node, wiring = self._node, self._node.wiring
        neighbours = [
            config.Neighbour(wiring.index[port.peer], wiring.far_end(port).mac, node.cost(port))
            for port in node.ports
        ]
        has_prefix_costs = "cost" in node.run(["nlsrc", "-h"])
        text = config.nlsr_config(
            node.index, neighbours, node.prefixes, self._timers, node.folder / "state", has_prefix_costs
        )
        (node.folder / "nlsr.conf").write_text(text)
        self.read_logs()
        self.state.neighbours.clear()
        self.state.services.clear()
        node.start(["nlsr", "-f", "nlsr.conf"])
        self._await_service("/localhost/nlsr", "NLSR")

    def restart_nlsr(self) -> None:
        """NFD forwards on meanwhile. Its routes are given an end, since the new NLSR removes only its own."""
        self._node.stop("nlsr")
        self.read_logs()
        seconds = self._timers["lsa_delay"] + self._timers["route_delay"] + _SYNC_PERIOD
        commands = [
            f"route add {prefix} nexthop {face} origin nlsr cost {cost} expires {1000 * int(seconds)}\n"
            for prefix, face, cost in self.state.hops()
        ]
        self._node.run(["nfdc", "--batch", "-"], "".join(commands))
        self.start_nlsr()

    def _await_service(self, name: str, program: str) -> None:
        def is_offered() -> bool:
            self.read_logs()
            return name in self.state.services

        self._node.wait_until(is_offered, f"{program} to start")

    def read_logs(self) -> None:
        node = self._node
        for log, start in self._read_up_to.items():
            if not log.exists() or log.stat().st_size == start:
                continue
            with log.open("rb") as file:
                file.seek(start)
                whole_lines, end, _ = file.read().rpartition(b"\n")
            self._read_up_to[log] += len(whole_lines + end)
            for line in whole_lines.decode(errors="replace").splitlines():
                for time, prefix, route in self.state.read(line):
                    self._routes.append(Learned(time - node.clock_origin, node.router, prefix, route))

    def take_routes(self) -> list[Learned]:
        self.read_logs()
        routes, self._routes = self._routes, []
        return routes
