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
from router.layers import ACK, ALL_NUMBERED_VERSION, CONTINUED, DATA, HELLO, LAST, SIGNED, VERSION, VERSIONS
from router.limits import MAX_MTU, MAX_PREFIX_LENGTH, RouterError
from router.names import check_router_name
from router.numbering import (
    NUMBER_BYTES,
    ROUTERS,
    Given,
    Items,
    Number,
    SentNames,
    decode_numbers,
    decode_router,
    series_of_items,
)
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
SENDER_EPOCH = slice(ETHERNET_BYTES + 5, ETHERNET_BYTES + 13)  # its place in a frame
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
    version: int = VERSION
    # A name that was sent by number is a Number, and the names that get numbers are also listed here.
    given: tuple[Given, ...] = ()


def ethernet_header(source: bytes) -> bytes:
    return b"\xff" * 6 + source + ETHERTYPE_BYTES


def encode(
    kind: int,
    flags: int,
    epochs: tuple[int, int],
    seq: int,
    acknowledged: tuple[int, int],
    body: bytes,
    version: int = VERSION,
) -> bytes:
    """Everything of a frame between the Ethernet header and the signature."""
    return _HEADER.pack(version, kind, flags, len(body), *epochs, seq, *acknowledged) + body


def decode(data: bytes) -> Frame:
    """Parse a whole Ethernet frame, or raise Dropped."""
    if len(data) > ETHERNET_BYTES + MAX_MTU:
        raise Dropped("oversized")
    if len(data) > ETHERNET_BYTES and data[ETHERNET_BYTES] not in VERSIONS:
        raise Dropped("unknown_version")
    if len(data) < _BODY_OFFSET:
        raise Dropped("truncated")
    version, kind, flags, length, sender, receiver, seq, ack, sack = _HEADER.unpack_from(data, ETHERNET_BYTES)
    end = _BODY_OFFSET + length
    if len(data) < end + (SIGNATURE_BYTES if flags & SIGNED else 0):
        raise Dropped("truncated")
    router = ""
    records: list[Record] = []
    given: tuple[Given, ...] = ()
    if kind == DATA and length:
        records, given = _decode_records(data[_BODY_OFFSET:end], version)
    elif kind == HELLO:
        router = _decode_name(data[_BODY_OFFSET:end])
    elif kind != ACK or length:
        raise Dropped("malformed")
    return Frame(kind, flags, sender, receiver, seq, ack, sack, router, records, end, version, given)


@lru_cache(maxsize=4096)
def _decode_name(raw: bytes) -> str:
    try:
        return intern(check_router_name(raw.decode()))
    except (UnicodeDecodeError, RouterError):
        raise Dropped("malformed") from None


@lru_cache(maxsize=16)
def _decode_records(data: bytes, version: int) -> tuple[list[Record], tuple[Given, ...]]:
    """A body's records, and its names that get numbers.

    A router sends one body to many neighbours, so the result is shared. Nobody changes it.
    """
    records, given = [], []
    offset, end = 0, len(data)
    while offset < end:
        name_start = offset + _RECORD.size
        if name_start > end:
            raise Dropped("malformed")
        kind, value, name_length, items_length = _RECORD.unpack_from(data, offset)
        items_start = name_start + name_length
        offset = items_start + items_length
        block, code = data[items_start:offset], b""
        if version == ALL_NUMBERED_VERSION or (version != VERSION and kind < FIRST_OPAQUE_KIND):
            names_start = len(block) - len(block.lstrip(NUMBER_BYTES))
            code, block = block[:names_start], block[names_start:]
        if offset > end or block.translate(None, _PRINTABLE):
            raise Dropped("malformed")
        items = tuple(block.decode().split(" ")) if block else ()
        if (b" " + block).count(b" /") != len(items) if kind < FIRST_OPAQUE_KIND else "" in items:
            raise Dropped("malformed")
        if len(block) > MAX_PREFIX_LENGTH and max(map(len, items)) > MAX_PREFIX_LENGTH:
            raise Dropped("malformed")
        if code:
            try:
                numbers, first = decode_numbers(code, names_follow=bool(items))
            except ValueError:
                raise Dropped("malformed") from None
            if items:
                given.append(Given(series_of_items(kind), first, items))
            items = (*numbers, *items)
        router, numbered = _decode_router(data[name_start:items_start], version)
        given += numbered
        records.append(Record(kind, value, router, items))
    return records, tuple(given)


def _decode_router(field: bytes, version: int) -> tuple[str, tuple[Given, ...]]:
    try:
        number, spelled = decode_router(field) if version == ALL_NUMBERED_VERSION else (None, field)
    except ValueError:
        raise Dropped("malformed") from None
    name = _decode_name(spelled) if spelled else ""
    if number is None:
        return name, ()
    return (name, (Given(ROUTERS, number, (name,)),)) if name else (Number(f"#{number}"), ())


class Piece(NamedTuple):
    """One frame's share of a message, with the number of entries of each kind in it."""

    flags: int
    body: bytes
    entries: dict[int, int]


def split_message(records: Iterable[Record], room: int, sent: SentNames | None = None) -> Iterator[Piece]:
    """Cut a message into bodies of at most `room` bytes. Cuts fall between items, so each parses alone.

    With `sent`, names travel by number.
    """
    body, flags = bytearray(), 0
    entries: dict[int, int] = {}
    for kind, value, (name, repeated_name), items in _prepared(records, sent):
        continued = False
        while True:
            space = room - len(body) - _RECORD.size - len(name)
            block, count = items.cut(space)
            if count or (space >= 0 and not items.any_left):
                body += _RECORD.pack(kind, value, len(name), len(block)) + name + block
                entries[kind] = entries.get(kind, 0) + (count if kind < FIRST_OPAQUE_KIND else not continued)
                if not items.any_left:
                    break
                continued, name = True, repeated_name
            elif not body:
                raise RouterError(f"an item of a kind {kind} record does not fit in a frame")
            yield Piece(flags, bytes(body), entries)
            body, flags, entries = bytearray(), CONTINUED if continued else 0, {}
    if body:
        yield Piece(flags | LAST, bytes(body), entries)


def _prepared(
    records: Iterable[Record], sent: SentNames | None
) -> Iterator[tuple[int, int, tuple[bytes, bytes], Items]]:
    for kind, value, router, words in records:
        if sent is None:
            name = router.encode()
            yield kind, value, (name, name), Items(words)
        else:
            for items in sent.number(words, series_of_items(kind)):
                yield kind, value, sent.router(router), items
