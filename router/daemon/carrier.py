"""The interfaces' carrier, address and MTU, as netlink reports them."""

import errno
import os
import socket
import struct
from collections.abc import Iterator
from typing import NamedTuple

from router.daemon import netlink
from router.daemon.netlink import LINK, RTM_DELLINK, RTM_GETLINK, RTM_NEWLINK

_MTU = struct.Struct("=I")
_IFLA_ADDRESS, _IFLA_IFNAME, _IFLA_MTU = 1, 3, 4
# IFF_LOWER_UP is the carrier. Until IFF_RUNNING follows, the kernel drops frames and reports success.
_CARRIER = 0x10000 | 0x40
ARPHRD_ETHER = 1


class InterfaceState(NamedTuple):
    name: str
    carrier: bool
    mac: bytes
    mtu: int


class CarrierWatch:
    """Reports go by name, so an interface that is deleted and made again is the same one to the caller."""

    def __init__(self) -> None:
        self.socket = socket.socket(socket.AF_NETLINK, socket.SOCK_RAW, socket.NETLINK_ROUTE)
        self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 2**21)
        self.socket.bind((0, netlink.RTMGRP_LINK))
        self.socket.setblocking(False)
        self._known: dict[int, InterfaceState] = {}  # by the kernel's index
        self.ask_for_all()

    def ask_for_all(self) -> None:
        """Have every interface reported again."""
        self.socket.send(netlink.message(RTM_GETLINK, netlink.DUMP, bytes(LINK.size)))

    def read(self) -> Iterator[InterfaceState]:
        """The waiting reports, in order. An interface that is deleted or renamed loses carrier."""
        overrun = False
        for _ in range(netlink.capacity(self.socket)):
            try:
                data = self.socket.recv(65536)
            except BlockingIOError:
                if not overrun:
                    return
                overrun = False
                self.ask_for_all()
                continue
            except OSError as error:
                if error.errno != errno.ENOBUFS:
                    raise
                overrun = True
                continue
            for kind, message in netlink.messages(data):
                if kind in (RTM_NEWLINK, RTM_DELLINK):
                    yield from self._report(message, kind)
        if overrun:
            self.ask_for_all()

    def _report(self, message: bytes, kind: int) -> Iterator[InterfaceState]:
        family, hardware, index, flags, _ = LINK.unpack_from(message)
        if family != socket.AF_UNSPEC or hardware != ARPHRD_ETHER:  # a bridge reports on its ports too
            return
        attributes = netlink.attributes(message, LINK.size, {_IFLA_IFNAME, _IFLA_ADDRESS, _IFLA_MTU})
        if attributes is None:  # as in the reports of wireless events
            return
        state = InterfaceState(
            name=os.fsdecode(attributes[_IFLA_IFNAME].rstrip(b"\0")),
            carrier=kind == RTM_NEWLINK and flags & _CARRIER == _CARRIER,
            mac=attributes[_IFLA_ADDRESS],
            mtu=_MTU.unpack(attributes[_IFLA_MTU])[0],
        )
        before = self._known.pop(index, state)
        if before.name != state.name:
            yield before._replace(carrier=False)
        if kind == RTM_NEWLINK:
            self._known[index] = state
        yield state
