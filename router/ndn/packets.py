"""What a forwarder needs to know of Interests, Data and Nacks in NDN's packet format 0.3.

A name is held as its encoded components, so one name is a prefix of another exactly when its bytes are.
"""

from functools import lru_cache
from hashlib import sha256
from typing import NamedTuple

from ndn.encoding import NackReason
from ndn.encoding import TypeNumber as Type

from router.names import to_components, to_uri
from router.ndn.tlv import Malformed, element, elements, integer, read_header

MAX_PACKET_BYTES = 8800
DEFAULT_LIFETIME_MS = 4000
ALL_ANCHORS = "/dnrp/all-anchors"  # the forwarding hint that asks for every anchor
ROUTER_NAME = "/localhost/dnrp/router"  # the Data of this name holds the router's own name
CONGESTION: int = NackReason.CONGESTION
DUPLICATE: int = NackReason.DUPLICATE
NO_ROUTE: int = NackReason.NO_ROUTE

_IMPLICIT_DIGEST, _PARAMETERS_DIGEST, _DIGEST_BYTES = 1, 2, 32
_NONCE_BYTES = 4
_DELEGATION = 31  # older libraries wrap each hint in one
_INTEREST_FIELDS = (
    Type.NAME,
    Type.CAN_BE_PREFIX,
    Type.MUST_BE_FRESH,
    Type.FORWARDING_HINT,
    Type.NONCE,
    Type.INTEREST_LIFETIME,
    Type.HOP_LIMIT,
    Type.APPLICATION_PARAMETERS,
    Type.INTEREST_SIGNATURE_INFO,
    Type.INTEREST_SIGNATURE_VALUE,
)
_BEFORE_NONCE = _INTEREST_FIELDS[: _INTEREST_FIELDS.index(Type.NONCE)]
_DATA_FIELDS = (Type.NAME, Type.META_INFO, Type.CONTENT, Type.SIGNATURE_INFO, Type.SIGNATURE_VALUE)


def encode_name(uri: str) -> bytes:
    return b"".join(element(kind, value) for kind, value in to_components(uri))


@lru_cache(maxsize=256)  # a strategy and a cache policy are told each name several times
def name_uri(name: bytes) -> str:
    return to_uri((kind, value) for kind, value, _ in elements(name))


LOCALHOST, LOCALHOP = encode_name("/localhost"), encode_name("/localhop")
_ALL_ANCHORS = encode_name(ALL_ANCHORS)


class Interest(NamedTuple):
    wire: bytes
    name: bytes
    can_be_prefix: bool
    must_be_fresh: bool
    to_all: bool
    nonce: bytes  # empty if it has none
    lifetime: float  # seconds
    hop_limit: int | None
    hop_limit_at: int
    hints: tuple[bytes, ...] = ()  # names to route towards, in place of its own
    # These two travel beside the packet, over one link.
    token: bytes = b""  # the sender's PIT token, which the answer must bring back
    flooded: bool = False  # the neighbour that sent it is multicasting it

    def one_hop_on(self) -> "Interest":
        if not self.hop_limit:
            return self
        left, at = self.hop_limit - 1, self.hop_limit_at
        return self._replace(wire=self.wire[:at] + bytes([left]) + self.wire[at + 1 :], hop_limit=left)

    def with_nonce(self, nonce: bytes) -> "Interest":
        start = read_header(self.wire)[1]
        at = max(end for kind, _, end in elements(self.wire, start) if kind in _BEFORE_NONCE)
        value = self.wire[start:at] + element(Type.NONCE, nonce) + self.wire[at:]
        return self._rewritten(value)

    def without_hints(self) -> "Interest":
        """A signature stays valid, since it does not cover the hints."""
        fields = elements(self.wire, read_header(self.wire)[1])
        return self._rewritten(
            b"".join(element(kind, value) for kind, value, _ in fields if kind != Type.FORWARDING_HINT)
        )

    def _rewritten(self, value: bytes) -> "Interest":
        return parse_interest(element(Type.INTEREST, value))._replace(token=self.token, flooded=self.flooded)


class Origin(NamedTuple):
    """Where a Data packet has come from. It serves measurements only, and no rule of forwarding reads it."""

    router: int  # the number of the router that answered the Interest
    hops: int  # the links that the Data has crossed since
    from_cache: bool  # whether that router's content store answered, and not a producer


class Data(NamedTuple):
    wire: bytes
    name: bytes
    freshness: float  # seconds
    content: bytes
    token: bytes = b""  # of the Interest that it answers
    origin: Origin | None = None  # None outside the testbed

    @property
    def full_name(self) -> bytes:
        return self.name + element(_IMPLICIT_DIGEST, sha256(self.wire).digest())


class Nack(NamedTuple):
    interest: Interest
    reason: int


Packet = Interest | Data | Nack


def parse_packet(wire: bytes) -> Interest | Data:
    return parse_data(wire) if read_header(wire)[0] == Type.DATA else parse_interest(wire)


def parse_interest(wire: bytes) -> Interest:
    fields, ends = _fields(wire, Type.INTEREST, _INTEREST_FIELDS)
    nonce, hop_limit = fields.get(Type.NONCE), fields.get(Type.HOP_LIMIT)
    if not fields[Type.NAME]:
        raise Malformed("an Interest's name is empty")
    if (nonce is not None and len(nonce) != _NONCE_BYTES) or (hop_limit is not None and len(hop_limit) != 1):
        raise Malformed("a nonce has four bytes, and a hop limit one")
    hints = _hints(fields[Type.FORWARDING_HINT]) if Type.FORWARDING_HINT in fields else ()
    lifetime = fields.get(Type.INTEREST_LIFETIME)
    return Interest(
        wire,
        fields[Type.NAME],
        Type.CAN_BE_PREFIX in fields,
        Type.MUST_BE_FRESH in fields,
        _ALL_ANCHORS in hints,
        nonce or b"",
        (DEFAULT_LIFETIME_MS if lifetime is None else integer(lifetime)) / 1000,
        hop_limit[0] if hop_limit else None,
        ends.get(Type.HOP_LIMIT, 0) - 1,
        () if _ALL_ANCHORS in hints else hints,
    )


def _hints(field: bytes) -> tuple[bytes, ...]:
    hints = []
    for kind, value, _ in elements(field):
        if kind == _DELEGATION:
            hints += [name for inner, name, _ in elements(value) if inner == Type.NAME]
        elif kind == Type.NAME:
            hints.append(value)
    return tuple(map(check_name, hints))


def parse_data(wire: bytes) -> Data:
    fields, _ = _fields(wire, Type.DATA, _DATA_FIELDS)
    if Type.SIGNATURE_INFO not in fields or Type.SIGNATURE_VALUE not in fields:
        raise Malformed("Data has no signature")
    meta = {kind: value for kind, value, _ in elements(fields.get(Type.META_INFO, b""))}
    freshness = integer(meta.get(Type.FRESHNESS_PERIOD, b"\0")) / 1000
    return Data(wire, fields[Type.NAME], freshness, fields.get(Type.CONTENT, b""))


def check_name(name: bytes) -> bytes:
    for kind, value, _ in elements(name):
        is_digest = kind in (_IMPLICIT_DIGEST, _PARAMETERS_DIGEST)
        if not 0 < kind < 2**16 or (is_digest and len(value) != _DIGEST_BYTES):
            raise Malformed("a name has an invalid component")
    return name


def _fields(wire: bytes, expected: int, order: tuple[int, ...]) -> tuple[dict[int, bytes], dict[int, int]]:
    """The value and the end of each known field."""
    kind, start, end = read_header(wire)
    if kind != expected or end != len(wire) or end > MAX_PACKET_BYTES:
        raise Malformed("not one packet of a known type and an allowed size")
    values, ends, place = {}, {}, 0
    for kind, value, end in elements(wire, start):
        if kind in order[place:]:
            values[kind], ends[kind], place = value, end, order.index(kind) + 1
        elif kind in order or kind < 32 or kind % 2 or not values:  # other unknown types may be skipped
            raise Malformed("a field is unknown, repeated or out of order")
    if Type.NAME not in values:
        raise Malformed("a packet has no name")
    check_name(values[Type.NAME])
    return values, ends
