"""The routers' own engines on simulated wires.

Each router has a processor of its own. When it is free, it takes all that has reached it as one batch.
The batch takes `operation_time` for each operation, by default no time at all. Only then do its route
changes take effect and its frames leave.
"""

import json
from bdb import BdbQuit
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import partial
from math import ceil, inf, isclose
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from dnrp_common.errors import RunFailed
from dnrp_common.files import append_to, make_folder
from emulation.model.options import Options
from emulation.model.wiring import LOGS_FOLDER, Port, Wiring, log_file
from emulation.model.world import World
from emulation.routers.decoding import is_routing
from emulation.routers.own import OwnRouters
from emulation.simulator.wires import TICKS, SimulatedWires
from router import control, supervision
from router.control import Json
from router.engine import Batch, Engine
from router.journal import JournalEntry
from router.layers import HELLO
from router.limits import RouterError
from router.link import LinkProperties
from router.registry import load_version
from router.settings import Settings

if TYPE_CHECKING:
    from router.ndn.plane import Plane

_LEAST_DELAY = 50  # ticks, about what a veth pair takes

T = TypeVar("T")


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
        """As on a control socket, a refusal is an answer."""
        try:
            return control.execute(self.engine, request, now, self.plane.commands if self.plane else None)
        except RouterError as error:
            return {"error": str(error)}

    def take_in(self, unread: list[tuple[int, bytes | bool]], now: float) -> Batch:
        for number, item in unread:
            if isinstance(item, bool):
                self.engine.set_carrier(number, item, now)
            elif self.plane and not is_routing(item):
                self.unforwarded.append((number, item))
            else:
                self.engine.receive(number, item, now)
        return self.engine.flush(now)


class SimulatedRouters(OwnRouters):
    def __init__(
        self, wires: SimulatedWires, world: World, wiring: Wiring, options: Options, folder: Path
    ) -> None:
        super().__init__(world, wiring, options)
        wires.nodes = self
        self._wires = wires
        self._nodes: dict[str, _Node] = {}
        self._ready: dict[_Node, None] = {}  # those with work at the present tick
        self._journal: list[JournalEntry] = []
        self._deaths: dict[str, str] = {}
        self._folder = folder
        self._unwritten: defaultdict[str, list[bytes]] = defaultdict(list)  # of each router's log
        self._logs: dict[str, supervision.RouterLog] = {}  # only where a user's code runs
        self._supervising = ExitStack()
        self._after_quitting = ExitStack()  # keeps the next router from stopping where the user has just quit
        self._calls = 0
        self._news_at = 0  # the last tick at which anything happened but a plain HELLO
        self._longest_trip = 0.0  # the most seconds that a frame has ever needed to cross an idle link

    def start_all(self) -> None:
        if self._options.user_paths:
            self._logs = {
                name: supervision.RouterLog(partial(self._log, name)) for name in self._wiring.routers
            }
            self._supervising.enter_context(supervision.logging_to_routers(self._options.log_level))
            self._supervising.enter_context(
                supervision.ending_endless_loops(self._longest_call, lambda: self._calls)
            )
        for link in self._world.links.values():
            self._note_link(link)
        super().start_all()

    def close(self) -> None:
        self._nodes, self._ready = {}, {}
        self._after_quitting.close()
        self._supervising.close()
        self._write_logs()

    def _launch(self, routers: Sequence[Settings]) -> None:
        self._after_quitting.close()
        for settings in routers:
            if not (engine := self._as_router(settings.name, Engine, settings)):
                continue
            node = _Node(settings.name, engine, list(self._wiring.ports[settings.name].values()))
            self._nodes[settings.name] = node
            if settings.data_plane:
                self._as_router(node.name, self._add_plane, node)
            self._wake(node, self._wires.tick)
            for port in node.ports:
                self.carrier_changed(port, self._wires.has_carrier(port))

    @property
    def can_forward(self) -> bool:
        return True

    def start_forwarding(self) -> None:
        if not self.forwarding:
            self.forwarding = True
            for node in list(self._nodes.values()):
                self._as_router(node.name, self._add_plane, node)

    def kill(self, router: str) -> None:
        if node := self._nodes.pop(router, None):
            node.alive = False

    def set_frozen(self, router: str, frozen: bool) -> None:
        if node := self._nodes.get(router):
            node.frozen, self._news_at = frozen, self._wires.tick
            self._run(node)

    def skip_hellos(self, until: float) -> list[tuple[Port, bytes, int]]:
        """In an idle network each interval is like the last, so the frames under way are simply moved on."""
        wires, interval = self._wires, round(self._options.hello * TICKS)
        if not (intervals := self._idle_intervals(until, interval)):
            return []
        ticks, hellos = intervals * interval, []
        wires.postpone_all(ticks)
        for node in self._nodes.values():
            sent = node.engine.skip_hellos(
                intervals, lambda t: (round(t * TICKS) + ticks) / TICKS, wires.now()
            )
            hellos += [(node.ports[hello.port], hello.data, intervals) for hello in sent]
            node.wake_at = inf  # the agenda has moved its timer, which may not have been that of a HELLO
            self._set_timer(node, min(node.engine.next_timer, node.plane.next_timer if node.plane else inf))
        return hellos

    def _idle_intervals(self, until: float, interval: int) -> int:
        """How many whole HELLO intervals from now on will hold nothing but the same HELLOs."""
        wires, hello = self._wires, self._options.hello
        # The answer to the last news must have arrived, and after it a HELLO of the regular beat.
        is_calm = wires.tick > self._news_at + interval + 2 * (self._longest_trip * TICKS + _LEAST_DELAY)
        if not (is_calm and interval and isclose(interval, hello * TICKS, rel_tol=1e-12) and self._nodes):
            return 0
        now = wires.now()
        if until < now + hello or any(wires.queues().values()):
            return 0
        for node in self._nodes.values():
            if node.frozen or node.computing or node.unread:
                return 0
            busy_at = self._as_router(node.name, node.engine.idle_until, now) or now
            # One interval is left to run, so that timers of one instant ring in their usual order.
            until = min(until, busy_at - hello, node.plane.next_timer - hello if node.plane else inf)
            if until < now + hello:
                return 0
        return (int(until * TICKS) - 1 - wires.tick) // interval

    def update_port(self, port: Port) -> None:
        super().update_port(port)
        self._note_link(self._world.link(port.router, port.peer))

    def _note_link(self, link: LinkProperties) -> None:
        self._longest_trip = max(self._longest_trip, link.delay + link.frame_time)

    def _send(self, router: str, request: Json) -> None:
        self._news_at = self._wires.tick
        if not (node := self._nodes.get(router)):
            return
        if node.frozen or node.computing:
            node.requests.append(request)
            return
        if (
            answer := self._as_router(router, node.execute, request, self._wires.now())
        ) and "error" in answer:
            raise RunFailed(f"router {router} refused a request: {answer['error']}")
        if len(node.engine.ports) > len(node.ports):
            port = list(self._wiring.ports[router].values())[len(node.ports)]
            node.ports.append(port)
            self.carrier_changed(port, self._wires.has_carrier(port))
        self._wake(node, self._wires.tick)

    def ask(self, routers: Sequence[str], command: str, **arguments: object) -> dict[str, Json]:
        if command in control.COMMANDS:  # reading a forwarder must not split the events of an instant
            self._wires.advance(0)
        request, now = {"command": command, **arguments}, self._wires.now()
        answers = {}
        for router in filter(self._nodes.__contains__, routers):
            if (answer := self._as_router(router, self._nodes[router].execute, request, now)) is not None:
                if "error" in answer:
                    raise RouterError(answer["error"])
                answers[router] = answer
        if command != "status":  # which is asked for often, and needs no change
            return dict(json.loads(json.dumps(answers)))  # the shape that they have on a socket
        for router, answer in answers.items():
            answer["computing"] = self._nodes[router].computing
        return answers

    def take_journal(self) -> list[JournalEntry]:
        self._write_logs()
        journal, self._journal = self._journal, []
        return journal

    def take_deaths(self) -> dict[str, str]:
        deaths, self._deaths = self._deaths, {}
        return deaths

    def _as_router(self, router: str, work: Callable[..., T], *arguments: Any) -> T | None:
        """Run a router's code. A failure ends that router, as it would end a real one's process, and gives None."""
        try:
            if not self._logs:
                return work(*arguments)
            self._calls += 1
            with self._logs[router]:
                return work(*arguments)
        except supervision.FAILURES as error:
            cause = supervision.cause_of_death(
                error, load_version(self._options.protocol, self.reloaded.get(router))
            )
            if isinstance(error, BdbQuit):
                self._after_quitting.enter_context(supervision.without_breakpoints())
        self.kill(router)
        self._deaths[router] = f"router {router} died:\n{cause}"
        for line in f"router {router} dies:\n{cause}".splitlines() if self._options.capture else ():
            self._log(router, line)
        return None

    def _log(self, router: str, line: str) -> None:
        self._unwritten[router].append(supervision.log_line(self._wires.now(), line))

    def _write_logs(self) -> None:
        while self._unwritten:
            router, lines = self._unwritten.popitem()
            make_folder(self._folder / LOGS_FOLDER)
            with append_to(log_file(self._folder, self._wiring.index[router])) as file:
                file.writelines(lines)

    # What the wires call.

    def frame_arrived(self, port: Port, data: bytes) -> None:
        if receiver := self._node_at(port):
            for delay in receiver.engine.impairments[port.number].delays():
                self._deliver(max(round(delay * TICKS), _LEAST_DELAY), receiver, port.number, data)

    def carrier_changed(self, port: Port, carrier: bool) -> None:
        self._news_at = self._wires.tick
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
        if not (batch := self._as_router(node.name, node.take_in, unread, now)):
            return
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
        for line in batch.log if self._options.capture else ():
            self._log(node.name, line)
        for frame in batch.frames:
            if self._wires.transmit(node.ports[frame.port], frame.data):
                node.engine.sent(frame)
            if frame.type != HELLO or frame.flags:
                self._news_at = self._wires.tick
        if node.plane:
            self._as_router(node.name, self._forward, node, node.plane, batch)
        self._set_timer(node, node.engine.next_timer)
        requests, node.requests = node.requests, []
        for request in requests:
            self._send(node.name, request)

    def _add_plane(self, node: _Node) -> None:
        from router.ndn.plane import Plane  # a run without traffic never loads python-ndn

        node.plane = Plane(
            node.engine,
            lambda: self._wake(node, self._wires.tick),
            partial(self._transmit_ndn, node),
        )

    def _transmit_ndn(self, node: _Node, number: int, data: bytes) -> bool:
        self._news_at = self._wires.tick
        return self._wires.transmit(node.ports[number], data)

    def _forward(self, node: _Node, plane: "Plane", batch: Batch) -> None:
        """Forwarding takes no time, but it waits while the router computes routes."""
        frames, node.unforwarded, now = node.unforwarded, [], self._wires.now()
        plane.neighbours_changed(batch.neighbours)
        plane.run(now)
        for number, frame in frames:
            plane.receive_frame(number, frame, now)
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
