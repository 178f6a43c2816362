"""The log of a router's next-hop changes: one line of JSON for each batch, in format 1.

[time, {neighbour: is up}, [[[distance, anchor, next hops, feasible distance] or null, "prefixes"], ...]]
"""

import json
from functools import lru_cache
from sys import intern
from typing import Any, NamedTuple

from router.protocol import Route, RouteChange


class JournalEntry(NamedTuple):
    time: float
    router: str
    neighbours: dict[str, bool]
    changes: list[RouteChange]


def encode_entry(entry: JournalEntry) -> bytes:
    changes = [(route, " ".join(prefixes)) for route, prefixes in entry.changes]
    return json.dumps([entry.time, entry.neighbours, changes], separators=(",", ":")).encode() + b"\n"


def decode_entry(router: str, line: bytes) -> JournalEntry:
    time, neighbours, changes = json.loads(line)
    return JournalEntry(time, router, neighbours, decode_changes(changes))


def decode_changes(changes: list[Any]) -> list[RouteChange]:
    return [
        (Route(route[0], route[1], tuple(route[2]), route[3]) if route else None, _split(prefixes))
        for route, prefixes in changes
    ]


@lru_cache(maxsize=512)
def _split(prefixes: str) -> list[str]:
    """Router after router logs the same list, so they share one. Nobody changes it."""
    return list(map(intern, prefixes.split()))
