"""A user's schedule, from its file to timed events.

`tables.py` and `ion.py` read the rows. Contacts and outages then go through `periods.py`, which checks them,
and `link_plan.py`, which turns them into the network at time 0 and its events.
"""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import networkx as nx

from dnrp_common.errors import Fault, InputError, reading
from dnrp_common.text import read_text
from dnrp_common.wording import counted, printable, quoted
from emulation.model.events import Event, LinkEvent
from emulation.model.events.pauses import LATEST
from emulation.model.world import World
from experiments.planning.schedule import Schedule, Timed
from experiments.planning.schedule_files import ion, tables
from experiments.planning.schedule_files.link_plan import LinkPlan
from experiments.planning.schedule_files.periods import Period, WrittenPeriod, note_rows, read_periods
from topologies import Topology
from topologies.formats import foreign
from topologies.formats.records import columns_of, read_records

_AFTER_LAST_EVENT = 1.0  # seconds, where no duration is given
_INSTEAD = {
    foreign.HDTN: "source,dest,startTime,endTime,rate_bps,delay_s, with a row for each contact, "
    "whose last two cells are its rateBitsPerSec and its owlt",
    foreign.THE_ONE: "start,end,source,target, with a row for each `up` and the `down` that follows it",
}


class ScheduleFile:
    """A table of events, contacts or outages, or ION's contact plan. Its rows may come in any order."""

    def __init__(self, path: Path) -> None:
        self.path = path
        text, self.notes = read_text(path, sheet=lambda cells: bool(columns_of(cells, tables.SHAPES)))
        self.events: list[tuple[Timed, int]] = []  # each with its line
        self.periods: list[Period] = []
        self.graph: nx.Graph | None = None  # the routers and links that its periods name
        with reading(path):
            self._read(text)

    def _read(self, text: str) -> None:
        if (kind := foreign.kind_of_schedule(text)) == foreign.ION:
            self._take(ion.read(text, self.notes), directed=True)
        elif kind:
            raise Fault(
                f"looks like {kind}, which cannot be read; write a table with the header {_INSTEAD[kind]}"
            )
        elif not (records := read_records(text, tables.SHAPES)):
            raise Fault(f"has no header that says what its rows are; {tables.ADVICE}")
        elif tuple(records.columns) == tables.EVENTS:
            self.events = tables.read_events(records, self.notes)
            for (time, event), line in self.events[:1]:
                first = f"line {line} says that {quoted(event)} comes at {time:.10g} s"
                self.notes.insert(0, f"read {counted(len(self.events), 'event')}; {first}")
        else:
            self._take(tables.read_written_periods(records, self.notes), directed=False)
            if not any(each.is_outage for each in self.periods) and tables.mentions_outages(
                records, self.path.name
            ):
                self.notes.append(
                    "it mentions outages, but its header makes every row a time at which a link is up; "
                    "if the links are down then, call the two times down_at and up_at"
                )

    def _take(self, rows: list[WrittenPeriod], directed: bool) -> None:
        self.periods = read_periods(rows, directed, self.notes)
        self.graph = nx.Graph([(each.link.a, each.link.b) for each in self.periods], name=self.path.stem)
        self.graph.add_nodes_from(router for row in rows for router in (row.a, row.b))


class PlannedSchedule:
    """A schedule's file on one topology. `topology` is the network that the run starts with.

    `earlier` are the events of the steps before the schedule. A link that they name must be there for them,
    so the plan takes it over only at its own time 0.
    """

    def __init__(
        self,
        file: ScheduleFile,
        topology: Topology,
        flags: Mapping[str, Any],
        is_own: bool,
        earlier: Sequence[Event],
    ) -> None:
        self._file = file
        self._named = {frozenset((event.a, event.b)) for event in earlier if isinstance(event, LinkEvent)}
        with reading(file.path):
            self._plan = LinkPlan(file.periods, topology, flags, is_own)
        self.topology = self._plan.first_topology(self._named) if file.periods else topology

    def schedule(self, world: World, duration: float | None, window: float) -> Schedule:
        """Applies every event to `world`, so that a mistake is found now. `duration` may cut the file short."""
        file = self._file
        entries = sorted(
            [*file.events, *self._plan.events(world, self._named)], key=lambda each: each[0].time
        )
        notes = file.notes + self._plan.notes
        if duration is None:
            if not entries and not file.periods:
                raise InputError(f"{file.path} has no rows")
            times = [entry.time for entry, _ in entries if entry.time < LATEST]
            duration = min(times[-1] + _AFTER_LAST_EVENT, LATEST) if times else window
            if not times:
                notes.append(
                    "no link changes within 30 days, so it lasts one window; `duration` sets another length"
                )
        late = [line for entry, line in file.events if entry.time >= duration]
        late += [period.link.line for period in file.periods if period.start >= duration]
        note_rows(notes, f"left out {{}} from after the duration of {duration:.10g} s", late)
        entries = [each for each in entries if each[0].time < duration]
        with reading(file.path):
            for (_, event), line in entries:
                try:
                    world.apply(event)
                except InputError as error:
                    raise Fault(str(error), line) from None
        shown = tuple(printable(f"{file.path.name}: {note}") for note in notes)
        return Schedule(tuple(entry for entry, _ in entries), duration, window, shown)
