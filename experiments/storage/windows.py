"""windows.csv: one row for each window of a schedule."""

from dataclasses import dataclass
from typing import Any

from experiments.storage.results import Row

WINDOWS_FILE = "windows.csv"
_TOTALS = ("messages", "bytes", "wire_bytes", "operations")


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
