"""Changes something that should not matter, and compares the verdicts before and after.

It also holds two costs that depend on a timer's phase to values worked out by hand. The tests run the same
checks with fewer placements.
"""

from collections.abc import Callable, Iterator
from pathlib import Path
from random import Random
from typing import Any

import networkx as nx

import dnrp
import topologies
from benchmarks.harness import Figure
from experiments.analysis.samples import HIGHER, LOWER
from experiments.analysis.verdicts import Verdict

_VECTOR = Path(__file__).parents[1] / "examples" / "periodic_vector.py"
_SIMULATED: dict[str, Any] = {"backend": "sim", "hello": 0, "jobs": 1}
_CALM = dict.fromkeys(["failures", "crashes", "changes", "moves"], 0)

Verdicts = dict[tuple[object, ...], Verdict]


def _verdicts(experiment: str, **flags: Any) -> Verdicts:
    run = dnrp.experiment(experiment, **_SIMULATED | flags)
    return {
        (each.event, each.links, each.measure, each.protocol, each.against): each for each in run.verdicts
    }


def _of(verdicts: Verdicts, measure: str) -> Verdict:
    return next(each for each in verdicts.values() if each.measure == measure and each.links in ("all", None))


def _miss(verdict: Verdict, difference: float) -> float:
    """How far a difference of the two means lies from the measured one. It is 1 at the interval's end."""
    assert verdict.low is not None and verdict.high is not None
    measured = verdict.mean - verdict.against_mean
    room = verdict.high - measured if difference > measured else measured - verdict.low
    return abs(difference - measured) / max(room, 1e-9)


def _reversed(before: Verdicts, after: Verdicts) -> int:
    return sum({before[key].outcome, after[key].outcome} == {LOWER, HIGHER} for key in before.keys() & after)


def _alike(change: str, measure: str, before: Verdicts, after: Verdicts) -> Iterator[Figure]:
    """Both runs drew by chance, so their intervals need only meet."""
    first, second = sorted((_of(before, measure), _of(after, measure)), key=lambda v: v.mean - v.against_mean)
    assert first.high is not None and second.low is not None
    yield Figure(f"{change}: gap between the intervals of {measure}", max(second.low - first.high, 0), "", 0)
    yield Figure(f"{change}: verdicts reversed", _reversed(before, after), "", 0)


def _equal(change: str, before: Verdicts, after: Verdicts) -> Figure:
    def rounded(verdicts: Verdicts) -> set[object]:
        return {(key, f"{v.mean:.3g} {v.against_mean:.3g}", v.outcome) for key, v in verdicts.items()}

    assert before
    return Figure(f"{change}: verdicts that differ", len(rounded(before) ^ rounded(after)), "", 0)


def settle(placements: int) -> Iterator[Figure]:
    """On a ring of five with one anchor, four of the links lie on a route.

    After such a failure, the example protocol has no route until the anchor's next advertisement. That is half
    a period away on average. So the mean over all links is 0.4 periods.
    """
    flags = {"topology": "ring:5", "anchors": 1, "prefixes": 1, "placements": placements}
    protocols = [f"{_VECTOR}:period=1", f"{_VECTOR}:period=2.2"]
    runs = {each: _verdicts("link-failure", **flags, protocol=protocols, settle=each) for each in (0.1, 2)}
    for seconds, verdicts in runs.items():
        found = _of(verdicts, "routes_ms")
        yield Figure(f"--settle {seconds}: mean wait with period 1", found.mean, "ms", None, ("by hand", 400))
        yield Figure("and with period 2.2", found.against_mean, "ms", None, ("by hand", 880))
        yield Figure("their difference misses that by hand by", _miss(found, 400 - 880), "intervals", 1)
    yield from _alike("--settle", "routes_ms", *runs.values())


def refresh(placements: int) -> Iterator[Figure]:
    """Six routers refresh twice in an hour, and a flood of their ring takes six messages. DNRP sends nothing."""
    flags = {"topology": "ring:6", "prefixes": 6, "protocol": "dnrp,ils:refresh=1800", **_CALM}
    for duration, count in (("5min", 3 * placements), ("1h", 3)):
        found = _of(_verdicts("churn", **flags, duration=duration, window="1h", placements=count), "messages")
        yield Figure(f"{duration} of calm: refreshes", found.against_mean, "an hour", None, ("by hand", 72))
        yield Figure("that misses the value by hand by", _miss(found, -72), "intervals", 1)


def _slow_churn(**flags: Any) -> Verdicts:
    """ILS waits as NLSR does, so the work of a short run's last events falls after its end."""
    setting = {"topology": "ring:5", "prefixes": 10, "protocol": "dnrp,ils:lsa_delay=10:route_delay=15"}
    return _verdicts("churn", **setting | _CALM | {"moves": 60, "duration": 120} | flags)


def duration(placements: int) -> Iterator[Figure]:
    short = _slow_churn(duration=20, placements=4 * placements)
    long = _slow_churn(duration=300, placements=placements)
    for measure in ("messages", "unreachable_ms"):
        yield from _alike("--duration", measure, short, long)


def window(placements: int) -> Iterator[Figure]:
    flags = {"placements": placements, "failures": 120, "repair": 5}
    yield _equal("--window", _slow_churn(**flags, window=7), _slow_churn(**flags, window=120))


def order_and_jobs(placements: int) -> Iterator[Figure]:
    flags = {"topology": "ring:4", "anchors": 2, "prefixes": 2, "placements": placements, "settle": 0.2}
    protocols = ["dnrp", f"{_VECTOR}:period=0.5", "ils"]
    first = _verdicts("link-failure", **flags, protocol=protocols)
    yield _equal("order of protocols", first, _verdicts("link-failure", **flags, protocol=protocols[::-1]))
    yield _equal("--jobs", first, _verdicts("link-failure", **flags | {"jobs": 2}, protocol=protocols))


def names(placements: int) -> Iterator[Figure]:
    """Names break ties, and decide where the anchors are drawn. So the means may move."""
    graph = topologies.load("grid:2x3").graph
    renamed = nx.relabel_nodes(graph, dict(zip(graph, Random(1).sample("uvwxyz", len(graph)), strict=True)))
    flags = {"anchors": 2, "prefixes": 4, "replicas": 1, "trials": "all", "placements": placements}
    before, after = (_verdicts("paper", **flags, topology=each) for each in (graph, renamed))
    decided = sum(each.outcome in (LOWER, HIGHER) for each in before.values())
    yield Figure("renamed routers: verdicts with a winner", decided, "", len(before), least=1)
    yield Figure("renamed routers: verdicts reversed", _reversed(before, after), "", 0)


# Each check with its placements. Those that compare intervals need many, since a wide interval would hide a bias.
# The others demand equal figures or the same winners, which a few placements show.
CHECKS: dict[Callable[[int], Iterator[Figure]], int] = {
    settle: 100,
    refresh: 100,
    duration: 100,
    window: 10,
    order_and_jobs: 10,
    names: 10,
}


def of_verdicts(folder: Path) -> Iterator[Figure]:
    for check, placements in CHECKS.items():
        yield from check(placements)
