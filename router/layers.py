"""The wire format, as scapy layers. This is its only definition: `router.codec` is compiled from it.

Ether() / Routing(type="DATA", flags="LAST", records=[RoutingRecord(kind="QUERY", items=["/video"])])
"""

from contextlib import suppress
from typing import Any

from scapy.fields import (
    ByteEnumField,
    ByteField,
    ConditionalField,
    FieldLenField,
    FlagsField,
    IntField,
    LongField,
    PacketListField,
    ShortField,
    StrLenField,
    XIntField,
    XLongField,
    XStrFixedLenField,
)
from scapy.layers.l2 import Ether
from scapy.packet import Packet, bind_layers

from router.numbering import NUMBER_BYTES, Items, Number, decode_numbers
from router.records import FIRST_OPAQUE_KIND, Kind

ETHERTYPE = 0x88B5
VERSION = 1
NUMBERED_VERSION = 2  # prefixes may travel as numbers
ALL_NUMBERED_VERSION = 3  # and so may every other name
VERSIONS = (VERSION, NUMBERED_VERSION, ALL_NUMBERED_VERSION)

HELLO, DATA, ACK = 1, 2, 3
FRAME_TYPES = {HELLO: "HELLO", DATA: "DATA", ACK: "ACK"}

FLAG_NAMES = ["ASK", "OFFER", "LAST", "CONTINUED", "SIGNED", "ROUTINE"]
ASK, OFFER, LAST, CONTINUED, SIGNED, ROUTINE = (1 << bit for bit in range(len(FLAG_NAMES)))

DIGEST_BYTES = 16


class ItemsField(StrLenField):
    """A list of ASCII words, packed as one block: a scapy packet for each would be 300 times slower.

    From version 2 on, `#17` is an item sent by number, and `#18=/video` is one that gets its number.
    """

    islist = True

    def any2i(self, pkt: Packet | None, x: Any) -> Any:
        return [x] if isinstance(x, str) else list(x or ())

    def i2h(self, pkt: Packet | None, x: Any) -> Any:
        return x

    def i2m(self, pkt: Packet | None, x: Any) -> bytes:
        are_prefixes = pkt and pkt.kind < FIRST_OPAQUE_KIND
        if not (x and x[0].startswith("#") and (are_prefixes or isinstance(x[0], Number))):
            return " ".join(x).encode("ascii")
        parts = [word.removeprefix("#").partition("=") for word in x]
        numbers = [int(number) for number, _, _ in parts]
        names = [name for _, _, name in parts if name]
        taken, given = numbers[: len(x) - len(names)], numbers[len(x) - len(names) :]
        ascending = numbers == sorted(set(numbers)) and not any(name for _, _, name in parts[: len(taken)])
        if not ascending or (given and given[-1] - given[0] >= len(given)):
            raise ValueError("a record's numbers ascend, and those with names come last and in a row")
        return Items(names, taken, given[0] if given else None).cut(2**16)[0]

    def m2i(self, pkt: Packet | None, x: bytes) -> Any:
        spelled = x.lstrip(NUMBER_BYTES)
        if spelled != x:
            with suppress(ValueError):
                taken, first = decode_numbers(x[: len(x) - len(spelled)], names_follow=bool(spelled))
                names = spelled.decode("ascii").split()
                return taken + [Number(f"#{number}={name}") for number, name in enumerate(names, first)]
        return x.decode("ascii", "replace").split()

    def i2len(self, pkt: Packet | None, x: Any) -> int:
        return len(self.i2m(pkt, x))

    def i2repr(self, pkt: Packet | None, x: Any) -> str:
        return " ".join(x)


class RoutingRecord(Packet):
    name = "Routing record"
    fields_desc = [  # noqa: RUF012
        ByteEnumField("kind", Kind.UPDATE.value, {kind.value: kind.name for kind in Kind}),
        LongField("value", 0),
        FieldLenField("router_length", None, length_of="router", fmt="B"),
        FieldLenField("items_length", None, length_of="items", fmt="H"),
        StrLenField("router", b"", length_from=lambda record: record.router_length),
        ItemsField("items", b"", length_from=lambda record: record.items_length),
    ]

    def extract_padding(self, s: bytes) -> tuple[bytes, bytes]:
        return b"", s


class Routing(Packet):
    name = "Routing frame"
    fields_desc = [  # noqa: RUF012
        ByteField("version", VERSION),
        ByteEnumField("type", HELLO, FRAME_TYPES),
        FlagsField("flags", 0, 8, FLAG_NAMES),
        ShortField("length", None),
        XLongField("sender_epoch", 0),
        XLongField("receiver_epoch", 0),
        IntField("seq", 0),
        IntField("ack", 0),
        XIntField("sack", 0),
        ConditionalField(
            StrLenField("router", b"", length_from=lambda frame: frame.length),
            lambda frame: frame.type == HELLO,
        ),
        ConditionalField(
            PacketListField("records", [], RoutingRecord, length_from=lambda f: f.length, max_count=200),
            lambda frame: frame.type == DATA,
        ),
        ConditionalField(LongField("counter", 0), lambda frame: bool(frame.flags & SIGNED)),
        ConditionalField(
            XStrFixedLenField("digest", bytes(DIGEST_BYTES), DIGEST_BYTES),
            lambda frame: bool(frame.flags & SIGNED),
        ),
    ]

    def post_build(self, pkt: bytes, pay: bytes) -> bytes:
        if self.length is None:
            body = len(self.router) if self.type == HELLO else sum(map(len, self.records or ()))
            pkt = pkt[:3] + body.to_bytes(2, "big") + pkt[5:]
        return pkt + pay

    def extract_padding(self, s: bytes) -> tuple[bytes, bytes]:
        return b"", s


bind_layers(Ether, Routing, type=ETHERTYPE)
