"""How far the order of messages alone moves the ratio of two protocols' mean costs.

Every link and anchor is simulated with equal delays, and again with delays drawn within 1% of those, for
several seeds. The placement and the events stay the same. A measure's margin for a draw rests on these figures.
"""

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from statistics import median

import dnrp
from benchmarks.harness import Figure
from experiments.analysis.groups import EVERY, Case, case_of
from experiments.analysis.measures import MEASURES, MESSAGES, Measure
from experiments.planning.scenario import PAPER_KINDS

_GRAPHS = ("zoo:Abilene", "zoo:Geant2012", "sndlib:germany50", "att")
_RIVALS = (("dnrp", "ils"), ("dnrp-lean", "ils-lean"))
_SKEW, _SEEDS, _PREFIXES, _DELAY = 0.01, 3, 120, "2ms"


def of_messages(folder: Path) -> Iterator[Figure]:
    factors: defaultdict[str, dict[str, list[float]]] = defaultdict(lambda: {"link": [], "prefix": []})
    widest_reversal = 1.0
    for number, graph in enumerate(_GRAPHS):
        for kind, measure, (low, high) in _ratios(*_simulate(graph, folder / str(number))):
            factors[measure.column][kind.partition("-")[0]].append(high / low)
            if low < 1 < high:
                widest_reversal = max(widest_reversal, high, 1 / low)
    for column, found in factors.items():
        yield Figure(f"{column}: median factor", median(found["link"] + found["prefix"]), "")
        for events, each in found.items():
            yield Figure(f"{column}: largest of {len(each)} for {events} events", max(each), "")
    narrowest_margin = min(measure.margin for measure in MEASURES)
    yield Figure("widest ratio whose winner lost in the other order", widest_reversal, "", narrowest_margin)


def _simulate(graph: str, out: Path) -> tuple[list[dnrp.Row], list[dnrp.Row]]:
    protocols = [protocol for both in _RIVALS for protocol in both]
    equal = dnrp.experiment(
        "paper", topology=graph, backend="sim", protocol=protocols, prefixes=_PREFIXES, replicas=1,
        trials="all", delay=_DELAY, hello=0, out=out,
    )  # fmt: skip
    scenario = out / "dnrp-r1" / "scenario.toml"
    skewed = dnrp.run(scenario, backend="sim", protocol=protocols, skew=_SKEW, trials=_SEEDS)
    return equal.rows, skewed.rows


def _ratios(equal: list[dnrp.Row], skewed: list[dnrp.Row]) -> Iterator[tuple[str, Measure, list[float]]]:
    """For each comparison that gets a verdict, and each seed: its ratios with equal and skewed delays, in order."""
    steps: defaultdict[tuple[str, Case], set[int]] = defaultdict(set)
    for row in equal:
        for case in {EVERY, case_of(row)} if row.kind in PAPER_KINDS else ():
            steps[row.kind, case].add(row.step)
    seeds = [[row for row in skewed if row.trial == trial] for trial in range(1, _SEEDS + 1)]
    for (kind, case), wanted in steps.items():
        for measure in [each for each in MEASURES if each.judged] if case == EVERY else [MESSAGES]:
            for rivals in _RIVALS:
                before, *others = (_ratio(rows, wanted, measure, rivals) for rows in (equal, *seeds))
                for after in others:
                    if before and after:
                        yield kind, measure, sorted([before, after])


def _ratio(rows: list[dnrp.Row], steps: set[int], measure: Measure, rivals: tuple[str, str]) -> float | None:
    ours, theirs = (
        sum(measure.of(row) or 0 for row in rows if row.protocol == protocol and row.step in steps)
        for protocol in rivals
    )
    return ours / theirs if theirs else None
