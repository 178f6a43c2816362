"""The part that each frame of OSPFv3 (RFC 5340) or Babel (RFC 8966) plays.

Neither marks what it sends by the clock, so these remember what has been said.
"""

import struct
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import Flag, auto
from typing import NamedTuple

from emulation.routers.decoding import Classifier, Role

_IPV6, _NEXT_HEADER, _PAYLOAD = b"\x86\xdd", slice(20, 21), 54
_SENDER = slice(6, 12)

_OSPF, _OSPF_HEADER, _LSA_HEADER = b"\x59", 16, 20
_OSPF_HELLO, _DESCRIPTION, _UPDATE, _ACKNOWLEDGEMENT = 1, 2, 4, 5
_LSA_KEY, _LSA_NUMBER, _MAX_AGE = slice(2, 12), slice(12, 16), 3600
_LONGEST_RETRANSMIT_NS = 60 * 10**9
_REFRESH_NS = 1700 * 10**9  # a little less than the 30 minutes after which an LSA is sent anew

_UDP, _BABEL_PORT, _UDP_HEADER, _BABEL_HEADER = b"\x11", (6696).to_bytes(2, "big"), 8, 4
_PAD, _ROUTER_ID, _BABEL_UPDATE, _ROUTE_REQUEST, _SEQNO_REQUEST = 0, 6, 8, 9, 10
_UPDATE_HEAD = struct.Struct("!BBBB2x4s")  # encoding, flags, length, omitted bytes, then seqno and metric
_REQUEST_HEAD = 14  # the bytes before the prefix, in a request for a sequence number
_LONGEST_RETRY_NS = 18 * 10**9  # BIRD asks again after 2, 4, 8 and 16 seconds
_RETRACTED = b"retracted"
_MOST_STALE = 200
_SETS_DEFAULT, _SETS_ROUTER_ID, _WILDCARD = 0x80, 0x40, b"\0"


class _Lsa(NamedTuple):
    number: bytes
    body: bytes
    first_seen_ns: int
    is_refresh: bool


class OspfFrames(Classifier):
    """An update is a repeat if its sender has sent all of its LSAs on that link, and periodic if all are refreshes.

    A description or a request is a repeat if it equals the one that its sender has just sent.
    """

    def __init__(self) -> None:
        self._lsas: dict[bytes, _Lsa] = {}
        self._sent: defaultdict[bytes, dict[bytes, tuple[bytes, bool]]] = defaultdict(dict)  # by sender
        self._last_asked: dict[bytes, tuple[bytes, int]] = {}  # by sender, with its time

    def classify(self, link: int, time_ns: int, data: bytes) -> Role | None:
        if data[12:14] != _IPV6 or data[_NEXT_HEADER] != _OSPF or len(data) < _PAYLOAD + _OSPF_HEADER:
            return None
        kind, body, sent = data[_PAYLOAD + 1], data[_PAYLOAD + _OSPF_HEADER :], self._sent[data[_SENDER]]
        if kind == _OSPF_HELLO:
            return Role.HELLO
        if kind == _ACKNOWLEDGEMENT:
            headers = [body[at : at + _LSA_HEADER] for at in range(0, len(body), _LSA_HEADER)]
            return Role.PERIODIC if headers and all(map(self._is_refresh, headers)) else Role.ACK
        if kind != _UPDATE:
            earlier, earlier_ns = self._last_asked.get(data[_SENDER], (None, 0))
            self._last_asked[data[_SENDER]] = data, time_ns
            if earlier == data and time_ns - earlier_ns < _LONGEST_RETRANSMIT_NS:
                return Role.REPEAT
            if kind == _DESCRIPTION:  # a new adjacency
                sent.clear()
            return Role.MESSAGE
        lsas, is_repeat = list(_lsas(body[4:])), True
        for lsa in lsas:
            self._remember(lsa, time_ns)
            instance = lsa[_LSA_NUMBER], _is_flushed(lsa)
            is_repeat &= sent.get(lsa[_LSA_KEY]) == instance
            sent[lsa[_LSA_KEY]] = instance
        if lsas and all(map(self._is_refresh, lsas)):
            return Role.PERIODIC
        return Role.REPEAT if lsas and is_repeat else Role.MESSAGE

    def _remember(self, lsa: bytes, time_ns: int) -> None:
        key, number = lsa[_LSA_KEY], lsa[_LSA_NUMBER]
        body, known = b"" if _is_flushed(lsa) else lsa[_LSA_HEADER:], self._lsas.get(key)
        if not known or (known.number, known.body) != (number, body):
            is_refresh = bool(known and known.body == body and time_ns - known.first_seen_ns > _REFRESH_NS)
            self._lsas[key] = _Lsa(number, body, time_ns, is_refresh)

    def _is_refresh(self, header: bytes) -> bool:
        """Only while it is young: later, it is sent because a new neighbour has asked for it."""
        known = self._lsas.get(header[_LSA_KEY])
        return bool(known and known.is_refresh and known.number == header[_LSA_NUMBER] and _age(header) < 60)


def _lsas(data: bytes) -> Iterator[bytes]:
    while len(data) >= _LSA_HEADER <= (length := int.from_bytes(data[18:20], "big")):
        yield data[:length]
        data = data[length:]


def _age(lsa: bytes) -> int:
    return int.from_bytes(lsa[:2], "big")


def _is_flushed(lsa: bytes) -> bool:
    return _age(lsa) >= _MAX_AGE


class _Content(Flag):
    """What a frame of Babel holds, besides hellos."""

    NEWS = auto()  # an update that differs from its sender's last for that prefix
    OLD_UPDATE = auto()
    REQUEST = auto()
    RETRY = auto()  # a request that was not answered, and is sent again


@dataclass
class _Speaker:
    """What one router has said on one link, for each prefix."""

    reports: dict[bytes, bytes] = field(default_factory=dict)
    requests: dict[bytes, tuple[bytes, int]] = field(default_factory=dict)  # each with its time

    def asks(self, request: bytes, time_ns: int) -> _Content:
        prefix = request[_REQUEST_HEAD:]
        earlier, earlier_ns = self.requests.get(prefix, (None, 0))
        self.requests[prefix] = request, time_ns
        is_retry = earlier == request and time_ns - earlier_ns < _LONGEST_RETRY_NS
        return _Content.RETRY if is_retry else _Content.REQUEST

    def tells(self, prefix: bytes, report: bytes) -> _Content:
        if self.reports.get(prefix) == report:
            return _Content.OLD_UPDATE
        self.reports[prefix] = report
        if report != _RETRACTED:  # it has a route again, so a later request is a new one
            self.requests.pop(prefix, None)
        return _Content.NEWS


class BabelFrames(Classifier):
    """A new request is a message, and so is a triggered update, which holds only news.

    A frame that also repeats an update is part of the periodic table, and would have been sent anyway.
    A frame that only repeats requests is a retransmission, as it is for the other protocols.
    """

    def __init__(self) -> None:
        # By link: its two speakers, and the frames without news since the last with.
        self._speakers: defaultdict[int, dict[bytes, _Speaker]] = defaultdict(dict)
        self._stale: defaultdict[int, set[bytes]] = defaultdict(set)

    def classify(self, link: int, time_ns: int, data: bytes) -> Role | None:
        if data[12:14] != _IPV6 or data[_NEXT_HEADER] != _UDP or data[56:58] != _BABEL_PORT:
            return None
        stale = self._stale[link]
        if data in stale:  # as most are, and reading them is slow
            return Role.PERIODIC
        content = self._read(self._speakers[link], time_ns, data)
        if content & (_Content.NEWS | _Content.REQUEST) or len(stale) > _MOST_STALE:
            stale.clear()
        elif content == _Content.OLD_UPDATE:
            stale.add(data)
        if _Content.REQUEST in content:
            return Role.MESSAGE
        if _Content.OLD_UPDATE in content:
            return Role.PERIODIC
        if _Content.NEWS in content:
            return Role.MESSAGE
        return Role.REPEAT if content else Role.HELLO

    @staticmethod
    def _read(speakers: dict[bytes, _Speaker], time_ns: int, data: bytes) -> _Content:
        speaker, content = speakers.setdefault(data[_SENDER], _Speaker()), _Content(0)
        origin = default = b""
        for kind, value in _tlvs(data):
            if kind == _ROUTER_ID:
                origin = value[2:]
            elif kind in (_BABEL_UPDATE, _ROUTE_REQUEST) and value[:1] == _WILDCARD:
                content |= _Content.REQUEST
                for each in speakers.values():  # an interface has started, and knows nothing
                    each.reports.clear()
                    each.requests.clear()
            elif kind == _ROUTE_REQUEST:
                content |= _Content.REQUEST
            elif kind == _SEQNO_REQUEST:
                content |= speaker.asks(value, time_ns)
            elif kind == _BABEL_UPDATE and len(value) >= _UPDATE_HEAD.size:
                _, flags, _, omitted, report = _UPDATE_HEAD.unpack_from(value)
                prefix = default[:omitted] + value[_UPDATE_HEAD.size :]
                if flags & _SETS_DEFAULT:
                    default = prefix
                if flags & _SETS_ROUTER_ID:
                    origin = prefix[-8:]
                # A retraction's other fields mean nothing.
                content |= speaker.tells(
                    prefix, _RETRACTED if report.endswith(b"\xff\xff") else origin + report
                )
        return content


def _tlvs(data: bytes) -> Iterator[tuple[int, bytes]]:
    at = _PAYLOAD + _UDP_HEADER + _BABEL_HEADER
    while at + 1 < len(data):
        if data[at] == _PAD:
            at += 1
        else:
            end = at + 2 + data[at + 1]
            yield data[at], data[at + 2 : end]
            at = end
