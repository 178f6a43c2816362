"""The routers' own engines on simulated wires.

Each router has a processor of its own. When it is free, it takes all that has reached it as one batch.
The batch takes `operation_time` for each operation, by default no time at all. Only then do its route
changes take effect and its frames leave.
"""

import json
import traceback
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from math import ceil, inf
from typing import TYPE_CHECKING

from dnrp_common.errors import RunFailed
from emulation.model.options import Options
from emulation.model.wiring import Port, Wiring
from emulation.model.world import World
from emulation.routers.decoding import is_routing
from emulation.routers.own import OwnRouters
from emulation.simulator.wires import TICKS, SimulatedWires
from router import control
from router.control import Json
from router.engine import Batch, Engine
from router.journal import JournalEntry
from router.settings import Settings

if TYPE_CHECKING:
    from router.ndn.plane import Plane

_LEAST_DELAY = 50  # ticks, about what a veth pair takes


@dataclass(eq=False, slots=True)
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
    # NDN frames, which wait for the routes.
    unforwarded: list[tuple[int, bytes]] = field(default_factory=list)

    def execute(self, request: Json, now: float) -> Json:
        return control.execute(self.engine, request, now, self.plane.commands if self.plane else None)


class SimulatedRouters(OwnRouters):
    def __init__(self, wires: SimulatedWires, world: World, wiring: Wiring, options: Options) -> None:
        super().__init__(world, wiring, options)
        wires.nodes = self
        self._wires = wires
        self._nodes: dict[str, _Node] = {}
        self._ready: dict[_Node, None] = {}  # those with work at the present tick
        self._journal: list[JournalEntry] = []

    def close(self) -> None:
        self._nodes, self._ready = {}, {}

    def _launch(self, routers: Sequence[Settings]) -> None:
        for settings in routers:
            try:
                engine = Engine(settings)
            except Exception as error:
                raise _death_of(settings.name, error) from None
            node = _Node(settings.name, engine, list(self._wiring.ports[settings.name].values()))
            self._nodes[settings.name] = node
            if settings.data_plane:
                self._add_plane(node)
            self._wake(node, self._wires.tick)
            for port in node.ports:
                self.carrier_changed(port, self._wires.has_carrier(port))

    @property
    def can_forward(self) -> bool:
        return True

    def start_forwarding(self) -> None:
        if not self.forwarding:
            self.forwarding = True
            for node in self._nodes.values():
                self._add_plane(node)

    def kill(self, router: str) -> None:
        self._nodes.pop(router).alive = False

    def set_frozen(self, router: str, frozen: bool) -> None:
        node = self._nodes[router]
        node.frozen = frozen
        self._run(node)

    def _send(self, router: str, request: Json) -> None:
        node = self._nodes[router]
        if node.frozen or node.computing:
            node.requests.append(request)
            return
        try:
            node.execute(request, self._wires.now())
        except Exception as error:
            raise _death_of(router, error) from None
        if len(node.engine.ports) > len(node.ports):
            port = list(self._wiring.ports[router].values())[len(node.ports)]
            node.ports.append(port)
            self.carrier_changed(port, self._wires.has_carrier(port))
        self._wake(node, self._wires.tick)

    def ask(self, routers: Sequence[str], command: str, **arguments: object) -> dict[str, Json]:
        if command in control.COMMANDS:  # reading a forwarder must not split the events of an instant
            self._wires.advance(0)
        request, now = {"command": command, **arguments}, self._wires.now()
        answers = {router: self._nodes[router].execute(request, now) for router in routers}
        if command != "status":  # which is asked for often, and needs no change
            return dict(json.loads(json.dumps(answers)))  # the shape that they have on a socket
        for router, answer in answers.items():
            answer["computing"] = self._nodes[router].computing
        return answers

    def take_journal(self) -> list[JournalEntry]:
        journal, self._journal = self._journal, []
        return journal

    # What the wires call.

    def frame_arrived(self, port: Port, data: bytes) -> None:
        if receiver := self._node_at(port):
            for delay in receiver.engine.impairments[port.number].delays():
                self._deliver(max(round(delay * TICKS), _LEAST_DELAY), receiver, port.number, data)

    def carrier_changed(self, port: Port, carrier: bool) -> None:
        if node := self._node_at(port):
            self._deliver(0, node, port.number, carrier)

    def tick_ended(self) -> None:
        ready, self._ready = self._ready, {}
        for node in ready:
            self._run(node)

    def _run(self, node: _Node) -> None:
        """Start on a batch, if the router can."""
        if not node.alive or node.frozen or node.computing:
            return
        engine, now = node.engine, self._wires.now()
        unread, node.unread = node.unread, []
        if len(unread) == 1 and node.wake_at < inf and not node.plane and not node.requests:
            number, item = unread[0]
            if isinstance(item, bytes) and engine.hear_again(number, item, now):
                return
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
        if ticks := round(done * self._options.operation_time * TICKS):
            node.computing = True
            self._wires.schedule(self._wires.tick + ticks, partial(self._finish_computing, node, batch))
        else:
            self._publish(node, batch)

    def _finish_computing(self, node: _Node, batch: Batch) -> None:
        node.computing = False
        if node.alive:
            self._publish(node, batch)
            self._ready[node] = None

    def _publish(self, node: _Node, batch: Batch) -> None:
        if entry := batch.journal_entry(self._wires.now(), node.name):
            self._journal.append(entry)
        for frame in batch.frames:
            if self._wires.transmit(node.ports[frame.port], frame.data):
                node.engine.sent(frame)
        if node.plane:
            self._forward(node, node.plane, batch)
        self._set_timer(node, node.engine.next_timer)
        requests, node.requests = node.requests, []
        for request in requests:
            self._send(node.name, request)

    def _add_plane(self, node: _Node) -> None:
        from router.ndn.plane import Plane  # a run without traffic never loads python-ndn

        node.plane = Plane(
            node.engine,
            lambda: self._wake(node, self._wires.tick),
            lambda number, data: self._wires.transmit(node.ports[number], data),
        )

    def _forward(self, node: _Node, plane: "Plane", batch: Batch) -> None:
        """Forwarding takes no time, but it waits while the router computes routes."""
        frames, node.unforwarded, now = node.unforwarded, [], self._wires.now()
        try:
            plane.neighbours_changed(batch.neighbours)
            plane.run(now)
            for number, frame in frames:
                plane.receive_frame(number, frame, now)
        except Exception as error:
            raise _death_of(node.name, error) from None
        self._set_timer(node, plane.next_timer)

    def _node_at(self, port: Port) -> _Node | None:
        """None if the router has crashed, or has yet to hear of this new port."""
        node = self._nodes.get(port.router)
        return node if node and port.number < len(node.ports) else None

    def _deliver(self, ticks: int, node: _Node, port: int, item: bytes | bool) -> None:
        self._wires.schedule(self._wires.tick + ticks, partial(self._arrive, node, port, item))

    def _arrive(self, node: _Node, port: int, item: bytes | bool) -> None:
        node.unread.append((port, item))
        self._ready[node] = None

    def _set_timer(self, node: _Node, time: float) -> None:
        if time < inf:
            self._wake(node, max(ceil(time * TICKS), self._wires.tick + 1))

    def _wake(self, node: _Node, tick: int) -> None:
        if tick < node.wake_at:
            node.wake_at = tick
            self._wires.schedule(tick, partial(self._ring, node, tick))

    def _ring(self, node: _Node, tick: int) -> None:
        if node.wake_at == tick:  # else an earlier timer has replaced this one
            node.wake_at = inf
            self._ready[node] = None


def _death_of(router: str, error: Exception) -> RunFailed:
    """A bug in a protocol ends a real router's process; here it ends the run in the same way."""
    return RunFailed(f"router {router} died:\n{''.join(traceback.format_exception(error, limit=-4))}")
