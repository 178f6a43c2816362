"""DNRP with a hold-down timer: UPDATEs wait for `hold` seconds, and only the last one for each prefix is sent.

    dnrp experiment paper --protocol dnrp,examples/hold_down.py:hold=0.02 --backend sim

A QUERY or a REPLY is never held, since a diffusing computation waits for it. The UPDATEs that were held for the
same neighbour leave just before it. Otherwise an older distance would overwrite a newer one.
"""

from collections.abc import Mapping
from math import inf
from typing import Any, ClassVar

from router.dnrp import Dnrp
from router.protocol import Output
from router.records import Kind, Record


class HoldDownDnrp(Dnrp):
    name = "hold-down"
    defaults: ClassVar[Mapping[str, Any]] = {"hold": 0.005}

    def __init__(self, router: str, boot: int) -> None:
        super().__init__(router, boot)
        if self.parameters["hold"] < 0:
            raise ValueError("hold must not be negative")
        self.now = 0.0
        self.held: dict[str, dict[str, tuple[int, str]]] = {}  # neighbour -> prefix -> distance and anchor

    def tick(self, now: float) -> None:
        self.now = now

    def neighbour_down(self, neighbour: str) -> None:
        super().neighbour_down(neighbour)
        self.held.pop(neighbour, None)

    def flush(self) -> Output:
        output, messages = super().flush(), {}
        for neighbour, records in output.messages.items():
            if all(record.kind == Kind.UPDATE for record in records):
                self.hold(neighbour, records)
            else:
                messages[neighbour] = self.release(neighbour) + records
        deadline = min(self.next_timer, self.now + self.parameters["hold"])
        if self.now >= deadline:
            messages |= {neighbour: self.release(neighbour) for neighbour in list(self.held)}
        self.next_timer = deadline if self.held else inf
        return Output(messages, output.changes)

    def hold(self, neighbour: str, updates: list[Record]) -> None:
        for _, distance, anchor, prefixes in updates:
            self.operations += len(prefixes)
            self.held.setdefault(neighbour, {}).update(dict.fromkeys(prefixes, (distance, anchor)))

    def release(self, neighbour: str) -> list[Record]:
        """Take out the UPDATEs that were held. Prefixes with the same distance and anchor share a record."""
        groups: dict[tuple[int, str], list[str]] = {}
        for prefix, offer in self.held.pop(neighbour, {}).items():
            self.operations += 1
            groups.setdefault(offer, []).append(prefix)
        return [Record(Kind.UPDATE, *offer, tuple(prefixes)) for offer, prefixes in groups.items()]

    def explain(self, prefix: str) -> dict[str, Any]:
        waiting = [neighbour for neighbour, updates in self.held.items() if prefix in updates]
        return super().explain(prefix) | {"update held for": waiting}
