"""The flows of a run that carried traffic, by network, and the table of their totals."""

from collections.abc import Iterable, Sequence

from dnrp_common.wording import printable
from emulation.model.events import quote
from emulation.traffic.flows import add_up
from experiments.analysis.saved_run import SavedRun
from experiments.analysis.tables import Amount, Cell, Line, ResultTable
from experiments.storage.side_tables import TrafficRow

_MOST_SHOWN = 16
_LEGEND = (
    "An Interest that is not answered is either Nacked, or times out at the end of its lifetime.",
    "Bytes count only the content. The last three columns cover only the Interests that were answered.",
)


def by_flow(rows: Iterable[TrafficRow]) -> dict[str, list[TrafficRow]]:
    """A flow that was stopped and started again appears twice, so each has its number."""
    flows: dict[str, list[TrafficRow]] = {}
    for row in sorted(rows, key=lambda row: (row.flow, row.second)):
        flows.setdefault(printable(f"{row.flow}: {quote(row.router)} {row.prefix}"), []).append(row)
    return flows


def traffic_table(run: SavedRun, rows: Sequence[TrafficRow]) -> ResultTable:
    """A line for each flow of each network."""
    lines: list[Line] = []
    for own in run.by_network(rows).values():
        words = {"protocol": own[0].protocol, **run.setting_of(run.network_of(own[0]))}
        lines += [(words | {"flow": flow}, _totals(seconds)) for flow, seconds in by_flow(own).items()]
    return ResultTable("flows", "Interests of each flow", lines, _LEGEND, is_detail=len(lines) > _MOST_SHOWN)


def _totals(seconds: Sequence[TrafficRow]) -> dict[str, Cell]:
    totals = add_up(seconds)

    def amount(value: float | None, decimals: int) -> Cell:
        return "" if value is None else Amount(value, decimals=decimals)

    return {
        "sent": Amount(totals.sent),
        "answered": Amount(totals.answered),
        # Rounded down, so that 100.0 means that nothing was lost.
        "%": amount(1000 * totals.answered // totals.sent / 10 if totals.sent else None, 1),
        "nacked": Amount(totals.nacked),
        "timed out": Amount(totals.timed_out),
        "bytes": Amount(totals.bytes),
        "latency ms": amount(totals.latency_ms, 1),
        "hops": amount(totals.hops, 2),
        "hit ratio": amount(totals.hit_ratio, 3),
    }
