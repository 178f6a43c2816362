"""What a delivery run shows: a table and a figure of its flows."""

from collections.abc import Sequence
from statistics import fmean, median
from typing import TYPE_CHECKING

from experiments.analysis.conclusions import who_won
from experiments.analysis.groups import Condition, Group
from experiments.analysis.intervals import Cells, Design
from experiments.analysis.measures import Measure
from experiments.analysis.samples import OPEN, Pairs
from experiments.analysis.tables import Amount, Cell, ResultTable
from experiments.analysis.verdicts import Comparison, rivals
from experiments.report.views.base import View
from experiments.storage.delivery import DELIVERY_FILE, FlowRow, grouped
from experiments.workloads.delivery.plan import KINDS

if TYPE_CHECKING:
    from experiments.report.figures import Picture

_LOST = Measure("lost", "Interests lost", "lost Interests")
_OUTAGE = Measure("outage_ms", "Outage (ms)", "outage")
_EXTENT = (
    "This holds for the mean flow and one placement of the anchors. An event that no flow noticed has no "
    "verdict; a shorter --interval notices more."
)
_LEGEND = (
    "lost: Nacked or expired while a path existed. cut off: unanswered while none did.",
    "outage: a flow's longest wait for Data; the median flow, then the longest.",
    "stretch: cost travelled over the shortest; the mean flow, then the worst Interest.",
    "looped: came back to a router. retried: sent on to a second next hop.",
)


class DeliveryView(View):
    title = "Delivery of Interests"

    def comparisons(self) -> list[Comparison]:
        """Of the flows alone. The events are chosen for those, so they are no sample of what routing costs."""
        groups = grouped(self.run.read(DELIVERY_FILE, FlowRow))
        comparisons = []
        for ours, theirs in rivals(self.run):
            for (change, protocol, replicas, varied), flows in groups.items():
                if protocol == ours and change in KINDS:
                    group = Group(KINDS[change], Condition(varied, replicas))
                    others = groups.get((change, theirs, replicas, varied), [])
                    comparisons += [
                        Comparison(group, measure, (ours, theirs), pairs)
                        for measure in (_LOST, _OUTAGE)
                        if (pairs := _paired(flows, others, measure)) and any(pairs.means)
                    ]
        return comparisons

    def conclusions(self) -> list[str]:
        if not (comparisons := self.comparisons()):
            return []
        sentences = [who_won(self.run, comparisons), _EXTENT]
        if any(each.pairs.outcome == OPEN for each in comparisons):
            sentences.append("More --trials decide more.")
        return list(filter(None, sentences))

    def tables(self) -> list[ResultTable]:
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
        return [ResultTable("delivery", f"Interests{pace}", lines, notes)]

    def figures(self) -> list["Picture"]:
        from experiments.report.figures.delivery import draw_flows  # matplotlib is slow to import

        rows = self.run.read(DELIVERY_FILE, FlowRow)
        return [draw_flows(self.run, rows), *super().figures()] if rows else super().figures()


def _paired(ours: Sequence[FlowRow], theirs: Sequence[FlowRow], measure: Measure) -> Pairs | None:
    """Flows that met the same event depend on one another, so their mean is one value."""
    first, second = _by_event(ours, measure), _by_event(theirs, measure)
    if not (shared := [event for event in first if event in second]):
        return None
    cells = {event: first[event] for event in shared}, {event: second[event] for event in shared}
    return Pairs(*cells, (Design(), Design()), measure.margin)


def _by_event(rows: Sequence[FlowRow], measure: Measure) -> Cells:
    values: dict[str, list[float]] = {}
    for row in rows:
        if (value := measure.of(row)) is not None:
            values.setdefault(row.event, []).append(value)
    return {(1, event): fmean(each) for event, each in values.items()}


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
