"""Readers for a parameter's value. Each takes text, as from a flag, or a Python value, and checks it.

A reader's error continues a sentence that begins with the parameter's name: "must be ...".
"""

import os
import re
from collections.abc import Callable, Iterable
from contextlib import suppress
from math import inf
from numbers import Integral, Real
from pathlib import Path
from typing import Any

from dnrp_common.errors import InputError
from emulation.model import link_properties
from router.limits import MAX_COST

Reader = Callable[[Any], Any]
Value = str | int | float | bool
Varied = tuple[tuple[str, Value], ...]  # each varied parameter's name, and its value for one network
MOST = 10**6


def whole(least: int = 1, most: float = MOST) -> Callable[[object], int]:
    def read(given: object) -> int:
        value = _parsed(given, int)
        if isinstance(value, Integral) and not isinstance(value, bool) and least <= int(value) <= most:
            return int(value)
        raise InputError(f"must be a whole number {_range(least, most)}, not {value!r}")

    return read


def number(least: float, most: float, or_zero: bool = False) -> Callable[[object], float]:
    def read(given: object) -> float:
        value = _parsed(given, float)
        if isinstance(value, Real) and not isinstance(value, bool):
            exact: Any = value
            if least <= exact <= most or (or_zero and exact == 0):
                return float(value)
        raise InputError(f"must be {'0, or ' * or_zero}a number {_range(least, most)}, not {value!r}")

    return read


def _parsed(given: object, kind: Callable[[str], float]) -> object:
    with suppress(ValueError):
        if isinstance(given, str) and given.isascii():
            return kind(given)
    return given


def _range(least: float, most: float) -> str:
    return f"of at least {least}" if most == inf else f"from {least} to {most}"


def link_property(name: str, expected: str) -> Callable[[object], float]:
    """Written as in an event. The value is a bare number, so that it can be read again, and plotted."""

    def read(given: object) -> float:
        try:
            return link_properties.bare_number(name, link_properties.read_value(name, str(given)))
        except InputError:
            raise InputError(f"must be {expected}, not {given!r}") from None

    return read


def choice(*choices: str) -> Callable[[object], str]:
    def read(given: object) -> str:
        if not isinstance(given, str) or given not in choices:
            raise InputError(f"must be {' or '.join(map(repr, choices))}, not {given!r}")
        return given

    return read


def switch(given: object) -> bool:
    if isinstance(given, str) and given.lower() in ("true", "false"):
        return given.lower() == "true"
    if not isinstance(given, bool):
        raise InputError(f"must be true or false, not {given!r}")
    return given


def path(given: object) -> Path:
    if not isinstance(given, str | os.PathLike) or "\0" in str(given):
        raise InputError(f"must be a path, not {given!r}")
    return Path(given)


def text(given: object) -> str:
    if not isinstance(given, str) or not given.isprintable():
        raise InputError(f"must be one line of text, not {given!r}")
    return given


def as_given(given: object) -> object:
    """For a value that whoever uses it checks."""
    return given


def trials(given: object) -> int | str:
    return "all" if isinstance(given, str) and given == "all" else whole()(given)


def replica_counts(given: object) -> list[int]:
    """From 3, [1, 2, 5], "1,2,5" or "1-5"."""
    counts: set[int] = set()
    for part in _parts(given):
        first, dash, last = part.partition("-") if isinstance(part, str) else (part, "", "")
        ends = [whole()(end.strip() if dash else end) for end in (first, last if dash else first)]
        if ends[0] > ends[1]:
            raise InputError(f"has the range {part}, which runs backwards")
        counts.update(range(ends[0], ends[1] + 1))
    return sorted(counts)


def costs(given: object) -> tuple[int, ...]:
    """Link costs, from "1,2,4" or [1, 2, 4]."""
    return tuple(sorted(set(map(whole(1, MAX_COST), _parts(given)))))


def protocols(given: object) -> list[str]:
    file = isinstance(given, str) and re.fullmatch(r"(.*\.py)(:[^,]*)?", given)
    parts = [given] if file and os.path.isfile(file[1]) else _parts(given)  # a folder's name may hold a comma
    if wrong := [part for part in parts if not isinstance(part, str | os.PathLike)]:
        raise InputError(f"must be a built-in protocol's name or the path of a .py file, not {wrong[0]!r}")
    return list(map(str, parts))


def spec(given: object) -> str:
    """A built-in name or a user's file, with any parameters. Reading it runs no code."""
    if not isinstance(given, str | os.PathLike) or not str(given) or "\0" in str(given):
        raise InputError(f"must be a built-in name or the path of a .py file, not {given!r}")
    return str(given)


def words(given: object) -> str:
    """From "a,b" or ["a", "b"]."""
    return ",".join(map(str, _parts(given)))


def _parts(given: object) -> list[Any]:
    if isinstance(given, str):
        return [part.strip() for part in given.split(",")]
    parts = list(given) if isinstance(given, Iterable) else [given]
    if not parts:
        raise InputError("must not be empty")
    return parts
