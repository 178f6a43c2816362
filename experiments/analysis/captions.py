"""What figures, tables and the terminal say beside their numbers."""

from dnrp_common.wording import counted, listed
from experiments.analysis.intervals import ENOUGH_TRIALS, FEWEST_VALUES
from experiments.analysis.measures import number, protocol_name
from experiments.analysis.samples import LINK_KINDS, events_drawn, population
from experiments.analysis.saved_run import SavedRun


def time_note(run: SavedRun) -> str:
    if run.simulated:
        if any(run.value("operation_time", condition) for condition in run.conditions):
            return "Simulated times include the operation time, with a processor in each router."
        return "Simulated times hold no computing time."
    if not run.processor_waits:
        return "Times include waiting for the machine's processors, which this run did not measure."
    waits = listed(f"{share:.0%} ({protocol_name(each)})" for each, share in run.processor_waits.items())
    if run.waits_for_processors:
        return f"Times are left out, since routers were waiting for a processor for {waits} of the time."
    return f"Times include waiting for a processor, for {waits} of the time."


def remarks(run: SavedRun) -> list[str]:
    """What the checks allowed, but a reader should know."""
    found = []
    if steps := sum(row.unnoticed_links > 0 for row in run.rows):
        found.append(
            f"After {counted(steps, 'step')} a silent link was still in use, as nothing had been sent over it."
        )
    if drops := sum(row.queue_drops or 0 for row in run.rows):
        found.append(f"Full queues dropped {counted(drops, 'frame')}; see the column queue_drops.")
    if lost := sum(row.uncaptured_frames or 0 for row in run.rows):
        found.append(
            f"Links discarded {counted(lost, 'routing frame')} as they lost carrier or overflowed; "
            "see the column uncaptured_frames."
        )
    for protocol in run.protocols:
        rows = [row for row in run.events if row.protocol == protocol]
        if routine := sum(row.routine_messages or 0 for row in rows):
            seconds = number(sum(row.duration_ms or 0 for row in rows) / 1000)
            found.append(
                f"The costs of events leave out the {counted(routine, 'routine message')} that "
                f"{protocol_name(protocol)} sent in {seconds} s. The experiment churn counts them too."
            )
    return found


def is_census(run: SavedRun) -> bool:
    return run.has_trials and all(
        events_drawn(run, group, protocol) >= (population(run, group) or float("inf"))
        for group in run.groups(run.event_kinds, cases_apart=False)
        for protocol in run.protocols
    )


def extent(run: SavedRun) -> str:
    """What was measured in each placement, such as "20 of 184 links"."""
    groups = run.groups(run.event_kinds, cases_apart=False)
    drawn = sorted({events_drawn(run, group, each) for group in groups for each in run.protocols} - {0})
    sizes = {population(run, group) for group in groups}
    noun = "link" if all(group.kind in LINK_KINDS for group in groups) else "event"
    if noun == "link" and len(drawn) == len(sizes) == 1 and (size := sizes.pop()):
        return f"{'all' if drawn[0] >= size else f'{drawn[0]:,} of'} {counted(size, 'link')}"
    if is_census(run):
        return "all links" if noun == "link" else "every possible event"
    amount = counted(drawn[-1], noun) if len(drawn) == 1 else f"{drawn[0]:,} to {counted(drawn[-1], noun)}"
    return f"{amount} of each kind" if len(run.event_kinds) > 1 else amount


def interval_note(run: SavedRun) -> str:
    """What the means are over, and what their intervals allow for."""
    if not run.events:
        return ""
    what = extent(run) if run.has_trials else "the script's steps"
    if 1 < run.repetitions < FEWEST_VALUES:
        return f"Means over {what}, {run.scope}, which are too few for intervals."
    if run.repetitions > 1:
        return f"Means over {what}, with 95% confidence intervals {run.scope}."
    if not run.has_trials:
        return "The steps follow a script and depend on one another, so their means have no intervals."
    if is_census(run):
        return f"Means over {what}, {run.scope}."
    return f"Means over {what}, {run.scope}, with 95% confidence intervals where the events are enough."


def has_few_trials(run: SavedRun) -> bool:
    return run.has_trials and any(
        0 < events_drawn(run, group, protocol) < min(ENOUGH_TRIALS, population(run, group) or ENOUGH_TRIALS)
        for group in run.groups(run.event_kinds, cases_apart=False)
        for protocol in run.protocols
    )
