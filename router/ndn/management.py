"""What local applications may ask of the forwarder itself: a part of NFD's management, and its name."""

from collections.abc import Callable
from typing import NamedTuple

from ndn.app_support.nfd_mgmt import ControlParametersValue, ControlResponse, Strategy
from ndn.encoding import Component, MetaInfo, TypeNumber, pack_uint_bytes

from router.engine import Engine
from router.limits import RouterError
from router.names import GENERIC, canonical_prefix
from router.ndn.datasets import CHILD_INHERIT, FACE_ID, ORIGIN_APPLICATION, STRATEGY, STRATEGY_NAMES, Datasets
from router.ndn.packets import (
    LOCALHOP,
    LOCALHOST,
    MAX_PACKET_BYTES,
    NO_ROUTE,
    ROUTER_NAME,
    Data,
    Interest,
    Nack,
    check_name,
    encode_name,
    name_uri,
)
from router.ndn.signing import signed_data
from router.ndn.tables import Tables
from router.ndn.tlv import Malformed, element, elements, integer

OK, BAD_REQUEST, REFUSED, NOT_FOUND, CONFLICT, NO_SUCH_FACE, UNSUPPORTED = 200, 400, 403, 404, 409, 410, 501

_ROUTER_NAME, _NFD = encode_name(ROUTER_NAME), encode_name("/localhost/nfd")
_CONTROL_RESPONSE, _CONTROL_PARAMETERS = 101, 104
_FRESH_MS = 1000  # as NFD's answers are, since its clients ask with MustBeFresh
_SEGMENT_BYTES = MAX_PACKET_BYTES - 800  # leaves room for the name and the signature
_KEPT_DATASETS = 8  # for clients that have yet to fetch the later segments

_Parameters = dict[int, bytes]


class Start(NamedTuple):
    """When a forwarder started, from which it tells the time of day."""

    now: float = 0.0  # on the clock that it is given
    unix_time: float = 0.0


class _Refusal(Exception):
    """The arguments are a status code and its text."""


def is_management(interest: Interest) -> bool:
    return interest.name == _ROUTER_NAME or interest.name.startswith(_NFD)


class Manager:
    def __init__(self, tables: Tables, engine: Engine, start: Start) -> None:
        self._fib, self._faces = tables.fib, tables.faces
        self._engine = engine
        self._start = start
        self._datasets = Datasets(tables, engine)
        self._segments: dict[bytes, list[bytes]] = {}  # by the dataset's name and version
        self._version = 0
        self._commands: dict[str, Callable[[_Parameters, int], ControlParametersValue]] = {
            "/rib/register": self._register,
            "/rib/unregister": self._unregister,
            "/strategy-choice/set": self._set_strategy,
            "/strategy-choice/unset": self._unset_strategy,
        }

    def answer(self, interest: Interest, application: int, now: float) -> Data | Nack | None:
        """Raises Malformed if the name leaves no room for an answer."""
        if interest.name == _ROUTER_NAME:
            return signed_data(interest.name, self._engine.settings.name.encode())
        components = list(elements(interest.name, len(_NFD)))
        kinds = [kind for kind, _, _ in components]
        verb = name_uri(interest.name[len(_NFD) : components[:2][-1][2]]) if components else ""
        argument = components[2][1] if kinds[2:3] == [GENERIC] else b""
        if Component.TYPE_VERSION in kinds:
            return self._later_segment(interest.name, components[kinds.index(Component.TYPE_VERSION)][2])
        now_ms = round(1000 * (self._start.unix_time + now - self._start.now))
        try:
            if verb in self._commands:
                return _response(interest, OK, "OK", self._commands[verb](_parameters(argument), application))
            if (entries := self._dataset(verb, argument, now_ms)) is not None and interest.can_be_prefix:
                return self._publish(
                    interest.name, entries, now_ms, Component.TYPE_PARAMETERS_SHA256 in kinds
                )
        except _Refusal as refusal:
            return _response(interest, *refusal.args)
        except Malformed as error:
            return _response(interest, BAD_REQUEST, str(error))
        except RouterError as error:
            return _response(interest, REFUSED, str(error))
        if argument.startswith(bytes([_CONTROL_PARAMETERS])) or verb == "/rib/announce":
            known = ", ".join(name[1:] for name in self._commands)
            return _response(interest, UNSUPPORTED, f"the only commands are {known}")
        return Nack(interest, NO_ROUTE)  # a dataset's client cannot parse a ControlResponse

    # The commands.

    def _register(self, parameters: _Parameters, application: int) -> ControlParametersValue:
        name, face = _prefix(parameters), _face(parameters, application)
        if face not in self._faces.applications():
            if face in map(self._faces.number, self._engine.neighbours):
                raise _Refusal(REFUSED, "routes to neighbours come from the routing protocol alone")
            raise _Refusal(NO_SUCH_FACE, "Face not found")
        self._fib.register(name, face, announce=not name.startswith((LOCALHOST, LOCALHOP)))
        return _body(name, face_id=face, origin=ORIGIN_APPLICATION, cost=0, flags=CHILD_INHERIT)

    def _unregister(self, parameters: _Parameters, application: int) -> ControlParametersValue:
        """As in NFD, it is no error if there was no such route."""
        name, face = _prefix(parameters), _face(parameters, application)
        if face in map(self._faces.number, self._engine.neighbours):
            raise _Refusal(REFUSED, "routes to neighbours come from the routing protocol alone")
        self._fib.unregister(name_uri(name), face)
        return _body(name, face_id=face, origin=ORIGIN_APPLICATION)

    def _set_strategy(self, parameters: _Parameters, application: int) -> ControlParametersValue:
        name, asked = _prefix(parameters), _name_in(_fields(parameters.get(STRATEGY, b"")), "strategy")
        names = self._fib.strategies.by_name
        for strategy in names:
            if asked.startswith(known := encode_name(STRATEGY_NAMES + strategy)):
                if [kind for kind, _, _ in elements(asked, len(known))] not in ([], [Component.TYPE_VERSION]):
                    raise _Refusal(CONFLICT, f"{strategy} takes no parameters")
                self._fib.strategies.choose(canonical_prefix(name_uri(name)), strategy)
                chosen = Strategy()
                chosen.name = element(TypeNumber.NAME, known)
                return _body(name, strategy=chosen)
        raise _Refusal(NOT_FOUND, f"the strategies are {STRATEGY_NAMES}{{{','.join(names)}}}")

    def _unset_strategy(self, parameters: _Parameters, application: int) -> ControlParametersValue:
        if not (name := _prefix(parameters)):
            raise _Refusal(BAD_REQUEST, "the prefix / always has a strategy")
        self._fib.strategies.chosen.pop(name_uri(name), None)
        return _body(name)

    # The datasets.

    def _dataset(self, verb: str, argument: bytes, now_ms: int) -> list[bytes] | None:
        datasets = self._datasets
        makers: dict[str, Callable[[], list[bytes]]] = {
            "/status/general": lambda: datasets.general_status(round(1000 * self._start.unix_time), now_ms),
            "/faces/list": datasets.faces,
            "/faces/query": lambda: datasets.faces(argument),
            "/fib/list": datasets.fib,
            "/rib/list": datasets.rib,
            "/strategy-choice/list": datasets.strategy_choices,
        }
        return makers[verb]() if verb in makers else None

    def _publish(self, name: bytes, entries: list[bytes], now_ms: int, is_signed: bool) -> Data:
        """The first segment of a new version."""
        self._version = max(self._version + 1, now_ms)
        versioned = name + element(Component.TYPE_VERSION, pack_uint_bytes(self._version))
        content = b"".join(entries)
        if is_signed:
            # The name holds the digest of this one Interest, so nobody can ask for a second segment.
            # pynfdc asks in this way. It gets everything at once, which a local socket can carry.
            return _segment(versioned, [content], 0, any_size=True)
        starts = range(0, len(content) or 1, _SEGMENT_BYTES)
        self._segments[versioned] = [content[start : start + _SEGMENT_BYTES] for start in starts]
        if len(self._segments) > _KEPT_DATASETS:
            del self._segments[next(iter(self._segments))]
        return _segment(versioned, self._segments[versioned], 0)

    def _later_segment(self, name: bytes, version_end: int) -> Data | None:
        """Clients ask ahead, beyond the last segment. NFD leaves that unanswered, and a Nack would fail them."""
        versioned, number = name[:version_end], 0
        for kind, value, end in elements(name, version_end):
            if kind != Component.TYPE_SEGMENT or end != len(name):
                return None
            number = integer(value)
        segments = self._segments.get(versioned, [])
        return _segment(versioned, segments, number) if number < len(segments) else None


def _segment(versioned: bytes, segments: list[bytes], number: int, any_size: bool = False) -> Data:
    meta = MetaInfo(freshness_period=_FRESH_MS, final_block_id=Component.from_segment(len(segments) - 1))
    return signed_data(versioned + bytes(Component.from_segment(number)), segments[number], meta, any_size)


def _response(interest: Interest, code: int, text: str, body: ControlParametersValue | None = None) -> Data:
    response = ControlResponse()
    response.status_code, response.status_text = code, text.encode()
    # python-ndn fails on a response without a body, even a refusal.
    response.body = ControlParametersValue() if body is None else body
    content = element(_CONTROL_RESPONSE, bytes(response.encode()))
    return signed_data(interest.name, content, MetaInfo(freshness_period=_FRESH_MS))


def _body(name: bytes, **fields: object) -> ControlParametersValue:
    body = ControlParametersValue()
    for field, value in {"name": element(TypeNumber.NAME, name), **fields}.items():
        setattr(body, field, value)
    return body


def _fields(block: bytes) -> _Parameters:
    return {kind: value for kind, value, _ in elements(block)}


def _parameters(argument: bytes) -> _Parameters:
    return _fields(_fields(argument).get(_CONTROL_PARAMETERS, b""))


def _prefix(parameters: _Parameters) -> bytes:
    return _name_in(parameters, "prefix")


def _name_in(fields: _Parameters, what: str) -> bytes:
    if TypeNumber.NAME not in fields:
        raise Malformed(f"the command names no {what}")
    return check_name(fields[TypeNumber.NAME])


def _face(parameters: _Parameters, application: int) -> int:
    """No face, or 0, means the one that sent the command."""
    return integer(parameters.get(FACE_ID, b"\0")) or application
