"""Both ends of a ping: a consumer that times Interests, and a producer that names its router."""

import secrets
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from math import inf
from time import monotonic
from typing import NamedTuple, NoReturn

from router.daemon.ndn_client import NdnClient, new_interest, reason_name
from router.ndn import applications
from router.ndn.packets import Data, Interest, Nack, encode_name
from router.ndn.tlv import Malformed

_SHOWN_BYTES = 255


class Outcome(NamedTuple):
    seq: int
    result: str  # data, nack or timeout
    ms: float
    anchor: str | None = None
    reason: str | None = None


@dataclass
class _Waiting:
    seq: int
    sent_at: float
    answered: bool = False


class Ping:
    def __init__(self, client: NdnClient, prefix: str, lifetime: float, to_all: bool) -> None:
        self.sent = 0
        self._client = client
        self._stem = f"{prefix.rstrip('/')}/ping/{secrets.token_hex(4)}"  # so that no cache can answer
        self._lifetime = lifetime
        self._to_all = to_all
        self._waiting: dict[bytes, _Waiting] = {}

    def run(self, count: int, interval: float) -> Iterator[Outcome]:
        """An Interest for all anchors gives an outcome for each that answers within its lifetime."""
        send_at = monotonic()
        while send_at < inf or self._waiting:
            if monotonic() >= send_at:
                self._send()
                send_at = send_at + interval if self.sent < count else inf
            oldest = next(iter(self._waiting.values()), None)
            due = min(send_at, oldest.sent_at + self._lifetime if oldest else inf)
            for packet in self._client.receive(due - monotonic()):
                if not isinstance(packet, Interest):
                    yield from self._on_answer(packet)
            yield from self._expire()

    def _send(self) -> None:
        self.sent += 1
        name = encode_name(f"{self._stem}/{self.sent}")
        interest = new_interest(name, self._lifetime, can_be_prefix=True, to_all=self._to_all)
        self._waiting[name] = _Waiting(self.sent, monotonic())
        self._client.send(interest)

    def _on_answer(self, packet: Data | Nack) -> Iterator[Outcome]:
        answered = packet.name if isinstance(packet, Data) else packet.interest.name
        name = next((name for name in self._waiting if answered.startswith(name)), None)
        if name is None:
            return
        waiting = self._waiting[name]
        ms = round(1000 * (monotonic() - waiting.sent_at), 2)
        if isinstance(packet, Nack) or not self._to_all:
            del self._waiting[name]
        if isinstance(packet, Data):
            waiting.answered = True
            anchor = packet.content[:_SHOWN_BYTES].rstrip(b"\0")  # `serve ... size=N` pads the name
            yield Outcome(waiting.seq, "data", ms, anchor.decode(errors="replace"))
        elif not waiting.answered:
            yield Outcome(waiting.seq, "nack", ms, reason=reason_name(packet.reason))

    def _expire(self) -> Iterator[Outcome]:
        for name, waiting in list(self._waiting.items()):
            if waiting.sent_at + self._lifetime > monotonic():
                return
            del self._waiting[name]
            if not waiting.answered:
                yield Outcome(waiting.seq, "timeout", 1000 * self._lifetime)


def answer(client: NdnClient, interest: Interest, router: str) -> None:
    with suppress(Malformed):  # the name leaves no room for an answer
        client.send(applications.answer(interest, router))


def serve(client: NdnClient, router: str) -> NoReturn:
    while True:
        for packet in client.receive(None):
            if isinstance(packet, Interest):
                answer(client, packet, router)
