"""What a delivery run shows: a table and a figure of its flows."""

from collections.abc import Sequence
from statistics import fmean, median
from typing import TYPE_CHECKING

from experiments.analysis.tables import Amount, Cell, Table
from experiments.analysis.verdicts import Comparison
from experiments.storage.traffic import DELIVERY_FILE
from experiments.workloads.delivery.results import FlowRow, grouped
from experiments.workloads.view import View

if TYPE_CHECKING:
    from experiments.report.page.markup import Picture

_LEGEND = (
    "lost: Nacked or expired while a path existed. cut off: unanswered while none did.",
    "outage: a flow's longest wait for Data; the median flow, then the longest.",
    "stretch: cost travelled over the shortest; the mean flow, then the worst Interest.",
    "looped: came back to a router. retried: sent on to a second next hop.",
)


class DeliveryView(View):
    title = "Delivery of Interests"

    def comparisons(self) -> list[Comparison]:
        """Its links are chosen for the flows that cross them, so they are no sample of what routing costs."""
        return []

    def tables(self) -> list[Table]:
        if not (rows := self.run.read(DELIVERY_FILE, FlowRow)):
            return []
        lines = []
        for (change, protocol, replicas, varied), flows in grouped(rows).items():
            words = {"event": change, "protocol": protocol, "replicas": replicas, **dict(varied)}
            lines.append(({heading: str(word) for heading, word in words.items()}, _totals(flows)))
        notes = list(_LEGEND)
        if late := sum(row.lost_after_settling for row in rows):
            notes.append(
                f"note: {late:,} of the lost Interests were sent after the routes had settled. Unless links are "
                "lossy, the machine was overloaded: use fewer --flows or a longer --interval."
            )
        interval = self.run.parameters.get("interval")  # None if it is varied
        pace = f", one every {1000 * interval:g} ms in each flow" if isinstance(interval, float) else ""
        return [Table("delivery", f"Interests{pace}", lines, notes)]

    def figures(self) -> list["Picture"]:
        from experiments.workloads.delivery.figure import draw_flows  # matplotlib is slow to import

        rows = self.run.read(DELIVERY_FILE, FlowRow)
        return [draw_flows(self.run, rows), *super().figures()] if rows else super().figures()


def _totals(rows: Sequence[FlowRow]) -> dict[str, Cell]:
    outages = [row.outage_ms for row in rows if row.outage_ms is not None]
    stretches = [row.stretch for row in rows if row.stretch is not None]

    def total(column: str) -> Amount:
        return Amount(sum(getattr(row, column) for row in rows))

    return {
        "flows": Amount(len(rows)),
        "sent": total("sent"),
        "lost": total("lost"),
        "cut off": total("cut_off"),
        "outage ms": Amount(median(outages), decimals=0) if outages else "",
        "longest": Amount(max(outages), decimals=0) if outages else "",
        "stretch": Amount(fmean(stretches), decimals=2) if stretches else "",
        "worst": Amount(max(row.worst_stretch or 0 for row in rows), decimals=2) if stretches else "",
        "looped": total("looped"),
        "retried": total("retried"),
    }
