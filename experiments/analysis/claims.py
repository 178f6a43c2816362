"""The claims of the paper's evaluation, in our words, each judged from one run's rows."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from enum import Enum
from functools import partial
from typing import NamedTuple

from dnrp_common.wording import counted, listed
from experiments.analysis.groups import REPLICAS, Condition, Group
from experiments.analysis.intervals import FEWEST_VALUES, decide_together
from experiments.analysis.measures import (
    MESSAGES,
    OPERATIONS,
    Measure,
    event_name,
    protocol_name,
    replicas_phrase,
)
from experiments.analysis.pairs import Direction, Pairs, pair
from experiments.analysis.samples import sample, sample_by_trial
from experiments.analysis.saved_run import SavedRun
from experiments.planning.scenario import LINK_FAILURE, LINK_RECOVERY, PREFIX_ADD, PREFIX_DELETE

RIVALS = ("dnrp", "ils")
_CROSSOVER_REPLICAS = 4  # the paper's
# The paper puts no number on either of these.
_COMPARABLE, _LEVEL = 2, 1.1


class Verdict(Enum):
    BORNE_OUT = "borne out"
    SUPPORTED = "supported in part"
    MIXED = "mixed"
    NOT_BORNE_OUT = "not borne out"
    INCONCLUSIVE = "inconclusive"
    NOT_MEASURED = "not measured"


class Check(NamedTuple):
    label: str
    pairs: Pairs
    claimed: Direction | float  # or the factor within which the two are claimed to lie
    compares: tuple[Group, Measure] | None = None  # if it sets DNRP against ILS
    found: Direction | bool | None = None

    def test(self, confidence: float) -> Direction | bool | None:
        if isinstance(self.claimed, Direction):
            return self.pairs.direction(confidence)
        return self.pairs.is_within(self.claimed, confidence)

    @property
    def holds(self) -> bool | None:
        return self.found is self.claimed if isinstance(self.found, Direction) else self.found


class Claim(NamedTuple):
    text: str
    checks: Sequence[Check]
    needs: str  # to be measured at all
    sides: tuple[str, str] = ("DNRP", "ILS")  # of each check's pairs


class Finding(NamedTuple):
    claim: str
    verdict: Verdict
    reason: str
    checks: Sequence[Check] = ()
    sides: tuple[str, str] = ("", "")


def judge(run: SavedRun) -> dict[str, Finding]:
    """In the paper's order. The keys are the anchors in report.html."""
    claims = _cost_claims(run)
    found = decide_together(
        {
            (key, at): check.test
            for key, claim in claims.items()
            for at, check in enumerate(claim.checks)
            if check.pairs.difference.error
        }
    )
    findings = {
        key: _finding(
            run, claim, [c._replace(found=found.get((key, at))) for at, c in enumerate(claim.checks)]
        )
        for key, claim in claims.items()
    }
    parts = [
        f"{event}-{m}" for event in ("add", LINK_FAILURE, LINK_RECOVERY) for m in ("messages", "operations")
    ]
    return findings | {
        "overall": _overall([findings[key] for key in parts]),
        "loop-free": _loop_free(run),
        "converges": _converges(run),
        "no-hellos": _without_hellos(run),
    }


def _cost_claims(run: SavedRun) -> dict[str, Claim]:
    versus, trend = partial(_versus, run), partial(_trend, run)
    claims = {
        "add-ils-grows": trend(
            "The more replicas announce a new prefix, the more messages ILS sends.",
            ("ils", PREFIX_ADD),
            Direction.HIGHER,
        ),
        "add-messages": versus("A new prefix costs DNRP fewer messages than ILS.", PREFIX_ADD, MESSAGES),
        "add-operations": versus(
            "A new prefix costs DNRP fewer operations than ILS.", PREFIX_ADD, OPERATIONS
        ),
        "delete-messages": versus(
            "Deleting a replica costs DNRP more messages than ILS.", PREFIX_DELETE, MESSAGES, Direction.HIGHER
        ),
        "delete-dnrp-falls": trend(
            "The more replicas a prefix has, the fewer messages DNRP sends when one is deleted.",
            ("dnrp", PREFIX_DELETE),
            Direction.LOWER,
        ),
        "delete-ils-level": trend(
            "A deletion costs ILS one flood, however many replicas there are "
            f"(taken as: its messages change by less than {_LEVEL - 1:.0%}).",
            ("ils", PREFIX_DELETE),
            _LEVEL,
        ),
        "delete-operations-alike": versus(
            f"Below {_CROSSOVER_REPLICAS} replicas, a deletion takes the two a similar number of operations "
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
    claimed: Direction | float = Direction.LOWER,
    applies: Callable[[int], bool] = lambda replicas: True,
) -> Claim:
    found = [
        Check(group.condition.label([*run.vary, REPLICAS]), pairs, claimed, (group, measure))
        for group in (run.groups([kind], cases_apart=False) if run.has_trials else [])
        if (pairs := pair(sample(run, group, RIVALS[0]), sample(run, group, RIVALS[1]), measure))
    ]
    checks = [check for check in found if check.compares and applies(check.compares[0].condition.replicas)]
    return Claim(text, checks, "such a replica count" if found else f"{kind} trials of both DNRP and ILS")


def _trend(run: SavedRun, text: str, subject: tuple[str, str], claimed: Direction | float) -> Claim:
    """The most replicas against the fewest."""
    protocol, kind = subject
    counts = sorted({row.replicas for row in run.events if (row.protocol, row.kind) == subject})
    needs = f"{kind} trials of {protocol_name(protocol)} at two replica counts or more"
    if not run.has_trials or len(counts) < 2:
        return Claim(text, [], needs)
    checks = []
    for varied in dict.fromkeys(condition.varied for condition in run.conditions):
        most, fewest = (Group(kind, Condition(varied, count)) for count in (counts[-1], counts[0]))
        if pairs := pair(
            sample_by_trial(run, most, protocol), sample_by_trial(run, fewest, protocol), MESSAGES
        ):
            checks.append(
                Check(most.condition.label(list(run.vary)) or protocol_name(protocol), pairs, claimed)
            )
    return Claim(text, checks, needs, (replicas_phrase([counts[-1]]), replicas_phrase([counts[0]])))


def _verdict(answers: Iterable[bool | None]) -> Verdict:
    seen = set(answers)
    if True in seen:
        return Verdict.MIXED if False in seen else Verdict.SUPPORTED if None in seen else Verdict.BORNE_OUT
    if False in seen:
        return Verdict.NOT_BORNE_OUT
    return Verdict.INCONCLUSIVE if seen else Verdict.NOT_MEASURED


def _finding(run: SavedRun, claim: Claim, checks: list[Check]) -> Finding:
    tally = Counter(check.holds for check in checks)
    if not checks:
        reason = f"Needs {claim.needs}."
    elif not any(check.pairs.difference.error for check in checks):
        short_of = "placements" if 1 < run.repetitions < FEWEST_VALUES else "trials"
        reason = f"Fewer than {FEWEST_VALUES} {short_of} give no interval; run more with --{short_of}."
    else:
        words = {True: "for", False: "against", None: "open"}
        outcomes = [f"{tally[answer]} {word}" for answer, word in words.items() if tally[answer]]
        reason = f"Comparisons: {', '.join(outcomes)}."
        if run.vary:
            reason += f" Each value of {listed(run.vary)} is judged apart."
    return Finding(claim.text, _verdict(tally), reason, checks, claim.sides)


def _overall(parts: list[Finding]) -> Finding:
    claim = "In messages and operations, DNRP beats ILS for new prefixes and for changes of topology."
    answers = [check.holds for part in parts for check in part.checks]
    if not answers:
        return Finding(claim, Verdict.NOT_MEASURED, "Needs trials of both DNRP and ILS.")
    tally = Counter(part.verdict for part in parts)
    outcomes = ", ".join(f"{tally[verdict]} {verdict.value}" for verdict in Verdict if tally[verdict])
    verdict = _verdict([*answers, *(None for part in parts if not part.checks)])
    return Finding(claim, verdict, f"It sums up {len(parts)} of the other claims: {outcomes}.")


def _loop_free(run: SavedRun) -> Finding:
    claim = "DNRP's routes never form a loop, not even for an instant."
    rows = [row for row in run.rows if row.protocol == "dnrp"]
    looped = sum(row.loops > 0 for row in rows)
    reason = f"A loop was seen in {looped:,} of {counted(len(rows), 'step')}." if rows else "Needs DNRP."
    return Finding(claim, _verdict([not looped] if rows else []), reason)


def _converges(run: SavedRun) -> Finding:
    claim = "After any change DNRP settles, in finite time, on correct routes to the nearest replicas."
    rows = [row for row in run.rows if row.protocol == "dnrp"]
    failed = [network for network in run.networks if network.protocol == "dnrp" and network.problems]
    wrong = sum(not row.correct for row in rows)
    reason = f"Routes were wrong after {wrong:,} of {counted(len(rows), 'step')}."
    # A step that never ends leaves no row.
    if any(problem.startswith("no convergence") for network in failed for problem in network.problems):
        return Finding(claim, Verdict.NOT_BORNE_OUT, f"{reason} A further step did not converge in time.")
    if not rows:
        return Finding(claim, Verdict.NOT_MEASURED, "Needs DNRP.")
    if failed and not wrong:
        return Finding(claim, Verdict.INCONCLUSIVE, f"{reason} But a network failed; see the checks.")
    return Finding(claim, _verdict([not wrong]), reason)


def _without_hellos(run: SavedRun) -> Finding:
    claim = "DNRP works without periodic messages, HELLOs included."
    if 0 not in run.vary.get("hello", [run.parameters.get("hello")]):
        return Finding(claim, Verdict.NOT_MEASURED, "Needs a run with --hello 0.")
    converges = _converges(run.part({"hello": 0}) if "hello" in run.vary else run)
    return Finding(claim, converges.verdict, f"HELLOs were off. {converges.reason}")
