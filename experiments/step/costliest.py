"""A run's costliest events with their causes. No capture is read and nothing is simulated, so it is quick."""

from collections import defaultdict
from collections.abc import Hashable, Iterator
from typing import NamedTuple

import topologies
from dnrp_common.errors import InputError
from emulation.model.wiring import LOGS_FOLDER
from emulation.routers.journals import entries_between
from experiments.analysis.saved_run import SavedRun
from experiments.planning.scenario_file import TOPOLOGY_FILE
from experiments.step.causes import Cause, find_cause
from experiments.step.explanation import cause_sentences, cost_sentence, loop_sentences, loops_in
from experiments.storage.manifest import SavedNetwork
from experiments.storage.results import Row
from experiments.storage.side_tables import TIMELINE_FILE, TimelineRow
from experiments.storage.tables import read_table

_TIMELINE_ROUNDING = 1e-6  # seconds
_LAST_ENTRY_LAG = 0.05  # a router logs a change a moment after the input at which convergence is timed


class CostlyEvent(NamedTuple):
    rows: list[Row]  # each protocol's, the costliest first
    network: SavedNetwork  # of the first row
    sentences: list[str]
    from_journals: bool  # else the sentences tell only what the row holds


def costliest_events(run: SavedRun, count: int) -> Iterator[CostlyEvent]:
    events: defaultdict[Hashable, list[Row]] = defaultdict(list)
    for row in sorted(run.events, key=lambda row: -row.messages):
        events[run.condition(row), run.repetition(row), row.step, row.event].append(row)
    for rows in list(events.values())[:count]:
        row, network = rows[0], run.network_of(rows[0])
        if not row.messages:
            continue
        sentences, cause = [cost_sentence(row)], None
        try:
            if cause := _cause(run, network, row):
                sentences += cause_sentences(cause, could_search=False)
            elif row.cuts_anchor:
                sentences.append("The failure cut an anchor off.")
            if run.traits[row.protocol].family == "ils":
                sentences.append(
                    "Link state floods each change to every router, whether or not it moves a route."
                )
            sentences += loop_sentences(row, loops_in(run, row))
        except (InputError, topologies.TopologyError, OSError) as error:
            sentences.append(f"Its record cannot be read: {error}")
        yield CostlyEvent(rows, network, sentences, cause is not None)


def _cause(run: SavedRun, network: SavedNetwork, row: Row) -> Cause | None:
    """None without journals, or without a timeline to find the step in them."""
    folder = run.folder / network.folder
    timeline, topology = (run.file_of(network, name) for name in (TIMELINE_FILE, TOPOLOGY_FILE))
    if not (timeline and topology and (folder / LOGS_FOLDER).is_dir()):
        return None
    times = [(each.step, each.time_s) for each in read_table(timeline, TimelineRow, run.vary)]
    start = min((time for step, time in times if step == row.step and time is not None), default=None)
    if start is None:
        return None
    following = (
        time - _TIMELINE_ROUNDING for step, time in times if step == row.step + 1 and time is not None
    )
    # The next step may have no event, and so no time.
    end = min(following, default=start + row.convergence_ms / 1000 + _LAST_ENTRY_LAG)
    routers = list(topologies.load(str(topology.absolute())).graph)
    return find_cause(entries_between(folder, routers, start - _TIMELINE_ROUNDING, end), len(routers))
