"""Carrier state of the interfaces, from netlink."""

import errno
import socket
import struct
from collections.abc import Iterator

_HEADER = struct.Struct("=IHHII")
_LINK = struct.Struct("=BxHiII")
_RTMGRP_LINK = 1
_RTM_NEWLINK, _RTM_DELLINK, _RTM_GETLINK = 16, 17, 18
_DUMP_REQUEST = 0x301
_IFF_LOWER_UP = 0x10000


class CarrierWatch:
    def __init__(self) -> None:
        self.socket = socket.socket(socket.AF_NETLINK, socket.SOCK_RAW, socket.NETLINK_ROUTE)
        self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 2**21)
        self.socket.bind((0, _RTMGRP_LINK))
        self.socket.setblocking(False)
        self._ask_for_all()

    def read(self) -> Iterator[tuple[int, bool]]:
        """(interface index, carrier) for each report, in order."""
        overrun = False
        while True:
            try:
                data = self.socket.recv(65536)
            except BlockingIOError:
                if not overrun:
                    return
                overrun = False
                self._ask_for_all()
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
                    _, _, index, flags, _ = _LINK.unpack_from(data, offset + _HEADER.size)
                    yield index, kind == _RTM_NEWLINK and bool(flags & _IFF_LOWER_UP)
                offset += (length + 3) & ~3

    def _ask_for_all(self) -> None:
        header = _HEADER.pack(_HEADER.size + _LINK.size, _RTM_GETLINK, _DUMP_REQUEST, 0, 0)
        self.socket.send(header + _LINK.pack(socket.AF_UNSPEC, 0, 0, 0, 0))
