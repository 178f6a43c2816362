"""delivery.csv: one row for each flow in each step."""

from collections.abc import Iterable
from dataclasses import dataclass

from experiments.planning.values import Varied
from experiments.storage.tables import TableRow, network_column

DELIVERY_FILE = "delivery.csv"
CHANGES = ("carrier-loss", "silent", "recovery", "crash", "restart")
CARRIER_LOSS, SILENT, RECOVERY, CRASH, RESTART = CHANGES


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
    placement: int = 1
    network: str = network_column()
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
