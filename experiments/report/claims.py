"""The claims of the paper's evaluation, in our words, each judged from one run's rows."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from enum import Enum
from typing import NamedTuple

from dnrp_common.wording import counted
from experiments.planning.scenario import LINK_FAILURE, LINK_RECOVERY, PREFIX_ADD, PREFIX_DELETE
from experiments.report.measures import MESSAGES, OPERATIONS, Measure, event_name, replicas_phrase
from experiments.report.pairs import Pairs, by_replicas, pair
from experiments.report.saved_run import SavedRun

RIVALS = ("dnrp", "ils")
_CROSSOVER_REPLICAS = 4  # the paper's
# The paper puts no number on either of these.
_COMPARABLE, _LEVEL = 2, 1.1

Test = Callable[[Pairs], bool | None]


class Verdict(Enum):
    BORNE_OUT = "borne out"
    PARTLY = "partly"
    NOT_BORNE_OUT = "not borne out"
    INCONCLUSIVE = "inconclusive"
    NOT_MEASURED = "not measured"


class Check(NamedTuple):
    label: str
    pairs: Pairs
    holds: bool | None


class Finding(NamedTuple):
    claim: str
    verdict: Verdict
    reason: str
    checks: Sequence[Check] = ()
    sides: tuple[str, str] = ("DNRP", "ILS")  # of each check's pairs
    messages_after: str | None = None  # the kind of event, if the claim compares the protocols' messages


def judge(run: SavedRun) -> dict[str, Finding]:
    """In the paper's order. The keys are the anchors in report.html."""
    findings = {
        "add-ils-grows": _trend(
            run,
            "The more replicas announce a new prefix, the more messages ILS sends.",
            ("ils", PREFIX_ADD),
            Pairs.is_higher,
        ),
        "add-messages": _versus(
            run, "A new prefix costs DNRP fewer messages than ILS.", PREFIX_ADD, MESSAGES
        ),
        "add-operations": _versus(
            run, "A new prefix costs DNRP fewer operations than ILS.", PREFIX_ADD, OPERATIONS
        ),
        "delete-messages": _versus(
            run,
            "Deleting a replica costs DNRP more messages than ILS.",
            PREFIX_DELETE,
            MESSAGES,
            Pairs.is_higher,
        ),
        "delete-dnrp-falls": _trend(
            run,
            "The more replicas a prefix has, the fewer messages DNRP sends when one is deleted.",
            ("dnrp", PREFIX_DELETE),
            Pairs.is_lower,
        ),
        "delete-ils-level": _trend(
            run,
            "A deletion costs ILS one flood, however many replicas there are "
            f"(taken as: its messages change by less than {_LEVEL - 1:.0%}).",
            ("ils", PREFIX_DELETE),
            lambda pairs: pairs.is_within(_LEVEL),
        ),
        "delete-operations-alike": _versus(
            run,
            f"Below {_CROSSOVER_REPLICAS} replicas, a deletion takes the two a similar number of operations "
            f"(taken as: within a factor of {_COMPARABLE}).",
            PREFIX_DELETE,
            OPERATIONS,
            lambda pairs: pairs.is_within(_COMPARABLE),
            applies=lambda replicas: replicas < _CROSSOVER_REPLICAS,
        ),
        "delete-operations": _versus(
            run,
            f"From {_CROSSOVER_REPLICAS} replicas on, a deletion costs DNRP fewer operations than ILS.",
            PREFIX_DELETE,
            OPERATIONS,
            applies=lambda replicas: replicas >= _CROSSOVER_REPLICAS,
        ),
    }
    for measure in (MESSAGES, OPERATIONS):
        for kind in (LINK_FAILURE, LINK_RECOVERY):
            claim = f"A {event_name(kind).lower()} costs DNRP fewer {measure.noun} than ILS."
            findings[f"{kind}-{measure.column}"] = _versus(run, claim, kind, measure)
    parts = [
        f"{event}-{m}" for event in ("add", LINK_FAILURE, LINK_RECOVERY) for m in ("messages", "operations")
    ]
    return findings | {
        "overall": _overall([findings[key] for key in parts]),
        "loop-free": _loop_free(run),
        "converges": _converges(run),
        "no-hellos": _without_hellos(run),
    }


def _verdict(answers: Iterable[bool | None]) -> Verdict:
    seen = set(answers)
    if True in seen:
        return Verdict.BORNE_OUT if seen == {True} else Verdict.PARTLY
    if False in seen:
        return Verdict.NOT_BORNE_OUT
    return Verdict.INCONCLUSIVE if seen else Verdict.NOT_MEASURED


def _from_checks(claim: str, checks: list[Check], needs: str) -> Finding:
    verdict, tally = _verdict(check.holds for check in checks), Counter(check.holds for check in checks)
    if not checks:
        reason = f"Needs {needs}."
    elif all(len(check.pairs.first) == 1 for check in checks):
        reason = "One trial gives no interval; run more with --trials."
    else:
        words = {True: "for", False: "against", None: "open"}
        outcomes = [f"{tally[answer]} {word}" for answer, word in words.items() if tally[answer]]
        reason = f"Comparisons: {', '.join(outcomes)}."
    return Finding(claim, verdict, reason, checks)


def _versus(
    run: SavedRun,
    claim: str,
    kind: str,
    measure: Measure,
    test: Test = Pairs.is_lower,
    applies: Callable[[int], bool] = lambda replicas: True,
) -> Finding:
    found = by_replicas(run, RIVALS, kind, measure)
    checks = [Check(replicas_phrase([n]), pairs, test(pairs)) for n, pairs in found.items() if applies(n)]
    needs = "such a replica count" if found else f"{kind} trials of both DNRP and ILS"
    return _from_checks(claim, checks, needs)._replace(messages_after=kind if measure is MESSAGES else None)


def _trend(run: SavedRun, claim: str, subject: tuple[str, str], test: Test) -> Finding:
    """The most replicas against the fewest. A trial keeps its prefix and first anchor at every count."""
    protocol, kind = subject
    counts = [n for n in run.replica_counts if run.has_trials and run.select(kind, protocol, n)]
    checks, sides = [], ("", "")
    if len(counts) > 1:
        ends = counts[-1], counts[0]
        sides = replicas_phrase([ends[0]]), replicas_phrase([ends[1]])
        if pairs := pair(run.select(kind, protocol, ends[0]), run.select(kind, protocol, ends[1]), MESSAGES):
            checks = [Check(protocol.upper(), pairs, test(pairs))]
    needs = f"{kind} trials of {protocol.upper()} at two replica counts or more"
    return _from_checks(claim, checks, needs)._replace(sides=sides)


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
    if run.manifest["parameters"].get("hello") != 0:
        return Finding(claim, Verdict.NOT_MEASURED, "Needs a run with --hello 0.")
    converges = _converges(run)
    return Finding(claim, converges.verdict, f"HELLOs were off. {converges.reason}")
