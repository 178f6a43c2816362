"""How often the report's 95% intervals hold the true mean, on the costs of real link failures.

A simulated census of many placements is taken as the truth. Smaller runs are then drawn from it.
"""

from collections.abc import Iterator, Sequence
from pathlib import Path
from random import Random
from statistics import fmean

import dnrp
from benchmarks.harness import Figure
from experiments.analysis.groups import CORE, CUTS_ANCHOR, EVERY, Case, case_of
from experiments.analysis.intervals import ENOUGH_TRIALS, Cells, Design, estimate
from experiments.planning.parameters import PAPER_ANCHORS
from experiments.planning.scenario import LINK_FAILURE
from experiments.storage.results import Row

_PLACEMENTS, _DRAWS, _MOST_MISSES = 12, 2000, 7.5
_RUNS = ((1, 6), (1, 20), (1, 60), (1, 150), (5, 20), (5, 60), (3, None), (10, None))  # placements and trials

RowsByEvent = dict[str, Row]  # one placement's rows


def of_intervals(folder: Path) -> Iterator[Figure]:
    run = dnrp.experiment(
        LINK_FAILURE,
        backend="sim",
        protocol="dnrp",
        prefixes=PAPER_ANCHORS,  # an anchor's further prefixes would travel in the same messages
        hello=0,
        trials="all",
        placements=_PLACEMENTS,
        out=folder / "census",
    )
    census = [
        {row.event: row for row in run.rows if (row.kind, row.placement) == (LINK_FAILURE, placement)}
        for placement in range(1, _PLACEMENTS + 1)
    ]
    for placements, trials in _RUNS:
        for case in (EVERY, CORE, CUTS_ANCHOR):
            held = _draw_runs(census, case, placements, trials or len(census[0]))
            what = f"{placements} x {trials or 'all'} trials, {case.label}: of {len(held)} intervals, missed"
            is_promised = case == EVERY and (trials is None or trials >= ENOUGH_TRIALS)
            if held:
                yield Figure(what, 100 * (1 - fmean(held)), "%", _MOST_MISSES if is_promised else None)


def _draw_runs(census: Sequence[RowsByEvent], case: Case, placements: int, trials: int) -> list[bool]:
    """For each run that gets an interval, whether that holds the truth."""
    costs = [
        {link: row.messages for link, row in placement.items() if case in (EVERY, case_of(row))}
        for placement in census
    ]
    overall = fmean(cost for each in costs for cost in each.values())
    random, links, held = Random(1), sorted(census[0]), []
    for _ in range(_DRAWS):
        drawn, failed = random.choices(costs, k=placements), random.sample(links, trials)
        cells: Cells = {
            (at, link): each[link] for at, each in enumerate(drawn) for link in failed if link in each
        }
        if cells and (interval := estimate(cells, Design(trials / len(links), placements > 1)).interval()):
            truth = overall if placements > 1 else fmean(drawn[0].values())
            held.append(interval[0] <= truth <= interval[1])
    return held
