"""NDNLPv2: Nacks, PIT tokens, packets split to fit a link, and packets on a byte stream.

A Data packet's origin travels in the Ethernet destination of its frames, which a link between two routers
has no other use for. A link header would make the frame longer, and so change what is being measured.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from ndn.encoding import LpTypeNumber as Lp
from ndn.encoding import pack_uint_bytes

from router.ndn.packets import (
    MAX_PACKET_BYTES,
    Data,
    Interest,
    Nack,
    Origin,
    Packet,
    parse_interest,
    parse_packet,
)
from router.ndn.tlv import Malformed, Truncated, element, elements, integer, read_header

ETHERTYPE = 0x8624
ETHERNET_HEADER_BYTES = 14
MAX_FRAGMENTS = 32
MAX_PARTIAL_PACKETS = 64  # on one link
REASSEMBLY_SECONDS = 1.0

_BROADCAST = b"\xff" * 6
_FROM_PRODUCER, _FROM_CACHE = 0x03, 0x07  # first bytes of locally administered group addresses
_MOST_HOPS = 2**16 - 1
_HEADER_ROOM = 48  # for the headers that this module writes, besides a token
_MAX_TOKEN_BYTES = 32
_FLOODED = 956  # this project's own header, with a type that others may ignore
_MAX_STREAM_ELEMENT = MAX_PACKET_BYTES + 256
_UNDERSTOOD = {Lp.FRAGMENT, Lp.SEQUENCE, Lp.FRAG_INDEX, Lp.FRAG_COUNT, Lp.PIT_TOKEN, Lp.NACK}
_IGNORABLE = range(800, 960, 4)


class _Piece(NamedTuple):
    payload: bytes
    nack_reason: int | None = None
    position: int = 0
    total: int = 1
    sequence: int = 0
    token: bytes = b""
    flooded: bool = False


@dataclass
class _Partial:
    total: int
    expires: float
    pieces: dict[int, _Piece] = field(default_factory=dict)


class Link:
    """One end of a link: packets to the payloads of frames, and back."""

    def __init__(self, mtu: int) -> None:
        self.abandoned = 0  # packets whose fragments never all came
        self.mtu = mtu
        self._sequence = 0
        self._partial: dict[int, _Partial] = {}

    def split(self, packet: Packet) -> list[bytes]:
        whole = encode(packet)
        if len(whole) <= self.mtu:
            return [whole]
        headers, wire = _headers(packet), _carried(packet).wire
        room = self.mtu - _HEADER_ROOM - len(_carried(packet).token)
        starts = range(0, len(wire), room)
        payloads = []
        for position, start in enumerate(starts):
            fields = [
                element(Lp.SEQUENCE, self._sequence.to_bytes(8, "big")),
                element(Lp.FRAG_INDEX, bytes([position])),
                element(Lp.FRAG_COUNT, bytes([len(starts)])),
                b"" if position else headers,
                element(Lp.FRAGMENT, wire[start : start + room]),
            ]
            payloads.append(element(Lp.LP_PACKET, b"".join(fields)))
            self._sequence += 1
        return payloads

    def join(self, payload: bytes, now: float) -> Packet | None:
        """The packet that this payload completes, if any. Raises Malformed."""
        piece = _unwrap(payload)
        if piece.total == 1:
            return _packet(piece)
        key = (piece.sequence - piece.position) % 2**64
        self._abandon_old(now, make_room=key not in self._partial)
        partial = self._partial.setdefault(key, _Partial(piece.total, now + REASSEMBLY_SECONDS))
        partial.pieces[piece.position] = piece
        size = sum(len(each.payload) for each in partial.pieces.values())
        if piece.total != partial.total or size > MAX_PACKET_BYTES:
            del self._partial[key]
            raise Malformed("fragments disagree, or add up to too much")
        if len(partial.pieces) < partial.total:
            return None
        del self._partial[key]
        wire = b"".join(partial.pieces[position].payload for position in range(partial.total))
        return _packet(partial.pieces[0]._replace(payload=wire))

    def restart(self) -> None:
        """The neighbour has a new epoch, and may number its fragments afresh."""
        self.abandoned += len(self._partial)
        self._partial.clear()

    def _abandon_old(self, now: float, make_room: bool) -> None:
        for key, partial in list(self._partial.items()):
            if partial.expires > now and len(self._partial) + make_room <= MAX_PARTIAL_PACKETS:
                return
            del self._partial[key]
            self.abandoned += 1


def destination_for(packet: Packet) -> bytes:
    """The Ethernet destination of the packet's frames. It counts the link that they are about to cross."""
    if not isinstance(packet, Data) or not packet.origin:
        return _BROADCAST
    router, hops, from_cache = packet.origin
    kind = _FROM_CACHE if from_cache else _FROM_PRODUCER
    return bytes([kind]) + router.to_bytes(3, "big") + min(hops + 1, _MOST_HOPS).to_bytes(2, "big")


def with_origin(packet: Packet, frame: bytes) -> Packet:
    """The packet, with the origin that the destination of its Ethernet frame gives."""
    if not isinstance(packet, Data) or frame[0] not in (_FROM_PRODUCER, _FROM_CACHE):
        return packet
    router, hops = int.from_bytes(frame[1:4], "big"), int.from_bytes(frame[4:6], "big")
    return packet._replace(origin=Origin(router, hops, frame[0] == _FROM_CACHE))


def encode(packet: Packet) -> bytes:
    headers, wire = _headers(packet), _carried(packet).wire
    return element(Lp.LP_PACKET, headers + element(Lp.FRAGMENT, wire)) if headers else wire


def decode(wire: bytes) -> Packet | None:
    """A packet that came in one piece; None if the element carries none."""
    piece = _unwrap(wire)
    if piece.total > 1:
        raise Malformed("a fragment where only whole packets belong")
    return _packet(piece)


def take_elements(stream: bytearray) -> Iterator[bytes]:
    """Remove each whole element from the front. After Malformed, the next one cannot be found."""
    while True:
        try:
            end = read_header(stream)[2]
        except Truncated:
            return
        if end > _MAX_STREAM_ELEMENT:
            raise Malformed(f"a packet is at most {MAX_PACKET_BYTES} bytes")
        if end > len(stream):
            return
        wire = bytes(stream[:end])
        del stream[:end]
        yield wire


def _carried(packet: Packet) -> Interest | Data:
    return packet.interest if isinstance(packet, Nack) else packet


def _headers(packet: Packet) -> bytes:
    token = _carried(packet).token
    headers = element(Lp.PIT_TOKEN, token) if token else b""
    if isinstance(packet, Nack):
        headers += element(Lp.NACK, element(Lp.NACK_REASON, pack_uint_bytes(packet.reason)))
    elif isinstance(packet, Interest) and packet.flooded:
        headers += element(_FLOODED, b"")
    return headers


def _unwrap(payload: bytes) -> _Piece:
    kind, start, end = read_header(payload)
    if end > len(payload):
        raise Truncated("a packet runs past its frame")
    if kind != Lp.LP_PACKET:
        return _Piece(payload[:end])  # what follows is Ethernet's padding
    fields = {kind: value for kind, value, _ in elements(payload[:end], start)}
    if any(kind not in _UNDERSTOOD and kind not in _IGNORABLE for kind in fields):
        raise Malformed("an unknown link header")
    position, total = integer(fields.get(Lp.FRAG_INDEX, b"\0")), integer(fields.get(Lp.FRAG_COUNT, b"\1"))
    if not position < total <= MAX_FRAGMENTS:
        raise Malformed("a fragment's index or count is out of range")
    reason = None
    if Lp.NACK in fields:
        details = {kind: value for kind, value, _ in elements(fields[Lp.NACK])}
        reason = integer(details.get(Lp.NACK_REASON, b"\0"))
    sequence = integer(fields.get(Lp.SEQUENCE, b"")) if total > 1 else 0
    token = fields.get(Lp.PIT_TOKEN, b"")
    if Lp.PIT_TOKEN in fields and not 1 <= len(token) <= _MAX_TOKEN_BYTES:
        raise Malformed(f"a PIT token has 1 to {_MAX_TOKEN_BYTES} bytes")
    return _Piece(fields.get(Lp.FRAGMENT, b""), reason, position, total, sequence, token, _FLOODED in fields)


def _packet(piece: _Piece) -> Packet | None:
    if piece.nack_reason is not None:
        return Nack(parse_interest(piece.payload)._replace(token=piece.token), piece.nack_reason)
    if not piece.payload:
        return None
    packet = parse_packet(piece.payload)
    if piece.flooded and isinstance(packet, Interest):
        packet = packet._replace(flooded=True)
    return packet._replace(token=piece.token) if piece.token else packet
