"""Runs producers and flows on the routers' data planes, and collects what those measure."""

from bisect import bisect
from collections.abc import Callable, Iterable, Mapping, Sequence

from dnrp_common.errors import InputError
from emulation.model.events import Event, StartFlow, TrafficEvent
from emulation.model.wires import Wires
from emulation.model.world import World
from emulation.routers.interface import Routers, Status
from emulation.routers.own import OwnRouters
from emulation.traffic.flows import Fate, FlowLog, FlowSecond, LatencyCount
from emulation.traffic.forwarders import ForwarderLog
from router.ndn.flow import Demand

_COLLECT_EVERY, _DRAIN_PAUSE = 1.0, 0.02  # seconds

# Hears of each second of a flow, and of its Interests, once all of those are answered or lost.
FateListener = Callable[[FlowLog, FlowSecond, Sequence[Fate]], None]


class TrafficDriver:
    def __init__(self, world: World, wires: Wires, routers: Routers) -> None:
        self.flows: list[FlowLog] = []  # the one with number 1 first
        self.seconds: list[FlowSecond] = []
        self.listeners: list[FateListener] = []
        self.origin: float | None = None  # when the first flow began, and with it second 0
        self.forwarders = ForwarderLog()
        self._world = world
        self._wires = wires
        # Only our own router has a data plane.
        self._planes = routers if isinstance(routers, OwnRouters) and routers.can_forward else None
        self._unresponsive: set[str] = set()
        self._unfinished: list[FlowLog] = []
        self._step_starts: list[float] = []
        self._collected_at = 0.0

    def check(self, events: Iterable[Event]) -> None:
        for event in events:
            if isinstance(event, TrafficEvent) and not self._planes:
                raise InputError(f"'{event}' needs a data plane, and this network has none")

    def begin_step(self, step: int) -> None:
        self._step_starts[step:] = [self._wires.now()]

    def update_producer(self, router: str, prefix: str) -> None:
        if (router, prefix) in self._world.producers:
            self._routers().tell(router, "serve", prefix=prefix, size=self._world.producers[router, prefix])
        else:
            self._routers().tell(router, "unserve", prefix=prefix)

    def update_strategy(self, prefix: str, routers: Iterable[str] = ()) -> None:
        for router in routers or self._world.graph:
            self._routers().tell(router, "strategy", prefix=prefix, strategy=self._world.strategies[prefix])

    def start_flow(self, router: str, prefix: str, demand: Demand) -> None:
        now = self._wires.now()
        self.origin = now if self.origin is None else self.origin
        flow = FlowLog(
            len(self.flows) + 1, StartFlow(router, prefix, demand), now, self.origin, self._world.options.seed
        )
        self.flows.append(flow)
        self._unfinished.append(flow)
        self._start(flow)

    def stop_flow(self, router: str, prefix: str) -> None:
        for flow in self._unfinished:
            if (flow.event.router, flow.event.prefix) == (router, prefix) and not flow.stopped:
                self._stop(flow)

    def set_responsive(self, router: str, responsive: bool) -> None:
        """Call it before a router is killed or frozen, so that it is read a last time."""
        if self._is_forwarding and router not in self._unresponsive and not responsive:
            self._collect()
            self._read_forwarders([router])
        (self._unresponsive.discard if responsive else self._unresponsive.add)(router)

    def restore(self, router: str) -> None:
        """A restarted router gets its strategies, producers and flows back, as it does its prefixes."""
        self.forwarders.forget(router)
        for prefix in self._world.strategies:
            self.update_strategy(prefix, [router])
        for producer, prefix in self._world.producers:
            if producer == router:
                self.update_producer(router, prefix)
        for flow in self._unfinished:
            if flow.event.router == router:
                flow.give_up_before(self._wires.now())
                if not flow.stopped:
                    self._start(flow)

    @property
    def has_flows(self) -> bool:
        """Whether some flow is running, or still awaits an answer."""
        return bool(self._unfinished)

    @property
    def is_in_use(self) -> bool:
        """Whether any data plane has been used. Until one has, none has anything to report."""
        return bool(self._planes and (self.flows or self._world.producers or self._planes.has_seen_traffic))

    def keep_up(self) -> None:
        """Call while time passes, so that answers do not pile up in the routers."""
        if self._unfinished and self._wires.now() >= self._collected_at + _COLLECT_EVERY:
            self._collect()

    def drain(self, wait: Callable[[float], None]) -> None:
        """Wait until every Interest of the stopped flows is answered or has expired."""
        while any(flow.stopped for flow in self._unfinished):
            wait(_DRAIN_PAUSE)
            self._collect()

    def end_step(self, statuses: Mapping[str, Status]) -> list[str]:
        """Returns the step's warnings."""
        self.forwarders.note_statuses(statuses)
        if self.is_in_use:
            self._collect()
            self._read_forwarders(self._world.responsive())
        return self.forwarders.end_step(
            len(self._step_starts) - 1, self._world.graph if self._is_forwarding else ()
        )

    def finish(self) -> None:
        """Stop the flows that still run after the last step. That step gets all that was forwarded since."""
        if self._is_forwarding:
            for flow in self._unfinished:
                if not flow.stopped:
                    self._stop(flow)
            self.drain(self._wires.advance)  # the capture has ended with the last step
            self._read_forwarders(self._world.responsive())
            self.forwarders.extend_last_step()

    def seconds_of(self, flow: FlowLog) -> list[FlowSecond]:
        return [second for second in self.seconds if second.flow == flow.number]

    def latencies(self) -> list[LatencyCount]:
        return [
            LatencyCount(flow.number, self._step_at(flow.timetable.start), latency, count)
            for flow in self.flows
            for latency, count in sorted(flow.latencies.items())
        ]

    def _step_at(self, time: float) -> int:
        return bisect(self._step_starts, time) - 1

    @property
    def _is_forwarding(self) -> bool:
        return self._planes is not None and self._planes.forwarding

    def _routers(self) -> OwnRouters:
        """The simulator starts its data planes only when they are first needed."""
        assert self._planes
        self._planes.start_forwarding()
        return self._planes

    def _start(self, flow: FlowLog) -> None:
        order = {"number": flow.number, "start": flow.timetable.start, "first": flow.settled}
        demand = flow.event.demand._asdict()
        self._routers().tell(flow.event.router, "flow", prefix=flow.event.prefix, **order, **demand)

    def _stop(self, flow: FlowLog) -> None:
        flow.stop(self._wires.now())
        self._routers().tell(flow.event.router, "stop", number=flow.number, count=flow.count)

    def _collect(self) -> None:
        self._collected_at = now = self._wires.now()
        consumers = dict.fromkeys(flow.event.router for flow in self._unfinished)
        answers = self._routers().ask(
            [each for each in consumers if each not in self._unresponsive], "answers"
        )
        for answer in answers.values():
            for report in answer["flows"]:
                if report["number"] <= len(self.flows):  # a user may have started others by hand
                    self.flows[report["number"] - 1].take_report(report)
        for flow in self._unfinished:
            if flow.event.router not in answers:
                flow.give_up_before(now - flow.event.demand.patience)
            for second, fates in flow.take_seconds(self._step_at):
                self.seconds.append(second)
                for listener in self.listeners:
                    listener(flow, second, fates)
        self._unfinished = [flow for flow in self._unfinished if not flow.finished]

    def _read_forwarders(self, routers: Sequence[str]) -> None:
        self.forwarders.note_forwarders(self._routers().ask(routers, "forwarder"))
