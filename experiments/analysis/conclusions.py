"""The plain sentences that end a run: who won where, and how sure that is."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from dnrp_common.wording import counted, listed
from experiments.analysis.captions import (
    extent,
    has_few_trials,
    is_census,
    may_have_missed_anchors,
    waits_for_cores,
)
from experiments.analysis.comparisons import Outcome, Outcomes, compare_protocols
from experiments.analysis.groups import CORE, Condition, Group, values_phrase
from experiments.analysis.intervals import ENOUGH_TRIALS, FEWEST_VALUES
from experiments.analysis.measures import (
    MESSAGES,
    OPERATIONS,
    ROUTES_TIME,
    Measure,
    number,
    protocol_name,
    short_number,
)
from experiments.analysis.pairs import NOISE, Direction
from experiments.analysis.samples import LINK_KINDS, sample
from experiments.analysis.saved_run import SavedRun, protocol_order
from experiments.planning.scenario import LINK_FAILURE, LINK_RECOVERY, PREFIX_ADD, PREFIX_DELETE, REPLICA_ADD

_MOST_RIVALS = 2
_ENOUGH_REPETITIONS = 5  # fewer give intervals too wide to decide much
_EVENTS = {
    PREFIX_ADD: "a new prefix",
    PREFIX_DELETE: "a deleted replica",
    REPLICA_ADD: "an added replica",
    LINK_FAILURE: "a link failure",
    LINK_RECOVERY: "a link recovery",
}
_ONE_PLACEMENT = "holds for this placement of the anchors only"
_FEW = "the run has too little data to judge"
_OPEN, _CLOSE, _TIE = "the difference is not established", "the two are too close to call", "the two tie"

Places = dict[str, list[Group]]  # a phrase such as "on core links", and its group in each condition


class _Result(NamedTuple):
    """Where a comparison came out one way."""

    place: str
    detail: str  # the two means, or the conditions


def conclusions(run: SavedRun) -> list[str]:
    """At most three short paragraphs. Every protocol is set against the last, which is ILS if the run has it."""
    protocols = protocol_order(row.protocol for row in run.events)
    if not protocols or run.experiment == "delivery" or not (run.has_trials or len(protocols) > 1):
        return []
    *rivals, baseline = protocols
    opening = f"For {_EVENTS[run.event_kinds[0]]}, " if _has_one_kind(run) else ""
    if not rivals or not (run.has_trials or run.repetitions > 1):
        means = [opening + _alone(run, protocol) for protocol in protocols]
        return [f"{'; '.join(means)}.", _certainty(run, compares=False)]
    sentences = []
    for rival in rivals[:_MOST_RIVALS]:
        outcomes, names = compare_protocols(run, rival, baseline), (rival, baseline)
        messages = (opening or "In this run, ") + _who_sent_fewer(
            run, outcomes, names, MESSAGES, _places(run)
        )
        others = _beyond_messages(run, outcomes, names, briefly=len(rivals) > 1)
        pair = [f"{messages}.", f"{others[0].upper()}{others[1:]}."]
        sentences += [" ".join(pair)] if len(rivals) > 1 else pair
    return [*sentences, _certainty(run, compares=True)]


def _has_one_kind(run: SavedRun) -> bool:
    return run.has_trials and len(run.event_kinds) == 1


def _places(run: SavedRun) -> Places:
    """The cases of one kind of event, with all links last, or else the kinds."""
    places = defaultdict(list)
    for group in run.groups(run.event_kinds, cases_apart=_has_one_kind(run)):
        if _has_one_kind(run):
            places[group.case.phrase if group.kind in LINK_KINDS else ""].append(group)
        else:
            places[
                f"for {_EVENTS.get(group.kind, 'other steps' if len(run.event_kinds) > 1 else 'a step')}"
            ].append(group)
    if _has_one_kind(run):
        whole = next(iter(places))
        places[whole] = places.pop(whole)
    return places


def _word(outcome: Outcome) -> Direction | str:
    if outcome.direction is Direction.TIE:
        return _TIE
    if (interval := outcome.pairs.difference.interval()) is None:
        return _FEW
    # Two means can be near each other by chance. Only a narrow interval shows that the costs are.
    is_close = max(map(abs, interval)) <= NOISE * max(outcome.pairs.means)
    return outcome.direction or (_CLOSE if is_close else _OPEN)


def _sort_results(
    run: SavedRun, places: Mapping[str, Mapping[Condition, Outcome]], unit: str = ""
) -> defaultdict[Direction | str, list[_Result]]:
    results = defaultdict(list)
    for place, outcomes in places.items():
        alike = defaultdict(list)
        for condition, outcome in outcomes.items():
            word = _word(outcome)
            alike[_OPEN if word == _CLOSE and run.axes else word].append(condition)
        for word, conditions in alike.items():
            if run.axes:
                detail = _conditions_phrase(run, conditions)
            else:
                detail = " against ".join(
                    short_number(mean) + unit for mean in outcomes[conditions[0]].pairs.means
                )
            results[word].append(_Result(place, detail))
    return results


def _conditions_phrase(run: SavedRun, conditions: list[Condition]) -> str:
    """By the values that mark them out, if there are such, and otherwise by their number."""
    values = {name: list(dict.fromkeys(each.values()[name] for each in conditions)) for name in run.axes}
    covered = [c for c in run.conditions if all(c.values()[name] in values[name] for name in run.axes)]
    if len(covered) > len(conditions):
        return f"in {len(conditions)} of {len(run.conditions)} settings"
    limits = [
        values_phrase(name, values[name])
        for name in run.axes
        if len(values[name]) < len({each.values()[name] for each in run.conditions})
    ]
    return ", ".join(limits) or "throughout"


def _where(results: Iterable[_Result]) -> str:
    return listed(f"{place} ({detail})".lstrip() for place, detail in results)


def _of(outcomes: Outcomes, groups: list[Group], measure: Measure) -> dict[Condition, Outcome]:
    return {group.condition: outcomes[group, measure] for group in groups if (group, measure) in outcomes}


def _who_sent_fewer(
    run: SavedRun, outcomes: Outcomes, protocols: tuple[str, str], measure: Measure, places: Places
) -> str:
    ours, theirs = map(protocol_name, protocols)
    results = _sort_results(run, {place: _of(outcomes, groups, measure) for place, groups in places.items()})
    wins = [
        (word, _where(results[direction]))
        for direction, word in ((Direction.LOWER, "fewer"), (Direction.HIGHER, "more"))
        if results[direction]
    ]
    undecided = [f"{word} {_where(results[word])}" for word in (_TIE, _CLOSE, _OPEN, _FEW) if results[word]]
    if run.axes:  # naming every setting that is neither won nor lost would drown the rest
        # A case with too little data is still named, since it may be the one in which the winner loses.
        unjudged = [place for place, _ in results[_FEW]]
        undecided = [f"{_FEW} {listed(unjudged)}".strip()] if unjudged else []
        undecided += ["elsewhere neither clearly won"] * bool(wins and (results[_TIE] or results[_OPEN]))
    if not wins:
        return "; ".join([f"neither {ours} nor {theirs} clearly sent fewer {measure.noun}", *undecided])
    first = f"{ours} sent {wins[0][0]} {measure.noun} than {theirs} {wins[0][1]}"
    return "; ".join([", but ".join([first, *map(" ".join, wins[1:])]), *undecided])


def _beyond_messages(run: SavedRun, outcomes: Outcomes, protocols: tuple[str, str], briefly: bool) -> str:
    if _has_one_kind(run):
        clause = _other_measures(run, outcomes, protocols[0], briefly)
    elif briefly:
        groups = run.groups(run.event_kinds, cases_apart=False)
        found = [
            outcome.direction for group in groups if (outcome := outcomes.get((group, run.bytes_measure)))
        ]
        won, lost = found.count(Direction.LOWER), found.count(Direction.HIGHER)
        clause = (
            f"in {run.bytes_measure.noun} it won {won} and lost {lost} of {counted(len(found), 'comparison')}"
        )
    else:
        clause = f"by size, {_who_sent_fewer(run, outcomes, protocols, run.bytes_measure, _places(run))}"
    return f"{clause}; {_loops(run, protocols)}"


def _other_measures(run: SavedRun, outcomes: Outcomes, protocol: str, briefly: bool) -> str:
    # A time that mostly measures the queue for a core says little about the protocol.
    with_time = ROUTES_TIME in run.measures and not waits_for_cores(run)
    measures = [run.bytes_measure, OPERATIONS, *[ROUTES_TIME] * with_time]
    whole, groups = list(_places(run).items())[-1]
    results: defaultdict[str, list[_Result]] = defaultdict(list)
    for measure in measures:
        found = _sort_results(run, {measure.noun: _of(outcomes, groups, measure)}, measure.unit)
        for word, places in found.items():
            results[word.value if isinstance(word, Direction) else "neither"] += places
    parts = [f"{word} in {_where(results[word])}" for word in ("lower", "higher") if results[word]]
    if results["neither"] and not run.axes and not briefly:
        parts.append(f"not shown to differ in {_where(results['neither'])}")
    elif not parts:
        parts.append(f"not shown to differ in {listed(measure.noun for measure in measures)}")
    return f"{whole or 'beside that'}, {protocol_name(protocol)} was {', and '.join(parts)}"


def _loops(run: SavedRun, protocols: tuple[str, str]) -> str:
    steps = {each: [row.loops > 0 for row in run.events if row.protocol == each] for each in protocols}
    if not any(map(any, steps.values())):
        return "neither had a forwarding loop"
    first, second = (
        (
            protocol_name(each),
            f"{sum(steps[each]):,} of {counted(len(steps[each]), 'event')}" if any(steps[each]) else "none",
        )
        for each in sorted(protocols, key=lambda each: not any(steps[each]))
    )
    return f"{first[0]} had a forwarding loop in {first[1]}, and {second[0]} in {second[1]}"


def _alone(run: SavedRun, protocol: str) -> str:
    parts: list[str] = []
    for place, groups in _places(run).items():
        means = sorted(mean.mean for group in groups if (mean := sample(run, group, protocol).mean(MESSAGES)))
        if not means:
            continue
        amount = " to ".join(dict.fromkeys([number(means[0]), number(means[-1])]))
        parts.append(f"{amount}{'' if parts else ' messages'} {place}".strip())
    depending = f", depending on {listed(run.axes)}" if run.axes else ""
    return f"{protocol_name(protocol)} sent on average {listed(parts)}{depending}"


def _certainty(run: SavedRun, compares: bool) -> str:
    what = extent(run) if run.has_trials else "this script"
    more = f"use {'--trials' if run.repeats_script else '--placements'} {_ENOUGH_REPETITIONS} or more"
    if 1 < run.repetitions < FEWEST_VALUES:
        return f"This covers {what} {run.scope}, which are too few to say how sure it is; {more}."
    sure = ", at 95% confidence after correcting for the number of comparisons" * compares
    if run.repetitions > 1:
        sentence = f"This holds {run.scope}, with {what} in each{sure}"
        if compares and run.repetitions < _ENOUGH_REPETITIONS:
            sentence += f"; with so few, even a large difference can stay open, so {more}"
    elif not run.has_trials:
        return "These steps were run once, so the report gives no intervals for them."
    elif is_census(run):
        sentence = (
            f"This covers {what}, so it has no sampling error, but it {_ONE_PLACEMENT} (try --placements 10)"
        )
    else:
        sentence = f"This rests on {what}{sure}, and {_ONE_PLACEMENT} (try --trials all --placements 10)"
    return "; ".join([sentence, *_doubts(run)]) + "."


def _doubts(run: SavedRun) -> list[str]:
    if may_have_missed_anchors(run):
        return ["no link that cuts an anchor off was drawn, so the mean over all links may mislead"]
    if has_few_trials(run):
        return ["so few trials often miss the expensive events"]
    if not _has_one_kind(run) or is_census(run):
        return []
    links = (
        {row.event for protocol in run.protocols for row in run.select(group, protocol)}
        for group in run.groups(run.event_kinds)
        if group.case == CORE
    )
    is_thin = any(len(each) < ENOUGH_TRIALS for each in links)
    return ["each case rests on only some of those links, and is less sure"] * is_thin
