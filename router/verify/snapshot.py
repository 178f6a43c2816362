"""Turns any object into a hashable snapshot, and a snapshot back into a new object.

The search runs only objects that were rebuilt from snapshots, so two routers with equal snapshots
cannot act differently. A snapshot keeps types (1 is not True), the order of dicts, and which
variables share one mutable object. It does not keep the order of sets, which Python does not define.
"""

import copyreg
from collections.abc import Iterable
from enum import Enum
from types import BuiltinFunctionType, FunctionType, ModuleType
from typing import Any

# A snapshot is a str, an int, None, or a tuple that begins with one of the tags below.
Snapshot = str | int | tuple[Any, ...] | None
_SAME, _FLOAT, _CONSTANT, _SEEN, _TUPLE, _FROZENSET, _LIST, _SET, _DICT, _OBJECT = range(10)
_PLAIN = {str, int, type(None)}
_UNCHANGING = {bool, bytes, object}


class Uncopyable(Exception):
    """The argument says what kind of value stood in the way."""


class Snapshots:
    """`constants` are objects that belong to no router. They are referred to, and never copied."""

    def __init__(self, constants: Iterable[object] = ()) -> None:
        self._constants = list(constants)
        self._places = {id(constant): place for place, constant in enumerate(self._constants)}
        self._parts: dict[Snapshot, Snapshot] = {}

    def take(self, value: object) -> Snapshot:
        return self._take(value, {})

    def rebuild(self, snapshot: Snapshot) -> Any:
        return self._rebuild(snapshot, [])

    def _take(self, value: Any, seen: dict[int, tuple[int, object]]) -> Snapshot:
        """`seen` numbers the mutable objects so far, and holds them so that no id is used twice."""
        kind = type(value)
        if kind in _PLAIN:
            plain: Snapshot = value
            return plain
        take = self._take
        snapshot: Snapshot
        if id(value) in self._places:
            snapshot = _CONSTANT, self._places[id(value)]
        elif id(value) in seen:
            snapshot = _SEEN, seen[id(value)][0]
        elif isinstance(value, tuple) and (kind is tuple or _is_named_tuple(value)):
            snapshot = _TUPLE, kind, *[take(item, seen) for item in value]
        elif kind is dict:
            seen[id(value)] = len(seen), value
            snapshot = _DICT, *[take(part, seen) for pair in value.items() for part in pair]
        elif kind is list:
            seen[id(value)] = len(seen), value
            snapshot = _LIST, *[take(item, seen) for item in value]
        elif kind is set or kind is frozenset:
            if kind is set:
                seen[id(value)] = len(seen), value
            items = sorted(value, key=lambda item: repr(take(item, dict(seen))))
            snapshot = _SET if kind is set else _FROZENSET, *[take(item, seen) for item in items]
        elif kind is float:
            snapshot = _FLOAT, value.hex()
        elif kind in _UNCHANGING or _is_code(value):
            snapshot = _SAME, kind, value
        else:
            snapshot = self._take_object(value, seen)
        return self._parts.setdefault(snapshot, snapshot)  # most parts recur, and are stored once

    def _take_object(self, value: Any, seen: dict[int, tuple[int, object]]) -> Snapshot:
        """Any other object says how to copy it, as it does for `copy` and `pickle`."""
        if isinstance(value, FunctionType):
            raise Uncopyable(f"the function {value.__qualname__}, which has variables of its own")
        try:
            reducer = copyreg.dispatch_table.get(type(value))
            recipe = reducer(value) if reducer else value.__reduce_ex__(4)
        except Exception:
            raise Uncopyable(f"a {type(value).__name__}") from None
        if isinstance(recipe, str):  # the name of a global
            return _SAME, type(value), value
        build, arguments, state, items, pairs = (*recipe, None, None, None)[:5]
        creation = self._take((build, arguments), seen)
        seen[id(value)] = len(seen), value
        return _OBJECT, creation, self._take((state, tuple(items or ()), tuple(pairs or ())), seen)

    def _rebuild(self, snapshot: Any, made: list[Any]) -> Any:
        if type(snapshot) is not tuple:
            return snapshot
        tag, rebuild = snapshot[0], self._rebuild
        if tag == _TUPLE:
            return tuple.__new__(snapshot[1], [rebuild(item, made) for item in snapshot[2:]])
        if tag == _SAME:
            return snapshot[2]
        if tag == _SEEN:
            return made[snapshot[1]]
        if tag == _CONSTANT:
            return self._constants[snapshot[1]]
        if tag == _FLOAT:
            return float.fromhex(snapshot[1])
        if tag == _FROZENSET:
            return frozenset([rebuild(item, made) for item in snapshot[1:]])
        if tag == _OBJECT:
            build, arguments = rebuild(snapshot[1], made)
            value: Any = build(*arguments)
            made.append(value)
            _fill(value, *rebuild(snapshot[2], made))
            return value
        value = {} if tag == _DICT else [] if tag == _LIST else set()
        made.append(value)
        items = [rebuild(item, made) for item in snapshot[1:]]
        if tag == _LIST:
            value.extend(items)
        else:
            value.update(zip(items[::2], items[1::2], strict=True) if tag == _DICT else items)
        return value


def _is_named_tuple(value: object) -> bool:
    return hasattr(value, "_fields") and not hasattr(value, "__dict__")


def _is_code(value: object) -> bool:
    if isinstance(value, FunctionType):
        return not value.__closure__ and all(type(item) in _PLAIN for item in value.__defaults__ or ())
    if isinstance(value, BuiltinFunctionType):
        return value.__self__ is None or isinstance(value.__self__, (type, ModuleType))
    return isinstance(value, (type, Enum, ModuleType))


def _fill(value: Any, state: Any, items: tuple[Any, ...], pairs: tuple[tuple[Any, Any], ...]) -> None:
    if state is not None and hasattr(value, "__setstate__"):
        value.__setstate__(state)
    elif state is not None:
        variables, slots = state if isinstance(state, tuple) else (state, {})
        if variables:
            vars(value).update(variables)
        for name, item in slots.items():
            object.__setattr__(value, name, item)
    for item in items:
        value.append(item)
    for key, item in pairs:
        value[key] = item
