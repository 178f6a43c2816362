"""The simulated back end: the routers' own engines, exchanging real frames under a virtual clock.

Each router has a processor of its own. When it is free, it takes all that has reached it as one batch.
The batch takes `operation_time` for each operation, by default no time at all. Only then do its route
changes take effect and its frames leave.
"""

import json
import traceback
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from heapq import heappop, heappush
from itertools import count
from math import ceil, inf
from typing import TYPE_CHECKING

from dnrp_common.errors import RunFailed
from emulation.backend import Backend, Captured, Rate
from emulation.model.wiring import Port, Wiring
from emulation.record.tally import is_routing
from emulation.simulator.link_queue import LinkQueue
from router import control
from router.control import Json
from router.engine import Batch, Engine
from router.journal import JournalEntry
from router.settings import Settings

if TYPE_CHECKING:
    from router.ndn.plane import Plane

_TICKS = 1_000_000  # in a second; whole ticks make equal paths arrive at exactly the same instant
_LEAST_DELAY = 50  # ticks, about what a veth pair takes


@dataclass(eq=False)
class _Node:
    name: str
    engine: Engine
    ports: list[Port]
    plane: "Plane | None" = None
    alive: bool = True
    frozen: bool = False
    computing: bool = False
    operations: int = 0  # those that it has spent the time for
    wake_at: float = inf
    # What waits for its processor: (port, a frame or a carrier state), and control requests.
    unread: list[tuple[int, bytes | bool]] = field(default_factory=list)
    requests: list[Json] = field(default_factory=list)
    unforwarded: list[tuple[int, bytes]] = field(
        default_factory=list
    )  # NDN frames, which wait for the routes

    def execute(self, request: Json, now: float) -> Json:
        return control.execute(self.engine, request, now, self.plane.commands if self.plane else None)


class Simulator(Backend):
    def __init__(self, wiring: Wiring, operation_time: float = 0.0) -> None:
        self._wiring = wiring
        self._operation_time = operation_time
        self._tick = 0
        self._forwarding = False
        self._nodes: dict[str, _Node] = {}
        self._ports_down: set[Port] = set()
        self._link_queues: dict[Port, LinkQueue] = {}  # of the ports with a bandwidth
        self._drops: Counter[Port] = Counter()
        self._queue: list[tuple[int, int, Callable[[], None]]] = []  # (tick, order, action)
        self._ready: dict[_Node, None] = {}  # those with work at the present tick
        self._order = count()
        self._frames: list[Captured] = []
        self._journal: list[JournalEntry] = []

    def build(self) -> None:
        """There is nothing to make."""

    def close(self) -> None:
        self._nodes, self._queue, self._ready = {}, [], {}

    def now(self) -> float:
        return self._tick / _TICKS

    def capture_clock_ns(self) -> int:
        return self._tick * (10**9 // _TICKS)

    def advance(self, seconds: float) -> None:
        end, queue = self._tick + round(seconds * _TICKS), self._queue
        while queue and queue[0][0] <= end:
            self._tick = queue[0][0]
            while queue and queue[0][0] == self._tick:
                heappop(queue)[2]()
            ready, self._ready = self._ready, {}
            for node in ready:
                self._run(node)
        self._tick = end

    def launch(self, routers: Sequence[Settings]) -> None:
        for settings in routers:
            try:
                node = _Node(
                    settings.name, Engine(settings), list(self._wiring.ports[settings.name].values())
                )
            except Exception as error:
                raise _death_of(settings.name, error) from None
            self._nodes[settings.name] = node
            if settings.data_plane or self._forwarding:
                self._add_plane(node)
            self._wake(node, self._tick)
            for port in node.ports:
                self._deliver(self._tick, node, port.number, self._has_carrier(port))

    def start_forwarding(self) -> None:
        self._forwarding = True
        for node in self._nodes.values():
            self._add_plane(node)

    def kill(self, router: str) -> None:
        self._nodes.pop(router).alive = False

    def set_frozen(self, router: str, frozen: bool) -> None:
        node = self._nodes[router]
        node.frozen = frozen
        self._run(node)

    def set_port(self, port: Port, up: bool) -> None:
        before = self._has_carrier(port)
        (self._ports_down.discard if up else self._ports_down.add)(port)
        if self._has_carrier(port) != before:
            for end in (port, self._wiring.far_end(port)):
                if node := self._node_at(end):
                    self._deliver(self._tick, node, end.number, not before)
                if end in self._link_queues:
                    self._link_queues[end].empty()  # as the kernel does

    def add_link(self, ends: tuple[Port, Port]) -> None:
        self._ports_down.update(ends)

    def set_rates(self, rates: Mapping[Port, Rate]) -> None:
        for port, (bw, limit) in rates.items():
            if bw:
                if port not in self._link_queues:
                    self._link_queues[port] = LinkQueue(_TICKS, self._schedule, partial(self._cross, port))
                self._link_queues[port].set_rate(bw, limit, self._tick)
            elif port in self._link_queues:
                for data in self._link_queues.pop(port).empty():
                    self._cross(port, data)

    def queues(self) -> dict[Port, int]:
        return {port: queue.waiting for port, queue in self._link_queues.items()}

    def drops(self) -> Counter[Port]:
        return self._drops.copy()

    def tell(self, router: str, request: Json) -> None:
        node = self._nodes[router]
        if node.frozen or node.computing:
            node.requests.append(request)
            return
        try:
            node.execute(request, self.now())
        except Exception as error:
            raise _death_of(router, error) from None
        if request["command"] == "connect":
            port = list(self._wiring.ports[router].values())[len(node.ports)]
            node.ports.append(port)
            self._deliver(self._tick, node, port.number, self._has_carrier(port))
        self._wake(node, self._tick)

    def ask(self, routers: Sequence[str], request: Json) -> dict[str, Json]:
        if (
            request["command"] in control.COMMANDS
        ):  # reading a forwarder must not split the events of an instant
            self.advance(0)
        answers = {router: self._nodes[router].execute(request, self.now()) for router in routers}
        # Answers take the shape they have on a socket; a status, asked for often, needs no change.
        return answers if request["command"] == "status" else json.loads(json.dumps(answers))

    def computing(self) -> list[str]:
        return [name for name, node in self._nodes.items() if node.computing]

    def take_frames(self) -> list[Captured]:
        frames, self._frames = self._frames, []
        return frames

    def take_journal(self) -> list[JournalEntry]:
        journal, self._journal = self._journal, []
        return journal

    def _run(self, node: _Node) -> None:
        """Start on a batch, if the router can."""
        if not node.alive or node.frozen or node.computing:
            return
        engine, now = node.engine, self.now()
        unread, node.unread = node.unread, []
        try:
            for number, item in unread:
                if isinstance(item, bool):
                    engine.set_carrier(number, item, now)
                elif node.plane and not is_routing(item):
                    node.unforwarded.append((number, item))
                else:
                    engine.receive(number, item, now)
            batch = engine.flush(now)
        except Exception as error:
            raise _death_of(node.name, error) from None
        done, node.operations = engine.protocol.operations - node.operations, engine.protocol.operations
        if ticks := round(done * self._operation_time * _TICKS):
            node.computing = True
            self._schedule(self._tick + ticks, partial(self._finish_computing, node, batch))
        else:
            self._publish(node, batch)

    def _finish_computing(self, node: _Node, batch: Batch) -> None:
        node.computing = False
        if node.alive:
            self._publish(node, batch)
            self._ready[node] = None

    def _publish(self, node: _Node, batch: Batch) -> None:
        engine = node.engine
        if batch.changes or batch.neighbours:
            self._journal.append(JournalEntry(self.now(), node.name, batch.neighbours, batch.changes))
        for frame in batch.frames:
            if self._transmit(node, frame.port, frame.data):
                engine.sent(frame)
        if node.plane:
            self._forward(node, node.plane, batch)
        if engine.next_timer < inf:
            self._wake(node, max(ceil(engine.next_timer * _TICKS), self._tick + 1))
        requests, node.requests = node.requests, []
        for request in requests:
            self.tell(node.name, request)

    def _add_plane(self, node: _Node) -> None:
        from router.ndn.plane import Plane  # a run without traffic never loads python-ndn

        node.plane = Plane(node.engine, lambda: self._wake(node, self._tick), partial(self._transmit, node))

    def _forward(self, node: _Node, plane: "Plane", batch: Batch) -> None:
        """Forwarding takes no time, but it waits while the router computes routes."""
        frames, node.unforwarded = node.unforwarded, []
        try:
            plane.neighbours_changed(batch.neighbours)
            plane.run(self.now())
            for number, frame in frames:
                plane.receive_frame(number, frame, self.now())
        except Exception as error:
            raise _death_of(node.name, error) from None
        if (timer := plane.next_timer) < inf:
            self._wake(node, max(ceil(timer * _TICKS), self._tick + 1))

    def _transmit(self, node: _Node, number: int, data: bytes) -> bool:
        """Whether the link took the frame."""
        port = node.ports[number]
        if not self._has_carrier(port):
            return False
        if not self._link_queues or port not in self._link_queues:
            self._cross(port, data)
        elif not self._link_queues[port].offer(data, self._tick):
            self._drops[port] += 1
            return False
        return True

    def _cross(self, sender: Port, data: bytes) -> None:
        self._frames.append(Captured(self.capture_clock_ns(), sender, data))
        port = self._wiring.far_end(sender)
        if receiver := self._node_at(port):
            for delay in receiver.engine.impairments[port.number].delays():
                arrival = self._tick + max(round(delay * _TICKS), _LEAST_DELAY)
                self._deliver(arrival, receiver, port.number, data)

    def _node_at(self, port: Port) -> _Node | None:
        """None if the router has crashed, or has yet to hear of this new port."""
        node = self._nodes.get(port.router)
        return node if node and port.number < len(node.ports) else None

    def _has_carrier(self, port: Port) -> bool:
        down = self._ports_down
        return not down or (port not in down and self._wiring.far_end(port) not in down)

    def _deliver(self, tick: int, node: _Node, port: int, item: bytes | bool) -> None:
        def arrive() -> None:
            node.unread.append((port, item))
            self._ready[node] = None

        self._schedule(tick, arrive)

    def _wake(self, node: _Node, tick: int) -> None:
        def ring() -> None:
            if node.wake_at == tick:  # else an earlier timer has replaced this one
                node.wake_at = inf
                self._ready[node] = None

        if tick < node.wake_at:
            node.wake_at = tick
            self._schedule(tick, ring)

    def _schedule(self, tick: int, action: Callable[[], None]) -> None:
        """Actions of one tick happen in the order in which they were scheduled."""
        heappush(self._queue, (tick, next(self._order), action))


def _death_of(router: str, error: Exception) -> RunFailed:
    """A bug in a protocol ends a real router's process; here it ends the run in the same way."""
    return RunFailed(f"router {router} died:\n{''.join(traceback.format_exception(error, limit=-4))}")
