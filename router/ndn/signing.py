"""The Data that a router or one of its small applications makes. A digest signs it, which needs no key."""

from ndn.encoding import MetaInfo, TypeNumber, make_data
from ndn.security import DigestSha256Signer

from router.ndn.packets import MAX_PACKET_BYTES, Data
from router.ndn.tlv import Malformed, element


def signed_data(name: bytes, content: bytes, meta: MetaInfo | None = None, any_size: bool = False) -> Data:
    """Without `meta` it is never fresh. Raises Malformed if it is too large for a link."""
    meta = meta or MetaInfo()
    wire = make_data(element(TypeNumber.NAME, name), meta, content, signer=DigestSha256Signer())
    if len(wire) > MAX_PACKET_BYTES and not any_size:
        raise Malformed(f"a packet is at most {MAX_PACKET_BYTES} bytes")
    return Data(bytes(wire), name, (meta.freshness_period or 0) / 1000, content)
