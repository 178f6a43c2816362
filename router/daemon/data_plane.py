"""The data plane's sockets: NDN frames on the links, and the Unix socket of local applications.

Input is only queued as it arrives. `run` forwards it, once the daemon has flushed the routes.
"""

import selectors
import socket
from collections.abc import Callable, Sequence
from math import inf
from time import monotonic, time

from router.daemon.delay import DelayLine
from router.daemon.streams import ClientStream, StreamServer
from router.daemon.wire import FrameSocket
from router.engine import Engine
from router.ndn import link
from router.ndn.flow import LATE_AFTER
from router.ndn.management import Start
from router.ndn.plane import Plane
from router.ndn.tlv import Malformed


class DataPlane:
    def __init__(
        self,
        engine: Engine,
        listener: socket.socket,
        selector: selectors.BaseSelector,
        flush: Callable[[], None],
        on_first_use: Callable[[], None] | None = None,
    ) -> None:
        self._on_first_use = on_first_use
        self._is_unused = True  # most of a router's wakings are for routing, and then need nothing from here
        self._wire = FrameSocket(link.ETHERTYPE, [port.interface for port in engine.settings.ports])
        self._delay = DelayLine(engine.impairments)
        self._faces: dict[ClientStream, int] = {}
        self.plane = Plane(engine, flush, self._wire.transmit, Start(monotonic(), time()))
        self._dropped = self.plane.forwarder.dropped
        selector.register(self._wire.ins, selectors.EVENT_READ, self._read_frames)
        StreamServer(listener, selector, self._read_stream, self._stream_closed)

    @property
    def next_timer(self) -> float:
        if self._is_unused and not self.plane.has_input:
            return inf
        return min(self._delay.next_timer, self.plane.next_timer)

    def use(self, interfaces: Sequence[str]) -> None:
        self._wire.use(interfaces)

    def run(self) -> None:
        if self._is_unused and not self.plane.has_input:
            return
        now = monotonic()
        self.plane.run(now)
        for port, frame in self._delay.release(now):
            self.plane.receive_frame(port, frame, monotonic())
        if overflows := self._wire.take_overflows():
            self.plane.forwarder.counters["send_buffer_full"] += overflows
        if self._is_unused and self.plane.is_in_use:
            self._note_use()

    def _note_use(self) -> None:
        if self._is_unused and self._on_first_use:
            self._on_first_use()
        self._is_unused = False

    def _read_frames(self) -> None:
        self._note_use()
        frames, now = list(self._wire.frames()), monotonic()
        # A slow router makes Interests time out long before its socket is full.
        self.plane.forwarder.counters["late"] += sum(now - arrived > LATE_AFTER for _, _, arrived in frames)
        self._dropped["socket_full"] += self._delay.hold(frames)
        self._dropped["socket_full"] += self._wire.inbox.take_drops()

    def _read_stream(self, stream: ClientStream) -> None:
        if stream not in self._faces:
            self._faces[stream] = self.plane.attach(lambda packet, _: stream.write(link.encode(packet)))
        try:
            for wire in link.take_elements(stream.incoming):
                self._submit(self._faces[stream], wire)
        except Malformed:
            self._dropped["malformed"] += 1
            stream.close()

    def _submit(self, face: int, wire: bytes) -> None:
        try:
            if packet := link.decode(wire):
                self.plane.submit(face, packet)
        except Malformed:
            self._dropped["malformed"] += 1

    def _stream_closed(self, stream: ClientStream) -> None:
        self._dropped["application_full"] += stream.overflowed
        if face := self._faces.pop(stream, None):
            self.plane.detach(face)
