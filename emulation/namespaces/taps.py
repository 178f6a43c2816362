"""One packet socket in each namespace, which sees every frame once, as it arrives.

It is bound to no interface, so links may go down under it.
"""

import select
import socket
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

from dnrp_common.ownership import real_user
from emulation.model.wires import Captured, TooSlow
from emulation.model.wiring import Port, Wiring
from emulation.namespaces.syscalls import inside_network_of
from router.daemon.inbox import SOL_PACKET, Inbox

_ETH_P_ALL = 3
_PACKET_IGNORE_OUTGOING = 23
_BUFFER, _BUFFER_PER_PORT, _MAX_BUFFER = 2**25, 2**21, 2**29  # limits; memory is taken only as frames wait
# Twice what waits on a busy machine, when 154 routers start with 1,200 prefixes.
_LEAST_FRAMES, _LEAST_FRAMES_PER_PORT = 128, 256


class Taps:
    def __init__(self, wiring: Wiring) -> None:
        self._wiring = wiring
        self._inboxes: dict[str, Inbox] = {}
        self._by_descriptor: dict[int, tuple[str, Inbox, dict[str, Port]]] = {}
        self._poll = select.epoll()

    def open(self, router: str, node_pid: int) -> None:
        with inside_network_of(node_pid):
            tap = socket.socket(socket.AF_PACKET, socket.SOCK_RAW, socket.htons(_ETH_P_ALL))
        ports = self._wiring.ports[router].values()
        tap.setsockopt(SOL_PACKET, _PACKET_IGNORE_OUTGOING, 1)
        buffer = min(_BUFFER + _BUFFER_PER_PORT * len(ports), _MAX_BUFFER)
        inbox = self._inboxes[router] = Inbox(
            tap, buffer, _LEAST_FRAMES + _LEAST_FRAMES_PER_PORT * len(ports)
        )
        senders = {port.interface: self._wiring.far_end(port) for port in ports}
        self._by_descriptor[tap.fileno()] = (router, inbox, senders)
        self._poll.register(tap, select.EPOLLIN)

    def add(self, port: Port) -> None:
        """Capture on a new interface too."""
        _, _, senders = self._by_descriptor[self._inboxes[port.router].socket.fileno()]
        senders[port.interface] = self._wiring.far_end(port)

    def frames(self) -> Iterator[Captured]:
        """The frames that are waiting, one node after another."""
        for descriptor, _ in self._poll.poll(0, len(self._inboxes) + 1):
            router, inbox, senders = self._by_descriptor[descriptor]
            for time_ns, interface, data in inbox.frames():
                if interface in senders:
                    yield Captured(time_ns, senders[interface], data)
            if drops := inbox.take_drops():
                raise TooSlow(f"the kernel dropped {drops} frames from the capture at {router}{_remedy()}")

    def close(self) -> None:
        self._poll.close()
        # Each close waits out a kernel grace period. While Python exits it starts no thread, and closes them itself.
        with suppress(RuntimeError), ThreadPoolExecutor(64) as pool:
            list(pool.map(Inbox.close, self._inboxes.values()))


def _remedy() -> str:
    if real_user() == 0:
        return ""
    return f". Without root it has less room: use sudo, or have the sysctl net.core.rmem_max set to {_BUFFER}"
