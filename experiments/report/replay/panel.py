"""One protocol's part of the page. Routers go by their number, and times are in ms since the step began."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from functools import lru_cache
from typing import Any, Generic, TypeVar

from dnrp_common.wording import printable
from emulation.model.events import Event
from emulation.model.world import World
from emulation.record.content import record_content
from emulation.record.playback import State
from emulation.shell.trace import details
from experiments.analysis.measures import protocol_name
from experiments.step.arrivals import milliseconds, trips_of, with_replies
from experiments.step.record import Message
from experiments.step.saved_step import SavedStep
from router.control import Json
from router.records import FIRST_OPAQUE_KIND, Kind, Record, kind_name

BEFORE = -1e-3  # the time of whatever held when the step began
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
        self, step: SavedStep, messages: Sequence[Message], routers: Sequence[str], prefixes: Sequence[str]
    ) -> None:
        """`messages` are those of the step's that the page is to hold."""
        self._step = step
        self._routine = set(map(id, step.routine))
        self._number = {router: number for number, router in enumerate(routers)}
        self._texts: Numbered[tuple[str, str]] = Numbered()
        self._states: Numbered[State] = Numbered()
        self._scenes: list[Json] = []
        self._anchors: defaultdict[str, list[list[Any]]] = defaultdict(list)
        self._trips = trips_of(step, messages)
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
        self._scenes.append(
            {
                "ms": ms,
                "down": down,
                "stopped": stopped,
                "eventLinks": [self._numbers((each["a"], each["b"])) for each in marked if "a" in each],
                "eventRouters": self._numbers(each["router"] for each in marked if "router" in each),
                "caption": f"{ms:,.1f} ms: {printable(str(*latest))}" if latest and len(events) > 1 else "",
            }
        )
        for prefix in prefixes:
            anchors, earlier = self._numbers(world.anchors.get(prefix, ())), self._anchors[prefix]
            if not earlier or earlier[-1][1] != anchors:
                earlier.append([ms, anchors])

    def view(self, prefix: str) -> Json:
        """All that depends on the prefix.

        said     [message, text] for each message about the prefix
        anchors  [time, routers]
        before   each router's state
        changes  [time, router, state]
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
        return {
            "said": said,
            "anchors": self._anchors[prefix],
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

        messages  [time sent, time of arrival, sender, receiver, is routine]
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
                    int(id(message) in self._routine),
                ]
                for message, sent, arrives, _ in self._trips
            ],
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
    text = "; ".join(f"{kind_name(each)} {details(record_content(each))}".strip() for each in records[:3])
    if len(records) > 3 or len(text) > _LONGEST_TEXT:
        text = text[:_LONGEST_TEXT] + "…"
    return kind_name(main), text
