"""The IPv6 routes of all nodes' kernels, as they change.

One netlink socket hears every namespace, which puts all changes into one order. They carry no time,
so a process that does nothing else, stamper.py, reads the socket.
"""

import socket
import struct
import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import suppress
from multiprocessing.connection import Connection
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from dnrp_common.errors import RunFailed
from emulation.namespaces.netlink import ask, open_in
from emulation.routers.daemons import stamper
from router.daemon import netlink
from router.daemon.inbox import set_receive_buffer

if TYPE_CHECKING:
    from emulation.routers.daemons.node import Node

_NEW_ROUTE, _DELETED_ROUTE, _GET_ROUTES, _NEW_NAMESPACE_ID = 24, 25, 26, 88
_IPV6_ROUTES, _SOL_NETLINK, _LISTEN_TO_ALL_NAMESPACES = 0x400, 270, 8
_DESTINATION, _INTERFACE, _METRICS, _MULTIPATH, _RTT = 1, 4, 8, 9, 4
_NAMESPACE_ID, _NAMESPACE_PID, _ANY_ID = 1, 2, -1
_ROUTE = struct.Struct("=B4xB6x")  # the family, and who made the route
_HOP = struct.Struct("=H2xi")  # its length, and its interface
_NUMBER = struct.Struct("=i")
_BUFFER = 2**27


class KernelRoute(NamedTuple):
    address: bytes
    interfaces: tuple[int, ...]  # of the next hops
    rtt: int  # the field in which a daemon can be made to put its metric


class KernelRoutes:
    """Follows the routes that one kind of program makes; `owner` is its number in /etc/iproute2/rt_protos."""

    def __init__(self, nodes: Sequence["Node"], owner: int) -> None:
        self._owner = owner
        home, *others = nodes
        ours, theirs = socket.socketpair()
        with open_in(home.pid) as listener, theirs:
            for node in others:
                _introduce(listener, node.pid)
            set_receive_buffer(listener, _BUFFER)
            listener.setsockopt(_SOL_NETLINK, _LISTEN_TO_ALL_NAMESPACES, 1)
            listener.bind((listener.getsockname()[0], _IPV6_ROUTES))
            descriptors = [listener.fileno(), theirs.fileno()]
            arguments = map(str, [*descriptors, netlink.capacity(listener)])
            self._stamper = subprocess.Popen(
                [sys.executable, "-I", Path(stamper.__file__), *arguments],
                stdin=subprocess.DEVNULL,
                pass_fds=descriptors,
                env=home.environment,
                start_new_session=True,
            )
        self._pipe = Connection(ours.detach())

    def take(self) -> Iterator[tuple[float, bool, KernelRoute]]:
        """Each change since the last call: its time, and whether these next hops were set or removed."""
        try:
            self._pipe.send(None)
            stamped = self._pipe.recv()
        except (EOFError, ConnectionError):
            raise RunFailed("the process that follows the kernels' routes has died") from None
        if isinstance(stamped, OSError):
            raise RunFailed(
                f"route changes were lost ({stamped.strerror}); use sudo, or raise the sysctl net.core.rmem_max"
            )
        for time, data in stamped:
            for kind, body in netlink.messages(data):
                if kind in (_NEW_ROUTE, _DELETED_ROUTE) and (route := self._read(body)):
                    yield time, kind == _NEW_ROUTE, route

    def table(self, node: "Node") -> list[KernelRoute]:
        with open_in(node.pid) as kernel:
            request = netlink.message(_GET_ROUTES, netlink.DUMP, _ROUTE.pack(socket.AF_INET6, 0))
            return [route for body in ask(kernel, request) if (route := self._read(body))]

    def _read(self, body: bytes) -> KernelRoute | None:
        if _ROUTE.unpack_from(body) != (socket.AF_INET6, self._owner):
            return None
        found = netlink.all_attributes(body, _ROUTE.size)
        hops = _hops(found[_MULTIPATH]) if _MULTIPATH in found else _NUMBER.unpack(found[_INTERFACE])
        rtt = netlink.all_attributes(found.get(_METRICS, b""), 0).get(_RTT, b"")
        return KernelRoute(found.get(_DESTINATION, b""), tuple(hops), int.from_bytes(rtt, sys.byteorder))

    def close(self) -> None:
        self._pipe.close()
        self._stamper.kill()
        self._stamper.wait()


def _hops(listed: bytes) -> Iterator[int]:
    while listed:
        length, interface = _HOP.unpack_from(listed)
        yield interface
        listed = listed[length:]


def _introduce(listener: socket.socket, pid: int) -> None:
    """A socket hears only of namespaces that have an id in its own. A neighbour's has one already."""
    body = bytes(4) + netlink.attribute(_NAMESPACE_ID, _NUMBER.pack(_ANY_ID))
    body += netlink.attribute(_NAMESPACE_PID, _NUMBER.pack(pid))
    with suppress(FileExistsError):
        list(ask(listener, netlink.message(_NEW_NAMESPACE_ID, netlink.ACKNOWLEDGE, body)))
