"""The kernel's side of the links: which ends are up, their rates and queues, and what users change by hand."""

import fcntl
import select
import socket
import struct
import subprocess
import time
from collections import Counter
from collections.abc import Iterable, Mapping

from dnrp_common.errors import RunFailed
from emulation.model.wiring import Port, Wiring
from emulation.namespaces import netlink
from emulation.namespaces.nodes import Nodes, interface_index
from emulation.namespaces.shaping import tc_commands
from emulation.namespaces.syscalls import inside_network_of
from router.daemon.netlink import LINK, RTM_DELLINK, RTM_NEWLINK, attributes
from router.limits import MAX_MTU, MIN_MTU
from router.link import LinkProperties
from topologies.limits import MAX_BITS_PER_SECOND

_SIOCGIFFLAGS, _SIOCSIFFLAGS, _IFF_UP = 0x8913, 0x8914, 1
_SIOCSIFMTU, _IFLA_MTU = 0x8922, 4
_IFREQ, _IFREQ_MTU, _MTU = struct.Struct("16sH22x"), struct.Struct("16si20x"), struct.Struct("=I")
_DRAIN_POLL = 0.002
_IFLA_OPERSTATE, _OPERATIONAL, _ACTIVATION_SECONDS = 16, b"\x06", 120


def set_interface(sock: socket.socket, interface: str, up: bool) -> None:
    """Switch an interface of the namespace that the socket was made in."""
    name = interface.encode()
    _, flags = _IFREQ.unpack(fcntl.ioctl(sock, _SIOCGIFFLAGS, _IFREQ.pack(name, 0)))
    fcntl.ioctl(sock, _SIOCSIFFLAGS, _IFREQ.pack(name, flags | _IFF_UP if up else flags & ~_IFF_UP))


class Links:
    def __init__(self, wiring: Wiring, nodes: Nodes) -> None:
        self._wiring = wiring
        self._nodes = nodes
        self._listeners: dict[str, socket.socket] = {}
        self._routers: dict[int, str] = {}  # by their listeners' descriptors
        self._poll = select.epoll()
        self._ports: dict[tuple[str, int], Port] = {}  # by router and interface index
        self._down: set[Port] = set()
        self._activated: set[Port] = set()
        self._switched: list[tuple[Port, bool]] = []  # by hand
        self._deleted: set[int] = set()  # links
        self._mtu_too_small: set[Port] = set()
        self._rates: dict[Port, LinkProperties] = {}
        self._delays: dict[Port, float] = {}  # of the ports that have netem
        self._with_queues: set[str] = set()  # routers where we or the user have run tc
        self._queues: dict[Port, netlink.QueueState] = {}  # as the kernel last gave them
        self._drops: Counter[Port] = Counter()

    def open(self) -> None:
        """Bring up what `Nodes.build` has made."""
        for router, host in self._nodes.hosts.items():
            listener = self._listeners[router] = netlink.subscribe(host.pid)
            self._routers[listener.fileno()] = router
            self._poll.register(listener, select.EPOLLIN)
            set_interface(listener, "lo", True)
        for ends in self._wiring.links:
            for port in ends:
                self._ports[port.router, interface_index(port, self._wiring)] = port
                set_interface(self._listeners[port.router], port.interface, True)
        self._await_activation()

    def _await_activation(self) -> None:
        """The end that came up first has carrier before the kernel activates it, and meanwhile discards frames.

        A router cannot tell, since an interface whose state is still unknown counts as running.
        """
        give_up_at = time.monotonic() + _ACTIVATION_SECONDS
        self._read_notifications()
        while inactive := [port for port in self._ports.values() if port not in self._activated]:
            if time.monotonic() > give_up_at:
                raise RunFailed(
                    f"the kernel has not brought up {inactive[0].interface} of {inactive[0].router}"
                )
            self._poll.poll(1)
            self._read_notifications()

    def add(self, ends: tuple[Port, Port]) -> None:
        """Take charge of a new pair, which is down."""
        self._down.update(ends)
        for port in ends:
            self._ports[port.router, interface_index(port, self._wiring)] = port

    def close(self) -> None:
        self._poll.close()
        for listener in self._listeners.values():
            listener.close()

    def set_port(self, port: Port, up: bool) -> None:
        self._read_notifications()  # first, so that this change is not taken for the user's
        (self._down.discard if up else self._down.add)(port)
        try:
            set_interface(self._listeners[port.router], port.interface, up)
        except OSError as error:
            raise RunFailed(f"cannot switch {port.interface} of {port.router}: {error.strerror}") from None

    def take_switched(self) -> list[tuple[Port, bool]]:
        """The ports that the user has switched on or off since the last call.

        A deleted pair is made again, and an MTU that is too small for a router is put back. Both count
        as switching the link off, so that `link A B up` always works.
        """
        self._read_notifications()
        for port in [port for port in self._mtu_too_small if port.link not in self._deleted]:
            listener = self._listeners[port.router]
            set_interface(listener, port.interface, False)
            fcntl.ioctl(listener, _SIOCSIFMTU, _IFREQ_MTU.pack(port.interface.encode(), MAX_MTU))
            self._read_notifications()
        self._mtu_too_small.clear()
        while self._deleted:
            ends = self._wiring.links[self._deleted.pop()]
            self._nodes.make_pairs([ends])
            self._down.update(ends)
            self.set_rates({port: self._rates.pop(port) for port in ends if port in self._rates})
        switched, self._switched = self._switched, []
        return switched

    def set_rates(self, rates: Mapping[Port, LinkProperties]) -> None:
        by_router: dict[str, dict[Port, LinkProperties]] = {}
        for port, rate in rates.items():
            by_router.setdefault(port.router, {})[port] = rate
        self._read_notifications()
        for router, own in by_router.items():
            self._read_queues(router)  # the count of drops ends with its queue
            shaped = {port for port, rate in own.items() if rate.bw or port in self._delays}
            ending = [port for port in own if port not in shaped and port in self._queues]
            self._drain(router, [port for port in ending if port in self._rates])
            commands = [f"qdisc del dev {port.interface} root" for port in ending]
            for port, rate in own.items():
                if port in shaped:
                    if port in self._queues and port not in self._rates:  # the user's own
                        commands.append(f"qdisc del dev {port.interface} root")
                    commands += tc_commands(port, rate, self._delays.get(port))
                    self._rates[port] = rate
                else:
                    self._rates.pop(port, None)
            self._run_tc(router, commands)
            self._read_queues(router)

    def set_delay(self, port: Port, seconds: float) -> None:
        """Have netem hold back what leaves the port. It stays from then on, so no change loses a frame."""
        rate = self._rates.get(port, LinkProperties())
        if port not in self._delays:
            self.set_rates({port: LinkProperties()})  # netem must come first, so any queue makes way
        self._delays[port] = seconds
        self.set_rates({port: rate})

    def queues(self) -> dict[Port, int]:
        self._read_notifications()
        for router in list(self._with_queues):
            self._read_queues(router)
        return {port: state.waiting for port, state in self._queues.items()}

    def drops(self) -> Counter[Port]:
        self.queues()
        return +self._drops

    def _drain(self, router: str, ports: list[Port]) -> None:
        """Deleting a queue would lose its frames, so they first leave at full speed."""
        fastest = [
            line
            for port in ports
            for line in tc_commands(port, self._rates[port]._replace(bw=MAX_BITS_PER_SECOND), None)
        ]
        self._run_tc(router, fastest)
        while ports:
            self._read_queues(router)
            if ports := [port for port in ports if port in self._queues and self._queues[port].waiting]:
                time.sleep(_DRAIN_POLL)  # tbf notices its new rate when the next frame was due

    def _read_queues(self, router: str) -> None:
        found = netlink.read_queues(self._nodes.hosts[router].pid) if router in self._with_queues else {}
        for port in self._wiring.ports[router].values():
            before = self._queues.pop(port, None)
            if (state := found.get(interface_index(port, self._wiring))) is not None:
                is_same = before is not None and before.drops <= state.drops
                self._drops[port] += state.drops - (before.drops if before and is_same else 0)
                self._queues[port] = state
        if not found:
            self._with_queues.discard(router)

    def _read_notifications(self) -> None:
        for descriptor, _ in self._poll.poll(0, len(self._listeners) + 1):
            router = self._routers[descriptor]
            for kind, body in netlink.notifications(self._listeners[router]):
                if kind == netlink.RTM_NEWQDISC:
                    self._with_queues.add(router)
                elif kind in (RTM_NEWLINK, RTM_DELLINK):
                    self._note_interface(router, kind, body)

    def _note_interface(self, router: str, kind: int, body: bytes) -> None:
        family, _, index, flags, changed = LINK.unpack_from(body)
        port, up = self._ports.get((router, index)), bool(flags & _IFF_UP)
        if port is None or family != socket.AF_UNSPEC:
            return
        if kind == RTM_DELLINK:
            self._deleted.add(port.link)
            return
        if found := attributes(body, LINK.size, {_IFLA_MTU, _IFLA_OPERSTATE}):
            if _MTU.unpack(found[_IFLA_MTU])[0] < MIN_MTU:
                self._mtu_too_small.add(port)
            if found[_IFLA_OPERSTATE] == _OPERATIONAL:
                self._activated.add(port)
        if changed & _IFF_UP and up == (port in self._down):
            (self._down.discard if up else self._down.add)(port)
            self._switched.append((port, up))

    def _run_tc(self, router: str, commands: Iterable[str]) -> None:
        if not (script := "".join(f"{command}\n" for command in commands)):
            return
        self._with_queues.add(router)
        with inside_network_of(self._nodes.hosts[router].pid):
            done = subprocess.run(["tc", "-batch", "-"], input=script, text=True, capture_output=True)
        if done.returncode:
            raise RunFailed(
                f"could not shape a link of {router}, which needs the kernel's sch_tbf: "
                + " ".join(done.stderr.split())
            )
