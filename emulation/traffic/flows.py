"""What became of each Interest of a flow, and the same summed up by the second."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from math import floor, inf
from statistics import fmean
from typing import Any, NamedTuple

from emulation.model.events import StartFlow
from router.control import Json
from router.ndn.flow import NACK_SIZE, catalogue_name, new_name, timetable_of

ANSWERED, NACKED, TIMED_OUT = "answered", "nacked", "timed_out"
_GOLDEN_RATIO = 0.6180339887  # its multiples spread evenly between 0 and 1


class Fate(NamedTuple):
    """What became of one Interest, with all of its retries."""

    sequence: int
    sent_at: float  # when it was first due
    outcome: str = TIMED_OUT
    latency: float = 0.0  # seconds until its Data or its Nack came
    rank: int = 0  # of its name in the flow's catalogue; 0 if the name is new, or was never drawn
    retries: int = 0
    # The rest describes its Data.
    size: int = 0
    answered_by: int | None = None  # the number of a router
    hops: int = 0
    from_cache: bool = False

    @property
    def answered_at(self) -> float | None:
        return self.sent_at + self.latency if self.outcome == ANSWERED else None

    @property
    def nacked(self) -> bool:
        return self.outcome == NACKED


@dataclass(frozen=True)
class FlowSecond:
    """The Interests that one flow sent in one second, whenever their answers came.

    If two steps caused losses in the same second, each has its own part of it.
    """

    flow: int
    router: str
    prefix: str
    second: int  # since the network's first flow began
    step: int  # that caused the losses; without any, the one in which the last Interest was sent
    sent: int
    answered: int
    nacked: int
    timed_out: int
    bytes: int  # of content
    latency_ms: float | None  # the mean of those answered
    max_latency_ms: float | None
    # Runs of release 0.3 and earlier lack these.
    hops: float | None = None  # the mean of those answered
    from_cache: int | None = None  # how many of those answered came from a content store
    retries: int | None = None


@dataclass(frozen=True)
class LatencyCount:
    """How many Interests of one flow were answered after one latency."""

    flow: int
    step: int  # in which the flow began
    latency_ms: float  # to three significant digits, and at most two decimals
    answered: int


class Totals(NamedTuple):
    """What consumers got. This is where the measures of traffic are defined. None means "not measured"."""

    sent: int
    answered: int
    nacked: int
    timed_out: int
    bytes: int
    latency_ms: float | None  # the mean of the answered Interests
    hops: float | None  # the mean number of links that their Data crossed
    hit_ratio: float | None  # the share of them that a content store answered, on any router

    @property
    def satisfaction(self) -> float | None:
        """The share of the Interests that were answered."""
        return self.answered / self.sent if self.sent else None


def add_up(seconds: Sequence[FlowSecond]) -> Totals:
    sent, answered, nacked, timed_out, size = (
        sum(getattr(second, name) for second in seconds) for name in Totals._fields[:5]
    )
    latency = hops = hit_ratio = None
    if answered:
        latency = sum(second.answered * (second.latency_ms or 0) for second in seconds) / answered
        if all(second.from_cache is not None for second in seconds):
            hops = sum(second.answered * (second.hops or 0) for second in seconds) / answered
            hit_ratio = sum(second.from_cache or 0 for second in seconds) / answered
    return Totals(sent, answered, nacked, timed_out, size, latency, hops, hit_ratio)


def describe_totals(seconds: Sequence[FlowSecond]) -> str:
    totals = add_up(seconds)
    text = "{0.sent:,} sent, {0.answered:,} answered, {0.nacked:,} nacked, {0.timed_out:,} timed out"
    if totals.answered:
        text += "; mean latency {0.latency_ms:,.1f} ms, mean hops {0.hops:.1f}, hit ratio {0.hit_ratio:.1%}"
    return text.format(totals)


class FlowLog:
    """The timetable says which Interests there were, and the router reports the answers.

    So an Interest that fell due while its router was crashed, frozen or too busy counts as timed out.
    The log forgets each Interest once its second has been taken.
    """

    def __init__(self, number: int, event: StartFlow, now: float, origin: float, seed: int) -> None:
        """`origin` is the time at which second 0 began."""
        self.number = number
        self.event = event
        # Flows that begin together do not all send at the same instants.
        start = now + number * _GOLDEN_RATIO % 1 * min(1 / event.demand.rate, 1)
        self.timetable = timetable_of(number, event.demand, start, seed)
        self.count: float = inf  # of its Interests in all, once it is stopped
        self.stopped_at = inf
        self.settled = 0  # the fate of every Interest before this one is known
        self._origin = origin
        self._next_second = floor(self.timetable.due(0) - origin)
        self._sent: dict[int, tuple[int, int]] = {}  # each Interest's rank, and its retries so far
        self._answers: dict[int, list[Any]] = {}  # each Interest's latency, size and origin
        # As far as seconds have been taken:
        self.latencies: Counter[float] = Counter()  # the answered Interests, by their rounded milliseconds
        self._round_trip = 0.0  # of the last Interest that was answered
        self._blamed: int | None = None  # the step, if the last Interest was lost

    @property
    def stopped(self) -> bool:
        return self.count < inf

    @property
    def finished(self) -> bool:
        return self.settled >= self.count

    def stop(self, now: float) -> None:
        self.count, self.stopped_at = self.timetable.count_before(now), now
        self.settled = min(self.settled, self.count)

    def take_report(self, report: Json) -> None:
        for sequence, rank in report["sent"]:
            if self.settled <= sequence < self.count:
                self._sent[sequence] = rank, self._sent[sequence][1] + 1 if sequence in self._sent else 0
        for sequence, *answer in report["answers"]:
            if self.settled <= sequence < self.count:
                self._answers[sequence] = answer
        self._settle(report["settled"])

    def give_up_before(self, time: float) -> None:
        """No answer will come for the Interests that were due by then."""
        self._settle(self.timetable.count_before(time))

    def name_of(self, fate: Fate) -> str:
        """Empty if the name was to be drawn from a catalogue, and its router never got to do that."""
        if self.event.demand.catalogue is None:
            return new_name(self.event.prefix, self.number, fate.sequence)
        return catalogue_name(self.event.prefix, fate.rank) if fate.rank else ""

    def take_seconds(self, step_at: Callable[[float], int]) -> Iterator[tuple[FlowSecond, list[Fate]]]:
        """The seconds that have become complete since the last call, each with its Interests."""
        while (first := self._first_of(self._next_second)) < self.settled:
            second, end = self._next_second, int(min(self._first_of(self._next_second + 1), self.count))
            if end > self.settled:
                return
            self._next_second += 1
            step = None
            fates: list[Fate] = []
            for fate in map(self._take_fate, range(first, end)):
                if (blamed := self._blame(fate, step_at)) is not None:
                    if step is not None and step != blamed:
                        yield self._summed(second, step, fates), fates
                        fates = []
                    step = blamed
                fates.append(fate)
            step = step_at(self.timetable.due(end - 1)) if step is None else step
            yield self._summed(second, step, fates), fates

    def _take_fate(self, sequence: int) -> Fate:
        sent_at, (rank, retries) = self.timetable.due(sequence), self._sent.pop(sequence, (0, 0))
        if sequence not in self._answers:
            return Fate(sequence, sent_at, TIMED_OUT, 0.0, rank, retries)
        latency, size, *origin = self._answers.pop(sequence)
        if size == NACK_SIZE:
            return Fate(sequence, sent_at, NACKED, latency, rank, retries)
        self.latencies[float(f"{round(1000 * latency, 2):.3g}")] += 1
        return Fate(sequence, sent_at, ANSWERED, latency, rank, retries, size, *origin)

    def _blame(self, fate: Fate, step_at: Callable[[float], int]) -> int | None:
        """The step that caused this Interest's loss, or None if it was answered. Ask for each in turn.

        An event also takes the Interests that are under way. So a run of losses begins with the step
        in which the first answer was due.
        """
        if fate.outcome == ANSWERED:
            self._blamed = None
            if not fate.retries:
                self._round_trip = fate.latency
        elif self._blamed is None:
            expected_after = min(fate.latency, self._round_trip) if fate.nacked else self._round_trip
            self._blamed = step_at(fate.sent_at + expected_after)
        else:
            self._blamed = max(self._blamed, step_at(fate.sent_at))
        return self._blamed

    def _summed(self, second: int, step: int, fates: Sequence[Fate]) -> FlowSecond:
        answered = [fate for fate in fates if fate.outcome == ANSWERED]
        times, nacked = [1000 * fate.latency for fate in answered], sum(fate.nacked for fate in fates)
        return FlowSecond(
            flow=self.number,
            router=self.event.router,
            prefix=self.event.prefix,
            second=second,
            step=step,
            sent=len(fates),
            answered=len(answered),
            nacked=nacked,
            timed_out=len(fates) - len(answered) - nacked,
            bytes=sum(fate.size for fate in answered),
            latency_ms=round(fmean(times), 2) if answered else None,
            max_latency_ms=round(max(times), 2) if answered else None,
            hops=round(fmean(fate.hops for fate in answered), 4) if answered else None,
            from_cache=sum(fate.from_cache for fate in answered),
            retries=sum(fate.retries for fate in fates),
        )

    def _first_of(self, second: int) -> int:
        return self.timetable.count_before(self._origin + second)

    def _settle(self, sequence: int) -> None:
        self.settled = max(self.settled, int(min(sequence, self.count)))
