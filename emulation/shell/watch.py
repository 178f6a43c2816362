"""Follows a growing capture, and shows every frame on one link."""

from collections.abc import Iterator, Sequence

from dnrp_common.errors import InputError
from dnrp_common.wording import counted
from emulation.model.events import quote
from emulation.record.content import Describer
from emulation.record.pcapng import Mark
from emulation.record.stream import CAPTURE_FILE, Stream
from emulation.shell.source import Source
from emulation.shell.trace import details, end_of_step
from router.control import Json

_RECORDS_SHOWN = 3
_WORDING = {
    "name": "{}",
    "nonce": "nonce {}",
    "content_bytes": "{:,} bytes of content",
    "reason": "{}",
    "ethertype": "EtherType {:#06x}",
    "seq": "seq {}",
    "ack": "ack {}",
    "mtu": "MTU {}",
}


class Watch:
    def __init__(self, run: Source, words: Sequence[str], from_start: bool = False) -> None:
        if len(words) < 2 or list(words[2:]) not in ([], ["no-hellos"]):
            raise InputError("expected 'watch A B [no-hellos]'")
        a, b = map(run.require_router, words[:2])
        self._hellos = not words[2:]
        self._first_ns: int | None = None
        self._describer = Describer()
        run.refresh()
        if not run.graph.has_edge(a, b):
            raise InputError(f"there is no link between {quote(a)} and {quote(b)}")
        self._stream = Stream(run.folder / CAPTURE_FILE, between=(a, b))
        if not from_start:
            self._stream.skip()

    def news(self) -> Iterator[Json]:
        """The frames and the ends of steps since the last call. `ms` counts from the first frame shown."""
        for item in self._stream:
            if isinstance(item, Mark):
                yield {"kind": "STEP", "step": item.step, "event": item.event}
                continue
            description = self._describer.describe(item)
            if description.kind != "HELLO" or self._hellos:
                self._first_ns = self._first_ns or item.time_ns
                yield {
                    "time_ns": item.time_ns,
                    "ms": round((item.time_ns - self._first_ns) / 1e6, 3),
                    "sender": item.sender,
                    "receiver": item.receiver,
                    "bytes": len(item.data),
                    **description._asdict(),
                }

    def describe(self, entry: Json) -> str:
        if entry["kind"] == "STEP":
            return end_of_step(entry)
        ends = f"{quote(entry['sender'])} -> {quote(entry['receiver'])}"
        what = f"{entry['protocol']} {entry['kind']}"
        return f"{entry['ms']:7.1f} ms  {ends}  {entry['bytes']:4} B  {what:13}  {_text(entry['content'])}".rstrip()

    def close(self) -> None:
        self._stream.close()


def _text(content: Json) -> str:
    words = [form.format(content[key]) for key, form in _WORDING.items() if content.get(key) is not None]
    words += content.get("flags", [])
    if content.get("retransmission"):
        words.append("retransmission")
    records = [_record_text(record) for record in content.get("records", [])]
    if (hidden := len(records) - _RECORDS_SHOWN) > 0:
        records[_RECORDS_SHOWN:] = [f"{counted(hidden, 'record')} more"]
    return ", ".join(words) + (f": {'; '.join(records)}" if records else "")


def _record_text(record: Json) -> str:
    prefixes = record["prefixes"]
    words = [record["kind"], *prefixes[:1]]
    if prefixes[1:]:
        words.append(f"and {len(prefixes) - 1:,} more")
    if said := details(record["content"]):
        words.append(f"({said})")
    return " ".join(words)
