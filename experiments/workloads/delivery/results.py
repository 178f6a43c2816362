"""delivery.csv: one row for each flow in each step, and the figures that sum them up."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from statistics import fmean, median

from experiments.storage.tables import TableRow, Varied

CARRIER_LOSS, SILENT, RECOVERY = CHANGES = ("carrier-loss", "silent", "recovery")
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
class FlowRow(TableRow):
    PRECISE = ("stretch", "worst_stretch")

    protocol: str
    replicas: int
    trial: int
    step: int
    change: str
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
    varied: Varied = ()

    @property
    def lost(self) -> int:
        return self.nacked + self.timed_out


def grouped(rows: Iterable[FlowRow]) -> dict[tuple[str, str, int, Varied], list[FlowRow]]:
    """By change, protocol, replicas and varied values, in the order in which they are shown."""
    groups: dict[tuple[str, str, int, Varied], list[FlowRow]] = {}
    for row in sorted(rows, key=lambda row: ((*CHANGES, row.change).index(row.change), row.replicas)):
        groups.setdefault((row.change, row.protocol, row.replicas, row.varied), []).append(row)
    return groups


def labels(rows: Sequence[FlowRow]) -> list[str]:
    return ["event", "protocol", "replicas", *dict(rows[0].varied)]


def summary_cells(rows: Iterable[FlowRow]) -> list[list[str]]:
    """A line under `labels` and FIGURES for each group."""
    return [
        [*map(str, [*key, *dict(varied).values()]), *_figures(group)]
        for (*key, varied), group in grouped(rows).items()
    ]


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
