"""results.csv has a row for each step, and windows.csv has one for each window of a schedule."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar

from dnrp_common.errors import RunFailed
from experiments.planning.values import Value, Varied
from experiments.storage.tables import Metrics, TableRow, columns_of, network_column, read_table, write_table

RESULTS_FILE, WINDOWS_FILE = "results.csv", "windows.csv"
_TOTALS = ("messages", "bytes", "wire_bytes", "operations")


@dataclass(frozen=True)
class Row(TableRow):
    # These are means over many pairs, and so they move little.
    PRECISE: ClassVar[tuple[str, ...]] = ("unreachable_ms", "stretch")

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
    lead_in_ms: float | None = None
    stretch: float | None = None
    network: str = network_column()
    case: str = ""  # what an experiment's trial happened to, such as a link
    varied: Varied = ()
    metrics: Metrics = field(default=(), compare=False)  # a run's table has those of its other protocols too


COLUMNS = columns_of(Row)


def check_metrics(names: Iterable[str], varied: Iterable[str]) -> None:
    """A header is read without regard to case or to spaces around a name."""
    taken = {name.lower() for name in ("", *COLUMNS, *varied, *dir(Row))}
    for name in names:
        if name.strip().lower() in taken or not name.isprintable():
            raise RunFailed(
                f"the protocol's metric {name!r} cannot be a column of {RESULTS_FILE}: "
                "give it a printable name that no other column has"
            )
        taken.add(name.strip().lower())


def write_rows(path: Path, rows: Sequence[Row], varied: Iterable[str] = ()) -> None:
    write_table(path, Row, rows, varied)


def read_rows(path: Path, vary: Mapping[str, Sequence[Value]] | None = None) -> list[Row]:
    return read_table(path, Row, vary)


@dataclass(frozen=True)
class WindowRow(Row):
    """The window's row of results.csv, and what only a window has."""

    PRECISE = (*Row.PRECISE, "start_s")

    start_s: float = 0.0  # since the schedule began
    events: int = 0
    late_ms: float = 0.0  # the longest that one of them came after its time
    checks: int = 0  # how often the network was found at rest, and had its routes checked

    @staticmethod
    def of(row: Row, **own: Any) -> "WindowRow":
        """results.csv has what events cost. A span of time also costs the routine work, so that is added."""
        cells = vars(row) | own
        cells["metrics"] = ()  # they differ between protocols, which share this file
        for column in _TOTALS:
            if routine := cells[f"routine_{column}"]:
                cells[column] += routine
        return WindowRow(**cells)
