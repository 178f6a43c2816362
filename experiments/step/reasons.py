"""Two things that the replay says of each router at every instant: whether it reaches a prefix, and why."""

from collections.abc import Iterable, Iterator, Sequence
from enum import IntEnum
from functools import cached_property
from itertools import groupby
from operator import itemgetter

from emulation.checks.loops import Change, History
from emulation.checks.outages import OutageMeter, Truth
from emulation.model.events import quote
from emulation.shell import text, views
from experiments.step.arrivals import BEFORE, milliseconds
from experiments.step.saved_step import SavedStep
from experiments.step.source import StepSource


class Reach(IntEnum):
    """Where a router's best next hops lead. `unreachable_ms` is the time spent in NO_ROUTE."""

    REACHES = 0
    NO_ROUTE = 1  # they lead to no anchor, although a path exists
    NO_PATH = 2  # no protocol could give it a route


def reach_changes(
    step: SavedStep, prefix: str, truths: Sequence[Truth]
) -> Iterator[tuple[float, str, Reach]]:
    """Each router's reach whenever it changes, as the run's own check has it. Until then it is REACHES.

    `truths` has the world before the step, and after each event. All times here are in ms.
    """
    routes = {router: state.route for router, state in step.before(prefix).items() if state.route}
    changes = [
        Change(milliseconds(time), router, state.route) for time, router, state in step.changes(prefix)
    ]
    if not any(truth.anchors[prefix] for truth in truths):  # a user's own program may serve it
        held = [*routes.items(), *(change[1:] for change in changes)]
        anchors = {prefix: [router for router, route in held if route and route.distance == 0]}
        truths = [truth._replace(anchors=anchors) for truth in truths]
    meter, shown = OutageMeter(), dict.fromkeys(step.graph, Reach.REACHES)
    happenings: list[Truth | Change] = [*truths, *changes]
    for ms, together in groupby(sorted(happenings, key=itemgetter(0)), itemgetter(0)):
        for happening in together:
            if isinstance(happening, Truth):
                meter.change_truth(
                    happening._replace(anchors={prefix: happening.anchors[prefix]}), {prefix: routes}
                )
                continue
            meter.follow([History([prefix], [happening])], ms)
            routes.pop(happening.router, None)
            if happening.route:
                routes[happening.router] = happening.route
        reaching, with_path = meter.standing(prefix)
        for router in step.graph:
            reach = Reach.REACHES
            if router not in reaching:
                reach = Reach.NO_ROUTE if router in with_path else Reach.NO_PATH
            if reach != shown[router]:
                shown[router] = reach
                yield ms, router, reach


class Reasons:
    """The sentences of `why`, for every router and neighbour."""

    def __init__(self, step: SavedStep) -> None:
        self._step = step
        self._before = StepSource(step, BEFORE)
        # Unless the messages tell the reports, reasons are known only before the step and once it has settled.
        self.unknown_until = 0.0
        if not self._before.follows_reports:
            changed = (entry.time for entry in step.journal if entry.changes or entry.neighbours)
            heard = (trip.arrives for trip in step.trips if not trip.is_routine)
            events = (round(ms, 3) for ms, _ in step.events)
            self.unknown_until = max([0.0, *map(milliseconds, changed), *heard, *events])

    def changes(self, prefix: str) -> list[tuple[float, str, str, str]]:
        """The time in ms, a router, a neighbour, and the sentence on that neighbour without its name."""
        step, changes = self._step, []
        shown: dict[tuple[str, str], str] = {}

        def note(ms: float, source: StepSource, routers: Iterable[str]) -> None:
            for router in source.answering(routers):
                view = views.why(source, router, prefix)
                for verdict, line in zip(view["neighbours"], text.why(view), strict=False):
                    if line != shown.get((router, neighbour := verdict["neighbour"])):
                        shown[router, neighbour] = line
                        changes.append((ms, router, neighbour, line.removeprefix(quote(neighbour))))

        note(BEFORE, self._before, step.graph)
        if self._before.follows_reports:
            source = StepSource(step, BEFORE, only=prefix)
            for ms, routers in source.play():
                note(ms, source, routers)
        else:
            note(self.unknown_until, self._after, step.graph)
        return changes

    @cached_property
    def _after(self) -> StepSource:
        return StepSource(self._step)
