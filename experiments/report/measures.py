"""What is measured, and what things are called in figures and tables."""

from collections.abc import Iterable
from typing import NamedTuple

from experiments.planning.scenario import (
    LINK_FAILURE,
    LINK_RECOVERY,
    OTHER,
    PREFIX_ADD,
    PREFIX_DELETE,
    REPLICA_ADD,
    START,
)
from experiments.storage.results import Row


class Measure(NamedTuple):
    column: str
    title: str
    noun: str  # within a sentence
    logarithmic: bool  # when drawn against replicas

    def of(self, rows: Iterable[Row]) -> list[float]:
        return [getattr(row, self.column) for row in rows]


MESSAGES = Measure("messages", "Messages", "messages", False)
OPERATIONS = Measure("operations", "Operations", "operations", True)
FRAMES = Measure("frames", "Frames", "frames", False)
BYTES = Measure("bytes", "Bytes", "bytes", False)
TIME = Measure("convergence_ms", "Convergence (ms)", "convergence time", False)
MEASURES = (MESSAGES, OPERATIONS, FRAMES, BYTES, TIME)
BEYOND_THE_PAPER = (FRAMES, BYTES, TIME)

EVENT_NAMES = {
    PREFIX_ADD: "New prefix",
    PREFIX_DELETE: "Replica deleted",
    REPLICA_ADD: "Replica added",
    LINK_FAILURE: "Link failure",
    LINK_RECOVERY: "Link recovery",
    OTHER: "Other steps",
    START: "Start-up",
}


def event_name(kind: str) -> str:
    return EVENT_NAMES.get(kind, kind)


def protocol_name(protocol: str) -> str:
    return protocol.upper() if protocol in ("dnrp", "ils") else protocol


def number(value: float, signed: bool = False) -> str:
    decimals = 0 if abs(value) >= 100 or value == round(value) else 1 if abs(value) >= 1 else 2
    return f"{value:{'+' if signed and value else ''},.{decimals}f}".replace("-", "\N{MINUS SIGN}")


def listed(words: Iterable[object]) -> str:
    *rest, last = map(str, words)
    return f"{', '.join(rest)} and {last}" if rest else last


def replicas_phrase(counts: list[int]) -> str:
    return f"{listed(counts)} replica{'' if counts == [1] else 's'}"
