"""OSPFv3 and Babel, as BIRD 2 runs them.

Each prefix stands as one IPv6 address, which its anchors put on their loopback interface. BIRD writes
its routes to the kernel, with their distance in the field for a round-trip time, and they are read there.
"""

import os
import re
import subprocess
from abc import abstractmethod
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from ipaddress import IPv4Address, IPv6Address
from time import monotonic
from typing import TYPE_CHECKING, Any, ClassVar

from dnrp_common.errors import InputError, RunFailed
from dnrp_common.files import append_to, replace_file
from emulation.model.wiring import Port
from emulation.routers.daemons.adapter import Daemon, Learned, Pace
from emulation.routers.daemons.bird_frames import BabelFrames, OspfFrames
from emulation.routers.daemons.kernel_routes import KernelRoute, KernelRoutes
from router.protocol import Route

if TYPE_CHECKING:
    from emulation.routers.daemons.node import Node

ADDRESSES_FILE = "addresses.txt"  # beside the logs: each address, and the prefix that it stands for
_FIRST_ADDRESS = IPv6Address("fd00::1")
_BIRD_IN_THE_KERNEL = 12
_LEAST_LSA_INTERVAL, _LSA_REFRESH = 5, 1800  # seconds; fixed by the standard
_IPV6_SETTINGS = "/proc/sys/net/ipv6"
_SYSCTLS = {
    "ipv6/conf/default/accept_dad": 0,
    "ipv6/conf/all/accept_dad": 0,
    "ipv6/conf/all/forwarding": 1,
    "ipv6/conf/all/disable_ipv6": 0,
}
_BYTES_FOR_A_ROUTER, _BYTES_FOR_A_ROUTE = 3_000_000, 1500
_CONFIGURATION = """\
log stderr all;
router id {router_id};
protocol device {{ }}
protocol direct {{ ipv6; interface "lo"; }}
protocol kernel {{
  ipv6 {{ export filter {{ if source != {source} || dest != RTD_UNICAST then reject; krt_rtt = {metric}; accept; }}; }};
}}
{protocol}
"""
_OSPF = """\
protocol ospf v3 {{
  tick {tick};
  ecmp yes limit 255;  # the most that BIRD takes; by default it keeps 16 equal next hops
  merge external yes;
  ipv6 {{ export filter {{ if source != RTS_DEVICE then reject; ospf_metric1 = 0; accept; }}; }};
  area 0 {{
{interfaces}
  }};
}}"""
_BABEL = """\
protocol babel {{
  randomize router id yes;  # or its neighbours would ignore a restarted router for minutes
  ipv6 {{ export where source = RTS_DEVICE || source = RTS_BABEL; }};
{interfaces}
}}"""
_NAMES_ARE_ADDRESSES = (
    "Each prefix is one IPv6 address, whatever the length of its name, and no frame is signed."
)


class Bird(Daemon):
    programs = ("bird", "birdc", "nft")
    remedy = "run sudo scripts/setup.sh --daemons, which installs BIRD 2 and nftables, and starts no service"
    source: ClassVar[str]  # BIRD's words for the protocol's routes, and for their distance
    metric: ClassVar[str]

    def __init__(self, parameters: Mapping[str, Any]) -> None:
        super().__init__(parameters)
        self._kernels: KernelRoutes | None = None
        self._addresses: dict[str, IPv6Address] = {}
        self._prefixes: dict[bytes, str] = {}
        self._ports: dict[int, Port] = {}  # by the index of their interface
        self._routes: defaultdict[str, dict[str, Route]] = defaultdict(dict)  # as each kernel holds them
        self._without_carrier: set[tuple[str, str]] = set()
        self._learned: list[Learned] = []

    @abstractmethod
    def _protocol(self, interfaces: Mapping[str, int]) -> str:
        """Its part of the configuration, for interfaces with these costs."""

    def version(self) -> str:
        said = subprocess.run(["bird", "--version"], capture_output=True, text=True, errors="replace")
        if not (found := re.search(r"BIRD version (2\.[\w.]+)", said.stdout + said.stderr)):
            raise InputError(
                f"{self.name} needs BIRD 2, and the `bird` on the PATH is another: {self.remedy}"
            )
        return f"BIRD {found[1]}"

    def check_machine(self) -> None:
        if not os.path.isdir(_IPV6_SETTINGS):
            raise InputError(f"{self.name} needs IPv6, which this kernel lacks or was booted without")
        if os.statvfs(_IPV6_SETTINGS).f_flag & os.ST_RDONLY:
            raise InputError(
                f"{self.name} must turn IPv6 on in its nodes, and /proc/sys is read-only; "
                "start the container with --security-opt systempaths=unconfined"
            )

    def memory(self, routers: int, prefixes: int) -> int:
        return routers * (_BYTES_FOR_A_ROUTER + prefixes * _BYTES_FOR_A_ROUTE)

    def open(self, nodes: Sequence["Node"]) -> None:
        self._kernels = KernelRoutes(nodes, _BIRD_IN_THE_KERNEL)
        for node in nodes:
            node.set_sysctls({f"ipv6/conf/{port.interface}/accept_dad": 0 for port in node.ports} | _SYSCTLS)
            node.offer("birdc", "-s", node.folder / "bird.ctl")

    def start(self, nodes: Sequence["Node"]) -> None:
        for node in nodes:
            self._configure(node)
            self._change_addresses(node, "replace", node.prefixes)
        for node in nodes:
            node.start(["bird", "-f", "-c", "bird.conf", "-s", "bird.ctl"])

    def killed(self, node: "Node") -> None:
        node.run(["ip", "-6", "route", "flush", "proto", str(_BIRD_IN_THE_KERNEL)])
        node.run(["ip", "-6", "address", "flush", "dev", "lo", "scope", "global"])
        (node.folder / "bird.ctl").unlink(missing_ok=True)

    def set_prefix(self, node: "Node", prefix: str, announced: bool) -> None:
        self._change_addresses(node, "replace" if announced else "delete", [prefix])

    def set_cost(self, node: "Node", port: Port) -> None:
        self._configure(node)
        node.wait_until((node.folder / "bird.ctl").exists, "BIRD to listen")
        if "Reconfigur" not in (answer := node.run(["birdc", "-s", "bird.ctl", "configure"])):
            raise RunFailed(f"BIRD at {node.router} refused its configuration: {' '.join(answer.split())}")

    def _configure(self, node: "Node") -> None:
        """No text of a user's gets in: an interface's name has only letters, digits, `_` and `-`."""
        self._ports |= {node.interface_index(port): port for port in node.ports}
        text = _CONFIGURATION.format(
            router_id=IPv4Address(node.index + 1),
            source=self.source,
            metric=self.metric,
            protocol=self._protocol(
                {port.interface: self.configured_cost(node, port) for port in node.ports}
            ),
        )
        replace_file(node.folder / "bird.conf", text.encode())

    def _change_addresses(self, node: "Node", verb: str, prefixes: Sequence[str]) -> None:
        if new := [prefix for prefix in prefixes if prefix not in self._addresses]:
            with append_to(node.log.with_name(ADDRESSES_FILE)) as file:
                for prefix in new:
                    address = self._addresses[prefix] = _FIRST_ADDRESS + len(self._addresses)
                    self._prefixes[address.packed] = prefix
                    file.write(f"{address} {prefix}\n".encode())
        if prefixes:
            lines = [f"address {verb} {self._addresses[prefix]}/128 dev lo\n" for prefix in prefixes]
            node.run(["ip", "-batch", "-"], "".join(lines))

    def set_carrier(self, node: "Node", port: Port, up: bool) -> None:
        """Of several next hops, the kernel skips one without carrier at once, and tells nobody."""
        self._read_kernels()
        (self._without_carrier.discard if up else self._without_carrier.add)((port.router, port.peer))
        now = monotonic()
        self._learned += [
            Learned(now, port.router, prefix, self._usable(port.router, route))
            for prefix, route in self._routes[port.router].items()
            if port.peer in route.next_hops
        ]

    def take_routes(self) -> list[Learned]:
        self._read_kernels()
        learned, self._learned = self._learned, []
        return learned

    def _read_kernels(self) -> None:
        for time, is_set, change in self._kernels.take() if self._kernels else ():
            for router, prefix, route in self._translate([change]):
                if not is_set:  # the kernel may remove a route's next hops one by one
                    before = self._routes[router].get(prefix, route)
                    left = tuple(hop for hop in before.next_hops if hop not in route.next_hops)
                    route = before._replace(next_hops=left)
                self._routes[router][prefix] = route
                self._learned.append(Learned(time, router, prefix, self._usable(router, route)))

    def _usable(self, router: str, route: Route) -> Route | None:
        hops = tuple(hop for hop in route.next_hops if (router, hop) not in self._without_carrier)
        return Route(route.distance, "", hops) if hops else None

    def table(self, node: "Node") -> dict[str, Route]:
        assert self._kernels
        found = self._translate(self._kernels.table(node))
        return {prefix: usable for router, prefix, route in found if (usable := self._usable(router, route))}

    def _translate(self, routes: Iterable[KernelRoute]) -> Iterable[tuple[str, str, Route]]:
        """Routes to addresses that a user has added by hand are left out."""
        for address, interfaces, distance in routes:
            ports = [self._ports[index] for index in interfaces if index in self._ports]
            if ports and address in self._prefixes:
                hops = tuple(sorted(port.peer for port in ports))
                yield ports[0].router, self._prefixes[address], Route(distance, "", hops)

    def close(self) -> None:
        if self._kernels:
            self._kernels.close()

    def _require_within(self, name: str, least: float, most: float) -> None:
        if not least <= self.parameters[name] <= most:
            raise ValueError(
                f"{name} must be from {least:g} to {most:g} seconds, not {self.parameters[name]}"
            )


class Ospf(Bird):
    """OSPFv3, as BIRD 2 runs it. Mininet only."""

    name = "ospf"
    defaults: ClassVar = {"hello": 10, "dead": 40, "retransmit": 5, "tick": 1}
    source, metric = "RTS_OSPF_EXT1", "ospf_metric1"
    classifier = OspfFrames
    max_cost, max_distance = 2**16 - 1, 2**24 - 2
    differences = (
        _NAMES_ARE_ADDRESSES,
        "It notices a loss of carrier at once, and a silent link after its dead time. "
        "It finds a mended link by its next hellos.",
        "It originates an LSA at most once in 5 s, and computes routes once in each tick.",
    )

    def __init__(self, parameters: Mapping[str, Any]) -> None:
        super().__init__(parameters)
        self._require_within("hello", 1, 3600)
        self._require_within("dead", 2 * parameters["hello"], 2**16 - 1)
        self._require_within("retransmit", 2, 3600)
        self._require_within("tick", 1, 3600)

    def pace(self) -> Pace:
        hello, dead, retransmit, tick = (self.parameters[name] for name in self.defaults)
        pause = max(hello, retransmit, _LEAST_LSA_INTERVAL) + 2 * tick
        return Pace(
            start=hello + 2 * pause,
            step=pause / 2 + 2 * tick,
            settle=pause,
            notice=dead + tick,
            period=max(hello, tick),
            refresh=_LSA_REFRESH,
        )

    def _protocol(self, interfaces: Mapping[str, int]) -> str:
        timers = "hello {hello}; dead {dead}; retransmit {retransmit};".format(**self.parameters)
        return _OSPF.format(
            tick=self.parameters["tick"], interfaces=_listed(interfaces, f"type ptp; {timers} cost")
        )


class Babel(Bird):
    """Babel, as BIRD 2 runs it on wired links. Mininet only."""

    name = "babel"
    defaults: ClassVar = {"hello": 4.0, "update": 16.0}
    source, metric = "RTS_BABEL", "babel_metric"
    classifier = BabelFrames
    max_cost = max_distance = 2**16 - 2
    differences = (
        _NAMES_ARE_ADDRESSES,
        "It notices a loss of carrier at once, and a silent link by the hellos that it misses. "
        "It finds a mended link by its next hellos.",
        "It sends its whole table in every update interval, and leaves some news to wait for that. "
        "A frame of that table counts as periodic even if it carries news, since it would be sent anyway.",
        "BIRD sends most requests for a new sequence number in a packet of their own, and repeats an unanswered one "
        "four times. The repeats count as retransmissions. Other implementations of Babel may send far fewer packets.",
    )

    def __init__(self, parameters: Mapping[str, Any]) -> None:
        super().__init__(parameters)
        self._require_within("hello", 0.1, 200)
        self._require_within("update", 0.1, 655)

    def pace(self) -> Pace:
        hello, update = self.parameters["hello"], self.parameters["update"]
        return Pace(
            start=3 * update,
            step=1.5 * update,
            settle=max(update, 3 * hello) + hello,
            notice=7 * hello,
            period=max(hello, update),
            refresh=update,
        )

    def configured_cost(self, node: "Node", port: Port) -> int:
        """A Babel router sets the cost of receiving, and tells the neighbour, which routes by it."""
        return node.cost(node.wiring.far_end(port))

    def _protocol(self, interfaces: Mapping[str, int]) -> str:
        timers = " ".join(
            f"{name} interval {round(1000 * time)} ms;" for name, time in self.parameters.items()
        )
        return _BABEL.format(interfaces=_listed(interfaces, f"type wired; {timers} rxcost"))


def _listed(costs: Mapping[str, int], before_cost: str) -> str:
    return "\n".join(f'  interface "{name}" {{ {before_cost} {cost}; }};' for name, cost in costs.items())
