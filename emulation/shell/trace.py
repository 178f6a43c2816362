"""Follows a growing capture, and picks out what routers tell each other about one prefix."""

from collections.abc import Iterator
from pathlib import Path
from urllib.parse import unquote

from emulation.capture.names import NamedTransmissions
from emulation.capture.pcapng import Mark, Reader
from emulation.capture.saved import open_capture
from emulation.events import quote
from router.control import Json
from router.records import UNREACHABLE, Kind, Record

_NAMES = {kind.value: kind.name for kind in Kind}


class Trace:
    def __init__(self, folder: Path, prefix: str, from_start: bool = False) -> None:
        path = folder / "capture.pcapng"
        self.prefix = prefix
        self._file = open_capture(path)
        self._transmissions = NamedTransmissions(Reader(self._file, str(path)))
        self._first_ns: int | None = None
        if not from_start:
            self._transmissions.skip_to_end()

    def news(self) -> Iterator[Json]:
        """The entries and the ends of steps since the last call. `ms` counts from a step's first entry."""
        for item in self._transmissions:
            if isinstance(item, Mark):
                self._first_ns = None
                yield {"kind": "STEP", "step": item.step, "event": item.event}
                continue
            for record in item.frame.records:
                # A change of links bears on every prefix.
                if record.kind == Kind.ADJACENCY or self.prefix in record.items:
                    self._first_ns = self._first_ns or item.time_ns
                    yield {
                        "kind": _NAMES.get(record.kind, f"KIND_{record.kind}"),
                        "time_ns": item.time_ns,
                        "ms": round((item.time_ns - self._first_ns) / 1e6, 3),
                        "sender": item.sender,
                        "receiver": item.receiver,
                        "content": _content(record),
                    }

    def close(self) -> None:
        self._file.close()


def _content(record: Record) -> Json:
    kind, value, router, items = record
    if kind in (Kind.QUERY, Kind.ROOT_QUERY) and value == UNREACHABLE and router:
        return {"distance": None, "anchor": None, "withdrawn": router}
    if Kind.UPDATE <= kind <= Kind.ROOT_REPLY:
        return {"distance": None if value == UNREACHABLE else value, "anchor": router or None}
    if kind in (Kind.JOIN, Kind.LEAVE):
        return {}
    if kind in (Kind.PREFIX_ADDED, Kind.PREFIX_REMOVED):
        return {"origin": router, "number": value}
    if kind == Kind.ADJACENCY:
        return {"origin": router, "number": value, "links": [unquote(item) for item in items]}
    return {"value": value, "router": router}


def describe(entry: Json) -> str:
    if entry["kind"] == "STEP":
        return f"end of step {entry['step']}: {entry['event']}"
    details = []
    for key, value in entry["content"].items():
        if isinstance(value, list):
            details.append(f"{key} {' '.join(map(quote, value)) or '-'}")
        elif value is not None or key == "distance":
            details.append(f"{key} {'inf' if value is None else quote(str(value))}")
    ends = f"{quote(entry['sender'])} -> {quote(entry['receiver'])}"
    return f"{entry['ms']:7.1f} ms  {ends}  {entry['kind']:6}  {', '.join(details)}".rstrip()
