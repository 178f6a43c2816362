"""The shell as the user of a session: it prints each step, and what `trace` and `watch` find meanwhile."""

import signal
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from operator import itemgetter
from pathlib import Path
from typing import TYPE_CHECKING, Protocol

import networkx as nx

from dnrp_common.errors import InputError
from emulation.model.events import RouterChange, format_step
from emulation.network import StepResult
from emulation.session import IDLE, INTERRUPTED, Events, PlannedStep, Session, User
from emulation.shell import text
from emulation.shell.reloading import Reloader
from emulation.shell.simulated import SimulatedRun
from emulation.shell.source import Source
from emulation.shell.terminal import Terminal
from emulation.traffic.flows import describe_totals
from router.control import Json

if TYPE_CHECKING:
    from emulation.namespaces.wires import MininetWires


class Follower(Protocol):
    """A view that goes on printing while other commands run."""

    def news(self) -> Iterator[Json]: ...
    def describe(self, entry: Json) -> str: ...
    def close(self) -> None: ...


class Console(User):
    def __init__(self, session: Session, planned: Iterable[PlannedStep], sources: Sequence[Path]) -> None:
        """`planned` has the steps that `next` plays, and `sources` the files that `reload` may read."""
        self.session = session
        self.network = network = session.network
        self.planned = deque(planned)
        self.reloader = Reloader(network, sources)
        self.is_quiet = False  # while it is, only a step that fails is printed
        self.is_simulated = network.options.backend == "sim"
        topology = nx.restricted_view(network.world.graph, [], network.wiring.added)
        self.live: Source
        if self.is_simulated:
            self.live = SimulatedRun(network, topology)
        else:
            from emulation.shell.live import LiveRun

            self.live = LiveRun(self.wires.runtime.run_id, network.folder, topology, network.world.frozen)
        self.terminal = Terminal()
        self._flows_shown = {flow.number for flow in network.traffic.flows if flow.finished}
        self._followers: dict[str, Follower] = {}  # by the command that started each
        self._followers_lock = threading.Lock()

    @property
    def wires(self) -> "MininetWires":
        """The real nodes and links, which the simulator lacks."""
        from emulation.namespaces.wires import MininetWires

        assert isinstance(self.network.wires, MininetWires)
        return self.network.wires

    def require_nodes(self, what: str, advice: str = "") -> None:
        if self.is_simulated:
            raise InputError(f"{what} needs Mininet, since the simulator has no nodes{advice}")

    def close(self) -> None:
        with self._followers_lock:
            while self._followers:
                self._followers.popitem()[1].close()

    def perform(self, events: Events) -> None:
        self.play(PlannedStep(events))

    def play_next(self) -> bool:
        """Play the first of the planned steps, and return whether its checks held. A refused step stays planned."""
        if not self.planned:
            raise InputError("no step is left to play; `next` follows a scenario or a saved run")
        problems = len(self.session.problems)
        self.play(self.planned[0])
        self.planned.popleft()
        return len(self.session.problems) == problems

    def reload(self, router: str | None = None) -> None:
        self.session.catch_up()
        step, note = self.reloader.prepare(router)
        self.terminal.say(f"note: {note}")
        self.play(step)

    def play(self, step: PlannedStep) -> None:
        try:
            self.session.inject(*step)
        except KeyboardInterrupt:
            if not self.terminal.interactive:
                raise
            self.terminal.say("\ninterrupted; letting the network converge (Ctrl-C again to leave it)")
            self.session.step((), f"{step.label or format_step(step.events)} ({INTERRUPTED})")

    def stepped(self, result: StepResult, events: Events) -> None:
        self._print_news()
        restarted = [
            each.router for each in events if isinstance(each, RouterChange) and each.action == "restart"
        ]
        if not self.is_quiet and (note := self.reloader.outdated(restarted)):
            self.terminal.say(f"note: {note}")
        if result.problems or not (self.is_quiet or result.event == IDLE):
            self.terminal.say("\n".join(text.step(result, timed=bool(events))))
        for flow in self.network.traffic.flows:
            if flow.finished and flow.number not in self._flows_shown:
                self._flows_shown.add(flow.number)
                self.terminal.say(f"{flow.event}: {describe_totals(self.network.traffic.seconds_of(flow))}")

    def failed(self, problem: str) -> None:
        self.terminal.say(f"CHECK FAILED: {problem}")

    def tick(self) -> None:
        with suppress(OSError):  # such as a closed pipe, which the next command finds for itself
            self._print_news()

    @contextmanager
    def undisturbed(self) -> Iterator[None]:
        """Put off Ctrl-C until the network's next sleep, so that the shell can go on after it."""
        wires = self.network.wires

        def put_off(*_: object) -> None:
            wires.interrupt_pending = True

        handler = signal.signal(signal.SIGINT, put_off)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, handler)
            pressed, wires.interrupt_pending = wires.interrupt_pending, False
        if pressed and not self.terminal.interactive:
            raise KeyboardInterrupt

    def follow(self, command: str, start: Callable[[], Follower] | None) -> None:
        """Start this command's follower, or end it with None. An earlier one first prints what it has left."""
        if start and self.is_simulated and not self.network.options.capture:
            raise InputError(f"{command} reads the capture, which this network lacks; pass capture=True")
        with self.session.exclusive() as network:
            network.idle(0)
        self._print_news()
        follower = start() if start else None
        with self._followers_lock:
            if earlier := self._followers.pop(command, None):
                earlier.close()
            if follower:
                self._followers[command] = follower

    def _print_news(self) -> None:
        with self._followers_lock:
            news = [
                (entry["time_ns"], follower.describe(entry))
                for follower in self._followers.values()
                for entry in follower.news()
                if entry["kind"] != "STEP"
            ]
            if len(self._followers) > 1:
                news.sort(key=itemgetter(0))
            if news:
                self.terminal.say("\n".join(line for _, line in news))
