"""What routers tell each other about one prefix, and how their states change in between.

The messages come from the growing capture, and the states from the routers. The capture lags a little,
so a change of state is held back until the capture has reached its time.
"""

import time
from bisect import bisect_right
from collections.abc import Iterator
from operator import itemgetter

from emulation.model.events import quote
from emulation.record.decoder import kind_name, record_content
from emulation.record.names import NamedTransmissions
from emulation.record.pcapng import Mark, Reader
from emulation.record.saved import open_capture
from emulation.shell.live import LiveRun
from emulation.shell.states import StateChanges
from router.control import Json
from router.records import Kind

_LONGEST_LAG_NS = 10**9  # after this, a change that no frame has followed is shown anyway
_TIME = itemgetter("time_ns")


class Trace:
    def __init__(self, run: LiveRun, prefix: str, from_start: bool = False) -> None:
        path = run.folder / "capture.pcapng"
        self.prefix = prefix
        self._file = open_capture(path)
        self._reader = Reader(self._file, str(path))
        self._transmissions = NamedTransmissions(self._reader)
        self._first_ns: int | None = None
        self._held: list[Json] = []
        if not from_start:
            self._transmissions.skip_to_end()
        self._states = StateChanges(run, prefix)

    def news(self) -> Iterator[Json]:
        """The entries and the ends of steps since the last call. `ms` counts from a step's first entry."""
        overdue_ns = time.time_ns() - _LONGEST_LAG_NS
        captured = list(self._captured())  # first, so that every change that led to these is at hand
        self._held = sorted(self._held + self._states.take(), key=_TIME)
        entries = []
        for entry in captured:
            entries += [*self._changes_until(entry["time_ns"]), entry]
        for entry in entries + self._changes_until(max(self._reader.time_ns, overdue_ns)):
            if entry["kind"] == "STEP":
                self._first_ns = None
            else:
                self._first_ns = self._first_ns or entry["time_ns"]
                entry["ms"] = round((entry["time_ns"] - self._first_ns) / 1e6, 3)
            yield entry

    def describe(self, entry: Json) -> str:
        if entry["kind"] == "STEP":
            return end_of_step(entry)
        if entry["kind"] == "STATE":
            text = f"{quote(entry['router'])} {_state_text(entry['content'])}"
        else:
            ends = f"{quote(entry['sender'])} -> {quote(entry['receiver'])}"
            text = f"{ends}  {entry['kind']:6}  {details(entry['content'])}"
        return f"{entry['ms']:7.1f} ms  {text}".rstrip()

    def close(self) -> None:
        self._states.close()
        self._file.close()

    def _captured(self) -> Iterator[Json]:
        for item in self._transmissions:
            if isinstance(item, Mark):
                yield {
                    "kind": "STEP",
                    "time_ns": self._reader.time_ns,
                    "step": item.step,
                    "event": item.event,
                }
                continue
            for record in item.frame.records:
                # A change of links bears on every prefix.
                if record.kind == Kind.ADJACENCY or self.prefix in record.items:
                    yield {
                        "kind": kind_name(record),
                        "time_ns": item.time_ns,
                        "sender": item.sender,
                        "receiver": item.receiver,
                        "content": record_content(record),
                    }

    def _changes_until(self, time_ns: int) -> list[Json]:
        count = bisect_right(self._held, time_ns, key=_TIME)
        due = self._held[:count]
        del self._held[:count]
        return due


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
