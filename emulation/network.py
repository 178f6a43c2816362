"""A running network, one step at a time: inject events, wait for convergence, count and check."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from time import perf_counter
from types import TracebackType

import networkx as nx

from dnrp_common.errors import RunFailed
from emulation.backend import Backend
from emulation.checks.convergence import ConvergenceDetector, Sweep
from emulation.checks.inspector import Inspector
from emulation.checks.loops import Loop
from emulation.core_wait import CoreWait
from emulation.injector import Injector
from emulation.model.events import (
    Announce,
    Connect,
    CostChange,
    Event,
    LinkChange,
    LinkSetting,
    RouterChange,
    Wait,
    Withdraw,
    format_step,
)
from emulation.model.options import Options
from emulation.model.wiring import Port, Wiring
from emulation.model.world import AnchorsByPrefix, World
from emulation.record.pcapng import Mark
from emulation.record.recorder import Recorder
from emulation.simulator.wires import Simulator
from emulation.traffic.driver import TrafficDriver
from router.control import Json
from router.counts import Counts
from router.registry import load_protocol

START_UP = "start"
_SHOWN = 6


@dataclass(frozen=True)
class StepResult:
    step: int
    event: str
    counts: Counts
    operations: int
    convergence_ms: float  # from the first event until the last router has handled its last input
    routes_ms: float  # from the last event to the last change of a distance or a best next hop
    core_wait_ms: float | None  # the longest that one router waited for a core; None if not known
    timeouts: int  # neighbours given up on
    queue_drops: int  # frames that full queues dropped, NDN frames too
    drops_by_port: Counter[Port]
    uncaptured_frames: int  # that routers counted, and a link discarded as it lost carrier or overflowed
    by_hand: tuple[Event, ...]  # what `ip link set` did before or during the step
    loops: dict[str, Loop]
    correct: bool
    senders: set[str]
    unnoticed: list[tuple[str, str]]
    problems: list[str]  # any of these fails the run
    warnings: list[str]  # of overload, which may distort the results
    overhead_ms: float  # the testbed's own time after the last router input; wall time even when simulated


def summarise(problems: Sequence[str]) -> str:
    more = [f"and {len(problems) - _SHOWN} more"] if len(problems) > _SHOWN else []
    return "; ".join([*problems[:_SHOWN], *more])


class RunningNetwork:
    """Use it in a `with` block: `start`, then any number of `step`s."""

    def __init__(self, graph: nx.Graph, prefixes: AnchorsByPrefix, options: Options, folder: Path) -> None:
        self.options = options
        self.folder = folder
        self.world = World(graph, prefixes, load_protocol(options.protocol), options)
        self.wiring = Wiring(graph)
        self.backend = _make_backend(self.wiring, options, folder)
        self.inspector = Inspector(self.backend, self.world)
        captured = options.capture or options.backend == "mininet"
        self.recorder = Recorder(self.backend, self.wiring, folder / "capture.pcapng" if captured else None)
        self._injector = Injector(
            self.backend,
            self.world,
            self.wiring,
            options,
            self._forget,
            self.recorder.carrier_lost,
            self.idle,
        )
        self.traffic = TrafficDriver(self.backend, self.world, options)
        self._core_wait = CoreWait(self.backend)
        self._convergence = ConvergenceDetector(
            self.backend, self.world, self.wiring, options, self.recorder, self._core_wait
        )
        self._by_hand: list[Event] = []
        self._steps = 0
        self._last_event_at = 0.0
        self._was_lossy = False
        self._in_step = False
        self._last_status: dict[str, Json] = {}

    def __enter__(self) -> "RunningNetwork":
        try:
            self.backend.build()
            self._injector.limit_links()
        except BaseException:
            self._close()
            raise
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        self._close()

    def _close(self) -> None:
        try:
            self.recorder.close(complete=not self._in_step)
        finally:
            self.backend.close()

    def start(self) -> StepResult:
        result = self._run_step(START_UP, self._injector.start, self._may_lose_frames(()))
        self._injector.end_start_up()
        return result

    def step(self, events: Sequence[Event], label: str | None = None) -> StepResult:
        """Raises InputError, with nothing done, if any event cannot be applied. No events is a plain check."""
        self.world.check(events)
        self.traffic.check(events)
        label = label or format_step(events)
        return self._run_step(label, lambda: self._inject(events), self._may_lose_frames(events))

    def changed_by_hand(self) -> bool:
        """Whether links were switched with `ip link set` since the last step. The next step accounts for it."""
        for event in self._injector.follow_switched_ports():
            self._by_hand.append(event)
            self._convergence.expect_news(self._reached_by(event))
        return bool(self._by_hand)

    def idle(self, seconds: float) -> None:
        """Let time pass while the capture is kept up. The frames count towards the next step."""
        end = self.backend.now() + seconds
        while True:
            left = end - self.backend.now()
            self.backend.advance(max(min(left, 0.05), 0))
            self.recorder.record()
            self.traffic.keep_up()
            if left <= 0.05:
                return

    def _inject(self, events: Sequence[Event]) -> None:
        if not events or self.options.data_plane:  # applications can act at any router, at any time
            self._convergence.expect_news(self.world.graph)
        for event in events:
            self._convergence.expect_news(self._reached_by(event))
            self.traffic.before(event)
            if not isinstance(event, Wait):
                self._last_event_at = self.backend.now()
            self._injector.inject([event])
            self.traffic.after(event)
        self.traffic.drain(self.idle)

    def _reached_by(self, event: Event) -> Iterable[str]:
        """The routers that may feel the event itself, before any message."""
        match event:
            case LinkChange(a, b) | LinkSetting(a, b) | CostChange(a, b) | Connect(a, b):
                return a, b
            case Announce(router) | Withdraw(router):
                return (router,)
        return list(self.world.graph)

    def _run_step(self, label: str, inject: Callable[[], None], lossy: bool) -> StepResult:
        self._in_step = True
        self._core_wait.begin_step()
        self.traffic.begin_step(self._steps)
        started_at, started_ns = self.backend.now(), self.backend.capture_clock_ns()
        self._last_event_at = started_at
        self.changed_by_hand()
        inject()
        sweep = self._convergence.wait(before_sweep=self.changed_by_hand)
        by_hand, self._by_hand = tuple(self._by_hand), []
        if by_hand:
            label = f"{label}{'; ' * bool(label)}{format_step(by_hand)} (by hand)"
        growth = self._growth(sweep)
        if not sweep.converged:
            why = summarise(sweep.obstacles) or "messages are still being sent"
            why = "; ".join([why, *self._timeout_problems(growth["timeouts"], lossy)])
            raise RunFailed(f"no convergence within {self.options.timeout:g} s of '{label}': {why}")
        detected_at, checks_began = self.backend.now(), perf_counter()
        counters = {router: Counts(**status["traffic"]) for router, status in sweep.statuses.items()}
        count = self.recorder.end_step(Mark(self._steps, label, started_ns), counters)
        lossy = lossy or count.congested
        findings = self.inspector.inspect(sweep.links, self._anchors(sweep))
        self._last_status.update(sweep.statuses)
        problems = [
            *findings.wrong,
            *count.problems,
            *self._loop_problems(findings.loops, started_at),
            *self._timeout_problems(growth["timeouts"], lossy),
        ]
        ended_at = max(started_at, findings.last_change_at, sweep.last_input_at)
        detection = detected_at - ended_at if self.options.backend == "mininet" else 0
        result = StepResult(
            step=self._steps,
            event=label,
            counts=count.counts,
            operations=growth["operations"],
            convergence_ms=1000 * (ended_at - started_at),
            routes_ms=1000 * max(findings.routes_changed_at - self._last_event_at, 0.0),
            core_wait_ms=self._core_wait.longest_ms,
            timeouts=growth["timeouts"],
            queue_drops=count.drops.total(),
            drops_by_port=count.drops,
            uncaptured_frames=count.uncaptured,
            by_hand=by_hand,
            loops=findings.loops,
            correct=not findings.wrong,
            senders=count.senders,
            unnoticed=sweep.unnoticed,
            problems=problems,
            warnings=self.traffic.end_step(sweep.statuses),
            overhead_ms=1000 * (detection + perf_counter() - checks_began),
        )
        self._steps += 1
        self._was_lossy = lossy
        self._in_step = False
        return result

    def _loop_problems(self, loops: dict[str, Loop], started_at: float) -> list[str]:
        if not self.world.protocol.loop_free:
            return []
        return [
            f"{prefix} looped through {' -> '.join([*routers, routers[0]])} "
            f"after {1000 * (time - started_at):.1f} ms"
            for prefix, (time, routers) in loops.items()
        ]

    def _timeout_problems(self, timeouts: int, lossy: bool) -> list[str]:
        # A silence that ended just short of the hold time may still expire in the step after it.
        if lossy or self._was_lossy or not timeouts:
            return []
        if self.options.backend == "mininet":
            cause = "the machine is too busy"
        else:
            cause = (
                "--operation-time is too long" if self.options.operation_time else "the links are too slow"
            )
        return [
            f"{timeouts} neighbours timed out on sound links, which inflates the counts; "
            f"if {cause} for these timers, raise --hold"
        ]

    def _growth(self, sweep: Sweep) -> Counter[str]:
        """Of the routers' own counters, since each last reported."""
        growth: Counter[str] = Counter()
        for router, status in sweep.statuses.items():
            for counter in ("operations", "timeouts"):
                growth[counter] += status[counter] - self._last_status.get(router, {}).get(counter, 0)
        return growth

    def _may_lose_frames(self, events: Sequence[Event]) -> bool:
        """Whether a neighbour could rightly time out in this step."""
        return (
            bool(self.world.deaf or self.world.frozen)
            or any(link.loss for link in self.world.links.values())
            or any(isinstance(event, Connect) and dict(event.properties).get("loss") for event in events)
            or any(
                isinstance(event, LinkSetting) for event in events
            )  # frames under way outlive their timers
            or any(isinstance(event, LinkChange) and event.state in ("silent", "oneway") for event in events)
            or any(isinstance(event, RouterChange) and event.action == "freeze" for event in events)
        )

    def _anchors(self, sweep: Sweep) -> dict[str, dict[str, bool]]:
        """Those that events made, and those where an application has registered the prefix."""
        anchors = dict(self.world.anchors)
        for router, status in sweep.statuses.items():
            for prefix in status["registered"]:
                anchors[prefix] = {router: False, **anchors.get(prefix, {})}
        return anchors

    def _forget(self, router: str) -> None:
        self.recorder.forget(router, self._injector.next_epoch)
        self.inspector.forget(router)
        self._core_wait.forget(router)
        self._last_status.pop(router, None)


def _make_backend(wiring: Wiring, options: Options, folder: Path) -> Backend:
    if options.backend == "sim":
        return Simulator(wiring, options.operation_time)
    from emulation.namespaces.backend import MininetBackend  # the simulator must work without Mininet

    return MininetBackend(wiring, options, folder)
