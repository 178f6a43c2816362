"""Makes traffic events happen on a back end, and collects what the routers measure."""

from bisect import bisect
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass

from dnrp_common.errors import InputError
from emulation.backend import Backend
from emulation.model.events import (
    ChooseStrategy,
    Event,
    RouterChange,
    Serve,
    StartFlow,
    StopFlow,
    TrafficEvent,
    Unserve,
    Wait,
)
from emulation.model.options import Options
from emulation.model.world import World
from emulation.traffic.flows import FlowLog, FlowSecond
from emulation.traffic.forwarders import ForwarderLog
from router.control import Json

_COLLECT_EVERY, _DRAIN_PAUSE = 1.0, 0.02  # seconds


@dataclass(frozen=True)
class TimedEvent:
    second: float  # on the clock of FlowSecond
    step: int
    event: str


class TrafficDriver:
    def __init__(self, backend: Backend, world: World, options: Options) -> None:
        self.flows: list[FlowLog] = []  # the one with number 1 first
        self.seconds: list[FlowSecond] = []
        self.timeline: list[TimedEvent] = []  # from the first flow on
        self.forwarders = ForwarderLog()
        self._backend = backend
        self._world = world
        self._options = options
        self._forwarding = options.data_plane
        self._unfinished: list[FlowLog] = []
        self._origin: float | None = None
        self._step_starts: list[float] = []
        self._step = 0
        self._collected_at = 0.0

    def check(self, events: Iterable[Event]) -> None:
        """Only the simulator can start its data plane late."""
        if not self._forwarding and self._options.backend != "sim":
            for event in events:
                if isinstance(event, TrafficEvent):
                    raise InputError(f"'{event}' needs a data plane, and this network has none")

    def begin_step(self, step: int) -> None:
        self._step = step
        self._step_starts[step:] = [self._backend.now()]

    def before(self, event: Event) -> None:
        """Call before each event. A router that is about to be killed or frozen is read first."""
        if self._forwarding and isinstance(event, RouterChange) and self._responds(event.router):
            self._collect()
            self._read_forwarders([event.router])
        if isinstance(event, TrafficEvent) and not self._forwarding:
            self._forwarding = True
            self._backend.start_forwarding()
        if isinstance(event, StartFlow) and self._origin is None:
            self._origin = self._backend.now()
        if self._origin is not None and not isinstance(event, Wait):
            second = round(self._backend.now() - self._origin, 4)
            self.timeline.append(TimedEvent(second, self._step, str(event)))

    def after(self, event: Event) -> None:
        """Pass an event on to the routers' data planes, once it has been applied to the world."""
        match event:
            case Serve():
                self._serve(event)
            case Unserve(router, prefix):
                self._tell(router, {"command": "unserve", "prefix": prefix})
            case StartFlow():
                assert self._origin is not None
                flow = FlowLog(len(self.flows) + 1, event, self._backend.now(), self._origin)
                self.flows.append(flow)
                self._unfinished.append(flow)
                self._start(flow)
            case StopFlow(router, prefix):
                for flow in self._unfinished:
                    if (flow.event.router, flow.event.prefix) == (router, prefix) and not flow.stopped:
                        self._stop(flow)
            case ChooseStrategy(prefix, strategy):
                for router in self._world.graph:
                    self._tell(router, {"command": "strategy", "prefix": prefix, "strategy": strategy})
            case RouterChange("crash" | "restart", router):
                self._restore(router)

    def keep_up(self) -> None:
        """Call while time passes, so that answers do not pile up in the routers."""
        if self._unfinished and self._backend.now() >= self._collected_at + _COLLECT_EVERY:
            self._collect()

    def drain(self, wait: Callable[[float], None]) -> None:
        """Wait until every Interest of the stopped flows is answered or has expired."""
        while any(flow.stopped for flow in self._unfinished):
            wait(_DRAIN_PAUSE)
            self._collect()

    def end_step(self, statuses: Mapping[str, Json]) -> list[str]:
        """Returns the step's warnings."""
        self.forwarders.note_statuses(statuses)
        if self._forwarding:
            self._collect()
            self._read_forwarders(self._world.responsive())
        return self.forwarders.end_step(self._step, self._world.graph if self._forwarding else ())

    def finish(self) -> None:
        """Stop the flows that still run after the last step. That step gets all that was forwarded since."""
        if self._forwarding:
            for flow in self._unfinished:
                if not flow.stopped:
                    self._stop(flow)
            self.drain(self._backend.advance)  # the capture has ended with the last step
            self._read_forwarders(self._world.responsive())
            self.forwarders.extend_last_step()

    def seconds_of(self, flow: FlowLog) -> list[FlowSecond]:
        return [second for second in self.seconds if second.flow == flow.number]

    def _restore(self, router: str) -> None:
        """A restarted router gets its strategies, producers and flows back, as it does its prefixes."""
        self.forwarders.forget(router)
        for prefix, strategy in self._world.traffic.strategies.items():
            self._tell(router, {"command": "strategy", "prefix": prefix, "strategy": strategy})
        for producer in self._world.traffic.producers.values():
            if producer.router == router:
                self._serve(producer)
        for flow in self._unfinished:
            if flow.event.router == router:
                flow.give_up_before(self._backend.now())
                if not flow.stopped:
                    self._start(flow)

    def _serve(self, event: Serve) -> None:
        self._tell(event.router, {"command": "serve", "prefix": event.prefix, "size": event.size})

    def _start(self, flow: FlowLog) -> None:
        order = {"number": flow.number, "start": flow.timetable.start, "first": flow.settled}
        demand = {"prefix": flow.event.prefix, **flow.event.demand._asdict()}
        self._tell(flow.event.router, {"command": "flow", **order, **demand})

    def _stop(self, flow: FlowLog) -> None:
        flow.stop(self._backend.now())
        self._tell(flow.event.router, {"command": "stop", "number": flow.number, "count": flow.count})

    def _collect(self) -> None:
        self._collected_at = now = self._backend.now()
        routers = dict.fromkeys(flow.event.router for flow in self._unfinished)
        answers = self._backend.ask(list(filter(self._responds, routers)), {"command": "answers"})
        for answer in answers.values():
            for report in answer["flows"]:
                if report["number"] <= len(self.flows):  # a user may have started others by hand
                    self.flows[report["number"] - 1].take_report(report)
        for flow in self._unfinished:
            if flow.event.router not in answers:
                flow.give_up_before(now - flow.event.demand.lifetime)
            self.seconds += flow.take_seconds(lambda time: bisect(self._step_starts, time) - 1)
        self._unfinished = [flow for flow in self._unfinished if not flow.finished]

    def _read_forwarders(self, routers: Sequence[str]) -> None:
        self.forwarders.note_forwarders(self._backend.ask(routers, {"command": "forwarder"}))

    def _responds(self, router: str) -> bool:
        return router not in self._world.crashed and router not in self._world.frozen

    def _tell(self, router: str, request: Json) -> None:
        if router not in self._world.crashed:
            self._backend.tell(router, request)
