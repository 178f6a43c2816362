"""The contents of NFD's status datasets. Each is a list of encoded entries.

python-ndn has a model for each of them, but is slow enough to stall a router with a large table.
"""

from collections import Counter
from collections.abc import Iterator
from urllib.parse import quote

from ndn.encoding import TypeNumber, pack_uint_bytes

from router.engine import Engine
from router.ndn.packets import encode_name
from router.ndn.pit import Face
from router.ndn.tables import Tables
from router.ndn.tlv import Malformed, element, elements, integer
from router.protocol import Route

STRATEGY_NAMES = "/localhost/nfd/strategy/"

# TLV types. Those from 0x80 on mean something else in each dataset.
FACE_ID, STRATEGY = 0x69, 0x6B
_COST, _FLAGS, _ORIGIN, _URI = 0x6A, 0x6C, 0x6F, 0x72
_ENTRY, _NEXT_HOP = 0x80, 0x81
_LOCAL_URI, _URI_SCHEME, _SCOPE, _PERSISTENCY, _LINK_TYPE, _MTU = 0x81, 0x83, 0x84, 0x85, 0x86, 0x89
_FACE_FILTER = 0x96
_PACKET_COUNTERS = {
    "interests_in": 0x90,
    "data_in": 0x91,
    "nacks_in": 0x97,
    "interests_out": 0x92,
    "data_out": 0x93,
    "nacks_out": 0x98,
}
_BYTE_COUNTERS = {"bytes_in": 0x94, "bytes_out": 0x95}

ORIGIN_APPLICATION, _ORIGIN_ROUTING = 0, 128  # NFD calls the second "nlsr"
CHILD_INHERIT = 1
_ON_DEMAND, _PERMANENT, _POINT_TO_POINT = 1, 2, 0

_Fields = dict[int, int | str]  # by TLV type, in the order of the encoding


class Datasets:
    def __init__(self, tables: Tables, engine: Engine) -> None:
        self._tables = tables
        self._engine = engine

    def general_status(self, started_ms: int, now_ms: int) -> list[bytes]:
        tables = self._tables
        routed = {
            prefix for route, prefixes in self._engine.protocol.routes() if route and route.next_hops
            for prefix in prefixes
        }  # fmt: skip
        fields: _Fields = {
            0x80: f"dnrp-testbed ({self._engine.protocol.name})",
            0x81: started_ms,
            0x82: now_ms,
            0x83: 0,  # there is no name tree
            0x84: len(routed | tables.fib.producers.keys()),
            0x85: len(tables.pit),
            0x86: 0,  # nor a table of measurements
            0x87: len(tables.store),
            **_counts(tables.counters, _PACKET_COUNTERS),
            0x99: tables.pit.satisfied + tables.counters["cache_hits"],
            0x9A: tables.pit.unsatisfied,
        }
        return [_encode(fields)]

    def faces(self, query: bytes | None = None) -> list[bytes]:
        """`query` is an encoded FaceQueryFilter. Raises Malformed."""
        wanted = {} if query is None else _read_filter(query)
        faces: list[Face] = [*self._engine.neighbours, *self._tables.faces.applications()]
        entries = []
        for face in sorted(faces, key=self._tables.faces.number):
            fields = self._face_fields(face)
            schemes = [str(fields[kind]).partition(":")[0] for kind in (_URI, _LOCAL_URI)]
            if all(v in schemes if kind == _URI_SCHEME else v == fields[kind] for kind, v in wanted.items()):
                entries.append(element(_ENTRY, _encode(fields)))
        return entries

    def fib(self) -> list[bytes]:
        return self._table(with_origins=False)

    def rib(self) -> list[bytes]:
        return self._table(with_origins=True)

    def strategy_choices(self) -> list[bytes]:
        return [
            element(_ENTRY, _name(prefix) + element(STRATEGY, _name(STRATEGY_NAMES + strategy)))
            for prefix, strategy in sorted(self._tables.fib.strategies.chosen.items())
        ]

    def _face_fields(self, face: Face) -> _Fields:
        faces = self._tables.faces
        fields: _Fields = {FACE_ID: faces.number(face)}
        if isinstance(face, int):
            fields |= {_URI: f"app://{face}", _LOCAL_URI: "unix://", _SCOPE: 1}
            fields |= {_PERSISTENCY: _ON_DEMAND, _LINK_TYPE: _POINT_TO_POINT}
        else:
            adjacency = self._engine.neighbours[face]
            interface = self._engine.settings.ports[adjacency.port].interface
            fields |= {_URI: f"router://{quote(face, safe='')}", _LOCAL_URI: f"dev://{interface}", _SCOPE: 0}
            fields |= {_PERSISTENCY: _PERMANENT, _LINK_TYPE: _POINT_TO_POINT, _MTU: adjacency.mtu}
        return fields | _counts(faces.counters[face], _PACKET_COUNTERS | _BYTE_COUNTERS) | {_FLAGS: 0}

    def _table(self, with_origins: bool) -> list[bytes]:
        next_hops: dict[str, list[tuple[Face, int]]] = {
            prefix: [(application, 0) for application in applications]
            for prefix, applications in self._tables.fib.producers.items()
        }
        for route, prefixes in self._engine.protocol.routes():
            if route and route.next_hops:
                for prefix in prefixes:
                    next_hops.setdefault(prefix, []).extend(self._next_hops(prefix, route))
        entries = []
        for prefix, hops in sorted(next_hops.items()):
            records = [_name(prefix)]
            for face, cost in hops:
                fields: _Fields = {FACE_ID: self._tables.faces.number(face)}
                if with_origins:
                    origin = ORIGIN_APPLICATION if isinstance(face, int) else _ORIGIN_ROUTING
                    fields |= {_ORIGIN: origin, _COST: cost, _FLAGS: CHILD_INHERIT}
                else:
                    fields[_COST] = cost
                records.append(element(_NEXT_HOP, _encode(fields)))
            entries.append(element(_ENTRY, b"".join(records)))
        return entries

    def _next_hops(self, prefix: str, route: Route) -> Iterator[tuple[Face, int]]:
        """The cost is the distance through that neighbour, or the route's if the protocol does not say."""
        protocol = self._engine.protocol
        may_differ = route.distance is None or (
            len(route.next_hops) > 1 and protocol.next_hop_rule != "shortest"
        )
        details = protocol.explain(prefix) if may_differ else {}
        for hop in route.next_hops:
            if adjacency := self._engine.neighbours.get(hop):
                try:
                    yield hop, max(int(details["reports"][hop]["distance"]) + adjacency.cost, 0)
                except (LookupError, TypeError, ValueError, OverflowError):
                    yield hop, route.distance or 0


def _read_filter(query: bytes) -> _Fields:
    outer = {kind: value for kind, value, _ in elements(query)}
    if _FACE_FILTER not in outer:
        raise Malformed("the query holds no filter")
    wanted: _Fields = {}
    for kind, value, _ in elements(outer[_FACE_FILTER]):
        if kind in (_URI, _LOCAL_URI, _URI_SCHEME):
            wanted[kind] = value.decode(errors="replace")
        elif kind in (FACE_ID, _SCOPE, _PERSISTENCY, _LINK_TYPE):
            wanted[kind] = integer(value)
    return wanted


def _counts(counters: Counter[str], kinds: dict[str, int]) -> _Fields:
    return {kind: counters[name] for name, kind in kinds.items()}


def _name(uri: str) -> bytes:
    return element(TypeNumber.NAME, encode_name(uri))


def _encode(fields: _Fields) -> bytes:
    return b"".join(
        element(kind, value.encode() if isinstance(value, str) else pack_uint_bytes(value))
        for kind, value in fields.items()
    )
