"""pcapng files with an interface for each link, and a mark at the end of each step.

A mark is an Interface Statistics Block whose comment is JSON. Other tools pass over it. scapy and
dpkt can neither write nor return such blocks, hence this small writer and reader.
"""

import json
import struct
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

from dnrp_common.errors import InputError
from dnrp_common.files import create_file

MAGIC = b"\x0a\x0d\x0d\x0a"
_SECTION, _INTERFACE, _SIMPLE_PACKET, _STATISTICS, _PACKET = 0x0A0D0D0A, 1, 3, 5, 6
_BYTE_ORDER = 0x1A2B3C4D
_COMMENT, _IF_NAME, _APPLICATION, _IF_RESOLUTION = 1, 2, 4, 9
ETHERNET = 1
_MAX_BLOCK, _CHUNK, _ETHERTYPE_AT = 2**24, 2**16, 12
_PACKET_HEAD = struct.Struct("<7I")


class Packet(NamedTuple):
    interface: int
    time_ns: int
    data: bytes
    length: int  # on the wire; more than len(data) if the capture cut it short


class Mark(NamedTuple):
    step: int
    event: str
    started_ns: int  # when the event was injected


class Interface(NamedTuple):
    name: str
    ends: dict[str, str]  # MAC address -> router


def _block(kind: int, body: bytes, options: Iterable[tuple[int, bytes]]) -> bytes:
    for code, value in options:
        body += struct.pack("<HH", code, len(value)) + value + bytes(-len(value) % 4)
    length = struct.pack("<I", len(body) + 16)
    return struct.pack("<I", kind) + length + body + bytes(4) + length


class Writer:
    def __init__(self, path: Path, interfaces: Iterable[Interface]) -> None:
        self._file = create_file(path, buffering=0)
        section = struct.pack("<IHHq", _BYTE_ORDER, 1, 0, -1)
        self._write([_block(_SECTION, section, [(_APPLICATION, b"dnrp-testbed")])])
        interfaces = list(interfaces)
        self._first = 0 if interfaces else 1  # a mark needs an interface, so one stands in
        self.add_interfaces(interfaces or [Interface("no links", {})])

    def add_interfaces(self, interfaces: Iterable[Interface]) -> None:
        blocks = []
        for name, ends in interfaces:
            options = [
                (_IF_NAME, name.encode()),
                (_COMMENT, json.dumps(ends).encode()),
                (_IF_RESOLUTION, b"\x09"),
            ]
            blocks.append(_block(_INTERFACE, struct.pack("<HHI", ETHERNET, 0, 0), options))
        self._write(blocks)

    def write(self, packets: Iterable[tuple[int, int, bytes]]) -> None:
        """(interface, time in ns, frame) for each."""
        parts = []
        for interface, time_ns, data in packets:
            size = len(data)
            total = 32 + size + -size % 4
            head = _PACKET_HEAD.pack(
                _PACKET, total, self._first + interface, time_ns >> 32, time_ns & 0xFFFFFFFF, size, size
            )
            parts += [head, data, bytes(-size % 4), head[4:8]]
        self._write(parts)

    def mark(self, mark: Mark, time_ns: int) -> None:
        body = struct.pack("<III", 0, time_ns >> 32, time_ns & 0xFFFFFFFF)
        comment = json.dumps(mark._replace(event=mark.event[:4000])._asdict()).encode()
        self._write([_block(_STATISTICS, body, [(_COMMENT, comment)])])

    def close(self) -> None:
        self._file.close()

    def _write(self, parts: list[bytes]) -> None:
        """Unbuffered, so that whatever ends the run, the capture so far is on disk."""
        rest = memoryview(b"".join(parts))
        while rest:
            rest = rest[self._file.write(rest) :]


class Reader:
    """Iterating yields what is in the file so far; iterating again goes on from there."""

    def __init__(self, file: BinaryIO, name: str) -> None:
        self.interfaces: list[Interface] = []
        self.cut_short = False
        self.time_ns = 0  # of the last frame or mark read
        self._file = file
        self._name = name
        self._order = "<"
        self._first_interface = 0
        self._units: list[int] = []

    def __iter__(self) -> Iterator[Packet | Mark]:
        while True:
            offset = self._file.tell()
            try:
                block = self._read_block()
                if block is None:
                    self.cut_short = self._file.tell() > offset
                    self._file.seek(offset)
                    return
                item = self._parse(*block)
            except (struct.error, IndexError):
                raise InputError(f"{self._name}: the block at byte {offset} is damaged") from None
            if item:
                yield item

    def pass_over(self, start: bytes) -> None:
        """Move past the next frames, as long as they have these bytes from their EtherType on. This is quick."""
        offset, chunk, at = self._file.tell(), self._file.read(_CHUNK), 0
        read_head = struct.Struct(self._order + "II").unpack_from
        while chunk.startswith(start, at + _PACKET_HEAD.size + _ETHERTYPE_AT):
            kind, length = read_head(chunk, at)
            if kind != _PACKET or not _PACKET_HEAD.size < length <= len(chunk) - at:
                break
            at += length
        self._file.seek(offset + at)

    def _read_block(self) -> tuple[int, bytes] | None:
        head = self._file.read(12)
        if len(head) < 12:
            return None
        if head[:4] == MAGIC:
            self._order = "<" if head[8:] == struct.pack("<I", _BYTE_ORDER) else ">"
        kind, length = struct.unpack_from(self._order + "II", head)
        if not 12 <= length <= _MAX_BLOCK or length % 4:
            raise struct.error
        block = head + self._file.read(length - 12)
        if len(block) < length:
            return None
        if block[-4:] != head[4:8]:
            raise struct.error
        return kind, block[8:-4]

    def _parse(self, kind: int, body: bytes) -> Packet | Mark | None:
        if kind == _PACKET:
            interface, high, low, size, length = struct.unpack_from(self._order + "5I", body)
            interface += self._first_interface
            self.time_ns = self._nanoseconds(interface, high, low)
            return Packet(interface, self.time_ns, body[20 : 20 + size], length)
        if kind == _SIMPLE_PACKET:
            (length,) = struct.unpack_from(self._order + "I", body)
            return Packet(self._first_interface, 0, body[4 : 4 + length], length)
        if kind == _SECTION:
            self._first_interface = len(self.interfaces)
        elif kind == _INTERFACE:
            self._add_interface(body)
        elif kind == _STATISTICS:
            match _json_object(self._options(body[12:]).get(_COMMENT)):
                case {"step": int(step), "event": str(event), "started_ns": int(started_ns)}:
                    interface, high, low = struct.unpack_from(self._order + "3I", body)
                    self.time_ns = self._nanoseconds(self._first_interface + interface, high, low)
                    return Mark(step, event, started_ns)
        return None

    def _nanoseconds(self, interface: int, high: int, low: int) -> int:
        return (high << 32 | low) * 10**9 // self._units[interface]

    def _add_interface(self, body: bytes) -> None:
        require_ethernet(self._name, struct.unpack_from(self._order + "H", body)[0])
        options = self._options(body[8:])
        resolution = options.get(_IF_RESOLUTION, b"\x06")[0]
        self._units.append(2 ** (resolution & 0x7F) if resolution & 0x80 else 10**resolution)
        name = options.get(_IF_NAME, b"").decode(errors="replace")
        self.interfaces.append(Interface(name, _json_object(options.get(_COMMENT))))

    def _options(self, data: bytes) -> dict[int, bytes]:
        options = {}
        while data:
            code, length = struct.unpack_from(self._order + "HH", data)
            options[code] = data[4 : 4 + length]
            data = data[4 + length + -length % 4 :]
        return options


def require_ethernet(name: str, link_type: int) -> None:
    if link_type != ETHERNET:
        raise InputError(
            f"{name}: link type {link_type} is not Ethernet; capture on an interface, not on 'any'"
        )


def _json_object(text: bytes | None) -> dict[str, Any]:
    try:
        value = json.loads(text or b"{}")
    except ValueError:
        return {}
    return value if isinstance(value, dict) else {}
