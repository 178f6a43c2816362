"""What part each of NLSR's frames plays.

Besides hellos, NLSR has two kinds of packet. *Sync* tells neighbours which link-state advertisements
(LSAs) exist, and the others fetch those. Both also flow when nothing has happened:

- A router repeats its sync Interest every 30 s, under the same name.
- It issues each LSA anew after `refresh` seconds. The packets look like those of any other change, but
  their time can be foreseen, from the expiry date in the LSA before.
"""

import re
from calendar import timegm
from contextlib import suppress
from math import ceil
from typing import NamedTuple

from ndn.encoding import LpTypeNumber as Lp
from ndn.encoding import TypeNumber as Type

from emulation.routers.daemons.nlsr.config import NETWORK, ROUTERS, SITE
from emulation.routers.decoding import Classifier, Role
from router.ndn.link import ETHERNET_HEADER_BYTES, ETHERTYPE
from router.ndn.packets import encode_name
from router.ndn.tlv import Malformed, elements, integer, read_header

_NDN = ETHERTYPE.to_bytes(2, "big")
_ROUTER, _HELLO = encode_name(NETWORK + SITE + ROUTERS), encode_name("/nlsr/INFO")
_SYNC, _LSA = encode_name(f"/localhop{NETWORK}/nlsr/sync"), encode_name(f"/localhop{NETWORK}/nlsr/LSA")
_WHICH_LSA = re.compile(rb".*?(NAME|ADJACENCY)", re.DOTALL)
_EXPIRY = re.compile(rb"\x8b\x13(\d{4})-(\d\d)-(\d\d) (\d\d):(\d\d):(\d\d)")

# In seconds:
_SYNC_REPEAT = 29.0  # a little less than the period
_SYNC_FAN_OUT = 0.5  # one Interest has left by all ports within this time; a new attempt comes later
_REFRESH_GRACE = 10  # NLSR refreshes this much later than it is told to
_REFRESH_SPREAD = 4.0  # an expiry date is cut to the second, and the new LSA must reach everyone


class _Sync(NamedTuple):
    name: bytes
    time: float
    is_repeat: bool


class _Piece(NamedTuple):
    packet: bytes  # or a fragment of it
    is_nack: bool = False
    position: int = 0
    is_last: bool = True


class NlsrFrames(Classifier):
    def __init__(self) -> None:
        self._roles: dict[tuple[int, bytes], Role | None] = {}  # of the last packet in each direction
        self._last_syncs: dict[bytes, _Sync] = {}  # each router's latest sync Interest
        self._expiries: dict[bytes, int] = {}  # of each LSA's latest version
        self._refresh = 0
        self._refreshing_until = 0.0

    def classify(self, link: int, time_ns: int, data: bytes) -> Role | None:
        if data[12:14] != _NDN:
            return None
        direction = link, data[6:12]
        try:
            piece = _unwrap(data)
            if not piece.position:  # only the first fragment holds the name
                self._roles[direction] = self._role(piece.packet, piece.is_nack, data[6:12], time_ns / 1e9)
        except Malformed:
            return None
        return self._roles.get(direction)

    def ends_packet(self, data: bytes) -> bool:
        with suppress(Malformed):
            return data[12:14] != _NDN or _unwrap(data).is_last
        return True

    def _role(self, packet: bytes, is_nack: bool, mac: bytes, now: float) -> Role | None:
        kind, name_at, _ = read_header(packet)
        _, start, end = read_header(packet, name_at)
        name = packet[start:end]
        if name.startswith(_ROUTER) and _HELLO in name:
            return Role.HELLO
        if not name.startswith((_SYNC, _LSA)):
            return None
        periodic = self._is_refreshing(now)
        if name.startswith(_SYNC) and kind == Type.INTEREST and not is_nack:
            periodic |= self._is_repeated(mac[:4], name, now)  # a router's ports share those four bytes
        elif name.startswith(_LSA) and kind == Type.DATA:
            self._note_expiry(name, packet, now)
        return Role.PERIODIC if periodic else Role.MESSAGE

    def _is_repeated(self, router: bytes, name: bytes, now: float) -> bool:
        last = self._last_syncs.get(router, _Sync(b"", now, False))
        if name != last.name or now - last.time > _SYNC_FAN_OUT:
            is_repeat = name == last.name and now - last.time >= _SYNC_REPEAT
            self._last_syncs[router] = _Sync(name, now, is_repeat)
        return self._last_syncs[router].is_repeat

    def _note_expiry(self, name: bytes, packet: bytes, now: float) -> None:
        if (lsa := _WHICH_LSA.match(name)) and (date := _EXPIRY.search(packet)):
            with suppress(ValueError):
                expiry = timegm(tuple(map(int, date.groups())))
                # A new LSA lives for two periods. That gives the period, which a capture does not name.
                self._refresh = max(self._refresh, ceil((expiry - now) / 2))
                self._expiries[lsa[0]] = max(expiry, self._expiries.get(lsa[0], 0))

    def _is_refreshing(self, now: float) -> bool:
        for lsa, expiry in list(self._expiries.items()):
            if (due := expiry - self._refresh + _REFRESH_GRACE) <= now:
                self._refreshing_until = max(self._refreshing_until, due + _REFRESH_SPREAD)
                del self._expiries[lsa]
        return now < self._refreshing_until


def _unwrap(frame: bytes) -> _Piece:
    payload = frame[ETHERNET_HEADER_BYTES:]
    kind, start, end = read_header(payload)
    if kind != Lp.LP_PACKET:
        return _Piece(payload)
    fields = {kind: value for kind, value, _ in elements(payload[:end], start)}
    position, total = integer(fields.get(Lp.FRAG_INDEX, b"\0")), integer(fields.get(Lp.FRAG_COUNT, b"\1"))
    return _Piece(fields.get(Lp.FRAGMENT, b""), Lp.NACK in fields, position, position + 1 >= total)
