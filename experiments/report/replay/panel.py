"""One protocol's part of the page. Routers go by their number, and times are in ms since the step began."""

from collections.abc import Hashable, Iterable, Sequence
from functools import lru_cache
from itertools import groupby
from typing import Any, Generic, TypeVar

from dnrp_common.wording import printable
from emulation.checks.outages import Truth
from emulation.model.events import Event
from emulation.model.world import World
from emulation.record.content import record_content
from emulation.record.playback import State
from emulation.shell.trace import details
from experiments.analysis.measures import protocol_name
from experiments.step.arrivals import BEFORE, Trip, milliseconds, with_replies
from experiments.step.reasons import Reasons, reach_changes
from experiments.step.saved_step import SavedStep
from router.control import Json
from router.records import FIRST_OPAQUE_KIND, Kind, Record, kind_name

UNDECODED = "message"  # the kind of a daemon's
_LONGEST_TEXT = 120
_MOST_MARKED = 5  # of a step with more events, only the latest is marked
T = TypeVar("T", bound=Hashable)


class Numbered(dict[T, int], Generic[T]):
    """Gives each value a number, so that the page holds it once."""

    def __missing__(self, value: T) -> int:
        self[value] = len(self)
        return self[value]


def is_about(record: Record, prefix: str) -> bool:
    """A record that names no prefixes, such as a list of links, bears on all of them."""
    return record.kind >= FIRST_OPAQUE_KIND or prefix in record.items


class ProtocolPanel:
    def __init__(
        self, step: SavedStep, trips: Sequence[Trip], routers: Sequence[str], prefixes: Sequence[str]
    ) -> None:
        """`trips` are those of the step's that the page is to hold."""
        self._step = step
        self._number = {router: number for number, router in enumerate(routers)}
        self._texts: Numbered[tuple[str, str]] = Numbered()
        self._states: Numbered[State] = Numbered()
        self._scenes: list[Json] = []
        self._costs: Numbered[tuple[tuple[int, ...], ...]] = Numbered()
        self._sentences: Numbered[str] = Numbered()
        self._truths: list[Truth] = []  # one for each scene
        self._reasons = Reasons(step) if step.has_routes else None
        self._trips = trips
        world = step.world()
        self._note_scene(BEFORE, world, prefixes, [])
        for ms, event in step.events:
            event.apply(world)
            self._note_scene(round(ms, 3), world, prefixes, [event])

    def _note_scene(self, ms: float, world: World, prefixes: Sequence[str], latest: list[Event]) -> None:
        events = self._step.events
        marked = [
            vars(each) for each in (latest if len(events) > _MOST_MARKED else [each.event for each in events])
        ]
        down = [
            index
            for index, (a, b) in enumerate(self._step.graph.edges)
            if not world.graph.has_edge(a, b) or not world.has_carrier(a, b) or world.loses_everything(a, b)
        ]
        stopped = {
            self._number[router]: word
            for word, routers in (("crashed", world.crashed), ("frozen", world.frozen))
            for router in routers
        }
        costs = tuple(
            (world.cost(a, b), world.cost(b, a)) if world.graph.has_edge(a, b) else ()
            for a, b in self._step.graph.edges
        )
        self._truths.append(Truth.of(world, ms, prefixes))
        self._scenes.append(
            {
                "ms": ms,
                "costs": self._costs[costs],
                "down": down,
                "stopped": stopped,
                "eventLinks": [self._numbers((each["a"], each["b"])) for each in marked if "a" in each],
                "eventRouters": self._numbers(each["router"] for each in marked if "router" in each),
                "caption": f"{ms:,.1f} ms: {printable(str(*latest))}" if latest and len(events) > 1 else "",
            }
        )

    def view(self, prefix: str) -> Json:
        """All that depends on the prefix.

        said     [message, text] for each message about the prefix
        anchors  [time, routers]
        before   each router's state
        changes  [time, router, state]
        reach    [time, router, its Reach]
        reasons  [time, router, neighbour, sentence]
        loops    [start, end, routers in forwarding order]
        """
        step, said = self._step, []
        for index, (message, *_) in enumerate(self._trips):
            records = [record for record in message.records if is_about(record, prefix)]
            if records or not message.records:
                said.append([index, self._texts[_kind_and_text(tuple(records))]])
        before = step.before(prefix)
        changes = with_replies(prefix, step.opening, step.journal, self._trips)
        last = {(ms, router): state for ms, router, state in changes}
        reach = reach_changes(step, prefix, self._truths) if step.has_routes else ()
        reasons = self._reasons.changes(prefix) if self._reasons and prefix else ()
        return {
            "said": said,
            "anchors": [
                [next(truths).time, self._numbers(anchors)]
                for anchors, truths in groupby(self._truths, lambda truth: truth.anchors[prefix])
            ],
            "reach": [[ms, self._number[router], int(standing)] for ms, router, standing in reach],
            "reasons": [[ms, *self._numbers(ends), self._sentences[line]] for ms, *ends, line in reasons],
            "bestOnly": step.best_hop_only,
            "before": [self._states[before[router]] for router in self._number],
            "changes": [
                [ms, self._number[router], self._states[state]] for (ms, router), state in last.items()
            ],
            "loops": [
                [milliseconds(loop.time), milliseconds(loop.end), self._numbers(loop.routers)]
                for loop in step.loops.get(prefix, ())
                if loop.seconds
            ],
        }

    def shared(self) -> Json:
        """What the views so far refer to by number.

        messages  [time sent, time of arrival, sender, receiver, is routine, time at which it was heard or null]
        costs     for each link, [from its first router, from its second]; empty until the link exists
        texts     [kind, text]
        states    [distance, anchor, next hops, feasible distance], and if ACTIVE also [..., state, awaited]
        """
        step = self._step
        return {
            "name": protocol_name(step.protocol),
            "hasRoutes": step.has_routes,
            "lacksStates": not step.has_states and bool(step.row.queries),
            "total": len(step.messages),
            "scenes": self._scenes,
            "messages": [
                [
                    sent,
                    arrives,
                    *self._numbers((message.sender, message.receiver)),
                    int(is_routine),
                    heard,
                ]
                for message, sent, arrives, heard, is_routine in self._trips
            ],
            "costs": list(self._costs),
            "sentences": list(self._sentences),
            "reasonsFrom": self._reasons.unknown_until if self._reasons else 0,
            "texts": list(self._texts),
            "states": [self._state(state) for state in self._states],
        }

    def _state(self, state: State) -> list[Any]:
        route, search = state
        entry: list[Any] = [None, "", [], None]
        if route:
            entry = [route.distance, route.anchor, self._numbers(route.next_hops), route.feasible_distance]
        if search:
            entry[3:] = [search.feasible_distance, search.state, self._numbers(search.awaited)]
        return entry

    def _numbers(self, routers: Iterable[str]) -> list[int]:
        return [self._number[router] for router in routers if router in self._number]


@lru_cache(maxsize=1024)  # a flood says the same on every link
def _kind_and_text(records: tuple[Record, ...]) -> tuple[str, str]:
    """A message is drawn as one kind. A QUERY or a REPLY says most about a computation."""
    if not records:
        return UNDECODED, UNDECODED
    main = min(records, key=lambda record: (record.kind != Kind.QUERY, record.kind != Kind.REPLY))
    text = "; ".join(map(_record_text, records[:3]))
    if len(records) > 3 or len(text) > _LONGEST_TEXT:
        text = text[:_LONGEST_TEXT] + "…"
    return kind_name(main), text


def _record_text(record: Record) -> str:
    """An advertisement's number is long and says little, so it is left out."""
    return f"{kind_name(record)} {details(record_content(record) | {'number': None})}".strip()
