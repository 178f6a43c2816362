"""A running network, one step at a time: inject events, wait for convergence, count and check."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from time import perf_counter
from types import TracebackType

import networkx as nx

from dnrp_common.errors import RunFailed
from emulation.backend import Backend
from emulation.capture.pcapng import Mark
from emulation.capture.recorder import Recorder
from emulation.checks.convergence import Sweep, judge
from emulation.checks.inspector import Inspector
from emulation.checks.loops import Loop
from emulation.events import Event, LinkChange, RouterChange, format_step
from emulation.injector import Injector
from emulation.options import Options
from emulation.simulator import Simulator
from emulation.wiring import Wiring
from emulation.world import Placement, World
from router.control import Json
from router.registry import load_protocol
from router.traffic import Traffic

START_UP = "start"
_FIRST_PAUSE, _LONGEST_PAUSE = 0.01, 0.16  # how long the links must be quiet before the next sweep
_SHOWN = 6


@dataclass(frozen=True)
class StepResult:
    step: int
    event: str
    traffic: Traffic
    operations: int
    convergence_ms: float
    loops: dict[str, Loop]
    correct: bool
    senders: set[str]
    unnoticed: list[tuple[str, str]]
    problems: list[str]  # any of these fails the run
    overhead_ms: float  # the testbed's own time after the last router input; wall time even when simulated


def summarise(problems: Sequence[str]) -> str:
    more = [f"and {len(problems) - _SHOWN} more"] if len(problems) > _SHOWN else []
    return "; ".join([*problems[:_SHOWN], *more])


class Network:
    """Use it in a `with` block: `start`, then any number of `step`s."""

    def __init__(self, graph: nx.Graph, prefixes: Placement, options: Options, folder: Path) -> None:
        self.options = options
        self.folder = folder
        self.world = World(graph, prefixes, load_protocol(options.protocol))
        self.wiring = Wiring(graph)
        self.backend = _make_backend(self.wiring, options, folder)
        self.inspector = Inspector(self.backend, self.world)
        captured = options.capture or options.backend == "mininet"
        self.recorder = Recorder(self.backend, self.wiring, folder / "capture.pcapng" if captured else None)
        self._injector = Injector(self.backend, self.world, self.wiring, options, self._forget, self.idle)
        self._steps = 0
        self._was_lossy = False
        self._in_step = False
        self._last_status: dict[str, Json] = {}

    def __enter__(self) -> "Network":
        try:
            self.backend.build()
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
        label = label or format_step(events)
        return self._run_step(label, lambda: self._injector.inject(events), self._may_lose_frames(events))

    def idle(self, seconds: float) -> None:
        """Let time pass while the capture is kept up. The frames count towards the next step."""
        end = self.backend.now() + seconds
        while True:
            left = end - self.backend.now()
            self.backend.advance(max(min(left, 0.05), 0))
            self.recorder.record()
            if left <= 0.05:
                return

    def _run_step(self, label: str, inject: Callable[[], None], lossy: bool) -> StepResult:
        self._in_step = True
        started_at, started_ns = self.backend.now(), self.backend.capture_clock_ns()
        inject()
        sweep = self._converge(label)
        detected_at, checks_began = self.backend.now(), perf_counter()
        counters = {router: Traffic(**status["traffic"]) for router, status in sweep.statuses.items()}
        traffic, senders, problems = self.recorder.end_step(Mark(self._steps, label, started_ns), counters)
        loops, wrong, last_change_at = self.inspector.inspect(sweep.links, self._anchors(sweep))
        if loops and self.world.protocol.loop_free:
            for prefix, loop in loops.items():
                path = " -> ".join([*loop.routers, loop.routers[0]])
                problems.append(
                    f"{prefix} looped through {path} after {1000 * (loop.time - started_at):.1f} ms"
                )
        growth = self._growth(sweep)
        # A silence that ended just short of the hold time may still expire in the step after it.
        excused, self._was_lossy = lossy or self._was_lossy, lossy
        if growth["timeouts"] and not excused:
            problems.append(
                f"{growth['timeouts']} neighbours timed out on sound links, which inflates the counts; "
                "if the machine is too busy for these timers, raise --hold"
            )
        ended_at = max(started_at, last_change_at, *(s["last_input_at"] for s in sweep.statuses.values()))
        detection = detected_at - ended_at if self.options.backend == "mininet" else 0
        result = StepResult(
            step=self._steps,
            event=label,
            traffic=traffic,
            operations=growth["operations"],
            convergence_ms=1000 * (ended_at - started_at),
            loops=loops,
            correct=not wrong,
            senders=senders,
            unnoticed=sweep.unnoticed,
            problems=wrong + problems,
            overhead_ms=1000 * (detection + perf_counter() - checks_began),
        )
        self._steps += 1
        self._in_step = False
        return result

    def _converge(self, label: str) -> Sweep:
        give_up_at = self.backend.now() + self.options.timeout
        pause, previous = _FIRST_PAUSE, None
        while True:
            if previous is None or previous.obstacles:
                self.backend.advance(pause)
                while self.recorder.record() and self.backend.now() < give_up_at:
                    pause = _FIRST_PAUSE
                    self.backend.advance(pause)
                pause = min(2 * pause, _LONGEST_PAUSE)
            statuses = self.backend.ask(self.world.responsive(), {"command": "status"})
            sweep = judge(statuses, self.world, self.wiring, hellos=self.options.hello > 0)
            if (
                not sweep.obstacles
                and previous
                and not previous.obstacles
                and previous.inputs == sweep.inputs
            ):
                return sweep
            if self.backend.now() >= give_up_at:
                why = summarise(sweep.obstacles) or "messages are still being sent"
                raise RunFailed(f"no convergence within {self.options.timeout:g} s of '{label}': {why}")
            for port in sweep.to_probe:
                self.backend.tell(port.router, {"command": "probe", "interface": port.interface})
            previous = sweep

    def _growth(self, sweep: Sweep) -> Counter[str]:
        """Of the routers' own counters, since each last reported."""
        growth: Counter[str] = Counter()
        for router, status in sweep.statuses.items():
            for counter in ("operations", "timeouts"):
                growth[counter] += status[counter] - self._last_status.get(router, {}).get(counter, 0)
        self._last_status.update(sweep.statuses)
        return growth

    def _may_lose_frames(self, events: Sequence[Event]) -> bool:
        """Whether a neighbour could rightly time out in this step."""
        return (
            bool(self.options.loss or self.world.deaf or self.world.frozen)
            or any(loss for _, _, loss in self.world.graph.edges(data="loss"))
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
        self.recorder.forget(router)
        self.inspector.forget(router)
        self._last_status.pop(router, None)


def _make_backend(wiring: Wiring, options: Options, folder: Path) -> Backend:
    if options.backend == "sim":
        return Simulator(wiring)
    from emulation.namespaces.backend import MininetBackend  # the simulator must work without Mininet

    return MininetBackend(wiring, options, folder)
