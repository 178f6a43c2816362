"""One protocol of a run against another, in every group and measure."""

from collections.abc import Mapping
from typing import NamedTuple, TypeVar

from experiments.analysis.claims import RIVALS, judge
from experiments.analysis.groups import Group
from experiments.analysis.intervals import decide_together
from experiments.analysis.measures import Measure
from experiments.analysis.pairs import Direction, Pairs, pair
from experiments.analysis.samples import LINK_KINDS, sample
from experiments.analysis.saved_run import SavedRun
from experiments.planning.scenario import REPLICA_ADD

Key = TypeVar("Key")


class Outcome(NamedTuple):
    pairs: Pairs
    direction: Direction | None  # None if it is open


Outcomes = dict[tuple[Group, Measure], Outcome]


def decide(family: Mapping[Key, Pairs]) -> dict[Key, Outcome]:
    """With one 5% risk for the whole family."""
    found = decide_together({key: each.direction for key, each in family.items() if each.difference.error})
    return {key: Outcome(pairs, found.get(key)) for key, pairs in family.items()}


def compared_kinds(run: SavedRun) -> list[str]:
    """Some steps only undo a trial, but are events worth comparing too."""
    return [kind for kind in run.kinds if kind in (*run.event_kinds, REPLICA_ADD, *LINK_KINDS)]


def compare_protocols(run: SavedRun, first: str, second: str) -> Outcomes:
    family: dict[tuple[Group, Measure], Pairs] = {}
    for group in run.groups(compared_kinds(run)):
        ours, theirs = sample(run, group, first), sample(run, group, second)
        family |= {(group, each): pairs for each in run.measures if (pairs := pair(ours, theirs, each))}
    outcomes = decide(family)
    if (first, second) == RIVALS:
        # The paper's claims are a family of their own. No table or sentence may contradict their verdicts.
        for check in (check for finding in judge(run).values() for check in finding.checks):
            if check.compares and isinstance(check.claimed, Direction) and not isinstance(check.found, bool):
                outcomes[check.compares] = Outcome(check.pairs, check.found)
    return outcomes
