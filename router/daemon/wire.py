"""A scapy raw socket for one EtherType on all of a router's interfaces."""

import socket
from collections.abc import Iterator, Sequence
from itertools import islice
from time import monotonic, time_ns

from scapy.supersocket import SuperSocket

from router.daemon.inbox import Inbox, set_buffer, set_receive_buffer

_SO_SNDBUFFORCE = 32
_BUFFER_PER_PORT = 2**18  # a few windows of full frames
_LEAST_FRAMES_PER_PORT = 80  # a window, the acknowledgements of one, and some to spare
_SEND_BUFFER = 2**29  # a limit; the queues of the links bound what is used
_READ_LIMIT = 20_000  # so that a flood cannot keep the router from its timers


class FrameSocket(SuperSocket):
    """Bound to no interface, so it outlives links that go down and costs one slow close, not one each."""

    def __init__(self, ethertype: int, interfaces: Sequence[str]) -> None:
        super().__init__(socket.AF_PACKET, socket.SOCK_RAW, socket.htons(ethertype))
        self.inbox = Inbox(self.ins, _buffer_for(interfaces), _LEAST_FRAMES_PER_PORT * len(interfaces))
        self._overflows = 0
        # A queued frame counts against its socket, so one slow link would otherwise block the others.
        set_buffer(self.ins, _SO_SNDBUFFORCE, socket.SO_SNDBUF, _SEND_BUFFER)
        self._ethertype = ethertype
        self.use(interfaces)

    def use(self, interfaces: Sequence[str]) -> None:
        """The router's interfaces, in the order of its ports."""
        self._addresses = [(interface, self._ethertype) for interface in interfaces]
        self._ports = {interface: port for port, interface in enumerate(interfaces)}
        set_receive_buffer(self.ins, _buffer_for(interfaces))

    def frames(self) -> Iterator[tuple[int, bytes, float]]:
        """For everything that is waiting: the port, the frame, and when it arrived, as `monotonic` counts."""
        for arrived_ns, interface, data in islice(self.inbox.frames(), _READ_LIMIT):
            if interface in self._ports:
                age = max(time_ns() - arrived_ns, 0) / 1e9  # the wall clock can be set back
                yield self._ports[interface], data, monotonic() - age

    def transmit(self, port: int, data: bytes) -> bool:
        """Whether the kernel took the frame. A full queue refuses it; a link without carrier may not."""
        try:
            self.ins.sendto(data, self._addresses[port])
        except OSError as error:
            self._overflows += isinstance(error, BlockingIOError)
            return False
        return True

    def take_overflows(self) -> int:
        """The frames refused since the last call for lack of a send buffer, which is small without root."""
        overflows, self._overflows = self._overflows, 0
        return overflows


def _buffer_for(interfaces: Sequence[str]) -> int:
    return _BUFFER_PER_PORT * (len(interfaces) + 4)
