"""How often the 95% intervals hold the true mean, and how often verdicts are right, on real link failures.

A simulated census of many placements is taken as the truth. Smaller runs are then drawn from it.
"""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from random import Random

import dnrp
from benchmarks.harness import Figure
from experiments.analysis.events import sample
from experiments.analysis.groups import CORE, CUTS_ANCHOR, EVERY, Group
from experiments.analysis.loading import load_run
from experiments.analysis.measures import MESSAGES
from experiments.analysis.samples import ENOUGH_TRIALS, HIGHER, LOWER, OPEN, Pairs, pair
from experiments.analysis.saved_run import SavedRun
from experiments.planning.parameters import PAPER_ANCHORS
from experiments.planning.scenario import LINK_FAILURE

_PLACEMENTS, _DRAWS, _MOST_MISSES, _MOST_WRONG = 12, 1000, 7.5, 5
_RUNS = ((1, 6), (1, 20), (1, 60), (1, 150), (5, 20), (5, 60), (3, None), (10, None))  # placements and trials


def of_intervals(folder: Path) -> Iterator[Figure]:
    dnrp.experiment(
        LINK_FAILURE,
        backend="sim",
        prefixes=PAPER_ANCHORS,  # an anchor's further prefixes would travel in the same messages
        hello=0,
        trials="all",
        placements=_PLACEMENTS,
        out=folder / "census",
    )
    return _figures(load_run(folder / "census"))


def _figures(census: SavedRun) -> Iterator[Figure]:
    groups = [Group(LINK_FAILURE, census.conditions[0], case) for case in (EVERY, CORE, CUTS_ANCHOR)]
    alone = [
        replace(census, rows=[r for r in census.events if r.placement == at + 1]) for at in range(_PLACEMENTS)
    ]
    truths = {
        (at, group): _compare(run, group)
        for at, run in [*enumerate(alone), (None, census)]
        for group in groups
    }
    links = len(alone[0].rows) // len(census.protocols)
    for placements, trials in _RUNS:
        random = Random(1)
        tallies: dict[Group, Counter[str]] = {group: Counter() for group in groups}
        for _ in range(_DRAWS):
            drawn = random.choices(range(_PLACEMENTS), k=placements)
            failed = set(random.sample(range(1, links + 1), trials or links))
            rows = [
                replace(row, placement=number)
                for number, at in enumerate(drawn, 1)
                for row in alone[at].rows
                if row.trial in failed
            ]
            run = replace(census, rows=rows)
            for group in groups:
                if truth := truths[drawn[0] if placements == 1 else None, group]:
                    tallies[group].update(_marks(run, group, truth))
        for group, tally in tallies.items():
            what = f"{placements} x {trials or 'all'} trials, {group.case.label}"
            is_promised = group.case == EVERY and (trials is None or trials >= ENOUGH_TRIALS)
            if intervals := tally["held"] + tally["missed"]:
                missed = 100 * tally["missed"] / intervals
                yield Figure(
                    f"{what}: of {intervals} intervals, missed",
                    missed,
                    "%",
                    _MOST_MISSES if is_promised else None,
                )
            yield Figure(f"{what}: verdicts left open", 100 - 100 * tally["judged"] / _DRAWS, "%")
            yield Figure(f"{what}: verdicts for the loser", 100 * tally["wrong"] / _DRAWS, "%", _MOST_WRONG)


def _compare(run: SavedRun, group: Group) -> Pairs | None:
    return pair(sample(run, group, "dnrp"), sample(run, group, "ils"), MESSAGES)


def _marks(run: SavedRun, group: Group, truth: Pairs) -> Iterator[str]:
    """How a smaller run did: with the interval of DNRP's mean, and with its verdict against ILS."""
    mean = sample(run, group, "dnrp").mean(MESSAGES)
    if interval := mean and mean.interval():
        yield "held" if interval[0] <= truth.means[0] <= interval[1] else "missed"
    if (found := _compare(run, group)) and found.outcome != OPEN:
        yield "judged"
        if found.outcome == (HIGHER if truth.means[0] < truth.means[1] else LOWER):
            yield "wrong"
