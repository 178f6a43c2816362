"""The section on traffic: each flow's totals, and a figure of delivery and latency over time."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple, TypeVar

from dnrp_common.wording import printable
from emulation.model.events import quote
from emulation.traffic.flows import add_up
from experiments.analysis.saved_run import SavedRun
from experiments.report.page.markup import Section, bullets, figure, table, tag
from experiments.storage.tables import Varied
from experiments.storage.traffic import (
    TIMELINE_FILE,
    TRAFFIC_FILE,
    NetworkRow,
    TimelineRow,
    TrafficRow,
    overload_warnings,
    read_if_there,
)

FIGURES = ("sent", "answered", "%", "nacked", "timed out", "bytes", "latency ms")
_TITLE = "Traffic"
_LEGEND = (
    "An Interest that is not answered is either Nacked, or times out at the end of its lifetime. Bytes are "
    "those of the content, and the latency is the mean of the answered Interests."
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


def traffic_table(run: SavedRun) -> tuple[list[str], list[list[str]]]:
    """The headings that stand before FIGURES, and a line for each flow of each network."""
    return _table(by_network(run, read_if_there(run.folder / TRAFFIC_FILE, TrafficRow, run.manifest)))


def traffic_section(run: SavedRun) -> Section:
    networks = by_network(run, read_if_there(run.folder / TRAFFIC_FILE, TrafficRow, run.manifest))
    warnings = [f"Warning: {warning}" for warning in overload_warnings(run.manifest)]
    body = [bullets(warnings)] if warnings else []
    if networks:
        from experiments.report.figures.traffic import draw_traffic  # matplotlib is slow to import

        timelines = by_network(run, read_if_there(run.folder / TIMELINE_FILE, TimelineRow, run.manifest))
        picture = draw_traffic(run, networks, timelines)
        body.append(figure(picture))
        if run.experiment != "delivery":  # which has its own table of flows
            labels, lines = _table(networks)
            body += [table([*labels, *FIGURES], lines, labels=len(labels)), tag("p", _LEGEND)]
    return Section(_TITLE, body)


def _table(networks: dict[NetworkKey, list[TrafficRow]]) -> tuple[list[str], list[list[str]]]:
    columns = distinguishing_columns(networks) if networks else []
    return [*columns, "flow"], [
        [*(printable(str(network.values()[name])) for name in columns), flow, *_figures(seconds)]
        for network, rows in networks.items()
        for flow, seconds in by_flow(rows).items()
    ]


def _figures(seconds: Sequence[TrafficRow]) -> list[str]:
    sent, answered, nacked, timed_out, size, latency = add_up(seconds)
    # Rounded down, so that 100.0 means that nothing was lost.
    share = f"{1000 * answered // sent / 10:.1f}" if sent else "-"
    return [
        *(f"{count:,}" for count in (sent, answered)),
        share,
        *(f"{count:,}" for count in (nacked, timed_out, size)),
        "-" if latency is None else f"{latency:,.1f}",
    ]
