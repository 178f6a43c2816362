"""A router's whole data plane without I/O: the forwarder, its links and its applications.

The daemon and the simulator drive it alike. Once the engine is flushed they call `run`, and then
`receive_frame` for each NDN frame that has arrived.
"""

from collections import deque
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial
from math import inf

from router.control import Handler, Json
from router.engine import Engine
from router.limits import RouterError
from router.names import canonical_prefix
from router.ndn import link
from router.ndn.applications import Consumer, answer
from router.ndn.flow import MAX_FLOWS, Demand, check_demand, check_option, check_size
from router.ndn.forwarder import Forwarder
from router.ndn.management import Start
from router.ndn.packets import Interest, Packet, encode_name
from router.ndn.pit import Face
from router.ndn.tlv import Malformed

_ETHERTYPE = link.ETHERTYPE.to_bytes(2, "big")

Receiver = Callable[[Packet, float], None]  # an application, given a packet and the time


class Plane:
    def __init__(
        self,
        engine: Engine,
        flush: Callable[[], None],
        transmit: Callable[[int, bytes], bool],
        start: Start | None = None,
    ) -> None:
        """`flush` has the engine flushed. `transmit` sends a frame from a port, and says whether it left."""
        self.forwarder = Forwarder(engine, self._announce, start)
        self.commands: dict[str, Handler] = {
            "forwarder": self._describe,
            "strategy": self._strategy,
            "serve": self._serve,
            "unserve": self._unserve,
            "flow": self._flow,
            "stop": self._stop,
            "answers": self._answers,
        }
        self._engine = engine
        self._flush = flush
        self._transmit = transmit
        self._links: dict[int, link.Link] = {}  # by port
        self._applications: dict[int, Receiver] = {}
        self._producers: dict[str, int] = {}  # the face of each prefix's producer
        self._consumers: dict[int, Consumer] = {}  # by face
        self._inbox: deque[tuple[Face, Packet | None]] = deque()  # None: the face is lost

    @property
    def next_timer(self) -> float:
        if self._inbox:
            return 0.0
        flows = min((consumer.next_timer for consumer in self._consumers.values()), default=inf)
        return min(flows, self.forwarder.next_timer())

    @property
    def has_input(self) -> bool:
        """Whether it has an application, or something queued for the next `run`."""
        return bool(self._applications or self._inbox)

    @property
    def is_in_use(self) -> bool:
        """Whether it has an application, or has ever counted a packet."""
        return bool(self._applications or +self.forwarder.counters or +self.forwarder.dropped)

    def attach(self, application: Receiver) -> int:
        """Give an application a face."""
        face = self.forwarder.faces.open()
        self._applications[face] = application
        return face

    def detach(self, face: int) -> None:
        del self._applications[face]
        self._inbox.append((face, None))

    def submit(self, face: int, packet: Packet) -> None:
        """Queue an application's packet for the next `run`."""
        self._inbox.append((face, packet))

    def neighbours_changed(self, neighbours: Iterable[str]) -> None:
        """Reroute the Interests pending at each. One that is up now may have been down a moment ago."""
        for neighbour in neighbours:
            self._inbox.appendleft((neighbour, None))  # before any Interest goes to its new epoch
            if adjacency := self._engine.neighbours.get(neighbour):
                self._link(adjacency.port).restart()

    def run(self, now: float) -> None:
        for face, consumer in self._consumers.items():
            if consumer.next_timer <= now:
                self._inbox.extend((face, interest) for interest in consumer.take_due(now))
                self.forwarder.dropped["overdue"] += consumer.overdue
                consumer.overdue = 0
        self._forward_inbox(now)
        if self.forwarder.next_timer() <= now:
            self.forwarder.expire(now)
            self._send(now)
            self._flush()  # sends the probes
        # Retries come after the expiry, so that a strategy hears of the timeout before it chooses again.
        for face, consumer in self._consumers.items():
            for interest in consumer.take_retries(now):
                self._inbox.append((face, interest))
        self._forward_inbox(now)

    def receive_frame(self, port: int, frame: bytes, now: float) -> None:
        adjacency = self._engine.ports[port]
        try:
            if not adjacency.up:
                self.forwarder.dropped["no_adjacency"] += 1
            elif packet := self._link(port).join(frame[link.ETHERNET_HEADER_BYTES :], now):
                self._inbox.append((adjacency.neighbour, link.with_origin(packet, frame)))
        except Malformed:
            self.forwarder.dropped["malformed"] += 1
        self._forward_inbox(now)

    def _forward_inbox(self, now: float) -> None:
        while self._inbox:
            face, packet = self._inbox.popleft()
            try:
                if packet is None:
                    self.forwarder.face_lost(face, now)
                else:
                    self.forwarder.receive(face, packet, now)
            except Malformed:
                self.forwarder.dropped["malformed"] += 1
            self._send(now)

    def _send(self, now: float) -> None:
        for face, packet in self.forwarder.take_output():
            if isinstance(face, int):
                if application := self._applications.get(face):
                    application(packet, now)
            elif adjacency := self._engine.neighbours.get(face):
                end = self._link(adjacency.port)
                end.mtu = adjacency.mtu
                header = link.destination_for(packet) + adjacency.mac + _ETHERTYPE
                for payload in end.split(packet):
                    if not self._transmit(adjacency.port, header + payload):
                        self.forwarder.dropped["not_sent"] += 1

    def _link(self, port: int) -> link.Link:
        if port not in self._links:
            self._links[port] = link.Link(self._engine.ports[port].mtu)
        return self._links[port]

    def _announce(self, prefix: str, registered: bool) -> None:
        self._engine.set_registered(prefix, registered)
        self._flush()

    def _produce(self, prefix: str, size: int | None, packet: Packet, now: float) -> None:
        if isinstance(packet, Interest):
            with suppress(Malformed):  # the name leaves no room for an answer
                self.submit(self._producers[prefix], answer(packet, self._engine.settings.name, size))

    # The control requests.

    def _describe(self, engine: Engine, request: Json, now: float) -> Json:
        forwarder = self.forwarder
        dropped = forwarder.dropped.copy()
        dropped["incomplete"] = sum(each.abandoned for each in self._links.values())
        return {
            "counters": dict(+forwarder.counters),
            "dropped": dict(+dropped),
            "pending": len(forwarder.pit),
            "cached": len(forwarder.store),
            "applications": len(self._applications),
            "producers": sorted(forwarder.fib.producers),
        }

    def _strategy(self, engine: Engine, request: Json, now: float) -> Json:
        self.forwarder.fib.strategies.choose(_prefix(request), request.get("strategy"))
        return {}

    def _serve(self, engine: Engine, request: Json, now: float) -> Json:
        """For a prefix that is served already, only the size changes."""
        prefix, size = _prefix(request), request.get("size")
        producer = partial(self._produce, prefix, None if size is None else check_size(prefix, size))
        face = self._producers.get(prefix) or self.forwarder.faces.open()
        self.forwarder.fib.register(encode_name(prefix), face)
        self._producers[prefix], self._applications[face] = face, producer
        return {}

    def _unserve(self, engine: Engine, request: Json, now: float) -> Json:
        prefix = _prefix(request)
        if prefix not in self._producers:
            raise RouterError(f"{engine.settings.name} does not serve {prefix}")
        face = self._producers.pop(prefix)
        self.forwarder.fib.unregister(prefix, face)
        self.detach(face)
        return {}

    def _flow(self, engine: Engine, request: Json, now: float) -> Json:
        number = int(check_option("number", request.get("number")))
        start = check_option("start", request.get("start", now))
        first = int(check_option("first", request.get("first", 0)))
        demand = check_demand({option: request.get(option) for option in Demand._fields})
        if any(consumer.number == number for consumer in self._consumers.values()):
            raise RouterError(f"{engine.settings.name} already has a flow with the number {number}")
        if sum(consumer.count == inf for consumer in self._consumers.values()) >= MAX_FLOWS:
            raise RouterError(f"a router sends at most {MAX_FLOWS} flows at a time")
        consumer = Consumer(number, _prefix(request), start, first, demand, engine.settings.seed)
        self._consumers[self.attach(consumer.receive)] = consumer
        return {}

    def _stop(self, engine: Engine, request: Json, now: float) -> Json:
        number, last = request.get("number"), check_option("count", request.get("count", 0))
        for consumer in self._consumers.values():
            if consumer.number == number:
                consumer.count = last
                return {}
        raise RouterError(f"{engine.settings.name} has no flow with the number {number!r}")

    def _answers(self, engine: Engine, request: Json, now: float) -> Json:
        """A stopped flow is forgotten once it has reported on all of its Interests."""
        flows = []
        for face, consumer in list(self._consumers.items()):
            answers, settled = consumer.report(now)
            sent = consumer.take_sent()
            flows.append({"number": consumer.number, "sent": sent, "answers": answers, "settled": settled})
            if settled >= consumer.count:
                del self._consumers[face]
                self.detach(face)
        return {"flows": flows}


def _prefix(request: Json) -> str:
    prefix = request.get("prefix")
    if not isinstance(prefix, str):
        raise RouterError('"prefix" must be a name')
    return canonical_prefix(prefix)
