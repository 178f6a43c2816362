"""What a user's protocol may return. Every answer is checked here, before the rest of the router relies on it.

Without these checks, a wrong answer would fail much later and in the testbed's code, or never: a neighbour
drops a record that it cannot parse, and the sender then repeats it until the step times out.
"""

import dis
import json
import re
import reprlib
import sys
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import suppress
from functools import lru_cache
from inspect import isfunction, unwrap
from math import isfinite, isnan
from numbers import Integral, Real
from types import CodeType, FrameType
from typing import Any

from dnrp_common.user_code import is_users_class
from router.limits import MAX_PREFIX_LENGTH, RouterError
from router.names import check_router_name
from router.protocol import Output, Route, RouteChange, RoutingProtocol
from router.records import FIRST_OPAQUE_KIND, UNREACHABLE, Record

_WORDS = re.compile(rf"(?:[!-~]{{1,{MAX_PREFIX_LENGTH}}} )*")
_PREFIXES = re.compile(rf"(?:/[!-~]{{0,{MAX_PREFIX_LENGTH - 1}}} )*")


class Mistake(Exception):
    """A user's class has broken the rules of its interface. The message names the user's line."""


class _Unfit(Exception):
    def __init__(self, value: object, rule: str) -> None:
        super().__init__(f"{reprlib.repr(value)}, but {rule}")


def checked(protocol: RoutingProtocol, method: str, answer: object) -> Any:
    """Return the method's answer in the exact types of the interface, or raise Mistake."""
    try:
        return _CHECKS[method](answer)
    except _Unfit as unfit:
        raise Mistake(f"{place_of(type(protocol), method)}: {method}() returned {unfit}") from None


def check_receivers(protocol: RoutingProtocol, output: Output, neighbours: Collection[str]) -> None:
    """Messages may go only to the neighbours that are up."""
    for receiver in output.messages:
        if receiver not in neighbours:
            place = place_of(type(protocol), "flush")
            raise Mistake(f"{place}: flush() has a message for {receiver}, which is not up")


def check_variables(protocol: RoutingProtocol) -> None:
    if not isinstance(timer := protocol.next_timer, Real) or isnan(timer):
        raise variable_mistake(
            protocol, "next_timer", f"is {timer!r}, but must be a time, or math.inf for none"
        )
    if not isinstance(operations := getattr(protocol, "operations", None), Real):
        rule = "but must be a number; super().__init__(router, boot) sets it to 0"
        raise variable_mistake(protocol, "operations", f"is {operations!r}, {rule}")


def variable_mistake(protocol: RoutingProtocol, variable: str, fault: str) -> Mistake:
    """The mistake names each of the user's lines that assign to the variable."""
    places = [
        f"{code.co_filename}, line {line}"
        for _, code in _users_methods(type(protocol))
        for line in _lines_with(code, lambda at: at.opname == "STORE_ATTR" and at.argval == variable)
    ]
    return Mistake(f"{' or '.join(places) or place_of(type(protocol), '__init__')}: {variable} {fault}")


def result_mistake(
    method: Callable[..., Any], arguments: tuple[Any, ...], result: object, fault: str
) -> Mistake:
    """The mistake names the `return` statement that gave this result.

    Watching every call would be slow, so the call is repeated. If it then ends differently, each of the
    method's `return` statements is named.
    """
    code = unwrap(method).__code__
    lines = _lines_with(code, lambda at: at.opname in ("RETURN_VALUE", "RETURN_CONST"))
    shown = reprlib.repr(result)

    def watch(frame: FrameType, event: str, value: object) -> None:
        if event == "return" and frame.f_code is code and frame.f_lineno in lines and value == result:
            lines[:] = [frame.f_lineno]

    earlier = sys.getprofile()
    sys.setprofile(watch)
    with suppress(Exception):
        method(*arguments)
    sys.setprofile(earlier)
    place = f"{code.co_filename}, line {' or '.join(map(str, lines or [code.co_firstlineno]))}"
    return Mistake(f"{place}: {code.co_name}() returned {shown}, but {fault}")


def place_of(kind: type[RoutingProtocol], method: str) -> str:
    """The file and line where the user defined this method. If they did not, it is the protocol's name."""
    places = (code for name, code in _users_methods(kind) if name == method)
    return next((f"{code.co_filename}, line {code.co_firstlineno}" for code in places), kind.name)


def _users_methods(kind: type) -> Iterator[tuple[str, CodeType]]:
    for owner in filter(is_users_class, kind.__mro__):
        yield from ((name, each.__code__) for name, each in vars(owner).items() if isfunction(each))


def _lines_with(code: CodeType, is_wanted: Callable[[dis.Instruction], bool]) -> list[int]:
    offsets = [at.offset for at in dis.get_instructions(code) if is_wanted(at)]
    return sorted(
        {line for start, end, line in code.co_lines() if line and any(start <= at < end for at in offsets)}
    )


def _list(given: Any, rule: str) -> list[Any]:
    """A single string is the usual slip, and Python would take it for a list of letters."""
    if isinstance(given, str | bytes) or not isinstance(given, Iterable):
        raise _Unfit(given, rule)
    return list(given)


def _names(given: object, rule: str = "must return a list of names") -> list[str]:
    names = _list(given, rule)
    if not set(map(type, names)) <= {str} and not all(isinstance(name, str) for name in names):
        raise _Unfit(given, rule)
    return names


def _dictionary(given: object, rule: str = "must return a dictionary") -> dict[Any, Any]:
    if not isinstance(given, Mapping):
        raise _Unfit(given, rule)
    return dict(given)


def _output(given: Any) -> Output:
    if not (hasattr(given, "messages") and hasattr(given, "changes")):
        raise _Unfit(given, "must return Output(messages, changes)")
    messages = _dictionary(given.messages, "the messages must be a dictionary by neighbour")
    for neighbour, message in messages.items():
        messages[neighbour] = list(map(_record, _list(message, "a message must be a list of records")))
    return Output(messages, _changes(given.changes))


def _record(given: Any) -> Record:
    if not isinstance(given, tuple | list) or len(given) != len(Record._fields):
        raise _Unfit(given, "a message must be a list of Record(kind, value, router, items)")
    kind, value, router, items = given
    if not isinstance(kind, Integral) or not 0 <= int(kind) <= 255:
        raise _Unfit(kind, "a record's kind must be a whole number from 0 to 255")
    if not isinstance(value, Integral) or not 0 <= int(value) <= UNREACHABLE:
        raise _Unfit(value, "a record's value must be a whole number from 0 to UNREACHABLE")
    if not isinstance(router, str) or (router and not _is_router_name(router)):
        raise _Unfit(router, "a record's router must be a router's name, or \"\"")
    items = _names(items, "a record's items must be a tuple of strings, such as (prefix,)")
    form, what = (_PREFIXES, "prefixes") if int(kind) < FIRST_OPAQUE_KIND else (_WORDS, "words of ASCII")
    text = " ".join([*items, ""])
    if text.count(" ") != len(items) or not form.fullmatch(text):
        raise _Unfit(items, f"the items of a record of kind {int(kind)} must be {what}, without spaces")
    return Record(int(kind), int(value), router, tuple(items))


@lru_cache(maxsize=4096)
def _is_router_name(name: str) -> bool:
    try:
        return bool(check_router_name(name))
    except RouterError:
        return False


def _changes(given: object) -> list[RouteChange]:
    rule = "routes must come as a list of (Route or None, list of prefixes)"
    changes = []
    for change in _list(given, rule):
        if not isinstance(change, tuple | list) or len(change) != 2:
            raise _Unfit(change, rule)
        changes.append((_route(change[0]), _names(change[1], rule)))
    return changes


def _route(given: object) -> Route | None:
    if given is None:
        return None
    if not isinstance(given, Route):
        raise _Unfit(given, "a route must be Route(distance, anchor, next_hops) or None")
    for distance in (given.distance, given.feasible_distance):
        if not isinstance(distance, int | float | None):
            raise _Unfit(distance, "a route's distance must be a number or None")
    if not isinstance(given.anchor, str | None):
        raise _Unfit(given.anchor, "a route's anchor must be a router's name")
    next_hops = _names(given.next_hops, "a route's next hops must be a tuple of names, such as (neighbour,)")
    return given if isinstance(given.next_hops, tuple) else given._replace(next_hops=tuple(next_hops))


def _count(given: Any) -> int:
    if not isinstance(given, Real) or not isfinite(given):
        raise _Unfit(given, "must return a number")
    return int(float(given))


def _metrics(given: object) -> dict[str, float]:
    """Values that are no numbers are left out, since an older protocol may use `metrics` for something else."""
    numbers = {
        str(name): float(value) for name, value in _dictionary(given).items() if isinstance(value, Real)
    }
    for name, value in numbers.items():
        if not isfinite(value):
            raise _Unfit(value, f"the metric {name} must be finite, so that it can be summed")
    return {name: int(value) if value.is_integer() else value for name, value in numbers.items()}


def _details(given: object) -> dict[str, Any]:
    try:
        return dict(json.loads(json.dumps(_dictionary(given))))
    except (TypeError, ValueError) as error:
        raise _Unfit(given, f"it must be fit for JSON ({error})") from None


_CHECKS: dict[str, Callable[[Any], Any]] = {
    "flush": _output,
    "routes": _changes,
    "route": _route,
    "unsettled": _names,
    "overdue": _names,
    "postponed": _names,
    "explain": _details,
    "trees": _dictionary,
    "state_size": _count,
    "metrics": _metrics,
}
