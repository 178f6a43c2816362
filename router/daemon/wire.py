"""A scapy raw socket for one EtherType on all of a router's interfaces."""

import socket
import struct
from collections.abc import Iterator, Sequence

from scapy.supersocket import SuperSocket

SOL_PACKET = 263
_SO_SNDBUFFORCE, _SO_RCVBUFFORCE = 32, 33
_PACKET_STATISTICS = 6
_BUFFER_PER_PORT = 2**18  # a few windows of full frames
_SEND_BUFFER = 2**29  # a limit; the queues of the links bound what is used
_READ_LIMIT = 20_000  # so that a flood cannot keep the router from its timers


def set_receive_buffer(sock: socket.socket, size: int) -> None:
    _set_buffer(sock, _SO_RCVBUFFORCE, socket.SO_RCVBUF, size)


def _set_buffer(sock: socket.socket, privileged: int, capped: int, size: int) -> None:
    try:
        sock.setsockopt(socket.SOL_SOCKET, privileged, size)
    except PermissionError:
        sock.setsockopt(socket.SOL_SOCKET, capped, size)


def take_drops(sock: socket.socket) -> int:
    """The frames that the kernel has dropped since the last call, because the socket was full."""
    _, drops = struct.unpack("II", sock.getsockopt(SOL_PACKET, _PACKET_STATISTICS, 8))
    return int(drops)


class FrameSocket(SuperSocket):
    """Bound to no interface, so it outlives links that go down and costs one slow close, not one each."""

    def __init__(self, ethertype: int, interfaces: Sequence[str]) -> None:
        super().__init__(socket.AF_PACKET, socket.SOCK_RAW, socket.htons(ethertype))
        self.ins.setblocking(False)
        # A queued frame counts against its socket, so one slow link would otherwise block the others.
        _set_buffer(self.ins, _SO_SNDBUFFORCE, socket.SO_SNDBUF, _SEND_BUFFER)
        self._ethertype = ethertype
        self.use(interfaces)

    def use(self, interfaces: Sequence[str]) -> None:
        """The router's interfaces, in the order of its ports."""
        self._addresses = [(interface, self._ethertype) for interface in interfaces]
        self._ports = {interface: port for port, interface in enumerate(interfaces)}
        set_receive_buffer(self.ins, _BUFFER_PER_PORT * (len(interfaces) + 4))

    def frames(self) -> Iterator[tuple[int, bytes]]:
        """(port, frame) for everything that is waiting."""
        for _ in range(_READ_LIMIT):
            try:
                data, address = self.ins.recvfrom(16384)
            except BlockingIOError:
                return
            if address[0] in self._ports:
                yield self._ports[address[0]], data

    def transmit(self, port: int, data: bytes) -> bool:
        """Whether the kernel took the frame. A full queue refuses it; a link without carrier may not."""
        try:
            self.ins.sendto(data, self._addresses[port])
        except OSError:
            return False
        return True
