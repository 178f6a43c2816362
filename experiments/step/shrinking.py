"""Shrinks a failed run: it tries smaller scenarios, and keeps each one that still fails the same check.

Dropping an event shifts the random draws and the timing of all that follows. So a smaller scenario may hide
the fault under one seed and show it under another. Once nothing more can go, the search therefore starts
over, and gives each candidate several seeds.
"""

import re
from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory
from time import monotonic
from typing import NamedTuple

from dnrp_common.errors import InputError, RunFailed
from emulation.model.events import TrafficEvent
from emulation.model.events.pauses import MAX_WAIT
from emulation.network import RunningNetwork
from experiments.step.reductions import REDUCTIONS, Candidate, Reduction, steps_of
from experiments.step.script import SavedScript
from router.supervision import without_breakpoints

SEEDS_IN_EACH_ROUND = (1, 4, 16)
_MOST_BOLDNESS = 16
# Words by which a problem's sentence shows the check that found it.
_CHECKS = re.compile(
    r"died|no convergence|wrong route|looped through|the tree of|the table of|timed out|the capture"
)
_STEP = re.compile(r"^step \d+ \(.*?\): ")
_PLACE = re.compile(r"line \d+")


def check_of(problem: str) -> str:
    """Two failures are of the same check if this is equal. Routers must also have died at the same line."""
    check = _CHECKS.search(_STEP.sub("", problem))
    if check and check[0] == "died":
        return " ".join(["died", *_PLACE.findall(problem)[-1:]])
    return check[0] if check else ""


class Failure(NamedTuple):
    candidate: Candidate  # its last step is the one that fails
    problem: str


class OutOfTime(Exception):
    pass


def starting_points(script: SavedScript) -> list[Candidate]:
    """The run up to its failure. A schedule can be cut into steps in two ways: where it pauses, or not at all."""
    scenario, failed = script.scenario, script.failed_step or 0
    steps = tuple(step.events for step in scenario.steps[:failed])
    original = Candidate(scenario.topology.graph, scenario.prefixes, steps, script.options(script.code))
    if not (schedule := scenario.schedule) or failed == len(steps):
        return [original]
    until = (failed - len(steps)) * schedule.window
    return [replace(original, steps=steps + steps_of(schedule, until, gap)) for gap in (1.0, MAX_WAIT)]


def _boldness(candidate: Candidate, best: Candidate) -> int:
    """A candidate that has a quarter of the events runs four times as fast, and so gets four times the seeds."""
    return min(best.size.events // max(candidate.size.events, 1), _MOST_BOLDNESS) or 1


class Shrinker:
    def __init__(self, check: str, seconds: float, on_attempt: Callable[[], None]) -> None:
        """Any method raises OutOfTime once `seconds` have passed. `on_attempt` may look at `best`."""
        self.best: Failure | None = None
        self.attempts = 0
        self._check = check
        self._give_up_at = monotonic() + seconds
        self._on_attempt = on_attempt
        self._tried: set[int] = set()

    def reproduce(self, candidates: Iterable[Candidate], seeds: int) -> bool:
        return any(self._adopt(candidate.repaired(), seeds) for candidate in candidates)

    def shrink(self) -> None:
        """Improve on `best` until no reduction does."""
        for seeds in SEEDS_IN_EACH_ROUND:
            while sum(self._reduce(reduction, seeds) for reduction in REDUCTIONS):
                pass

    def _reduce(self, reduction: Reduction, seeds: int) -> bool:
        """Try one reduction's candidates, and return whether any was adopted."""
        assert self.best
        before, position = self.best, 0
        while True:
            best = self.best.candidate
            # After a success the candidates are made anew. Those up to this position have in effect been tried.
            for candidate in map(Candidate.repaired, islice(reduction(best), position, None)):
                if candidate.size < best.size and self._adopt(candidate, seeds * _boldness(candidate, best)):
                    break
                position += 1
            else:
                return self.best is not before

    def _adopt(self, candidate: Candidate, seeds: int) -> bool:
        """Make the candidate the best if it fails the check, under its own seed or one of the next."""
        for more in range(seeds if candidate.depends_on_chance else 1):
            seeded = replace(
                candidate, options=replace(candidate.options, seed=(candidate.options.seed + more) % 2**63)
            )
            key = hash(
                repr((list(seeded.graph.edges(data=True)), seeded.prefixes, seeded.steps, seeded.options))
            )
            if key not in self._tried:
                self._tried.add(key)
                failure = self._attempt(seeded)
                self.best, self.attempts = failure or self.best, self.attempts + 1
                self._on_attempt()
                if failure:
                    return True
        return False

    def _attempt(self, candidate: Candidate) -> Failure | None:
        """Run the candidate up to its first failed step, as `dnrp run` would."""
        has_traffic = any(isinstance(event, TrafficEvent) for events in candidate.steps for event in events)
        options, played = replace(candidate.options, data_plane=has_traffic), 0
        self._require_time()
        with TemporaryDirectory(prefix="dnrp-shrink-") as folder, without_breakpoints():
            try:
                with RunningNetwork(
                    candidate.graph, candidate.prefixes, options, Path(folder).resolve()
                ) as network:
                    problems = network.start().problems
                    while not problems and played < len(candidate.steps):
                        self._require_time()
                        played += 1
                        problems = network.step(candidate.steps[played - 1]).problems
                    problems = problems or network.audit()
            except RunFailed as error:
                problems = [str(error)]
            except InputError:  # a real daemon cannot take this candidate
                problems = []
        same = [problem for problem in problems if check_of(problem) == self._check]
        return Failure(replace(candidate, steps=candidate.steps[:played]), same[0]) if same else None

    def _require_time(self) -> None:
        if monotonic() > self._give_up_at:
            raise OutOfTime
