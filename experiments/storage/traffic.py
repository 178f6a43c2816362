"""The files of a network that carries traffic: traffic.csv, forwarders.csv and timeline.csv."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from emulation.traffic.driver import TimedEvent, TrafficDriver
from emulation.traffic.flows import FlowSecond
from emulation.traffic.forwarders import ForwarderStep
from experiments.planning.jobs import Job
from experiments.storage.tables import R, TableRow, Varied, append_rows, write_table

TRAFFIC_FILE, FORWARDERS_FILE, TIMELINE_FILE = "traffic.csv", "forwarders.csv", "timeline.csv"
DELIVERY_FILE = "delivery.csv"  # its rows belong to the delivery experiment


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
