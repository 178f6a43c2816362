"""The three short sentences that follow the verdicts: who won, who looped, and how far that holds."""

from collections import Counter, defaultdict
from collections.abc import Sequence

from dnrp_common.wording import counted, listed
from experiments.analysis.captions import extent, has_few_trials, is_census
from experiments.analysis.groups import EVERY
from experiments.analysis.intervals import FEWEST_VALUES
from experiments.analysis.measures import protocol_name
from experiments.analysis.pairs import DRAW, HIGHER, LOWER, OPEN
from experiments.analysis.samples import LINK_KINDS
from experiments.analysis.saved_run import SavedRun
from experiments.analysis.verdicts import Comparison
from experiments.planning.scenario import START

_ENOUGH_REPETITIONS = 5  # fewer give intervals too wide to decide much
_MIXED = "mixed"
_VERBS = {LOWER: "wins", HIGHER: "loses", DRAW: "draws", OPEN: "is undecided", _MIXED: "has mixed verdicts"}


def conclusions(run: SavedRun, comparisons: Sequence[Comparison]) -> list[str]:
    if not run.events or not (comparisons or run.has_trials or run.repeats_script):
        return []
    return list(filter(None, [who_won(run, comparisons), _who_looped(run), _how_far(run, comparisons)]))


def who_won(run: SavedRun, comparisons: Sequence[Comparison]) -> str:
    """Of the first two protocols in the table."""
    outcomes = defaultdict(set)
    for each in comparisons:
        if each.protocols == comparisons[0].protocols and each.group.case == EVERY:
            outcomes[each.measure.noun].add(each.pairs.outcome)
    nouns = defaultdict(list)
    for noun, found in outcomes.items():
        nouns[found.pop() if len(found) == 1 else _MIXED].append(noun)
    if nouns.keys() <= {OPEN}:
        return ""
    ours, theirs = map(protocol_name, comparisons[0].protocols)
    where = " over all links" if all(each.group.kind in LINK_KINDS for each in comparisons) else ""
    *results, last = (f"{verb} in {listed(nouns[word])}" for word, verb in _VERBS.items() if word in nouns)
    return f"Against {theirs}{where}, {ours} {', '.join([*results, f'and {last}']) if results else last}."


def loops_by_stage(run: SavedRun, protocol: str) -> tuple[int, int, int]:
    """The steps with a loop: among the measured events, at start-up, and among the rest."""
    kinds = Counter(row.kind for row in run.rows if row.protocol == protocol and row.loops)
    in_events = sum(kinds[kind] for kind in run.event_kinds)
    return in_events, kinds[START], kinds.total() - in_events - kinds[START]


def _who_looped(run: SavedRun) -> str:
    clauses, never = [], []
    for protocol in run.protocols:
        in_events, at_start, elsewhere = loops_by_stage(run, protocol)
        name = protocol_name(protocol)
        if in_events:
            events = counted(sum(row.protocol == protocol for row in run.events), "event")
            clauses.append(f"{name} looped in {in_events:,} of {events}")
        elif elsewhere:
            clauses.append(f"{name} looped only outside the measured events")
        elif at_start:
            clauses.append(f"{name} looped at start-up")
        else:
            never.append(name)
    if never:
        clauses.append(f"{listed(never)} never looped")
    return "; ".join(clauses) + "."


def _how_far(run: SavedRun, comparisons: Sequence[Comparison]) -> str:
    flag = "--placements" if "placements" in run.parameters or run.has_trials else "--trials"
    if run.repetitions > 1:
        sentence = f"This holds {run.scope}"
        if run.has_trials:
            sentence += f", with {extent(run)} in each"
        if run.unmoved_by_seeds:
            sentence += ", except where they changed nothing"
        if run.repetitions < FEWEST_VALUES:
            sentence = "Two runs of each network are too few for intervals"
        if run.repetitions < _ENOUGH_REPETITIONS:
            sentence += f"; {flag} {_ENOUGH_REPETITIONS} decides more"
        return f"{sentence}."
    if run.unmoved_by_seeds:
        return (
            "The seeds changed nothing, so they count as one run; --skew 0.01 lets them reorder the messages."
        )
    if not run.has_trials:
        advice = f"; try {flag} {_ENOUGH_REPETITIONS} --skew 0.01" if flag[2:] in run.parameters else ""
        return f"One run of these steps decides nothing{advice}."
    is_thin = has_few_trials(run) or any(each.pairs.outcome == OPEN for each in comparisons)
    if is_thin and not is_census(run) and run.parameters.get("trials") != "all":
        return f"This rests on only {extent(run)}, which may miss the expensive ones; try --trials all."
    return f"This holds for {extent(run)} and one placement of the anchors; --placements 10 tries more."
