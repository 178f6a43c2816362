"""A running network, one step at a time. A step has three parts:

1. inject the events;
2. wait until the network has settled, by a rule that can be replaced;
3. measure. This counts and checks the network as of the instant at which it had settled, and lets no time pass.

A *window* is a step without the second part.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from math import inf
from pathlib import Path
from time import perf_counter
from types import TracebackType
from typing import NamedTuple

import networkx as nx

from dnrp_common.errors import InputError, RunFailed
from dnrp_common.user_code import UserFile
from emulation.backends import assemble
from emulation.checks.inspector import Inspector
from emulation.checks.loops import Loop, SeenLoop, seen_loops
from emulation.model.events import Event, Pause, RouterChange, format_step
from emulation.model.options import Options
from emulation.model.wires import TooSlow
from emulation.model.wiring import Port, Wiring
from emulation.model.world import AnchorsByPrefix, World
from emulation.record.recorder import Recorder
from emulation.routers.interface import Status
from emulation.routers.protocols import load_protocol
from emulation.step import failures
from emulation.step.core_wait import CoreWait
from emulation.step.failures import summarise as summarise  # released programs import it from here
from emulation.step.injector import Injector
from emulation.step.phases import RandomPhases
from emulation.step.settling import SettlingRule, Silence, Snapshot
from emulation.step.stable_routes import NoStatusRule, StableRoutesRule
from emulation.step.timekeeper import lateness_warnings
from emulation.traffic.driver import TrafficDriver
from router.counts import Counts

START_UP = "start"
_COUNTERS = ("operations", "routine_operations", "timeouts")  # of a Status
# In a window, the seconds between two looks at whether the network is at rest. Each look in vain doubles them.
_FIRST_LOOK, _LONGEST_LOOK = 0.05, 2.0
_ROOM_FOR_A_LOOK = 0.5  # on Mininet it takes real time, and must not make the next event late


@dataclass(frozen=True)
class StepResult:
    step: int
    event: str
    counts: Counts
    operations: int
    routine_operations: int
    duration_ms: float  # since the step before it ended
    lead_in_ms: float  # the part of that in which it waited for a random point of a period
    convergence_ms: float  # from the first event until the last router has handled its last input
    routes_ms: float  # from the last event to the last change of a distance or a best next hop
    core_wait_ms: float | None  # the longest that one router waited for a processor; None if not known
    timeouts: int  # neighbours given up on
    queue_drops: int  # frames that full queues dropped, NDN frames too
    drops_by_port: Counter[Port]
    uncaptured_frames: int  # that routers counted, and a link discarded as it lost carrier or overflowed
    by_hand: tuple[Event, ...]  # what `ip link set` did before or during the step
    started_at: float  # on the clock of the loops
    loops: dict[str, Loop]  # the first of each prefix
    loop_ms: float
    unreachable_ms: float
    stretch: float | None  # None unless the routes were found right at the end
    state: int | None  # None if the routers cannot tell
    metrics: dict[str, float]
    correct: bool  # no check found a wrong route
    checks: int  # how often the routes were checked
    at_rest: bool  # at the end; only a window can end otherwise
    senders: set[str]
    unnoticed: list[tuple[str, str]]
    problems: list[str]  # any of these fails the run
    warnings: list[str]  # of overload, which may distort the results
    overhead_ms: float  # the testbed's own time after the last router input; wall time even when simulated


class CodeChange(NamedTuple):
    """From this step on, these routers run this version of the protocol's file."""

    step: int
    routers: list[str]
    file: UserFile


def _summed(metrics: Sequence[Mapping[str, float]]) -> dict[str, float]:
    names = dict.fromkeys(name for each in metrics for name in each)
    return {name: sum(each.get(name, 0) for each in metrics) for name in names}


@dataclass
class _Step:
    """The step that is under way."""

    label: str
    started_at: float
    last_event_at: float
    may_lose_frames: bool  # so that a neighbour could rightly time out
    drops_before: Counter[Port]
    lead_in: float = 0.0
    by_hand: list[Event] = field(default_factory=list)
    counters: Counter[str] = field(default_factory=Counter)
    wrong: list[str] = field(default_factory=list)
    checks: int = 0

    @property
    def full_label(self) -> str:
        by_hand = f"{format_step(self.by_hand)} (by hand)" if self.by_hand else ""
        return "; ".join(filter(None, (self.label, by_hand)))


class RunningNetwork:
    """Use it in a `with` block: `start`, then any number of `step`s."""

    def __init__(self, graph: nx.Graph, prefixes: AnchorsByPrefix, options: Options, folder: Path) -> None:
        self.options = options
        self.folder = folder
        self.world = world = World(graph, prefixes, load_protocol(options.protocol), options)
        self.wiring = wiring = Wiring(graph)
        self.wires, self.routers = wires, routers = assemble(world, wiring, options, folder)
        is_kept = options.capture or options.backend == "mininet"
        self.recorder = recorder = Recorder(wires, routers, wiring, folder if is_kept else None)
        self.inspector = Inspector(routers, world)
        self.traffic = TrafficDriver(world, wires, routers)
        self._core_wait = CoreWait(routers)
        self.settling: SettlingRule = Silence(
            world, wiring, wires, routers, recorder, self._core_wait, options
        )
        self.timeout = options.timeout or routers.timeout
        settle = options.settle or routers.settle
        if routers.periodic:
            inner = self.settling if routers.give_status else NoStatusRule(world, wires, routers, recorder)
            self.settling = StableRoutesRule(
                inner, wires, recorder, self.inspector, routers, settle, self.timeout
            )
        self._phases = RandomPhases(world, self.traffic, options, longest_step=self.timeout + settle)
        self._injector = Injector(world, wiring, wires, routers, recorder, self.traffic, self._forget)
        self.timekeeper = self._injector.timekeeper
        self.loops: list[SeenLoop] = []  # of all steps
        self._step: _Step | None = None
        self.code_changes: list[CodeChange] = []
        self.dead: set[str] = set()  # routers whose last process died by itself
        self._deaths: dict[str, str] = {}  # those that no step has reported yet
        self._by_hand: list[Event] = []
        self._may_have_lost_frames = False  # in the last step
        self._last_statuses: dict[str, Status] = {}
        self._measured_until = 0.0
        self._look_at, self._look_pause = inf, _FIRST_LOOK

    def __enter__(self) -> "RunningNetwork":
        try:
            self.wires.build()
            self._injector.limit_links()
        except BaseException:
            self._close()
            raise
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        self._close()

    def _close(self) -> None:
        self.wires.deadline = self.wires.now()
        try:
            self.recorder.close(complete=self._step is None)
        finally:
            self.wires.close()
            self.routers.close()

    def start(self) -> StepResult:
        step = self._begin(START_UP, ())
        self.recorder.note(START_UP)
        self._measured_until = step.started_at
        self.inspector.note_world(step.started_at)
        self.routers.start_all()
        result = self._measure(step, self._settle(step))
        self.routers.end_start_up()
        return result

    def step(self, events: Sequence[Event], label: str | None = None) -> StepResult:
        """Raises InputError, with nothing done, if any event cannot be applied. No events is a plain check."""
        self.world.check(events)
        self.traffic.check(events)
        if lead_in := self._phases.lead_in(events, self.periods, self.wires.now()):
            self.idle(lead_in)
        step = self._begin(label or format_step(events), events)
        step.lead_in = lead_in
        self._inject(step, events)
        return self._measure(step, self._settle(step))

    def window(self, events: Sequence[Event], label: str | None = None) -> StepResult:
        """A step that ends with its last event or pause, whether or not the network has settled.

        The routes are checked whenever the network has come to rest, during a pause or at the end.
        """
        self.world.check(events)
        self.traffic.check(events)
        step = self._begin(label or format_step(events), events)
        self._injector.meanwhile = partial(self._check_if_at_rest, step)
        try:
            self._inject(step, events)
        finally:
            self._injector.meanwhile = None
        self._follow_surprises()
        return self._measure(step, self.settling.look())

    @property
    def periods(self) -> set[float]:
        """The periods of the protocol's timers, in seconds, as far as they are known by now."""
        return {*self.routers.periods, *(status.period for status in self._last_statuses.values())} - {0}

    def idle(self, seconds: float) -> None:
        """Let time pass between steps. The frames count towards the next step."""
        self._injector.wait(seconds)

    def changed_by_hand(self) -> bool:
        """Whether links were switched with `ip link set` since the last step. The next step accounts for it."""
        for event in self._injector.follow_switched_ports():
            self._by_hand.append(event)
            self.recorder.note(str(event))
            self._note_world()
            self.settling.expect_news(event.reaches(self.world))
        return bool(self._by_hand)

    def has_lost_routers(self) -> bool:
        """Whether routers have died since the last step. They count as crashed, and make the next step fail."""
        for router, sentence in self.routers.take_deaths().items():
            self._deaths[router] = sentence
            if router not in self.world.crashed:
                self._apply(RouterChange("crash", router))
                self.dead.add(router)
        return bool(self._deaths)

    def has_been_routing(self) -> bool:
        """Whether a router has sent a message or changed a route since the last step."""
        self.idle(0)
        self.recorder.collect_journal()
        return bool(self.recorder.senders or self.recorder.journal)

    def audit(self) -> list[str]:
        """The checks read the journals. This makes sure that the journals tell what the tables hold."""
        tables = self.routers.tables(self.world.responsive())
        self.recorder.collect_journal()
        for entry in self.recorder.journal:  # these routers have moved on since the last step
            tables.pop(entry.router, None)
        return failures.obituary(self.routers.take_deaths()) or self.inspector.audit(tables)

    def _begin(self, label: str, events: Sequence[Event]) -> _Step:
        self._core_wait.begin_step()
        self.traffic.begin_step(self.recorder.step)
        may_lose_frames = self.world.may_lose_frames or any(event.may_lose_frames for event in events)
        drops, now = self.wires.drops(), self.wires.now()
        self.timekeeper.begin_step()
        self._step = _Step(label, now, now, may_lose_frames, drops)
        self._follow_surprises()
        return self._step

    def _follow_surprises(self) -> None:
        self.changed_by_hand()
        self.has_lost_routers()
        if self.options.data_plane and self.traffic.is_in_use:  # applications act at any router, at any time
            self.settling.expect_news(self.world.graph)

    def _inject(self, step: _Step, events: Sequence[Event]) -> None:
        if not events:
            self.settling.expect_news(self.world.graph)
        for event in events:
            if self.has_lost_routers() and not self._is_possible(event):
                continue
            if isinstance(event, Pause):
                self.settling.expect_news(event.reaches(self.world))
                event.inject(self._injector)
            else:
                self.timekeeper.note_event()
                step.last_event_at = self.wires.now()
                self._apply(event)
        self.traffic.drain(self.idle)

    def _is_possible(self, event: Event) -> bool:
        try:
            self.world.check([event])
        except InputError:
            return False
        return True

    def _apply(self, event: Event) -> None:
        self.recorder.note(str(event))
        self.settling.expect_news(event.reaches(self.world))
        event.apply(self.world)
        self._note_world()
        event.inject(self._injector)

    def _note_world(self) -> None:
        self._look_at, self._look_pause = self.wires.now(), _FIRST_LOOK
        self.inspector.note_world(self._look_at)

    def _check_if_at_rest(self, step: _Step, next_event_at: float) -> bool:
        """Returns whether the routes are yet to be checked since the last event."""
        now, room = self.wires.now(), _ROOM_FOR_A_LOOK if self.options.backend == "mininet" else 0
        if self._look_at <= now <= next_event_at - room:
            self._look_pause = min(2 * self._look_pause, _LONGEST_LOOK)
            self._look_at = now + self._look_pause
            if self.routers.periodic or not self.recorder.awaits_acknowledgement:
                self._take_in(step, self.settling.look())
        return self._look_at < inf

    def _settle(self, step: _Step) -> Snapshot:
        self.wires.deadline = self.wires.now() + self.timeout
        try:
            snapshot = self.settling.wait(self.wires.deadline, self._follow_surprises)
        except TooSlow as error:
            raise RunFailed(f"{error}{self._overload_advice()}") from None
        finally:
            self.wires.deadline = inf
        if snapshot.cut:
            return snapshot
        step.by_hand, self._by_hand = self._by_hand, []
        if obituary := self._take_obituary():
            raise RunFailed(*obituary)
        drops = self.wires.drops() - step.drops_before
        causes = failures.causes_of_no_convergence(
            snapshot.obstacles, self.recorder.counts.messages, len(self.wiring.links), drops
        )
        if not drops:
            causes += self._timeout_problems(self._growth(snapshot, "timeouts"), step.may_lose_frames)
        raise RunFailed(
            f"no convergence within {self.timeout:g} s of '{step.full_label}': {'; '.join(causes)}"
            + self._overload_advice()
        )

    def _overload_advice(self) -> str:
        hello = self.options.hello if self.routers.give_status else 0
        return failures.overload_advice(self.wires.overload(), hello, len(self.world.links))

    def _take_obituary(self) -> list[str]:
        self.has_lost_routers()
        deaths, self._deaths = self._deaths, {}
        return failures.obituary(deaths)

    def _take_in(self, step: _Step, snapshot: Snapshot) -> None:
        """Follow the journal and the routers' counters, and check the routes if the network is at rest."""
        self.inspector.note_applications(snapshot.registered, self._measured_until)
        self.inspector.follow(self.recorder.take_journal(), self.recorder.journal_read_at)
        step.counters.update({counter: self._growth(snapshot, counter) for counter in _COUNTERS})
        self._last_statuses.update(snapshot.statuses)
        if snapshot.cut:
            step.wrong = step.wrong or self.inspector.wrong_routes(snapshot.links, snapshot.registered)
            step.checks += 1
            self._look_at = inf

    def _measure(self, step: _Step, snapshot: Snapshot) -> StepResult:
        settled_at, began, number = self.wires.now(), perf_counter(), self.recorder.step
        step.by_hand, self._by_hand = self._by_hand, []
        statuses, inspector = snapshot.statuses, self.inspector
        cut = snapshot.cut or self.recorder.cut_anyway({router: at.sent for router, at in statuses.items()})
        record = self.recorder.end_step(step.full_label, step.started_at, cut)
        self._take_in(step, snapshot)
        findings, timeouts = inspector.end_step(), step.counters["timeouts"]
        since, self._measured_until = self._measured_until, self.recorder.journal_read_at
        may_have_lost_frames = step.may_lose_frames or record.congested
        loops = seen_loops(number, findings.loops, step.started_at)
        self.loops += loops
        problems = self._take_obituary() or [
            *step.wrong,
            *record.problems,
            *map(str, loops if self.world.protocol.loop_free else ()),
            *self._timeout_problems(timeouts, may_have_lost_frames),
        ]
        last_change_at = min(inspector.last_change_at, snapshot.right_since)
        routes_changed_at = min(inspector.routes_changed_at, snapshot.right_since)
        last_input_at = max(snapshot.last_input_at, self.recorder.daemon_message_at)
        ended_at = max(step.started_at, last_change_at, last_input_at)
        detection = settled_at - ended_at if self.options.backend == "mininet" else 0
        result = StepResult(
            step=number,
            event=step.full_label,
            counts=record.counts,
            operations=step.counters["operations"],
            routine_operations=step.counters["routine_operations"],
            duration_ms=1000 * (self._measured_until - since),
            lead_in_ms=1000 * step.lead_in,
            convergence_ms=1000 * (ended_at - step.started_at),
            routes_ms=1000 * max(routes_changed_at - step.last_event_at, 0.0),
            core_wait_ms=self._core_wait.longest_ms,
            timeouts=timeouts,
            queue_drops=record.drops.total(),
            drops_by_port=record.drops,
            uncaptured_frames=record.uncaptured,
            by_hand=tuple(step.by_hand),
            started_at=step.started_at,
            loops=findings.loops,
            loop_ms=1000 * findings.loop_seconds,
            unreachable_ms=1000 * findings.unreachable_seconds,
            stretch=inspector.stretch() if snapshot.cut and not step.wrong else None,
            state=sum(at.state for at in statuses.values()) if self.routers.give_status else None,
            metrics=_summed([at.metrics for at in statuses.values()]),
            correct=not step.wrong,
            checks=step.checks,
            at_rest=snapshot.cut is not None,
            senders=record.senders,
            unnoticed=snapshot.unnoticed,
            problems=problems,
            warnings=self.traffic.end_step(snapshot.statuses)
            + lateness_warnings(self.timekeeper.step_delays),
            overhead_ms=1000 * (detection + perf_counter() - began),
        )
        self._may_have_lost_frames = may_have_lost_frames
        self._step = None
        return result

    def _timeout_problems(self, timeouts: int, may_have_lost_frames: bool) -> list[str]:
        # A silence that ended just short of the hold time may still expire in the step after it.
        if may_have_lost_frames or self._may_have_lost_frames or not timeouts:
            return []
        return [failures.needless_timeouts(timeouts, self.options)]

    def _growth(self, snapshot: Snapshot, counter: str) -> int:
        """Of one of the routers' own counters, since each last reported."""
        return sum(
            getattr(status, counter) - getattr(self._last_statuses.get(router), counter, 0)
            for router, status in snapshot.statuses.items()
        )

    def _forget(self, router: str) -> None:
        """It was killed, and its next process counts from zero."""
        self.dead.discard(router)
        self._core_wait.forget(router)
        self._last_statuses.pop(router, None)
