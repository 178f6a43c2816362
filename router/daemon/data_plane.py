"""The forwarder's sockets: NDN frames on the links, and the Unix socket of local applications.

Input is only queued as it arrives. `run` forwards it, once the daemon has flushed the routes.
"""

import selectors
import socket
from collections import deque
from collections.abc import Callable, Iterable
from itertools import count
from time import monotonic

from router.control import Json
from router.daemon.delay import DelayLine
from router.daemon.streams import Stream, StreamServer
from router.daemon.wire import FrameSocket
from router.engine import Engine
from router.ndn import link
from router.ndn.forwarder import Forwarder
from router.ndn.pit import Face
from router.ndn.tlv import Malformed

_BROADCAST = b"\xff" * 6
_ETHERTYPE = link.ETHERTYPE.to_bytes(2, "big")


class DataPlane:
    def __init__(
        self,
        engine: Engine,
        listener: socket.socket,
        selector: selectors.BaseSelector,
        flush: Callable[[], None],
        exact: bool,
    ) -> None:
        ports = engine.settings.ports
        self._engine = engine
        self._flush = flush
        self._forwarder = Forwarder(engine, self._announce)
        self._wire = FrameSocket(link.ETHERTYPE, [port.interface for port in ports], exact)
        self._delay = DelayLine(engine.impairments)
        self._links = [link.Link(port.mtu) for port in ports]
        self._numbers = count(1)
        self._faces: dict[Stream, int] = {}
        self._streams: dict[int, Stream] = {}
        self._inbox: deque[tuple[Face, bytes | None]] = deque()  # None: the face is lost
        selector.register(self._wire.ins, selectors.EVENT_READ, self._read_frames)
        StreamServer(listener, selector, self._read_stream, self._stream_closed)

    @property
    def next_timer(self) -> float:
        return 0.0 if self._inbox else min(self._delay.next_timer, self._forwarder.next_timer())

    def neighbours_changed(self, neighbours: Iterable[str]) -> None:
        """One that is up now may have gone down in the same batch, so each counts as lost."""
        for neighbour in neighbours:
            self._inbox.appendleft((neighbour, None))  # before any Interest goes to its new epoch
            if adjacency := self._engine.neighbours.get(neighbour):
                self._links[adjacency.port].restart()

    def run(self) -> None:
        now, forwarder = monotonic(), self._forwarder
        while self._inbox:
            face, wire = self._inbox.popleft()
            try:
                if wire is None:
                    forwarder.face_lost(face, now)
                elif packet := link.decode(wire):
                    forwarder.receive(face, packet, now)
            except Malformed:
                forwarder.dropped["malformed"] += 1
            self._send()
        for port, frame in self._delay.release(now):
            adjacency = self._engine.ports[port]
            try:
                if not adjacency.up:
                    forwarder.dropped["no_adjacency"] += 1
                elif packet := self._links[port].join(frame[link.ETHERNET_HEADER_BYTES :], now):
                    forwarder.receive(adjacency.neighbour, packet, now)
            except Malformed:
                forwarder.dropped["malformed"] += 1
            self._send()
        if forwarder.next_timer() <= now:
            forwarder.expire(now)
            self._send()
            self._flush()  # sends the probes

    def describe(self, engine: Engine, request: Json, now: float) -> Json:
        forwarder = self._forwarder
        incomplete = sum(each.abandoned for each in self._links)
        return {
            "counters": dict(+forwarder.counters),
            "dropped": {**forwarder.dropped, **({"incomplete": incomplete} if incomplete else {})},
            "pending": len(forwarder.pit),
            "cached": len(forwarder.store),
            "applications": len(self._streams),
            "producers": sorted(forwarder.fib.producers),
        }

    def _announce(self, prefix: str, registered: bool) -> None:
        self._engine.set_registered(prefix, registered)
        self._flush()

    def _send(self) -> None:
        for face, packet in self._forwarder.take_output():
            if isinstance(face, int):
                if stream := self._streams.get(face):
                    stream.write(link.encode(packet))
            elif adjacency := self._engine.neighbours.get(face):
                end = self._links[adjacency.port]
                header = _BROADCAST + adjacency.mac + _ETHERTYPE
                end.mtu = adjacency.mtu
                for payload in end.split(packet):
                    if not self._wire.transmit(adjacency.port, header + payload):
                        self._forwarder.dropped["not_sent"] += 1

    def _read_frames(self) -> None:
        self._delay.hold(self._wire.frames(), monotonic())

    def _read_stream(self, stream: Stream) -> None:
        if stream not in self._faces:
            self._faces[stream] = next(self._numbers)
            self._streams[self._faces[stream]] = stream
        try:
            for wire in link.take_elements(stream.incoming):
                self._inbox.append((self._faces[stream], wire))
        except Malformed:
            self._forwarder.dropped["malformed"] += 1
            stream.close()

    def _stream_closed(self, stream: Stream) -> None:
        if face := self._faces.pop(stream, None):
            del self._streams[face]
            self._inbox.append((face, None))
