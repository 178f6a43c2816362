"""The files of a network that carries traffic: traffic.csv, forwarders.csv and timeline.csv."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from dnrp_common.errors import InputError
from dnrp_common.wording import printable, quoted
from emulation.traffic.driver import TimedEvent, TrafficDriver
from emulation.traffic.flows import FlowSecond
from emulation.traffic.forwarders import ForwarderStep
from experiments.planning.jobs import Job
from experiments.storage.tables import R, TableRow, Varied, append_rows, read_table, write_table

TRAFFIC_FILE, FORWARDERS_FILE, TIMELINE_FILE = "traffic.csv", "forwarders.csv", "timeline.csv"
DELIVERY_FILE = "delivery.csv"  # its rows belong to the delivery experiment
_LARGEST = 10**18


@dataclass(frozen=True)
class NetworkRow(TableRow):
    """The columns that tell a run's networks apart, as they do in results.csv."""

    protocol: str
    replicas: int
    placement: int
    trial: int


@dataclass(frozen=True)
class TrafficRow(FlowSecond, NetworkRow):
    varied: Varied = ()


@dataclass(frozen=True)
class ForwarderRow(ForwarderStep, NetworkRow):
    varied: Varied = ()


@dataclass(frozen=True)
class TimelineRow(TimedEvent, NetworkRow):
    PRECISE = ("second",)
    varied: Varied = ()


def read_if_there(path: Path, kind: type[R], manifest: Mapping[str, Any]) -> list[R]:
    rows = read_table(path, kind, manifest["parameters"].get("vary")) if path.is_file() else []
    protocols = {network["protocol"] for network in manifest["networks"]}
    for number, row in enumerate(rows, 1):
        if row.protocol not in protocols:  # such as a row of totals, added in a spreadsheet
            raise InputError(f"{path}, row {number}: the run has no protocol {quoted(row.protocol)}")
        for column, value in vars(row).items():
            if isinstance(value, int | float) and value > _LARGEST:
                raise InputError(f"{path}, row {number}: {column} is too large to be real")
    return rows


def overload_warnings(manifest: Mapping[str, Any]) -> list[str]:
    """Those of all of a run's networks. A run of release 0.1 has none."""
    return [
        printable(f"{warning}" if network["folder"] == "." else f"{network['folder']}: {warning}")
        for network in manifest["networks"]
        if isinstance(network.get("warnings"), list)
        for warning in network["warnings"]
    ]


class TrafficFiles:
    """A file appears with its first row."""

    def __init__(
        self, folder: Path, job: Job, traffic: TrafficDriver, trial_of: Callable[[int], int]
    ) -> None:
        """`trial_of` gives the trial of a step."""
        self._folder = folder
        self._job = job
        self._traffic = traffic
        self._trial_of = trial_of
        self._written: dict[str, int] = {}

    def traffic_rows(self) -> list[TrafficRow]:
        return self._labelled(
            TrafficRow, sorted(self._traffic.seconds, key=lambda row: (row.second, row.flow))
        )

    def forwarder_rows(self) -> list[ForwarderRow]:
        return self._labelled(ForwarderRow, self._traffic.forwarders.rows)

    def save_new_rows(self) -> None:
        self._append(TRAFFIC_FILE, TrafficRow, self._traffic.seconds)
        self._append(FORWARDERS_FILE, ForwarderRow, self._traffic.forwarders.rows)
        self._append(TIMELINE_FILE, TimelineRow, self._traffic.timeline)

    def save_all(self) -> None:
        """At the end, when the flows' last Interests have been counted too."""
        self._append(TIMELINE_FILE, TimelineRow, self._traffic.timeline)
        if self._traffic.flows:
            write_table(self._folder / TRAFFIC_FILE, TrafficRow, self.traffic_rows(), dict(self._job.varied))
        if self._traffic.forwarders.rows:
            write_table(self._folder / FORWARDERS_FILE, ForwarderRow, self.forwarder_rows())

    def _append(self, name: str, kind: type[R], measured: Sequence[Any]) -> None:
        written = self._written.get(name, 0)
        if rows := self._labelled(kind, measured[written:]):
            if written:
                append_rows(self._folder / name, rows)
            else:
                write_table(self._folder / name, kind, rows)
            self._written[name] = written + len(rows)

    def _labelled(self, kind: type[R], measured: Sequence[Any]) -> list[R]:
        job = self._job
        network = {
            "protocol": job.protocol,
            "replicas": job.replicas,
            "placement": job.placement,
            "varied": job.varied,
        }
        return [kind(**network | {"trial": self._trial_of(row.step)} | vars(row)) for row in measured]
