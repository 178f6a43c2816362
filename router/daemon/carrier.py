"""The interfaces' carrier, address and MTU, as netlink reports them."""

import errno
import os
import socket
import struct
from collections.abc import Iterator
from typing import NamedTuple

_HEADER = struct.Struct("=IHHII")
_LINK = struct.Struct("=BxHiII")
_ATTRIBUTE = struct.Struct("=HH")
_MTU = struct.Struct("=I")
_RTMGRP_LINK = 1
_RTM_NEWLINK, _RTM_DELLINK, _RTM_GETLINK = 16, 17, 18
_IFLA_ADDRESS, _IFLA_IFNAME, _IFLA_MTU = 1, 3, 4
_DUMP_REQUEST = 0x301
_IFF_LOWER_UP = 0x10000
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
        self.socket.bind((0, _RTMGRP_LINK))
        self.socket.setblocking(False)
        self._known: dict[int, InterfaceState] = {}  # by the kernel's index
        self.ask_for_all()

    def ask_for_all(self) -> None:
        """Have every interface reported again."""
        header = _HEADER.pack(_HEADER.size + _LINK.size, _RTM_GETLINK, _DUMP_REQUEST, 0, 0)
        self.socket.send(header + _LINK.pack(socket.AF_UNSPEC, 0, 0, 0, 0))

    def read(self) -> Iterator[InterfaceState]:
        """The waiting reports, in order. An interface that is deleted or renamed loses carrier."""
        overrun = False
        while True:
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
            offset = 0
            while offset < len(data):
                length, kind, *_ = _HEADER.unpack_from(data, offset)
                if kind in (_RTM_NEWLINK, _RTM_DELLINK):
                    yield from self._report(data[offset + _HEADER.size : offset + length], kind)
                offset += _aligned(length)

    def _report(self, message: bytes, kind: int) -> Iterator[InterfaceState]:
        family, hardware, index, flags, _ = _LINK.unpack_from(message)
        if family != socket.AF_UNSPEC or hardware != ARPHRD_ETHER:  # a bridge reports on its ports too
            return
        attributes = _attributes(message, {_IFLA_IFNAME, _IFLA_ADDRESS, _IFLA_MTU})
        if attributes is None:
            return
        state = InterfaceState(
            name=os.fsdecode(attributes[_IFLA_IFNAME].rstrip(b"\0")),
            carrier=kind == _RTM_NEWLINK and bool(flags & _IFF_LOWER_UP),
            mac=attributes[_IFLA_ADDRESS],
            mtu=_MTU.unpack(attributes[_IFLA_MTU])[0],
        )
        before = self._known.pop(index, state)
        if before.name != state.name:
            yield before._replace(carrier=False)
        if kind == _RTM_NEWLINK:
            self._known[index] = state
        yield state


def _attributes(message: bytes, wanted: set[int]) -> dict[int, bytes] | None:
    """None if one is missing, as in the reports of wireless events."""
    found, offset = {}, _LINK.size
    while offset < len(message):
        length, kind = _ATTRIBUTE.unpack_from(message, offset)
        if kind in wanted:
            found[kind] = message[offset + _ATTRIBUTE.size : offset + length]
            if len(found) == len(wanted):
                return found
        offset += _aligned(length)
    return None


def _aligned(length: int) -> int:
    return (length + 3) & ~3
