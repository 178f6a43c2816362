"""A router's log of what changed in it. Each batch is a line of JSON in one of two files, or in both.

routes  [time, {neighbour: is up}, [[[distance, anchor, next hops, feasible distance] or null, "prefixes"], ...]]
states  [time, [[[state, awaited neighbours, successor, feasible distance] or null, "prefixes"], ...]]

In the second, null stands for PASSIVE. The line [time, null] says that the router was killed.
"""

import json
from collections.abc import Sequence
from functools import lru_cache
from sys import intern
from typing import Any, BinaryIO, NamedTuple

from router import fast_json
from router.protocol import Route, RouteChange, Search, SearchChange


class JournalEntry(NamedTuple):
    time: float
    router: str
    neighbours: dict[str, bool]  # those that went up or down
    changes: list[RouteChange]
    searches: Sequence[SearchChange] = ()
    killed: bool = False  # it lost all of its routes and neighbours at once


class JournalWriter:
    def __init__(self, routes: BinaryIO, states: BinaryIO | None = None, origin: float = 0.0) -> None:
        """`origin` is added to every time, which puts it on the capture's clock."""
        self.files = [routes, states] if states else [routes]
        self.origin = origin

    def write(self, entry: JournalEntry) -> None:
        time = entry.time + self.origin
        if self.files[1:] and (entry.searches or entry.killed):
            _write_line(self.files[1], [time, None if entry.killed else _joined(entry.searches)])
        if entry.changes or entry.neighbours:
            _write_line(self.files[0], [time, entry.neighbours, _joined(entry.changes)])

    def close(self) -> None:
        for file in self.files:
            file.close()


def _joined(changes: Sequence[tuple[object, list[str]]]) -> list[tuple[object, str]]:
    return [(news, " ".join(prefixes)) for news, prefixes in changes]


def _write_line(file: BinaryIO, value: object) -> None:
    file.write(json.dumps(value, separators=(",", ":")).encode() + b"\n")
    file.flush()


def decode_entry(router: str, line: bytes, origin: float = 0.0) -> JournalEntry:
    time, neighbours, changes = fast_json.loads(line)
    return JournalEntry(time - origin, router, neighbours, decode_changes(changes))


def decode_states(router: str, line: bytes, origin: float = 0.0) -> JournalEntry:
    time, changes = fast_json.loads(line)
    searches = [
        (Search(search[0], tuple(search[1]), *search[2:]) if search else None, _split(prefixes))
        for search, prefixes in changes or ()
    ]
    return JournalEntry(time - origin, router, {}, [], searches, killed=changes is None)


def decode_changes(changes: list[Any]) -> list[RouteChange]:
    return [
        (Route(route[0], route[1], tuple(route[2]), route[3]) if route else None, _split(prefixes))
        for route, prefixes in changes
    ]


@lru_cache(maxsize=512)
def _split(prefixes: str) -> list[str]:
    """Router after router logs the same list, so they share one. Nobody changes it."""
    return list(map(intern, prefixes.split()))
