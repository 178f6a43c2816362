"""A scapy raw socket for one EtherType on all of a router's interfaces."""

import socket
import struct
from collections.abc import Iterator, Sequence
from itertools import islice
from time import monotonic, time_ns

from scapy.supersocket import SuperSocket

SOL_PACKET = 263
_SO_SNDBUFFORCE, _SO_RCVBUFFORCE = 32, 33
_SO_TIMESTAMPNS = 35
_TIMESPEC = struct.Struct("ll")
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


def stamp_arrivals(sock: socket.socket) -> None:
    sock.setsockopt(socket.SOL_SOCKET, _SO_TIMESTAMPNS, 1)


def stamped_frames(sock: socket.socket) -> Iterator[tuple[int, str, bytes]]:
    """For each waiting frame: when the kernel received it, as `time_ns` counts; its interface; its bytes."""
    while True:
        try:
            data, stamps, _, address = sock.recvmsg(16384, 64)
        except BlockingIOError:
            return
        seconds, nanoseconds = _TIMESPEC.unpack(stamps[0][2])
        yield seconds * 10**9 + nanoseconds, address[0], data


class FrameSocket(SuperSocket):
    """Bound to no interface, so it outlives links that go down and costs one slow close, not one each."""

    def __init__(self, ethertype: int, interfaces: Sequence[str]) -> None:
        super().__init__(socket.AF_PACKET, socket.SOCK_RAW, socket.htons(ethertype))
        self.ins.setblocking(False)
        stamp_arrivals(self.ins)
        # A queued frame counts against its socket, so one slow link would otherwise block the others.
        _set_buffer(self.ins, _SO_SNDBUFFORCE, socket.SO_SNDBUF, _SEND_BUFFER)
        self._ethertype = ethertype
        self.use(interfaces)

    def use(self, interfaces: Sequence[str]) -> None:
        """The router's interfaces, in the order of its ports."""
        self._addresses = [(interface, self._ethertype) for interface in interfaces]
        self._ports = {interface: port for port, interface in enumerate(interfaces)}
        set_receive_buffer(self.ins, _BUFFER_PER_PORT * (len(interfaces) + 4))

    def frames(self) -> Iterator[tuple[int, bytes, float]]:
        """For everything that is waiting: the port, the frame, and when it arrived, as `monotonic` counts."""
        for arrived_ns, interface, data in islice(stamped_frames(self.ins), _READ_LIMIT):
            if interface in self._ports:
                age = max(time_ns() - arrived_ns, 0) / 1e9  # the wall clock can be set back
                yield self._ports[interface], data, monotonic() - age

    def transmit(self, port: int, data: bytes) -> bool:
        """Whether the kernel took the frame. A full queue refuses it; a link without carrier may not."""
        try:
            self.ins.sendto(data, self._addresses[port])
        except OSError:
            return False
        return True
