"""What became of each Interest of a flow, and the same summed up by the second."""

from array import array
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from math import floor, inf
from statistics import fmean
from typing import NamedTuple

from emulation.model.events import StartFlow
from router.control import Json
from router.ndn.flow import NACKED, UNANSWERED, Timetable

_GOLDEN_RATIO = 0.6180339887  # its multiples spread evenly between 0 and 1


class Fate(NamedTuple):
    sequence: int
    sent_at: float
    answered_at: float | None = None
    nacked: bool = False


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


class Totals(NamedTuple):
    sent: int
    answered: int
    nacked: int
    timed_out: int
    bytes: int
    latency_ms: float | None


def add_up(seconds: Sequence[FlowSecond]) -> Totals:
    sent, answered, nacked, timed_out, size = (
        sum(getattr(second, name) for second in seconds) for name in Totals._fields[:-1]
    )
    waited = sum(second.answered * (second.latency_ms or 0) for second in seconds)
    return Totals(sent, answered, nacked, timed_out, size, waited / answered if answered else None)


def describe_totals(seconds: Sequence[FlowSecond]) -> str:
    sent, answered, nacked, timed_out, _, latency = add_up(seconds)
    counts = f"{sent:,} sent, {answered:,} answered, {nacked:,} nacked, {timed_out:,} timed out"
    return counts if latency is None else f"{counts}; mean latency {latency:,.1f} ms"


class FlowLog:
    """The timetable says which Interests there were, and the router reports the answers.

    So an Interest that fell due while its router was crashed, frozen or too busy counts as timed out.
    """

    def __init__(self, number: int, event: StartFlow, now: float, origin: float) -> None:
        """`origin` is the time at which second 0 began."""
        self.number = number
        self.event = event
        rate = event.demand.rate
        # Flows that begin together do not all send at the same instants.
        self.timetable = Timetable(now + number * _GOLDEN_RATIO % 1 * min(1 / rate, 1), rate)
        self.count: float = inf  # of its Interests in all, once it is stopped
        self.stopped_at = inf
        self.settled = 0  # the fate of every Interest before this one is known
        self._origin = origin
        self._next_second = floor(self.timetable.start - origin)
        self._latencies, self._sizes = array("d"), array("h")
        # As far as seconds have been taken:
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
        for sequence, latency, size in report["answers"]:
            if self.settled <= sequence < self.count:
                self._make_room(sequence + 1)
                self._latencies[sequence], self._sizes[sequence] = latency, size
        self._settle(report["settled"])

    def give_up_before(self, time: float) -> None:
        """No answer will come for the Interests that were due by then."""
        self._settle(self.timetable.count_before(time))

    def fates(self) -> list[Fate]:
        fates = []
        for sequence, size in enumerate(self._sizes[: self.settled]):
            sent_at = self.timetable.due(sequence)
            answered_at = sent_at + self._latencies[sequence] if size >= 0 else None
            fates.append(Fate(sequence, sent_at, answered_at, size == NACKED))
        return fates

    def take_seconds(self, step_at: Callable[[float], int]) -> Iterator[FlowSecond]:
        """The seconds that have become complete since the last call."""
        while (first := self._first_of(self._next_second)) < self.settled:
            second, end = self._next_second, int(min(self._first_of(self._next_second + 1), self.count))
            if end > self.settled:
                return
            self._next_second += 1
            step = None
            for sequence in range(first, end):
                if (blamed := self._blame(sequence, step_at)) is not None:
                    if step is not None and step != blamed:
                        yield self._summed(second, step, first, sequence)
                        first = sequence
                    step = blamed
            yield self._summed(
                second, step_at(self.timetable.due(end - 1)) if step is None else step, first, end
            )

    def _blame(self, sequence: int, step_at: Callable[[float], int]) -> int | None:
        """The step that caused this Interest's loss, or None if it was answered. Ask for each in turn.

        An event also takes the Interests that are under way. So a run of losses begins with the step
        in which the first answer was due.
        """
        sent_at, latency, size = (
            self.timetable.due(sequence),
            self._latencies[sequence],
            self._sizes[sequence],
        )
        if size >= 0:
            self._round_trip, self._blamed = latency, None
        elif self._blamed is None:
            self._blamed = step_at(
                sent_at + (min(latency, self._round_trip) if size == NACKED else self._round_trip)
            )
        else:
            self._blamed = max(self._blamed, step_at(sent_at))
        return self._blamed

    def _summed(self, second: int, step: int, first: int, end: int) -> FlowSecond:
        sizes = self._sizes[first:end]
        times = [1000 * at for at, size in zip(self._latencies[first:end], sizes, strict=True) if size >= 0]
        return FlowSecond(
            flow=self.number,
            router=self.event.router,
            prefix=self.event.prefix,
            second=second,
            step=step,
            sent=len(sizes),
            answered=len(times),
            nacked=sizes.count(NACKED),
            timed_out=sizes.count(UNANSWERED),
            bytes=sum(size for size in sizes if size > 0),
            latency_ms=round(fmean(times), 2) if times else None,
            max_latency_ms=round(max(times), 2) if times else None,
        )

    def _first_of(self, second: int) -> int:
        return self.timetable.count_before(self._origin + second)

    def _settle(self, sequence: int) -> None:
        self.settled = max(self.settled, int(min(sequence, self.count)))
        self._make_room(self.settled)

    def _make_room(self, length: int) -> None:
        missing = length - len(self._sizes)
        self._latencies.extend([0.0] * missing)
        self._sizes.extend([UNANSWERED] * missing)
