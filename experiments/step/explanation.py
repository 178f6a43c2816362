"""`dnrp show explain`: one saved step's cost, and its cause, in a few lines."""

from collections.abc import Iterator, Sequence
from dataclasses import fields

from dnrp_common.wording import counted
from emulation.checks.loops import LoopMonitor, SeenLoop, seen_loops
from experiments.analysis.measures import protocol_name
from experiments.analysis.saved_run import SavedRun
from experiments.planning.scenario import WINDOW
from experiments.step.causes import (
    Cause,
    find_cause,
    flood_sentences,
    restlessness_sentences,
    route_sentences,
    search_sentences,
)
from experiments.step.saved_step import SavedStep
from experiments.storage.results import Row
from experiments.storage.side_tables import LOOPS_FILE, LoopRow
from router.control import Json

_LOOPS_NAMED, _EVENTS_NAMED = 3, 6
_ROUNDING_MS = 0.1


def explain(step: SavedStep) -> Json:
    """The figures, and the sentences made from them."""
    row = step.row
    loops = loops_in(step.run, row) or _loops_replayed(step)
    cause = find_cause(step.journal, len(step.graph)) if step.has_routes else None
    lines = [
        *window_sentences(step),
        cost_sentence(row),
        *(
            cause_sentences(
                cause, step.has_states and step.run.traits[step.protocol].next_hop_rule == "feasible"
            )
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
    if not row.messages:
        return "No router sent a message."
    sent = f"{counted(row.senders, 'router')} sent {counted(row.messages, 'message')}"
    if row.queries:
        return (
            f"{sent}, with {row.updates:,} UPDATE, {row.queries:,} QUERY and {row.replies:,} REPLY entries."
        )
    return (
        f"{sent}, with {row.entries:,} {'entry' if row.entries == 1 else 'entries'}."
        if row.entries
        else f"{sent}."
    )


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
        yield f"{rest:,} {'other ' if longest else ''}{'prefix' if rest == 1 else 'prefixes'} looped."
    # Only each prefix's first loop is kept.
    if row.loop_ms and row.loop_ms > max((loop.length_ms for loop in longest), default=0) + _ROUNDING_MS:
        yield f"In all, there was some loop for {row.loop_ms:,.1f} ms."


def _figures(cause: Cause, has_states: bool) -> Json:
    figures: Json = {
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


def _loops_replayed(step: SavedStep) -> Sequence[SeenLoop]:
    """For a run without loops.csv."""
    if not step.row.loops:
        return []
    monitor = LoopMonitor(best_hop_only=step.run.traits[step.protocol].next_hop_rule == "ranked")
    # The monitor's clock starts at 0, so the step is moved to after all that came before it.
    earlier = step.earlier_journal()
    start = -min((entry.time for entry in earlier), default=0.0)
    monitor.replay(entry._replace(time=entry.time + start) for entry in earlier)
    loops = monitor.replay(entry._replace(time=entry.time + start) for entry in step.journal)
    # A user's protocol may have been checked by its best next hops alone.
    return seen_loops(step.row.step, loops, start) if len(loops) <= step.row.loops else []
