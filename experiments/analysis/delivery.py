"""What the flows of a delivery run got while a link or a router changed."""

from collections.abc import Sequence
from statistics import fmean, median

from experiments.analysis.datasets import Dataset
from experiments.analysis.groups import Condition, Group
from experiments.analysis.measures import Measure
from experiments.analysis.samples import Design, Sample
from experiments.analysis.saved_run import SavedRun
from experiments.analysis.tables import Amount, Cell, ResultTable
from experiments.storage.delivery import DELIVERY_FILE, FlowRow, grouped
from experiments.workloads.delivery.plan import KINDS

_LOST = Measure("lost", "Interests lost", "lost Interests", judged=True, rare=True)
_OUTAGE = Measure("outage_ms", "Outage (ms)", "outage", judged=True, rare=True)
_LEGEND = (
    "An Interest is lost if it was Nacked or expired while a path existed, and cut off if no path existed.",
    "A flow's outage is its longest wait for Data, minus the interval between its Interests. "
    "The table gives the median outage and the longest.",
    "Stretch is the cost of the path that an Interest took, divided by the shortest distance. The table "
    "gives its mean and its worst value.",
    "An Interest looped if it came back to a router, and was retried if it was sent on to a second next hop.",
)


class Deliveries(Dataset):
    name, title = "delivery-means", "The average flow across the failed link or router"
    offered = (_LOST, _OUTAGE)

    def __init__(self, run: SavedRun) -> None:
        super().__init__(run)
        self.rows = run.read(DELIVERY_FILE, FlowRow)
        self._flows = {
            (Group(KINDS[change], Condition(varied, replicas)), protocol): flows
            for (change, protocol, replicas, varied), flows in grouped(self.rows).items()
            if change in KINDS
        }

    def groups(self) -> list[Group]:
        return list(dict.fromkeys(group for group, _ in self._flows))

    def sample(self, group: Group, protocol: str) -> Sample:
        flows = self._flows.get((group, protocol), [])
        return Sample(flows, [(flow.placement, flow.event) for flow in flows], Design())


def delivery_table(run: SavedRun, rows: Sequence[FlowRow]) -> ResultTable:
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
    interval = run.parameters.get("interval")  # None if it is varied
    pace = f", one every {1000 * interval:g} ms in each flow" if isinstance(interval, float) else ""
    return ResultTable("delivery", f"Interests{pace}", lines, notes)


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
