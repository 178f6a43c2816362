"""The sentences that end a run: who won, who looped, how far that holds, and what else a reader should know."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from math import inf

from dnrp_common.wording import counted, listed
from emulation.model.options import RANDOM
from experiments.analysis.events import extent, has_few_trials, is_census
from experiments.analysis.measures import number, protocol_name
from experiments.analysis.repeating import ENOUGH_REPETITIONS
from experiments.analysis.samples import DRAW, FEWEST_VALUES, HIGHER, LOWER, OPEN
from experiments.analysis.saved_run import SavedRun
from experiments.analysis.verdicts import LOSS, WIN, Comparison, headlines
from experiments.planning.parameters import PAPER_ANCHORS, PAPER_PREFIXES
from experiments.planning.scenario import START

_VERBS = {
    WIN: "wins",
    LOSS: "loses",
    LOWER: "is lower",
    HIGHER: "is higher",
    DRAW: "draws",
}


def conclusions(run: SavedRun, comparisons: Sequence[Comparison], how_far: str = "") -> list[str]:
    """`how_far` takes the place of the usual sentence on what the verdicts hold for."""
    if not run.events or not (comparisons or run.has_trials or run.repeats_script):
        return []
    return list(
        filter(
            None, [who_won(run, comparisons), who_looped(_loops(run)), how_far or _how_far(run, comparisons)]
        )
    )


def who_won(run: SavedRun, comparisons: Sequence[Comparison]) -> str:
    by_protocols = defaultdict(list)
    for each in headlines(run, comparisons):
        by_protocols[each.protocols].append(each)
    return " ".join(filter(None, (_who_won_of_two(run, each) for each in by_protocols.values())))


def _who_won_of_two(run: SavedRun, comparisons: Sequence[Comparison]) -> str:
    outcomes = defaultdict(set)
    for each in comparisons:
        outcomes[each.measure.noun].add(each.result)
    # A measure's outcome is the same for all of the run's events and settings, or it varies between them.
    steady, varying = defaultdict(list), defaultdict(list)
    for noun, found in outcomes.items():
        if len(found) > 1:
            varying[_alternatives(found)].append(noun)
        else:
            steady[found.pop()].append(noun)
    clauses = [
        f"{verbs} in {listed(nouns)}, depending on the event or the setting"
        for verbs, nouns in varying.items()
    ]
    if decided := [f"{verb} in {listed(steady[word])}" for word, verb in _VERBS.items() if word in steady]:
        *others, last = decided
        clauses.insert(0, ", ".join([*others, f"and {last}"]) if others else last)
    if not clauses:
        return ""
    ours, theirs = map(run.full_name, comparisons[0].protocols)
    where = " over all links" if all(each.is_of_links for each in comparisons) else ""
    undecided = f" The comparison is open in {listed(steady[OPEN])}." if OPEN in steady else ""
    return f"Against {theirs}{where}, {ours} {'. It '.join(clauses)}.{undecided}"


def _alternatives(outcomes: set[str]) -> str:
    """Put a measure's differing outcomes into words, such as "wins or loses"."""
    verbs = {**_VERBS, OPEN: "has an open verdict"}
    return listed((verb for word, verb in verbs.items() if word in outcomes), "or")


def loops_by_stage(run: SavedRun, protocol: str) -> tuple[int, int, int]:
    """The steps with a loop: among the measured events, at start-up, and among the rest."""
    kinds = Counter(row.kind for row in run.rows if row.protocol == protocol and row.loops)
    in_events = sum(kinds[kind] for kind in run.event_kinds)
    return in_events, kinds[START], kinds.total() - in_events - kinds[START]


def who_looped(where: Mapping[str, str]) -> str:
    """`where` says when each protocol looped. It is empty for one that never did."""
    clauses = [f"{protocol_name(protocol)} looped {when}" for protocol, when in where.items() if when]
    if never := [protocol_name(protocol) for protocol, when in where.items() if not when]:
        clauses.append(f"{listed(never)} never looped")
    return "; ".join(clauses) + "."


def _loops(run: SavedRun) -> dict[str, str]:
    where = {}
    for protocol in run.protocols:
        in_events, at_start, elsewhere = loops_by_stage(run, protocol)
        if in_events:
            events = counted(sum(row.protocol == protocol for row in run.events), "event")
            where[protocol] = f"in {in_events:,} of {events}"
        elif elsewhere:
            where[protocol] = "only outside the measured events"
        else:
            where[protocol] = "at start-up" if at_start else ""
    return where


def advice_on_repetitions(run: SavedRun) -> str:
    """A sentence with a space before it, if more placements or seeds would settle more comparisons."""
    flag = "--placements" if "placements" in run.parameters or run.has_trials else "--trials"
    is_few = run.repetitions < ENOUGH_REPETITIONS
    return f" To settle more comparisons, try {flag} {ENOUGH_REPETITIONS}." if is_few else ""


def _placements_hardly_differ(run: SavedRun) -> bool:
    """With one replica and an anchor at every router, they only give the same routers other names to announce."""
    for each in run.conditions if run.has_trials else ():
        anchors, prefixes = (run.value(name, each) for name in ("anchors", "prefixes"))
        announcing = min(anchors or PAPER_ANCHORS, prefixes if isinstance(prefixes, int) else PAPER_PREFIXES)
        if each.replicas == 1 and announcing >= (run.graph_in(each).nodes or inf):
            return True
    return False


def _how_far(run: SavedRun, comparisons: Sequence[Comparison]) -> str:
    if run.repetitions > 1:
        sentence = f"These results are means {run.scope}"
        if run.has_trials:
            sentence += f", with {extent(run)} in each"
        if run.unmoved_by_seeds:
            sentence += ", except where they changed nothing"
        if run.repetitions < FEWEST_VALUES:
            sentence = "Two runs of each network are too few for intervals"
        if _placements_hardly_differ(run):
            return f"{sentence}. But where every router is an anchor, placements hardly differ. Try fewer --anchors."
        return f"{sentence}.{advice_on_repetitions(run)}"
    if run.unmoved_by_seeds:
        return "The seeds changed nothing, so they count as one run. Add --skew 0.01 to let them reorder messages."
    if not run.has_trials:
        flag = next((name for name in ("placements", "trials") if name in run.parameters), None)
        advice = f" Try --{flag} {ENOUGH_REPETITIONS} --skew 0.01." if flag else ""
        return f"One run of these steps is too little for a verdict.{advice}"
    is_thin = has_few_trials(run) or any(each.pairs.outcome == OPEN for each in comparisons)
    if is_thin and not is_census(run) and run.parameters.get("trials") != "all":
        return f"These results rest on only {extent(run)}, which may miss the most expensive events. Try --trials all."
    return (
        f"These results hold for {extent(run)} and one placement of the anchors. "
        "To try more placements, add --placements 10."
    )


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
    if locked := _locked_to_timers(run):
        found.append(
            "Each step began as soon as the last had ended, and so always at about the same point in the period of "
            f"{listed(map(protocol_name, locked))}. That point can decide a verdict. To draw it at random, "
            "add --phase random."
        )
    return found


def _locked_to_timers(run: SavedRun) -> list[str]:
    """The periodic protocols whose steps met their timers at a fixed point, in a run that compares protocols."""
    locked = (
        network.protocol
        for network in run.networks
        for timeout, phase in [[run.value(name, run.condition(network)) for name in ("timeout", "phase")]]
        if network.period_s and phase != RANDOM
        if network.protocol in run.daemons or network.period_s <= (timeout or inf)
    )
    return list(dict.fromkeys(locked)) if run.events and len(run.protocols) > 1 else []
