"""The consumers and producers of one step, in a process of their own so that the checks cannot stall them.

It reads an Order from its pipe, says when Interests flow, sends until it is told to stop, waits for
the last answers, and returns what became of every Interest. Times are on the shared monotonic clock.
"""

import selectors
import sys
from contextlib import suppress
from math import inf
from multiprocessing.connection import Connection
from time import monotonic
from typing import NamedTuple

from router.daemon.ndn_client import NdnClient, new_interest
from router.daemon.ping import answer
from router.limits import RouterError
from router.ndn.packets import Data, Interest, encode_name

LIFETIME = 1.0


class Order(NamedTuple):
    producers: dict[str, list[str]]  # socket -> prefixes
    consumers: list[tuple[str, str]]  # for each flow, its socket and the stem of its names
    interval: float


class Fate(NamedTuple):
    name: bytes
    sent_at: float
    answered_at: float | None = None
    nacked: bool = False


class _Load:
    def __init__(self, order: Order, pipe: Connection) -> None:
        self._order = order
        self._pipe = pipe
        self._selector = selectors.DefaultSelector()
        self._fates: list[list[Fate]] = [[] for _ in order.consumers]
        self._waiting: dict[bytes, tuple[int, int]] = {}  # name -> where its fate is
        self._consumers = [self._connect(socket) for socket, _ in order.consumers]
        for socket, prefixes in order.producers.items():
            producer = self._connect(socket)
            for prefix in prefixes:
                producer.register(prefix)

    def run(self) -> list[list[Fate]]:
        self._selector.register(self._pipe, selectors.EVENT_READ)
        self._pipe.send(None)
        send_at, end_at, turn = monotonic(), inf, 0
        while end_at == inf or (self._waiting and monotonic() < end_at):
            if monotonic() >= send_at:
                self._send(turn % len(self._consumers))
                turn += 1
                # The flows take turns. After a stall there is no burst to catch up.
                gap = self._order.interval / len(self._consumers)
                send_at = max(send_at + gap, monotonic() - self._order.interval)
            for key, _ in self._selector.select(max(min(send_at, end_at) - monotonic(), 0)):
                if key.data:
                    self._receive(key.data)
                else:
                    self._pipe.recv()
                    send_at, end_at = inf, monotonic() + LIFETIME
        return self._fates

    def _connect(self, socket: str) -> NdnClient:
        client = NdnClient(socket)
        self._selector.register(client, selectors.EVENT_READ, client)
        return client

    def _send(self, flow: int) -> None:
        fates = self._fates[flow]
        name = encode_name(f"{self._order.consumers[flow][1]}/{len(fates)}")
        self._waiting[name] = (flow, len(fates))
        fates.append(Fate(name, monotonic()))
        self._consumers[flow].send(new_interest(name, LIFETIME))

    def _receive(self, client: NdnClient) -> None:
        for packet in client.receive(0):
            if isinstance(packet, Interest):
                answer(client, packet, "")
                continue
            is_data = isinstance(packet, Data)
            name = packet.name if isinstance(packet, Data) else packet.interest.name
            if place := self._waiting.pop(name, None):
                fates, at = self._fates[place[0]], place[1]
                fates[at] = fates[at]._replace(
                    answered_at=monotonic() if is_data else None, nacked=not is_data
                )


def main() -> None:
    pipe = Connection(int(sys.argv[2]))
    with suppress(EOFError, BrokenPipeError):  # the run has ended
        try:
            pipe.send(_Load(pipe.recv(), pipe).run())
        except (ConnectionError, RouterError) as error:
            pipe.send(str(error))
