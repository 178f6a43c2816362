"""The command that repeats a run, and the one that tests a small difference over several orders of messages."""

import shlex
from collections.abc import Mapping, Sequence
from itertools import chain

from dnrp_common.wording import counted, listed
from experiments.analysis.measures import ORDER_MARGIN, event_name, protocol_name
from experiments.analysis.samples import DRAW, FEWEST_VALUES, HIGHER, LOWER, Pairs
from experiments.analysis.saved_run import SavedRun
from experiments.analysis.verdicts import Comparison

ENOUGH_REPETITIONS = 5  # fewer give intervals too wide to decide much
_NOTABLE_RATIO = 1.1  # a smaller difference is not pointed out
_NARROW_MARGIN = 1.05
_CONSISTENT = 0.8  # the share of the unequal pairs in which one side must lead
_SKEW = "0.01"


class Command(str):
    """A line for the user to type, which must never be wrapped."""


def repeat_command(run: SavedRun, changes: Mapping[str, str] | None = None) -> Command:
    """`changes` gives some flags other values. There is no --out, since a run never writes into an earlier one."""
    flags = run.choice.flags | dict(changes or {})
    words, given = [] if run.simulated else ["sudo"], iter(run.manifest.command)
    for word in given:
        if word in ("--out", *flags):
            next(given, None)
        elif word != "--resume" and not word.startswith("--out="):
            words.append(word)
    return Command(shlex.join([*words, *chain(*flags.items())]))


def repeating_parameter(run: SavedRun) -> str | None:
    """The parameter that runs each network several times, with other seeds. Chaos and delivery have none."""
    if run.has_trials or "placements" in run.parameters:
        return "placements"
    return "trials" if run.experiment == "scenario" else None


def advice_on_orders(run: SavedRun, comparisons: Sequence[Comparison]) -> list[str]:
    """A sentence and a command, if the margin hides a difference or is too narrow for this run to support."""
    has_orders = run.repetitions >= FEWEST_VALUES and all(run.value("skew", each) for each in run.conditions)
    margin = {}
    if hidden := [each for each in comparisons if _hides_a_difference(each.pairs)]:
        finding, margin = _hidden_sentence(run, hidden), {"--margin": str(_NARROW_MARGIN)}
        if has_orders and run.folder.exists():
            words = ["dnrp", "report", str(run.folder), *chain(*(run.choice.flags | margin).items())]
            advice = "This run tried several orders of messages, so it can be judged by a narrower margin:"
            return [f"{finding} {advice}", Command(shlex.join(words))]
    elif run.choice.margin and not has_orders and any(_is_narrow_win(each.pairs) for each in comparisons):
        finding = (
            f"A verdict rests on a ratio below {ORDER_MARGIN:g}, which the order of messages alone can cause."
        )
    else:
        return []
    if not (repeats := repeating_parameter(run)):
        return [finding]
    changes = {f"--{repeats}": str(max(ENOUGH_REPETITIONS, run.repetitions))} | margin
    if "skew" not in run.vary and not run.parameters.get("skew"):
        changes["--skew"] = _SKEW
    advice = f"{finding} To test the difference over several orders of messages,"
    if "GRAPH" in " ".join(run.manifest.command):  # a graph that was made in Python has no name to type
        return [
            f"{advice} repeat the call with {listed(f'{flag[2:]}={at}' for flag, at in changes.items())}."
        ]
    return [f"{advice} run:", repeat_command(run, changes)]


def _hides_a_difference(pairs: Pairs) -> bool:
    if pairs.outcome != DRAW or max(pairs.means) <= _NOTABLE_RATIO * min(pairs.means):
        return False
    low, high = pairs.interval or (0, 0)
    leads, unequal = _leads(pairs)
    return not low <= 0 <= high and leads >= max(FEWEST_VALUES, _CONSISTENT * unequal)


def _is_narrow_win(pairs: Pairs) -> bool:
    return pairs.outcome in (LOWER, HIGHER) and max(pairs.means) <= ORDER_MARGIN * min(pairs.means)


def _leads(pairs: Pairs) -> tuple[int, int]:
    """How many pairs differ in the way that the means do, and how many differ at all."""
    differences = [value - pairs.second[place] for place, value in pairs.first.items()]
    overall = pairs.means[0] - pairs.means[1]
    return sum(each * overall > 0 for each in differences), sum(each != 0 for each in differences)


def _hidden_sentence(run: SavedRun, hidden: Sequence[Comparison]) -> str:
    """Gives the figures of the first of these draws."""
    first = hidden[0]
    kind = event_name(first.group.kind).lower() if len(run.event_kinds) > 1 else ""
    where = ", ".join(filter(None, [kind, run.describe(first.group.condition)]))
    ours, theirs = map(protocol_name, first.protocols)
    change = first.pairs.means[0] / first.pairs.means[1] - 1
    side = LOWER if change < 0 else HIGHER
    leads, unequal = _leads(first.pairs)
    others = f" The verdicts have {counted(len(hidden), 'such draw')}." if len(hidden) > 1 else ""
    return (
        f"A draw hides a consistent difference{f' ({where})' if where else ''}: {ours} is {abs(change):.0%} {side} "
        f"than {theirs} in {first.measure.noun}, and {side} in {leads:,} of the {unequal:,} pairs of measurements "
        f"that differ.{others}"
    )
