"""Watches the variables that all routers of a protocol would share: those of its classes and their files.

A router's snapshot leaves them out, so the search is only right while they never change.
"""

import sys
from collections.abc import Iterator, Mapping
from types import FunctionType, ModuleType
from typing import Any

from dnrp_common.user_code import with_siblings
from router.protocol import RoutingProtocol
from router.verify.snapshot import Snapshot, Snapshots, Uncopyable


class SharedState:
    def __init__(self, protocol: type[RoutingProtocol]) -> None:
        ancestors = [kind for kind in protocol.__mro__ if kind not in RoutingProtocol.__mro__]
        self._scopes: list[tuple[str, Mapping[str, Any]]] = []
        classes = dict.fromkeys(ancestors)
        for module in dict.fromkeys(name for kind in ancestors for name in with_siblings(kind.__module__)):
            variables = vars(sys.modules[module]) if module in sys.modules else {}
            self._scopes.append(("", variables))
            classes |= {v: None for v in variables.values() if isinstance(v, type) and v.__module__ == module}
        self._scopes += [(f"{kind.__name__}.", vars(kind)) for kind in classes]
        # A script or notebook has many variables that its protocol never names.
        self.used_names = {name for function in self._functions() for name in _names(function.__code__)}
        self._defaults = {
            f"a default argument of {function.__qualname__}": function.__defaults__
            for function in self._functions()
            if function.__defaults__
        }
        self._snapshots = Snapshots()
        self._first = self._take()

    def values(self) -> list[object]:
        return [value for _, value in self._variables()]

    def changed(self) -> str | None:
        """The name of a variable that no longer has its first value."""
        now = self._take()
        return next((name for name in {**self._first, **now} if self._first.get(name) != now.get(name)), None)

    def _functions(self) -> Iterator[FunctionType]:
        for _, variables in self._scopes:
            for value in variables.values():
                function = value.fget if isinstance(value, property) else value
                function = (
                    function.__func__ if isinstance(function, (classmethod, staticmethod)) else function
                )
                while isinstance(function, FunctionType):
                    yield function
                    function = getattr(function, "__wrapped__", None)

    def _variables(self) -> Iterator[tuple[str, object]]:
        for owner, variables in self._scopes:
            for name in sorted(self.used_names.intersection(variables)):
                value = variables[name]
                if not name.startswith("__") and not isinstance(value, (type, FunctionType, ModuleType)):
                    yield owner + name, value

    def _take(self) -> dict[str, Snapshot]:
        snapshots: dict[str, Snapshot] = {}
        for name, value in [*self._variables(), *self._defaults.items()]:
            try:
                snapshots[name] = self._snapshots.take(value)
            except Uncopyable:  # such as a property, or a file for debugging output
                snapshots[name] = id(value)
        return snapshots


def _names(code: Any) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, type(code)):
            yield from _names(constant)
