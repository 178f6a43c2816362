"""What figures, tables and the terminal say beside their numbers."""

from dnrp_common.wording import counted, listed
from experiments.analysis.groups import CUTS_ANCHOR, PLAIN_LEAF
from experiments.analysis.intervals import ENOUGH_TRIALS, FEWEST_VALUES
from experiments.analysis.measures import protocol_name
from experiments.analysis.samples import LINK_KINDS, events_drawn, population
from experiments.analysis.saved_run import SavedRun

_DOMINATES = 0.5


def core_wait_shares(run: SavedRun) -> dict[str, float]:
    """For each protocol, the share of the convergence time in which one router was waiting for a core."""
    shares = {}
    for protocol in run.protocols:
        rows = [row for row in run.events if row.protocol == protocol and row.core_wait_ms is not None]
        if total := sum(row.convergence_ms for row in rows):
            shares[protocol] = sum(min(row.core_wait_ms or 0, row.convergence_ms) for row in rows) / total
    return shares


def waits_for_cores(run: SavedRun) -> bool:
    return any(share >= _DOMINATES for share in core_wait_shares(run).values())


def time_note(run: SavedRun) -> str:
    if run.simulated:
        if any(run.value("operation_time", condition) for condition in run.conditions):
            return "Simulated times include the operation time, with a processor in each router."
        return "Simulated times hold no computing time."
    shares = core_wait_shares(run)
    if not shares:
        return "Times include waiting for the machine's cores, which this run did not measure."
    waits = listed(f"{share:.0%} ({protocol_name(protocol)})" for protocol, share in shares.items())
    opening = "Times mostly measure the queue for this machine's cores" if waits_for_cores(run) else ""
    return f"{opening or 'Times include waiting for a core'}: one router waited for {waits} of the convergence time."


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
    amount = f"{drawn[0]:,} to " * (len(drawn) > 1) + counted(drawn[-1], noun)
    return amount + " of each kind" * (len(run.event_kinds) > 1)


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
        return f"Means over {what}, {run.scope}: a census, so there is no sampling error."
    sizes = [len(run.select(group, each)) for group in run.groups(run.event_kinds) for each in run.protocols]
    if max(sizes) < FEWEST_VALUES:
        return f"Means over {what}, {run.scope}: too few for intervals."
    but = f" where there are {FEWEST_VALUES} events or more" * (min(sizes) < FEWEST_VALUES)
    return f"Means over {what}, {run.scope}, with 95% confidence intervals{but}."


def has_few_trials(run: SavedRun) -> bool:
    return run.has_trials and any(
        0 < events_drawn(run, group, protocol) < min(ENOUGH_TRIALS, population(run, group) or ENOUGH_TRIALS)
        for group in run.groups(run.event_kinds, cases_apart=False)
        for protocol in run.protocols
    )


def may_have_missed_anchors(run: SavedRun) -> bool:
    """Links that cut an anchor off are few, and cost DNRP the most."""
    cases = {case for kind in run.measured_kinds for case in run.cases(kind)}
    return PLAIN_LEAF in cases and CUTS_ANCHOR not in cases and not is_census(run)
