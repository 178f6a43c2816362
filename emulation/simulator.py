"""The simulated back end: the routers' own engines, exchanging real frames under a virtual clock.

Computing takes no time, and a router handles together all that reaches it at one instant.
"""

import json
import traceback
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from heapq import heappop, heappush
from itertools import count
from math import ceil, inf

from dnrp_common.errors import RunFailed
from emulation.backend import Backend, Captured
from emulation.wiring import Port, Wiring
from router import control
from router.control import Json
from router.engine import Engine
from router.journal import JournalEntry
from router.settings import Settings

_TICKS = 1_000_000  # in a second; whole ticks make equal paths arrive at exactly the same instant
_LEAST_DELAY = 50  # ticks, about what a veth pair takes


@dataclass
class _Node:
    engine: Engine
    ports: list[Port]
    frozen: bool = False
    wake_at: float = inf
    # What arrived while it was frozen.
    unread: list[tuple[int, bytes | bool]] = field(default_factory=list)
    requests: list[Json] = field(default_factory=list)


class Simulator(Backend):
    def __init__(self, wiring: Wiring) -> None:
        self._wiring = wiring
        self._tick = 0
        self._nodes: dict[str, _Node] = {}
        self._ports_down: set[Port] = set()
        # (tick, order, node, port, input); the input is a frame, a carrier state, or None for a timer.
        self._queue: list[tuple[int, int, _Node, int, bytes | bool | None]] = []
        self._order = count()
        self._frames: list[Captured] = []
        self._journal: list[JournalEntry] = []

    def build(self) -> None:
        """There is nothing to make."""

    def close(self) -> None:
        self._nodes, self._queue = {}, []

    def now(self) -> float:
        return self._tick / _TICKS

    def capture_clock_ns(self) -> int:
        return self._tick * (10**9 // _TICKS)

    def advance(self, seconds: float) -> None:
        end, queue = self._tick + round(seconds * _TICKS), self._queue
        while queue and queue[0][0] <= end:
            self._tick = queue[0][0]
            inputs: dict[str, list[tuple[int, bytes | bool]]] = {}
            while queue and queue[0][0] == self._tick:
                _, _, node, port, item = heappop(queue)
                name = node.engine.settings.name
                if self._nodes.get(name) is not node or (item is None and node.wake_at != self._tick):
                    continue
                waiting = node.unread if node.frozen else inputs.setdefault(name, [])
                if item is None:
                    node.wake_at = inf
                else:
                    waiting.append((port, item))
            for name, items in inputs.items():
                self._run(self._nodes[name], items)
        self._tick = end

    def launch(self, routers: Sequence[Settings]) -> None:
        for settings in routers:
            with _blame(settings.name):
                node = _Node(Engine(settings), list(self._wiring.ports[settings.name].values()))
            self._nodes[settings.name] = node
            self._wake(node, self._tick)
            for port in node.ports:
                self._push(self._tick, node, port.number, self._has_carrier(port))

    def kill(self, router: str) -> None:
        del self._nodes[router]

    def set_frozen(self, router: str, frozen: bool) -> None:
        node = self._nodes[router]
        node.frozen = frozen
        if not frozen:
            unread, requests, node.unread, node.requests = node.unread, node.requests, [], []
            self._run(node, unread)
            for request in requests:
                self.tell(router, request)

    def set_port(self, port: Port, up: bool) -> None:
        before = self._has_carrier(port)
        (self._ports_down.discard if up else self._ports_down.add)(port)
        if self._has_carrier(port) != before:
            for end in (port, self._wiring.far_end(port)):
                if end.router in self._nodes:
                    self._push(self._tick, self._nodes[end.router], end.number, not before)

    def tell(self, router: str, request: Json) -> None:
        node = self._nodes[router]
        if node.frozen:
            node.requests.append(request)
        else:
            with _blame(router):
                control.execute(node.engine, request, self.now())
            self._wake(node, self._tick)

    def ask(self, routers: Sequence[str], request: Json) -> dict[str, Json]:
        self.advance(0)
        answers = {
            router: control.execute(self._nodes[router].engine, request, self.now()) for router in routers
        }
        # Answers take the shape they have on a socket; a status, asked for often, needs no change.
        return answers if request["command"] == "status" else json.loads(json.dumps(answers))

    def take_frames(self) -> list[Captured]:
        frames, self._frames = self._frames, []
        return frames

    def take_journal(self) -> list[JournalEntry]:
        journal, self._journal = self._journal, []
        return journal

    def _run(self, node: _Node, inputs: list[tuple[int, bytes | bool]]) -> None:
        engine, now = node.engine, self.now()
        with _blame(engine.settings.name):
            for number, item in inputs:
                if isinstance(item, bool):
                    engine.set_carrier(number, item, now)
                else:
                    engine.receive(number, item, now)
            batch = engine.flush(now)
        if batch.changes or batch.neighbours:
            self._journal.append(JournalEntry(now, engine.settings.name, batch.neighbours, batch.changes))
        for frame in batch.frames:
            port = node.ports[frame.port]
            if self._has_carrier(port):
                engine.sent(frame)
                self._frames.append(Captured(self.capture_clock_ns(), port, frame.data))
                self._carry(self._wiring.far_end(port), frame.data)
        if engine.next_timer < inf:
            self._wake(node, max(ceil(engine.next_timer * _TICKS), self._tick + 1))

    def _carry(self, port: Port, data: bytes) -> None:
        if receiver := self._nodes.get(port.router):
            for delay in receiver.engine.impairments[port.number].delays():
                self._push(self._tick + max(round(delay * _TICKS), _LEAST_DELAY), receiver, port.number, data)

    def _has_carrier(self, port: Port) -> bool:
        down = self._ports_down
        return not down or (port not in down and self._wiring.far_end(port) not in down)

    def _wake(self, node: _Node, tick: int) -> None:
        if tick < node.wake_at:
            node.wake_at = tick
            self._push(tick, node, 0, None)

    def _push(self, tick: int, node: _Node, port: int, item: bytes | bool | None) -> None:
        heappush(self._queue, (tick, next(self._order), node, port, item))


@contextmanager
def _blame(router: str) -> Iterator[None]:
    """A bug in a protocol ends a real router's process; here it ends the run in the same way."""
    try:
        yield
    except Exception as error:
        raise RunFailed(
            f"router {router} died:\n{''.join(traceback.format_exception(error, limit=-4))}"
        ) from None
