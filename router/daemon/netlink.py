"""The framing of rtnetlink, the kernel's interface to links and their queues."""

import socket
import struct
from collections.abc import Iterator

RTMGRP_LINK, RTMGRP_TC = 1, 8
RTM_NEWLINK, RTM_DELLINK, RTM_GETLINK = 16, 17, 18
REQUEST, ACKNOWLEDGE, DUMP = 0x1, 0x4, 0x300
LINK = struct.Struct("=BxHiII")  # family, hardware type, index, flags, and which flags changed
_HEADER = struct.Struct("=IHHII")
_ATTRIBUTE = struct.Struct("=HH")
_LEAST_CHARGE = 256  # the kernel charges a socket's buffer more bytes than this for any datagram


def capacity(listener: socket.socket) -> int:
    """This many reads take in all that was waiting. A reader that stops there cannot be held up by a flood."""
    return listener.getsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF) // _LEAST_CHARGE + 1


def message(kind: int, flags: int, body: bytes) -> bytes:
    return _HEADER.pack(_HEADER.size + len(body), kind, REQUEST | flags, 0, 0) + body


def attribute(kind: int, value: bytes) -> bytes:
    return _ATTRIBUTE.pack(_ATTRIBUTE.size + len(value), kind) + value + bytes(-len(value) % 4)


def messages(data: bytes) -> Iterator[tuple[int, bytes]]:
    """The kind and the body of each message in a datagram."""
    return _parts(data, _HEADER, 0)


def attributes(body: bytes, offset: int, wanted: set[int]) -> dict[int, bytes] | None:
    """The wanted attributes among those that start at `offset`, or None if one is missing."""
    found = {}
    for kind, value in _parts(body, _ATTRIBUTE, offset):
        if kind in wanted:
            found[kind] = value
            if len(found) == len(wanted):
                return found
    return None


def all_attributes(body: bytes, offset: int) -> dict[int, bytes]:
    return dict(_parts(body, _ATTRIBUTE, offset))


def _parts(data: bytes, header: struct.Struct, offset: int) -> Iterator[tuple[int, bytes]]:
    while offset < len(data):
        length, kind, *_ = header.unpack_from(data, offset)
        yield kind, data[offset + header.size : offset + length]
        offset += length + -length % 4
