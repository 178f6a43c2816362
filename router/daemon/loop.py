"""The event loop: read everything that is readable, flush once, log the changes, send."""

import json
import os
import selectors
import socket
from collections.abc import Callable
from math import inf
from time import monotonic, sleep
from typing import TYPE_CHECKING

from router import control, fast_json
from router.daemon.carrier import CarrierWatch
from router.daemon.delay import DelayLine
from router.daemon.memory import release_free_memory
from router.daemon.monitors import Monitors, report_routes
from router.daemon.streams import ClientStream, StreamServer
from router.daemon.wire import FrameSocket
from router.engine import Engine
from router.journal import JournalWriter
from router.layers import ETHERTYPE
from router.limits import MAX_REQUEST_BYTES, RouterError
from router.settings import Settings
from router.supervision import log_line

if TYPE_CHECKING:
    from router.daemon.data_plane import DataPlane

_BURST_BYTES = 8192  # of frames and answers sent, after which memory is given back
_Ready = list[tuple[selectors.SelectorKey, int]]


class RouterProcess:
    def __init__(
        self,
        settings: Settings,
        control_socket: socket.socket,
        journal: JournalWriter | None = None,
        ndn_socket: socket.socket | None = None,
        on_first_traffic: Callable[[], None] | None = None,
    ) -> None:
        self.engine = Engine(settings)
        self._journal = journal
        self._selector = selectors.EpollSelector()
        interfaces = [port.interface for port in settings.ports]
        self._wire = FrameSocket(ETHERTYPE, interfaces)
        self._carrier = CarrierWatch()
        self._delay = DelayLine(self.engine.impairments)
        self._now = monotonic()
        self._recent_bytes = 0
        self._has_input = False  # since the last flush
        self._requests: list[tuple[ClientStream, bytes]] = []
        self._selector.register(self._carrier.socket, selectors.EVENT_READ, self._read_carrier)
        self._selector.register(self._wire.ins, selectors.EVENT_READ, self._read_frames)
        StreamServer(control_socket, self._selector, self._read_requests)
        self._data_plane: DataPlane | None = None
        self._commands: dict[str, control.Handler] = {
            "forwarder": _no_forwarder,
            "connect": self._connect,
            "monitor": report_routes,
        }
        self._monitors = Monitors()
        if ndn_socket:
            from router.daemon import data_plane  # a router without one never loads python-ndn

            self._data_plane = data_plane.DataPlane(
                self.engine, ndn_socket, self._selector, self._flush, on_first_traffic
            )
            self._commands.update(self._data_plane.plane.commands)

    def log(self, line: str) -> None:
        """Write to standard error, with the journal's clock."""
        write_log_line(2, self._journal.origin if self._journal else 0.0, line)

    def woke_at(self) -> float:
        return self._now

    def descriptors(self) -> list[int]:
        """All that it has open, before it has run."""
        journal = [file.fileno() for file in self._journal.files] if self._journal else []
        return [self._selector.fileno(), *(key.fd for key in self._selector.get_map().values()), *journal]

    def close(self) -> None:
        """Close this process's descriptors. A fork's copies stay as they are."""
        for key in self._selector.get_map().values():
            assert isinstance(key.fileobj, socket.socket)
            key.fileobj.close()
        self._selector.close()
        if self._journal:
            self._journal.close()

    def run(self) -> None:
        self._read_carrier()
        self._now = monotonic()
        self._flush()
        while True:
            deadline = min(self.engine.next_timer, self._data_plane.next_timer if self._data_plane else inf)
            timer = min(deadline, self._delay.next_timer)
            ready = self._selector.select(None if timer == inf else max(timer - monotonic(), 0))
            if (beat := self.engine.settings.start_up_beat) and self.engine.is_starting:
                ready = self._await_beat(beat, ready)
            # Timers are judged by the time before reading, so a router that was kept off the
            # processor does not blame neighbours whose frames are still in its socket.
            self._now = monotonic()
            if self._now >= deadline:
                ready = self._selector.select(0)
            for key, _ in ready:
                key.data()
            self._deliver()
            # Often the router has woken only to hold a frame for its link's delay, or to answer a question.
            if self._has_input or self._now >= self.engine.next_timer:
                self._flush()
            self._answer_requests()
            if self._data_plane:
                self._data_plane.run()
            if self._recent_bytes > _BURST_BYTES:
                self._recent_bytes = 0
                release_free_memory()

    def _await_beat(self, beat: float, ready: _Ready) -> _Ready:
        """Let frames gather until the next beat. One batch of many costs far less than many batches of one."""
        if [key.fileobj for key, _ in ready] != [self._wire.ins]:
            return ready
        sleep(-monotonic() % beat)
        return self._selector.select(0)

    def _read_carrier(self) -> None:
        ports = {link.interface: port for port, link in enumerate(self.engine.settings.ports)}
        for name, carrier, mac, mtu in self._carrier.read():
            if name in ports:
                self._has_input = True
                self.engine.set_interface(ports[name], carrier, mac, mtu, monotonic())

    def _connect(self, engine: Engine, request: control.Json, now: float) -> control.Json:
        answer = control.COMMANDS["connect"](engine, request, now)
        interfaces = [port.interface for port in engine.settings.ports]
        self._wire.use(interfaces)
        if self._data_plane:
            self._data_plane.use(interfaces)
        self._read_carrier()  # the kernel refuses a second request until the first is read
        self._carrier.ask_for_all()
        return answer

    def _read_frames(self) -> None:
        if dropped := self._delay.hold(self._wire.frames()) + self._wire.inbox.take_drops():
            self.engine.dropped["socket_full"] += dropped

    def _deliver(self) -> None:
        now = monotonic()
        for port, data in self._delay.release(now):
            if self._has_input or not self.engine.hear_again(port, data, now):
                self._has_input = True
                self.engine.receive(port, data, now)

    def _flush(self) -> None:
        batch, self._has_input = self.engine.flush(self._now), False
        if self._journal and (entry := batch.journal_entry(monotonic(), self.engine.settings.name)):
            self._journal.write(entry)
        self._monitors.tell_changes(self.engine)
        for frame in batch.frames:
            if self._wire.transmit(frame.port, frame.data):
                self.engine.sent(frame)
                self._recent_bytes += len(frame.data)
        for line in batch.log:
            self.log(line)
        if self._data_plane:
            self._data_plane.plane.neighbours_changed(batch.neighbours)

    def _read_requests(self, client: ClientStream) -> None:
        *lines, rest = client.incoming.split(b"\n")
        client.incoming = rest
        if max(map(len, [*lines, rest])) > MAX_REQUEST_BYTES:
            _answer(client, {"error": f"a request is at most {MAX_REQUEST_BYTES} bytes"})
            client.close()
        else:
            self._requests += [(client, bytes(line)) for line in lines]

    def _answer_requests(self) -> None:
        requests, self._requests = self._requests, []
        for client, line in requests:
            is_status = False
            try:
                request = control.parse_request(line)
                is_status = request.get("command") == "status"
                self._has_input = not is_status
                answer = control.execute(self.engine, request, self._now, self._commands)
                if request["command"] == "monitor":
                    self._monitors.add(client, request, answer)
            except RouterError as error:
                answer = {"error": str(error)}
            if self._has_input:
                self._flush()
            self._recent_bytes += _answer(client, answer, is_status)


def write_log_line(descriptor: int, origin: float, line: str) -> None:
    os.write(descriptor, log_line(monotonic() + origin, line))


def _answer(client: ClientStream, answer: control.Json, is_status: bool = False) -> int:
    line = (fast_json.dumps_finite(answer) if is_status else json.dumps(answer).encode()) + b"\n"
    client.write(line)
    return len(line)


def _no_forwarder(engine: Engine, request: control.Json, now: float) -> control.Json:
    raise RouterError(f"{engine.settings.name} runs without a data plane")
