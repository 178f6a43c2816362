"""The flows of a run that carried traffic, by network, and the table of their totals."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple, TypeVar

from dnrp_common.wording import printable
from emulation.model.events import quote
from emulation.traffic.flows import add_up
from experiments.analysis.saved_run import SavedRun
from experiments.analysis.tables import Amount, Cell, ResultTable
from experiments.planning.values import Varied
from experiments.storage.side_tables import NetworkRow, TrafficRow

_LEGEND = (
    "An Interest that is not answered is either Nacked, or times out at the end of its lifetime.",
    "Bytes are those of the content, and the latency is the mean of the answered Interests.",
)

N = TypeVar("N", bound=NetworkRow)


class NetworkKey(NamedTuple):
    protocol: str
    replicas: int
    placement: int
    trial: int | None  # if the whole network is one trial
    varied: Varied

    def values(self) -> dict[str, object]:
        return {name: value for name, value in self._asdict().items() if name != "varied"} | dict(self.varied)


def by_network(run: SavedRun, rows: Iterable[N]) -> dict[NetworkKey, list[N]]:
    networks: dict[NetworkKey, list[N]] = {}
    for row in rows:
        key = NetworkKey(
            row.protocol, row.replicas, row.placement, row.trial if run.repeats_script else None, row.varied
        )
        networks.setdefault(key, []).append(row)
    return networks


def distinguishing_columns(networks: Iterable[NetworkKey]) -> list[str]:
    """The protocol, and whatever else tells these networks apart."""
    values = [network.values() for network in networks]
    return [name for name in values[0] if name == "protocol" or len({each[name] for each in values}) > 1]


def by_flow(rows: Iterable[TrafficRow]) -> dict[str, list[TrafficRow]]:
    """A flow that was stopped and started again appears twice, so each has its number."""
    flows: dict[str, list[TrafficRow]] = {}
    for row in sorted(rows, key=lambda row: (row.flow, row.second)):
        flows.setdefault(printable(f"{row.flow}: {quote(row.router)} {row.prefix}"), []).append(row)
    return flows


def traffic_table(networks: dict[NetworkKey, list[TrafficRow]]) -> ResultTable:
    """A line for each flow of each network."""
    columns = distinguishing_columns(networks) if networks else []
    lines = [
        ({name: str(network.values()[name]) for name in columns} | {"flow": flow}, _totals(seconds))
        for network, rows in networks.items()
        for flow, seconds in by_flow(rows).items()
    ]
    return ResultTable("flows", "Interests", lines, _LEGEND)


def _totals(seconds: Sequence[TrafficRow]) -> dict[str, Cell]:
    sent, answered, nacked, timed_out, size, latency = add_up(seconds)
    return {
        "sent": Amount(sent),
        "answered": Amount(answered),
        # Rounded down, so that 100.0 means that nothing was lost.
        "%": Amount(1000 * answered // sent / 10, decimals=1) if sent else "",
        "nacked": Amount(nacked),
        "timed out": Amount(timed_out),
        "bytes": Amount(size),
        "latency ms": "" if latency is None else Amount(latency, decimals=1),
    }
