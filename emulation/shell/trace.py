"""What routers tell each other about one prefix, and how their states change in between.

The messages come from the capture, and the states from the journals. A growing capture lags a little,
so a change of state is held back until the capture has reached its time.
"""

import time
from bisect import bisect_right
from collections.abc import Iterable, Iterator
from operator import itemgetter

from emulation.model.events import quote
from emulation.record.content import record_content
from emulation.record.pcapng import Mark
from emulation.record.playback import Playback, State
from emulation.record.stream import CAPTURE_FILE, Stream
from emulation.routers.decoding import Role
from emulation.routers.journals import JournalReader
from emulation.shell.source import Source
from router.control import Json
from router.records import Kind, Record, kind_name

_LONGEST_LAG_NS = 10**9  # after this, a change that no frame has followed is shown anyway
_TIME = itemgetter("time_ns")


class Trace:
    def __init__(self, run: Source, prefix: str, from_start: bool = False) -> None:
        self.prefix = prefix
        self._stream = Stream(run.folder / CAPTURE_FILE)
        self._journals = JournalReader(run.folder, run.wiring.routers)
        self._playback = Playback(only=prefix)
        self._entries = StateEntries()
        self._first_ns: int | None = None
        self._held: list[Json] = []
        if not from_start:
            self._stream.skip()
            list(self._changes())

    def news(self) -> Iterator[Json]:
        """The entries and the ends of steps since the last call. `ms` counts from a step's first entry."""
        overdue_ns = time.time_ns() - _LONGEST_LAG_NS
        captured = list(self._captured())  # first, so that every change that led to these is at hand
        self._held = sorted([*self._held, *self._changes()], key=_TIME)
        entries = []
        for entry in captured:
            entries += [*self._changes_until(entry["time_ns"]), entry]
        for entry in entries + self._changes_until(max(self._stream.time_ns, overdue_ns)):
            if entry["kind"] == "STEP":
                self._first_ns = None
            else:
                self._first_ns = self._first_ns or entry["time_ns"]
                entry["ms"] = round((entry["time_ns"] - self._first_ns) / 1e6, 3)
            yield entry

    def describe(self, entry: Json) -> str:
        return describe(entry)

    def close(self) -> None:
        self._stream.close()

    def _captured(self) -> Iterator[Json]:
        for item in self._stream:
            if isinstance(item, Mark):
                yield {
                    "kind": "STEP",
                    "time_ns": self._stream.time_ns,
                    "step": item.step,
                    "event": item.event,
                }
            elif item.frame and item.role is Role.MESSAGE:
                yield from message_entries(
                    self.prefix, item.time_ns, item.sender, item.receiver, item.frame.records
                )

    def _changes(self) -> Iterator[Json]:
        for seconds, router, state in self._playback.follow(self._journals.take(self.prefix), self.prefix):
            if entry := self._entries.entry(round(seconds * 1e9), router, state):
                yield entry

    def _changes_until(self, time_ns: int) -> list[Json]:
        count = bisect_right(self._held, time_ns, key=_TIME)
        due = self._held[:count]
        del self._held[:count]
        return due


def message_entries(
    prefix: str, time_ns: int, sender: str, receiver: str, records: Iterable[Record]
) -> Iterator[Json]:
    for record in records:
        if record.kind == Kind.ADJACENCY or prefix in record.items:  # a change of links bears on every prefix
            yield {
                "kind": kind_name(record),
                "time_ns": time_ns,
                "sender": sender,
                "receiver": receiver,
                "content": record_content(record),
            }


class StateEntries:
    def __init__(self) -> None:
        self._shown: dict[str, Json] = {}  # each router's last state

    def entry(self, time_ns: int, router: str, state: State) -> Json | None:
        """None for a change in the later next hops alone."""
        earlier = self._shown.get(router, _content(State(), {}))
        content = self._shown[router] = _content(state, earlier)
        if content == earlier:
            return None
        return {"kind": "STATE", "time_ns": time_ns, "router": router, "content": content}


def describe(entry: Json) -> str:
    if entry["kind"] == "STEP":
        return end_of_step(entry)
    if entry["kind"] == "STATE":
        text = f"{quote(entry['router'])} {_state_text(entry['content'])}"
    else:
        ends = f"{quote(entry['sender'])} -> {quote(entry['receiver'])}"
        text = f"{ends}  {entry['kind']:6}  {details(entry['content'])}"
    return f"{entry['ms']:7.1f} ms  {text}".rstrip()


def _content(state: State, earlier: Json) -> Json:
    """A protocol that has no feasible distance, such as ILS, is neither ACTIVE nor PASSIVE."""
    route, search = state
    content: Json = {
        "state": None if earlier.get("state") is None else 0,
        "awaited": [],
        "distance": route.distance if route else None,
        "feasible_distance": route.feasible_distance if route else None,
        "successor": next(iter(route.next_hops), None) if route else None,
        "anchor": (route.anchor or None) if route else None,
    }
    if search:
        content.update(search._asdict(), awaited=list(search.awaited))
    elif content["feasible_distance"] is not None:
        content["state"] = 0
    return content


def details(content: Json) -> str:
    parts = []
    for key, value in content.items():
        if isinstance(value, list):
            parts.append(f"{key} {' '.join(map(quote, value)) or '-'}")
        elif value is not None or key == "distance":
            parts.append(f"{key} {'inf' if value is None else quote(str(value))}")
    return ", ".join(parts)


def end_of_step(entry: Json) -> str:
    return f"end of step {entry['step']}: {entry['event']}"


def _state_text(state: Json) -> str:
    if state["state"]:
        return f"is ACTIVE in state {state['state']}, and {details({'awaits': state['awaited']})}"
    has_states = state["state"] is not None
    if state["distance"] is None:
        return "is PASSIVE, with no route" if has_states else "has no route"
    route = {
        "distance": state["distance"],
        "feasible distance": state["feasible_distance"],
        "successor" if has_states else "next hop": state["successor"],
        "anchor": state["anchor"],
    }
    return f"{'is PASSIVE, with' if has_states else 'has'} {details(route)}"
