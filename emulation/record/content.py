"""What each captured frame says, routing or NDN, in a form fit for JSON."""

from collections import defaultdict
from typing import NamedTuple
from urllib.parse import unquote

from emulation.record.stream import Crossing
from emulation.routers.decoding import Role, is_routing
from router import codec
from router.control import Json
from router.layers import ACK, DATA, FLAG_NAMES, FRAME_TYPES
from router.limits import MAX_MTU
from router.ndn import link, packets
from router.ndn.tlv import Malformed
from router.records import FIRST_OPAQUE_KIND, UNREACHABLE, Kind, Record, kind_name

_NACK_REASONS = {
    packets.CONGESTION: "congestion",
    packets.DUPLICATE: "duplicate",
    packets.NO_ROUTE: "no route",
}


class Description(NamedTuple):
    protocol: str  # routing, NDN or other
    kind: str
    content: Json


class Describer:
    """Give it the frames in the order of their capture."""

    def __init__(self) -> None:
        self._fragments: defaultdict[bytes, link.Link] = defaultdict(lambda: link.Link(MAX_MTU))

    def describe(self, crossing: Crossing) -> Description:
        if crossing.role is not Role.OTHER and not is_routing(crossing.data):  # a real daemon's
            return Description("routing", crossing.role.name, {})
        if crossing.role is not Role.OTHER:
            return Description("routing", *_routing(crossing))
        ethertype = int.from_bytes(crossing.data[12:14], "big")
        if ethertype == link.ETHERTYPE:
            return Description("NDN", *self._ndn(crossing))
        return Description("other", "frame", {"ethertype": ethertype})

    def _ndn(self, crossing: Crossing) -> tuple[str, Json]:
        """A packet that was split is shown with its last fragment."""
        payload = crossing.data[link.ETHERNET_HEADER_BYTES :]
        try:
            packet = self._fragments[crossing.data[6:12]].join(payload, crossing.time_ns / 1e9)
        except Malformed as error:
            return "invalid", {"reason": str(error)}
        if isinstance(packet, packets.Interest):
            return "Interest", {"name": packets.name_uri(packet.name), "nonce": packet.nonce.hex() or None}
        if isinstance(packet, packets.Data):
            return "Data", {"name": packets.name_uri(packet.name), "content_bytes": len(packet.content)}
        if isinstance(packet, packets.Nack):
            reason = _NACK_REASONS.get(packet.reason, f"reason {packet.reason}")
            return "Nack", {"name": packets.name_uri(packet.interest.name), "reason": reason}
        return "fragment", {}


def _routing(crossing: Crossing) -> tuple[str, Json]:
    try:
        frame = crossing.frame or codec.decode(crossing.data)
    except codec.Dropped as reason:
        return "invalid", {"reason": str(reason)}
    content: Json = {"flags": [name for bit, name in enumerate(FLAG_NAMES) if frame.flags >> bit & 1]}
    if frame.type == ACK:
        content["ack"] = frame.ack
    elif frame.type == DATA:
        content.update(seq=frame.seq, ack=frame.ack, retransmission=crossing.role is Role.REPEAT, records=[])
        for record in frame.records:
            prefixes = list(record.items) if record.kind < FIRST_OPAQUE_KIND else []
            content["records"].append(
                {"kind": kind_name(record), "prefixes": prefixes, "content": record_content(record)}
            )
    elif frame.seq:
        content["mtu"] = frame.seq
    return FRAME_TYPES[frame.type], content


def record_content(record: Record) -> Json:
    kind, value, router, items = record
    if kind in (Kind.QUERY, Kind.ROOT_QUERY) and value == UNREACHABLE and router:
        return {"distance": None, "anchor": None, "withdrawn": router}
    if Kind.UPDATE <= kind <= Kind.ROOT_REPLY:
        return {"distance": None if value == UNREACHABLE else value, "anchor": router or None}
    if kind in (Kind.JOIN, Kind.LEAVE):
        return {}
    if kind in (Kind.PREFIX_ADDED, Kind.PREFIX_REMOVED):
        return {"origin": router, "number": value}
    if kind == Kind.ADJACENCY:
        return {"origin": router, "number": value, "links": [unquote(item) for item in items]}
    return {"value": value, "router": router}
