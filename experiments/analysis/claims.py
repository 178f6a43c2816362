"""The claims of the paper's evaluation, in our words, each judged from one run's rows."""

import re
from collections.abc import Callable, Iterable, Sequence
from enum import Enum
from functools import partial
from typing import NamedTuple

from dnrp_common.wording import counted
from experiments.analysis.datasets import with_margin
from experiments.analysis.events import sample, sample_by_trial
from experiments.analysis.groups import REPLICAS, Condition, Group
from experiments.analysis.measures import (
    MESSAGES,
    OPERATIONS,
    Measure,
    event_name,
    protocol_name,
    replicas_phrase,
)
from experiments.analysis.samples import DRAW, FEWEST_VALUES, HIGHER, LOWER, OPEN, Pairs, pair
from experiments.analysis.saved_run import SavedRun
from experiments.planning.scenario import LINK_FAILURE, LINK_RECOVERY, PREFIX_ADD, PREFIX_DELETE

RIVALS = ("dnrp", "ils")
_NAME = r'(?:"(?:[^"\\]|\\.)*"|[^\s;]+)'  # as an event quotes it
_PAPERS_EVENTS = {
    PREFIX_ADD: re.compile(rf"announce {_NAME} (\S+)(?:; announce {_NAME} \1)*"),
    PREFIX_DELETE: re.compile(rf"withdraw {_NAME} \S+"),
    LINK_FAILURE: re.compile(rf"link {_NAME} {_NAME} down"),
    LINK_RECOVERY: re.compile(rf"link {_NAME} {_NAME} up"),
}
HOLDS, FAILS = "holds", "fails"
_NEEDS_DNRP = "To judge this claim, a run needs DNRP."
_CROSSOVER_REPLICAS = 4  # the paper's
# The paper puts no number on either of these.
_COMPARABLE, _LEVEL = 2, 1.1


class Standing(Enum):
    BORNE_OUT = "borne out"
    SUPPORTED = "supported in part"
    MIXED = "mixed"
    NOT_BORNE_OUT = "not borne out"
    DRAW = "draw"
    INCONCLUSIVE = "inconclusive"
    NOT_MEASURED = "not measured"


class Check(NamedTuple):
    label: str
    pairs: Pairs
    claimed: str | float  # an outcome, or the factor within which the two are claimed to lie

    @property
    def answer(self) -> str:
        if not isinstance(self.claimed, str):
            return {True: HOLDS, False: FAILS, None: OPEN}[self.pairs.is_within(self.claimed)]
        if self.pairs.outcome in (DRAW, OPEN):
            return self.pairs.outcome
        return HOLDS if self.pairs.outcome == self.claimed else FAILS


class Claim(NamedTuple):
    text: str
    checks: Sequence[Check]
    needs: str  # to be measured at all
    sides: tuple[str, str] = ("DNRP", "ILS")  # of each check's pairs


class ClaimResult(NamedTuple):
    claim: str
    standing: Standing
    reason: str
    checks: Sequence[Check] = ()
    sides: tuple[str, str] = ("", "")


def judge(run: SavedRun) -> dict[str, ClaimResult]:
    """In the paper's order. The keys are the anchors in report.html."""
    findings = {key: _finding(run, claim) for key, claim in _cost_claims(run).items()}
    parts = [
        f"{event}-{m}" for event in ("add", LINK_FAILURE, LINK_RECOVERY) for m in ("messages", "operations")
    ]
    return findings | {
        "overall": _overall([findings[key] for key in parts]),
        "loop-free": _loop_free(run),
        "converges": _converges(run),
        "no-hellos": _without_hellos(run),
    }


def has_papers_trials(run: SavedRun, kind: str) -> bool:
    """Whether the run has trials of this kind, with the paper's events. A changed copy may keep only the name."""
    events = {row.event for row in run.rows if row.kind == kind}
    return run.has_trials and bool(events) and all(map(_PAPERS_EVENTS[kind].fullmatch, events))


def _cost_claims(run: SavedRun) -> dict[str, Claim]:
    versus, trend = partial(_versus, run), partial(_trend, run)
    claims = {
        "add-ils-grows": trend(
            "The more replicas announce a new prefix, the more messages ILS sends.",
            ("ils", PREFIX_ADD),
            HIGHER,
        ),
        "add-messages": versus("A new prefix costs DNRP fewer messages than ILS.", PREFIX_ADD, MESSAGES),
        "add-operations": versus(
            "A new prefix costs DNRP fewer operations than ILS.", PREFIX_ADD, OPERATIONS
        ),
        "delete-messages": versus(
            "Deleting a replica costs DNRP more messages than ILS.", PREFIX_DELETE, MESSAGES, HIGHER
        ),
        "delete-dnrp-falls": trend(
            "The more replicas a prefix has, the fewer messages DNRP sends when one is deleted.",
            ("dnrp", PREFIX_DELETE),
            LOWER,
        ),
        "delete-ils-level": trend(
            "A deletion costs ILS one flood, however many replicas there are "
            f"(taken as: its messages change by less than {_LEVEL - 1:.0%}).",
            ("ils", PREFIX_DELETE),
            _LEVEL,
        ),
        "delete-operations-alike": versus(
            f"Below {_CROSSOVER_REPLICAS} replicas, a deletion takes DNRP and ILS a similar number of operations "
            f"(taken as: within a factor of {_COMPARABLE}).",
            PREFIX_DELETE,
            OPERATIONS,
            _COMPARABLE,
            applies=lambda replicas: replicas < _CROSSOVER_REPLICAS,
        ),
        "delete-operations": versus(
            f"From {_CROSSOVER_REPLICAS} replicas on, a deletion costs DNRP fewer operations than ILS.",
            PREFIX_DELETE,
            OPERATIONS,
            applies=lambda replicas: replicas >= _CROSSOVER_REPLICAS,
        ),
    }
    for measure in (MESSAGES, OPERATIONS):
        for kind in (LINK_FAILURE, LINK_RECOVERY):
            text = f"A {event_name(kind).lower()} costs DNRP fewer {measure.noun} than ILS."
            claims[f"{kind}-{measure.column}"] = versus(text, kind, measure)
    return claims


def _versus(
    run: SavedRun,
    text: str,
    kind: str,
    measure: Measure,
    claimed: str | float = LOWER,
    applies: Callable[[int], bool] = lambda replicas: True,
) -> Claim:
    measure = with_margin(run, measure)
    found = [
        (group.condition, pairs)
        for group in (run.groups([kind], cases_apart=False) if has_papers_trials(run, kind) else [])
        if (pairs := pair(sample(run, group, RIVALS[0]), sample(run, group, RIVALS[1]), measure))
    ]
    names = [*run.vary, REPLICAS]
    checks = [
        Check(run.describe(each, names), pairs, claimed) for each, pairs in found if applies(each.replicas)
    ]
    return Claim(text, checks, "such a replica count" if found else f"{kind} trials of both DNRP and ILS")


def _trend(run: SavedRun, text: str, subject: tuple[str, str], claimed: str | float) -> Claim:
    """The most replicas against the fewest."""
    protocol, kind = subject
    counts = sorted({row.replicas for row in run.events if (row.protocol, row.kind) == subject})
    needs = f"{kind} trials of {protocol_name(protocol)} at two replica counts or more"
    if not has_papers_trials(run, kind) or len(counts) < 2:
        return Claim(text, [], needs)
    checks = []
    for varied in dict.fromkeys(condition.varied for condition in run.conditions):
        most, fewest = (Group(kind, Condition(varied, count)) for count in (counts[-1], counts[0]))
        if pairs := pair(
            sample_by_trial(run, most, protocol),
            sample_by_trial(run, fewest, protocol),
            with_margin(run, MESSAGES),
        ):
            checks.append(
                Check(run.describe(most.condition, list(run.vary)) or protocol_name(protocol), pairs, claimed)
            )
    return Claim(text, checks, needs, (replicas_phrase([counts[-1]]), replicas_phrase([counts[0]])))


def _standing(answers: Iterable[str]) -> Standing:
    seen = set(answers)
    if HOLDS in seen:
        return (
            Standing.MIXED if FAILS in seen else Standing.SUPPORTED if len(seen) > 1 else Standing.BORNE_OUT
        )
    if FAILS in seen:
        return Standing.NOT_BORNE_OUT
    return Standing.INCONCLUSIVE if OPEN in seen else Standing.DRAW if seen else Standing.NOT_MEASURED


def _finding(run: SavedRun, claim: Claim) -> ClaimResult:
    reason = ""
    if not claim.checks:
        reason = f"To judge this claim, a run needs {claim.needs}."
    elif not any(check.pairs.interval for check in claim.checks):
        short_of = "placements" if 1 < run.repetitions < FEWEST_VALUES else "trials"
        reason = f"The run has too few {short_of} for an interval; run more with --{short_of}."
    standing = _standing(check.answer for check in claim.checks)
    return ClaimResult(claim.text, standing, reason, claim.checks, claim.sides)


def _overall(parts: list[ClaimResult]) -> ClaimResult:
    claim = "In messages and operations, DNRP beats ILS for new prefixes and for changes of topology."
    answers = [check.answer for part in parts for check in part.checks]
    if not answers:
        needs = "new prefixes, link failures or link recoveries, under both DNRP and ILS"
        return ClaimResult(claim, Standing.NOT_MEASURED, f"To judge this claim, a run needs {needs}.")
    standing = _standing([*answers, *(OPEN for part in parts if not part.checks)])
    measured = sum(bool(part.checks) for part in parts)
    return ClaimResult(
        claim,
        standing,
        f"This claim sums up {len(parts)} other claims, and this run measured {measured} of them.",
    )


def _loop_free(run: SavedRun) -> ClaimResult:
    claim = "DNRP's routes never form a loop, not even for an instant."
    rows = [row for row in run.rows if row.protocol == "dnrp"]
    looped = sum(row.loops > 0 for row in rows)
    reason = (
        f"DNRP looped in {looped:,} of its {counted(len(rows), 'step')}, start-up included."
        if rows
        else _NEEDS_DNRP
    )
    return ClaimResult(claim, _standing([FAILS if looped else HOLDS] if rows else []), reason)


def _converges(run: SavedRun) -> ClaimResult:
    claim = "After any change DNRP settles, in finite time, on correct routes to the nearest replicas."
    rows = [row for row in run.rows if row.protocol == "dnrp"]
    failed = [network for network in run.networks if network.protocol == "dnrp" and network.problems]
    wrong = sum(not row.correct for row in rows)
    reason = f"Routes were wrong after {wrong:,} of {counted(len(rows), 'step')}."
    # A step that never ends leaves no row.
    if any(problem.startswith("no convergence") for network in failed for problem in network.problems):
        return ClaimResult(
            claim, Standing.NOT_BORNE_OUT, f"{reason} A further step did not converge in time."
        )
    if not rows:
        return ClaimResult(claim, Standing.NOT_MEASURED, _NEEDS_DNRP)
    if failed and not wrong:
        return ClaimResult(claim, Standing.INCONCLUSIVE, f"{reason} But a network failed; see the checks.")
    return ClaimResult(claim, Standing.NOT_BORNE_OUT if wrong else Standing.BORNE_OUT, reason)


def _without_hellos(run: SavedRun) -> ClaimResult:
    claim = "DNRP works without periodic messages, HELLOs included."
    if 0 not in run.vary.get("hello", [run.parameters.get("hello")]):
        return ClaimResult(claim, Standing.NOT_MEASURED, "To judge this claim, a run needs --hello 0.")
    converges = _converges(run.part({"hello": 0}) if "hello" in run.vary else run)
    return ClaimResult(claim, converges.standing, f"HELLOs were off. {converges.reason}")
