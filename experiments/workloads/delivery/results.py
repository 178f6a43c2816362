"""delivery.csv: one row for each flow in each step, and the figures that sum them up."""

import csv
import io
from collections.abc import Iterable, Sequence
from dataclasses import astuple, dataclass, fields
from pathlib import Path
from statistics import fmean, median
from typing import Any

from dnrp_common.errors import InputError
from dnrp_common.files import replace_file
from dnrp_common.text import read_text

DELIVERY_FILE = "delivery.csv"
CARRIER_LOSS, SILENT, RECOVERY = CHANGES = ("carrier-loss", "silent", "recovery")
LABELS = ("event", "protocol", "replicas")
FIGURES = (
    "flows",
    "sent",
    "lost",
    "cut off",
    "outage ms",
    "longest",
    "stretch",
    "worst",
    "looped",
    "retried",
)
_LEGEND = (
    "lost: Nacked or expired while a path existed. cut off: unanswered while none did.",
    "outage: a flow's longest wait for Data; the median flow, then the longest.",
    "stretch: cost travelled over the shortest; the mean flow, then the worst Interest.",
    "looped: came back to a router. retried: sent on to a second next hop.",
)


@dataclass(frozen=True)
class FlowRow:
    protocol: str
    replicas: int
    trial: int
    step: int
    change: str
    # These two start with a fixed word, so that no spreadsheet takes a router's name for a formula.
    event: str
    flow: str
    sent: int
    answered: int
    nacked: int
    timed_out: int
    cut_off: int  # unanswered while no path existed; counted in none of the three before
    lost_after_settling: int
    outage_ms: float | None
    stretch: float | None
    worst_stretch: float | None
    looped: int
    retried: int

    @property
    def lost(self) -> int:
        return self.nacked + self.timed_out


def write_flows(path: Path, rows: Iterable[FlowRow]) -> None:
    text = io.StringIO()
    header = [field.name for field in fields(FlowRow)]
    csv.writer(text, lineterminator="\n").writerows([header, *map(astuple, rows)])
    replace_file(path, text.getvalue().encode())


def read_flows(path: Path) -> list[FlowRow]:
    reader = csv.DictReader(io.StringIO(read_text(path)[0]), restval="")
    try:
        return [FlowRow(*(_cell(each.type, line[each.name]) for each in fields(FlowRow))) for line in reader]
    except KeyError as error:
        raise InputError(f"{path} has no column {error}") from None
    except (ValueError, csv.Error) as error:
        raise InputError(f"{path}, line {reader.line_num}: {error}") from None


def _cell(sort: object, text: str) -> Any:
    if sort is str:
        return text
    if not text and sort is not int:
        return None
    number = int(text) if sort is int else float(text)
    if not 0 <= number < 2**63:
        raise ValueError(f"{text!r} is out of range")
    return number


def grouped(rows: Iterable[FlowRow]) -> dict[tuple[str, str, int], list[FlowRow]]:
    """By change, protocol and replicas, in the order in which they are shown."""
    groups: dict[tuple[str, str, int], list[FlowRow]] = {}
    for row in sorted(rows, key=lambda row: ((*CHANGES, row.change).index(row.change), row.replicas)):
        groups.setdefault((row.change, row.protocol, row.replicas), []).append(row)
    return groups


def summary_cells(rows: Iterable[FlowRow]) -> list[list[str]]:
    """A line under LABELS and FIGURES for each group."""
    return [[*map(str, key), *_figures(group)] for key, group in grouped(rows).items()]


def explanations(rows: Iterable[FlowRow]) -> list[str]:
    """What the table's columns mean, and a warning if it shows more than what routing did."""
    if late := sum(row.lost_after_settling for row in rows):
        return [
            *_LEGEND,
            f"note: {late:,} of the lost Interests were sent after the routes had settled. Unless links are "
            "lossy, the machine was overloaded: use fewer --flows or a longer --interval.",
        ]
    return list(_LEGEND)


def _figures(rows: Sequence[FlowRow]) -> list[str]:
    outages = [row.outage_ms for row in rows if row.outage_ms is not None]
    stretches = [row.stretch for row in rows if row.stretch is not None]

    def total(column: str) -> str:
        return f"{sum(getattr(row, column) for row in rows):,}"

    return [
        str(len(rows)),
        *map(total, ("sent", "lost", "cut_off")),
        f"{median(outages):,.0f}" if outages else "-",
        f"{max(outages):,.0f}" if outages else "-",
        f"{fmean(stretches):.2f}" if stretches else "-",
        f"{max(row.worst_stretch or 0 for row in rows):.2f}" if stretches else "-",
        *map(total, ("looped", "retried")),
    ]
