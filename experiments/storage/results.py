"""results.csv: one row for each step."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from experiments.storage.tables import (
    TableRow,
    Value,
    Varied,
    append_rows,
    columns_of,
    read_table,
    write_table,
)

__all__ = ["COLUMNS", "RESULTS_FILE", "Row", "Value", "Varied", "append_rows", "read_rows", "write_rows"]

RESULTS_FILE = "results.csv"


@dataclass(frozen=True)
class Row(TableRow):
    protocol: str
    replicas: int
    trial: int
    step: int
    event: str  # starts with a word of the event language, so no spreadsheet takes it for a formula
    messages: int
    frames: int
    bytes: int
    entries: int | None  # these four and `operations` are not known of a real daemon
    updates: int | None
    queries: int | None
    replies: int | None
    retransmissions: int
    acks: int
    hellos: int
    operations: int | None
    convergence_ms: float
    loops: int
    correct: bool
    kind: str
    link_class: str
    senders: int
    unnoticed_links: int
    # Runs of release 0.1 lack the columns from here on. None means "not measured".
    placement: int = 1
    wire_bytes: int | None = None
    routes_ms: float | None = None
    timeouts: int | None = None
    cuts_anchor: bool | None = None
    core_wait_ms: float | None = None
    queue_drops: int | None = None
    uncaptured_frames: int | None = None
    routers: int | None = None
    links: int | None = None
    duration_ms: float | None = None
    hello_bytes: int | None = None
    loop_ms: float | None = None
    unreachable_ms: float | None = None
    state: int | None = None
    routine_messages: int | None = None
    routine_frames: int | None = None
    routine_bytes: int | None = None
    routine_wire_bytes: int | None = None
    routine_operations: int | None = None
    varied: Varied = ()


COLUMNS = columns_of(Row)


def write_rows(path: Path, rows: Sequence[Row], varied: Iterable[str] = ()) -> None:
    write_table(path, Row, rows, varied)


def read_rows(path: Path, vary: Mapping[str, Sequence[Value]] | None = None) -> list[Row]:
    return read_table(path, Row, vary)
