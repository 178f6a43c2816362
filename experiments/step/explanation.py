"""A saved step's cost and its cause in a few sentences, for `dnrp show explain`, the replay and the report."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import fields
from typing import NamedTuple

import topologies
from dnrp_common.errors import InputError
from dnrp_common.wording import counted
from emulation.checks.loops import SeenLoop, seen_loops
from emulation.model.wiring import LOGS_FOLDER
from emulation.routers.journals import JournalReader
from experiments.analysis.measures import protocol_name
from experiments.analysis.saved_run import SavedRun
from experiments.planning.scenario import WINDOW
from experiments.planning.scenario_file import TOPOLOGY_FILE
from experiments.step.causes import (
    Cause,
    find_cause,
    flood_sentences,
    restlessness_sentences,
    route_sentences,
    search_sentences,
)
from experiments.step.saved_step import SavedStep
from experiments.storage.manifest import SavedNetwork
from experiments.storage.results import Row
from experiments.storage.side_tables import LOOPS_FILE, TIMELINE_FILE, LoopRow, TimelineRow
from experiments.storage.tables import read_table
from router.control import Json
from router.counts import messages_text

_LOOPS_NAMED, _EVENTS_NAMED = 3, 6
_ROUNDING_MS = 0.1
_TIMELINE_ROUNDING = 1e-6  # seconds
_LAST_ENTRY_LAG = 0.05  # a router logs a change a moment after the input at which convergence is timed


def explain(step: SavedStep) -> Json:
    """The figures, and the sentences made from them."""
    row = step.row
    loops = loops_in(step.run, row)
    if not loops:  # an old run has no loops.csv
        loops = seen_loops(row.step, {prefix: found[0] for prefix, found in step.loops.items()}, 0.0)
    cause = find_cause(step.journal, len(step.graph)) if step.has_routes else None
    lines = [
        *window_sentences(step),
        cost_sentence(row),
        *(
            cause_sentences(cause, step.has_states and step.run.traits[step.protocol].diffuses)
            if cause
            else ()
        ),
        *flood_sentences(
            (message.receiver, record) for message in step.messages for record in message.records
        ),
        *loop_sentences(row, loops),
    ]
    return {
        "protocol": row.protocol,
        "step": row.step,
        "event": row.event,
        "messages": row.messages,
        **(_figures(cause, step.has_states) if cause else {}),
        "loops": [{field.name: getattr(loop, field.name) for field in fields(SeenLoop)} for loop in loops],
        "lines": lines,
        "missing": step.missing,
    }


def explanation_lines(explained: Json) -> Iterator[str]:
    yield f"{protocol_name(explained['protocol'])}, step {explained['step']}: {explained['event']}"
    yield from (f"  {line}" for line in [*explained["lines"], *explained["missing"]])


def window_sentences(step: SavedStep) -> Iterator[str]:
    """The name of any other step says what its events are."""
    if step.row.kind != WINDOW:
        return
    named = [f"{event} (at {ms / 1000:,.1f} s)" for ms, event in step.events[:_EVENTS_NAMED]]
    if rest := len(step.events) - len(named):
        named.append(f"and {rest:,} more in timeline.csv")
    yield f"Events of this window: {'; '.join(named) or 'none'}."


def cost_sentence(row: Row) -> str:
    if not row.routine_messages:
        return _caused_sentence(row) if row.messages else "No router sent a message."
    routine = counted(row.routine_messages, "routine message")
    if not row.messages:
        return f"Routers sent {routine}, and no event caused any other."
    return f"{_caused_sentence(row)} Apart from those, routers sent {routine}."


def _caused_sentence(row: Row) -> str:
    return f"{counted(row.senders, 'router')} sent {messages_text(row)}."


def cause_sentences(cause: Cause, could_search: bool) -> Iterator[str]:
    yield from route_sentences(cause)
    if cause.searches:
        yield from search_sentences(cause)
    elif could_search:
        yield "No router went ACTIVE."
    else:
        yield from restlessness_sentences(cause)


def loop_sentences(row: Row, loops: Sequence[SeenLoop]) -> Iterator[str]:
    longest = sorted(loops, key=lambda loop: -loop.length_ms)[:_LOOPS_NAMED]
    yield from (f"{loop}." for loop in longest)
    if (rest := row.loops - sum(loop.prefix_count for loop in longest)) > 0:
        yield f"{counted(rest, 'other prefix' if longest else 'prefix')} looped."
    # Only each prefix's first loop is kept.
    if row.loop_ms and row.loop_ms > max((loop.length_ms for loop in longest), default=0) + _ROUNDING_MS:
        yield f"In all, there was some loop for {row.loop_ms:,.1f} ms."


def _figures(cause: Cause, has_states: bool) -> Json:
    figures: Json = {
        "busiest_prefix": cause.busiest or None,
        "changed_prefixes": len(cause.prefixes),
        "changed_routers": len(cause.routers),
        "losses": [loss._asdict() for loss in cause.losses],
    }
    if has_states:
        figures["active_routers"] = len(set().union(*cause.searches.values()))
        figures["searches"] = sum(counts.total() for counts in cause.searches.values())
        figures["longest_search"] = cause.longest._asdict() if cause.longest else None
    return figures


def loops_in(run: SavedRun, row: Row) -> Sequence[SeenLoop]:
    loops = run.read(LOOPS_FILE, LoopRow) if row.loops else []
    return [loop for loop in loops if (loop.network, loop.step) == (row.network, row.step)]


class CostlyEvent(NamedTuple):
    rows: list[Row]  # each protocol's, the costliest first
    network: SavedNetwork  # of the first row
    sentences: list[str]
    from_journals: bool  # else the sentences tell only what the row holds


def costliest_events(run: SavedRun, count: int) -> Iterator[CostlyEvent]:
    """No capture is read and nothing is simulated, so this is quick enough for every report."""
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
    reader = JournalReader(folder, routers)
    reader.skip(until=start - _TIMELINE_ROUNDING)
    return find_cause(reader.take(until=end), len(routers))
