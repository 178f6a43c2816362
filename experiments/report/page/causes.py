"""The sections of report.html on single events: the costliest with their causes, and the longest loops."""

import shlex

from experiments.analysis.measures import protocol_name
from experiments.analysis.saved_run import SavedRun
from experiments.planning.protocols import PLUGINS
from experiments.report.page.markup import Html, Section, table, tag
from experiments.step.explanation import CostlyEvent, costliest_events
from experiments.storage.side_tables import LOOPS_FILE, LoopRow

_EVENTS_LISTED, _LOOPS_LISTED, _LONGEST_EVENT = 5, 10, 120


def costliest_section(run: SavedRun) -> Section:
    title, events = "The costliest events", list(costliest_events(run, _EVENTS_LISTED))
    if not events:
        return Section(title, [])
    first = events[0]
    words = ["dnrp", "show", "explain", "--run", first.network.folder, "--step", str(first.rows[0].step)]
    if run.simulated and any(run.file_of(first.network, f"{name}.py") for name in ("protocol", *PLUGINS)):
        words.append("--trust")  # the step is simulated again, with the user's code
    command = tag("code", shlex.join(words))
    if all(event.from_journals for event in events):
        advice = "To explain any other step, use a command such as "
    else:
        advice = (
            "Finding the prefixes and the diffusing computations behind these counts would slow the report "
            "down, so it leaves them out. Ask for them with "
        )
    return Section(
        title,
        [
            tag(
                "p",
                "The brackets give the number of messages that each protocol sent. The text below "
                "an event describes what the first of those protocols did.",
            ),
            tag("ol", *(_item(run, event) for event in events)),
            tag("p", advice, command, ", typed in the run's folder."),
        ],
    )


def _item(run: SavedRun, event: CostlyEvent) -> Html:
    row = event.rows[0]
    place = f" in {event.network.folder}/" if len(run.networks) > len(run.protocols) else ""
    costs = ", ".join(f"{protocol_name(each.protocol)} {each.messages:,}" for each in event.rows)
    heading = tag("b", f"Step {row.step}{place}: {_shortened(row.event)}")
    return tag("li", heading, f" ({costs})", tag("p", " ".join(event.sentences)))


def loops_section(run: SavedRun) -> Section:
    loops = sorted(run.read(LOOPS_FILE, LoopRow), key=lambda loop: (not loop.step, -loop.length_ms))
    if not loops:
        advice = tag("code", "dnrp show explain --run DIR --step N")
        lack = tag(
            "p", f"The run has no {LOOPS_FILE}. To find a step's loops in its journals, use ", advice, "."
        )
        return Section("Loops", [lack] if any(row.loops for row in run.rows) else [])
    events = {(row.network, row.step): _shortened(row.event) for row in run.rows}
    lines = [
        [
            ", ".join(filter(None, [protocol_name(loop.protocol), run.label(run.network_of(loop))])),
            f"{loop.step}: {events.get((loop.network, loop.step), '')}",
            loop.whose,
            loop.cycle,
            f"{loop.start_ms:,.1f}",
            f"{loop.length_ms:,.1f}",
        ]
        for loop in loops[:_LOOPS_LISTED]
    ]
    note = (
        "The table shows each prefix's first loop in a step, timed from the step's beginning. "
        "The longest loops come first, except that loops at start-up come last."
    )
    if len(loops) > len(lines):
        note += f" {LOOPS_FILE} has all {len(loops):,}."
    headings = ["Protocol", "Step", "Prefixes", "Routers", "Start (ms)", "Length (ms)"]
    return Section("Loops", [table(headings, lines, labels=4, notes=[note])])


def _shortened(event: str) -> str:
    return event if len(event) <= _LONGEST_EVENT else f"{event[:_LONGEST_EVENT]}..."
