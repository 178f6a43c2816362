"""Frames to bytes and back, at the speed of `struct`, with layouts taken from the scapy layers."""

import struct
from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import takewhile
from sys import intern
from typing import NamedTuple

from scapy.fields import BitField, FlagsField
from scapy.packet import Packet

from router import layers
from router.layers import ACK, CONTINUED, DATA, HELLO, LAST, SIGNED
from router.limits import MAX_MTU, MAX_PREFIX_LENGTH, RouterError
from router.names import check_router_name
from router.records import FIRST_OPAQUE_KIND, Record


def _fixed_part(layer: type[Packet], until: str) -> struct.Struct:
    fields = takewhile(lambda field: field.name != until, layer.fields_desc)
    codes = ("B" if isinstance(field, (BitField, FlagsField)) else field.fmt[1:] for field in fields)
    return struct.Struct("!" + "".join(codes))


_HEADER = _fixed_part(layers.Routing, until="router")
_RECORD = _fixed_part(layers.RoutingRecord, until="router")
COUNTER = struct.Struct(layers.Routing().get_field("counter").fmt)

ETHERNET_BYTES = 14
HEADER_BYTES = _HEADER.size
SIGNATURE_BYTES = COUNTER.size + layers.DIGEST_BYTES
ETHERTYPE_BYTES = layers.ETHERTYPE.to_bytes(2, "big")
_BODY_OFFSET = ETHERNET_BYTES + HEADER_BYTES
_PRINTABLE = bytes(range(0x20, 0x7F))


class Dropped(Exception):
    """A frame that must be ignored. Its argument names the counter to raise."""


class Frame(NamedTuple):
    type: int
    flags: int
    sender_epoch: int
    receiver_epoch: int
    seq: int
    ack: int
    sack: int
    router: str
    records: list[Record]
    body_end: int


def ethernet_header(source: bytes) -> bytes:
    return b"\xff" * 6 + source + ETHERTYPE_BYTES


def encode(
    kind: int, flags: int, epochs: tuple[int, int], seq: int, acknowledged: tuple[int, int], body: bytes
) -> bytes:
    """Everything of a frame between the Ethernet header and the signature."""
    return _HEADER.pack(layers.VERSION, kind, flags, len(body), *epochs, seq, *acknowledged) + body


def decode(data: bytes) -> Frame:
    """Parse a whole Ethernet frame, or raise Dropped."""
    if len(data) > ETHERNET_BYTES + MAX_MTU:
        raise Dropped("oversized")
    if len(data) > ETHERNET_BYTES and data[ETHERNET_BYTES] != layers.VERSION:
        raise Dropped("unknown_version")
    if len(data) < _BODY_OFFSET:
        raise Dropped("truncated")
    _, kind, flags, length, sender, receiver, seq, ack, sack = _HEADER.unpack_from(data, ETHERNET_BYTES)
    end = _BODY_OFFSET + length
    if len(data) < end + (SIGNATURE_BYTES if flags & SIGNED else 0):
        raise Dropped("truncated")
    router, records = "", []
    if kind == DATA and length:
        records = _decode_records(data, end)
    elif kind == HELLO:
        router = _decode_name(data[_BODY_OFFSET:end])
    elif kind != ACK or length:
        raise Dropped("malformed")
    return Frame(kind, flags, sender, receiver, seq, ack, sack, router, records, end)


@lru_cache(maxsize=4096)
def _decode_name(raw: bytes) -> str:
    try:
        return intern(check_router_name(raw.decode()))
    except (UnicodeDecodeError, RouterError):
        raise Dropped("malformed") from None


def _decode_records(data: bytes, end: int) -> list[Record]:
    records = []
    offset = _BODY_OFFSET
    while offset < end:
        name_start = offset + _RECORD.size
        if name_start > end:
            raise Dropped("malformed")
        kind, value, name_length, items_length = _RECORD.unpack_from(data, offset)
        items_start = name_start + name_length
        offset = items_start + items_length
        block = data[items_start:offset]
        if offset > end or block.translate(None, _PRINTABLE):
            raise Dropped("malformed")
        items = tuple(block.decode().split(" ")) if block else ()
        if (b" " + block).count(b" /") != len(items) if kind < FIRST_OPAQUE_KIND else "" in items:
            raise Dropped("malformed")
        if items_length > MAX_PREFIX_LENGTH and max(map(len, items)) > MAX_PREFIX_LENGTH:
            raise Dropped("malformed")
        router = _decode_name(data[name_start:items_start]) if name_length else ""
        records.append(Record(kind, value, router, items))
    return records


class Piece(NamedTuple):
    """One frame's share of a message, with the number of entries of each kind in it."""

    flags: int
    body: bytes
    entries: dict[int, int]


def split_message(records: Iterable[Record], room: int) -> Iterator[Piece]:
    """Cut a message into bodies of at most `room` bytes. Cuts fall between items, so each parses alone."""
    body, flags = bytearray(), 0
    entries: dict[int, int] = {}
    for kind, value, router, items in records:
        name, rest, continued = router.encode(), " ".join(items).encode("ascii"), False
        while True:
            space = room - len(body) - _RECORD.size - len(name)
            cut = len(rest) if len(rest) <= space else rest.rfind(b" ", 0, max(space + 1, 0))
            if cut >= 0:
                block, rest = rest[:cut], rest[cut + 1 :]
                body += _RECORD.pack(kind, value, len(name), len(block)) + name + block
                count = block.count(b" ") + bool(block) if kind < FIRST_OPAQUE_KIND else not continued
                entries[kind] = entries.get(kind, 0) + count
                if not rest:
                    break
                continued = True
            elif not body:
                raise RouterError(f"an item of a kind {kind} record does not fit in a frame")
            yield Piece(flags, bytes(body), entries)
            body, flags, entries = bytearray(), CONTINUED if continued else 0, {}
    if body:
        yield Piece(flags | LAST, bytes(body), entries)
