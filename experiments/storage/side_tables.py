"""The CSV files that stand beside results.csv, such as timeline.csv and traffic.csv."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from emulation.checks.loops import SeenLoop
from emulation.network import RunningNetwork
from emulation.record.recorder import Happening
from emulation.traffic.flows import ANSWERED, Fate, FlowLog, FlowSecond, LatencyCount
from emulation.traffic.forwarders import ForwarderStep
from experiments.planning.jobs import Job
from experiments.planning.values import Varied
from experiments.storage.delivery import DELIVERY_FILE, FlowRow
from experiments.storage.results import WINDOWS_FILE, WindowRow
from experiments.storage.tables import R, TableRow, append_rows, network_column, write_table

TRAFFIC_FILE, FORWARDERS_FILE, TIMELINE_FILE = "traffic.csv", "forwarders.csv", "timeline.csv"
LOOPS_FILE, LATENCIES_FILE, INTERESTS_FILE = "loops.csv", "latencies.csv", "interests.csv"
_Cells = Callable[[Any], dict[str, Any]]


@dataclass(frozen=True)
class NetworkRow(TableRow):
    """The first columns of a table. They mean what they do in results.csv, and so does the later `network`."""

    protocol: str
    replicas: int
    placement: int
    trial: int


@dataclass(frozen=True)
class TrafficRow(FlowSecond, NetworkRow):
    PRECISE = ("hops",)
    network: str = network_column()
    varied: Varied = ()


@dataclass(frozen=True)
class LatencyRow(LatencyCount, NetworkRow):
    PRECISE = ("latency_ms",)
    network: str = network_column()
    varied: Varied = ()


@dataclass(frozen=True)
class InterestRow(NetworkRow):
    PRECISE = ("time_s", "second", "latency_ms")
    flow: int
    name: str
    time_s: float  # when it was due, on the capture's clock
    outcome: str
    # These four are empty unless it was answered.
    latency_ms: float | None
    hops: int | None
    answered_by: str | None
    from_cache: bool | None
    retries: int
    second: float  # when it was due, since the network's first flow began
    network: str = network_column()
    varied: Varied = ()


@dataclass(frozen=True)
class ForwarderRow(ForwarderStep, NetworkRow):
    network: str = network_column()
    varied: Varied = ()


@dataclass(frozen=True)
class LoopRow(SeenLoop, NetworkRow):
    PRECISE = ("start_ms", "length_ms")
    network: str = network_column()
    varied: Varied = ()


@dataclass(frozen=True)
class TimelineRow(NetworkRow):
    PRECISE = ("second", "time_s")
    second: float | None  # since the network's first flow began, if it has had one
    step: int
    event: str
    time_s: float | None = None  # on the capture's clock
    network: str = network_column()
    varied: Varied = ()


# Every CSV file that a run may have beside results.csv, and the type of its rows.
SIDE_TABLES: dict[str, type[TableRow]] = {
    TIMELINE_FILE: TimelineRow,
    LOOPS_FILE: LoopRow,
    WINDOWS_FILE: WindowRow,
    TRAFFIC_FILE: TrafficRow,
    LATENCIES_FILE: LatencyRow,
    INTERESTS_FILE: InterestRow,
    FORWARDERS_FILE: ForwarderRow,
    DELIVERY_FILE: FlowRow,
}


class TrafficFiles:
    """Writes one network's timeline, loops, flows and forwarders. Each file appears with its first row."""

    def __init__(self, network: RunningNetwork, job: Job, trial_of: Callable[[int], int]) -> None:
        """`trial_of` gives the trial of a step."""
        self._network = network
        self._folder = network.folder
        self._job = job
        self._traffic = network.traffic
        self._trial_of = trial_of
        self._written: dict[str, int] = {}
        if job.options.save_interests:
            network.traffic.listeners.append(self._save_interests)

    def traffic_rows(self) -> list[TrafficRow]:
        return self._labelled(
            TrafficRow, sorted(self._traffic.seconds, key=lambda row: (row.second, row.flow))
        )

    def forwarder_rows(self) -> list[ForwarderRow]:
        return self._labelled(ForwarderRow, self._traffic.forwarders.rows)

    def save_new_rows(self) -> None:
        self._append(TRAFFIC_FILE, TrafficRow, self._traffic.seconds)
        self._append(FORWARDERS_FILE, ForwarderRow, self._traffic.forwarders.rows)
        self._append(LOOPS_FILE, LoopRow, self._network.loops)
        self._append(TIMELINE_FILE, TimelineRow, self._network.recorder.timeline, self._timed)

    def save_all(self) -> None:
        """At the end, when the flows' last Interests have been counted too."""
        if self._network.recorder.timeline:
            rows = self._labelled(TimelineRow, self._network.recorder.timeline, self._timed)
            write_table(self._folder / TIMELINE_FILE, TimelineRow, rows)
        if self._traffic.flows:
            write_table(self._folder / TRAFFIC_FILE, TrafficRow, self.traffic_rows(), dict(self._job.varied))
            latencies = self._labelled(LatencyRow, self._traffic.latencies())
            write_table(self._folder / LATENCIES_FILE, LatencyRow, latencies, dict(self._job.varied))
        if self._traffic.forwarders.rows:
            write_table(self._folder / FORWARDERS_FILE, ForwarderRow, self.forwarder_rows())

    def _save_interests(self, flow: FlowLog, second: FlowSecond, fates: Sequence[Fate]) -> None:
        shared: dict[str, Any] = self._job.columns | {
            "trial": self._trial_of(second.step),
            "flow": flow.number,
        }
        self._write(INTERESTS_FILE, [InterestRow(**shared, **self._cells_of(flow, fate)) for fate in fates])

    def _cells_of(self, flow: FlowLog, fate: Fate) -> dict[str, Any]:
        answer = {
            "latency_ms": round(1000 * fate.latency, 3),
            "hops": fate.hops,
            "answered_by": None
            if fate.answered_by is None
            else self._network.wiring.routers[fate.answered_by],
            "from_cache": fate.from_cache,
        }
        return {
            "name": flow.name_of(fate),
            "outcome": fate.outcome,
            "retries": fate.retries,
            **(answer if fate.outcome == ANSWERED else dict.fromkeys(answer)),
            **self._times(fate.sent_at),
        }

    def _timed(self, happening: Happening) -> dict[str, Any]:
        return {"step": happening.step, "event": happening.event, **self._times(happening.time)}

    def _times(self, time: float) -> dict[str, float | None]:
        origin = self._traffic.origin
        return {
            "second": None if origin is None else round(time - origin, 4) + 0.0,  # not -0.0
            "time_s": round(self._network.wires.capture_time_ns(time) / 1e9, 6),
        }

    def _append(self, name: str, kind: type[R], measured: Sequence[Any], cells: _Cells = vars) -> None:
        self._write(name, self._labelled(kind, measured[self._written.get(name, 0) :], cells))

    def _write(self, name: str, rows: Sequence[TableRow]) -> None:
        if not rows:
            return
        if name in self._written:
            append_rows(self._folder / name, rows)
        else:
            write_table(self._folder / name, type(rows[0]), rows)
        self._written[name] = self._written.get(name, 0) + len(rows)

    def _labelled(self, kind: type[R], measured: Sequence[Any], cells: _Cells = vars) -> list[R]:
        network = self._job.columns
        return [kind(**network | {"trial": self._trial_of(row.step)} | cells(row)) for row in measured]
