"""Runs the shell's steps on demand, and prints what `trace` and `watch` find meanwhile."""

import signal
import threading
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from operator import itemgetter
from typing import Protocol

import networkx as nx

from dnrp_common.errors import InputError, RunFailed
from emulation.keeper import Keeper
from emulation.model.events import Event, format_step
from emulation.model.wiring import Port
from emulation.namespaces.backend import MininetBackend
from emulation.network import RunningNetwork, StepResult
from emulation.shell import text
from emulation.shell.live import LiveRun
from emulation.shell.terminal import Terminal
from emulation.traffic.flows import describe_totals
from router.control import Json

APPLICATIONS, IDLE = "applications", "idle"  # the labels of steps without events

RecordStep = Callable[[tuple[Event, ...], str | None], StepResult]


class Follower(Protocol):
    """A view that goes on printing while other commands run."""

    def news(self) -> Iterator[Json]: ...
    def describe(self, entry: Json) -> str: ...
    def close(self) -> None: ...


class Stepper:
    """Use it in a `with` block. `record` runs one step; whatever is added to `problems` fails the run."""

    def __init__(self, network: RunningNetwork, record: RecordStep, problems: list[str]) -> None:
        assert isinstance(network.backend, MininetBackend)
        self.network = network
        self.backend = network.backend
        topology = nx.restricted_view(network.world.graph, [], network.wiring.added)
        self.live = LiveRun(self.backend.runtime.run_id, network.folder, topology, network.world.frozen)
        self.terminal = Terminal()
        self.problems = problems
        self.converged = True  # false from a step that did not end until one that does
        self._record = record
        self._inputs: dict[str, int] = {}
        self._followers: dict[str, Follower] = {}  # by the command that started each
        self._followers_lock = threading.Lock()
        self._keeper = Keeper(network, problems, self._print_news_in_background, self._show_problem)

    def __enter__(self) -> "Stepper":
        self._inputs = self._count_inputs()
        net = self.backend.nodes.net
        self._earlier_perform, net.perform = net.perform, self._inject_from_python
        self._keeper.__enter__()
        return self

    def __exit__(self, *_: object) -> None:
        self._keeper.stop()
        self.backend.nodes.net.perform = self._earlier_perform
        for follower in self._followers.values():
            follower.close()

    def inject(self, events: tuple[Event, ...]) -> None:
        self.account_for_applications()
        try:
            self.step(events)
        except KeyboardInterrupt:
            if self.terminal.interactive:
                self.terminal.say("\ninterrupted; letting the network converge (Ctrl-C again to leave it)")
                self.step((), f"{format_step(events)} (interrupted)")
            else:
                raise

    def _inject_from_python(self, events: tuple[Event, ...]) -> None:
        """Mininet's `py` only prints an exception, so a failure must be recorded before it gets there."""
        try:
            self.inject(events)
        except RunFailed as error:
            self.fail(str(error))

    def follow_changes_by_hand(self) -> None:
        """If `ip link` has switched a link, take that as a step."""
        with self._exclusive():
            changed = self.network.changed_by_hand()
        if changed:
            self.step(())

    def queue_drops(self) -> Counter[Port]:
        """Since the start, for each sending port."""
        with self._exclusive():
            return self.backend.drops()

    def account_for_applications(self) -> None:
        """Give routing traffic since the last step a step of its own, so the next event's counts exclude it."""
        self.follow_changes_by_hand()
        if self.converged and self._routing_has_changed():
            self.step((), APPLICATIONS)

    def finish(self) -> None:
        """Put every captured frame into a step, so that the rows add up to the capture."""
        self._keeper.stop()
        if self.converged or not self.problems:
            self.account_for_applications()
            if self.network.recorder.step.all_frames or not self.converged:
                self.step((), IDLE)

    def step(self, events: tuple[Event, ...], label: str | None = None) -> None:
        with self._exclusive():
            was_converged, self.converged = self.converged, False
            earlier = {flow.number for flow in self.network.traffic.flows if flow.finished}
            try:
                result = self._record(events, label)
            except InputError:  # the events were refused, and nothing was done
                self.converged = was_converged
                raise
            self.converged = True
            self._inputs = self._count_inputs()
        self._print_news()
        if label != IDLE or result.problems:
            self.terminal.say("\n".join(text.step(result, timed=bool(events))))
        for flow in self.network.traffic.flows:
            if flow.finished and flow.number not in earlier:
                self.terminal.say(f"{flow.event}: {describe_totals(self.network.traffic.seconds_of(flow))}")

    def follow(self, command: str, start: Callable[[], Follower] | None) -> None:
        """Start this command's follower, or end it with None. An earlier one first prints what it has left."""
        with self._exclusive():
            self.network.idle(0)
        self._print_news()
        follower = start() if start else None
        with self._followers_lock:
            if earlier := self._followers.pop(command, None):
                earlier.close()
            if follower:
                self._followers[command] = follower

    def fail(self, problem: str) -> None:
        self.problems.append(problem)
        self._show_problem(problem)

    def _show_problem(self, problem: str) -> None:
        self.terminal.say(f"CHECK FAILED: {problem}")

    def _routing_has_changed(self) -> bool:
        with self._exclusive():
            self.network.idle(0)
            return bool(self.network.recorder.senders) or self._count_inputs() != self._inputs

    def _count_inputs(self) -> dict[str, int]:
        statuses = self.live.ask_each(self.network.world.responsive(), "status").given
        return {router: status["inputs"] for router, status in statuses.items()}

    @contextmanager
    def _exclusive(self) -> Iterator[None]:
        """Lock the network, and put off Ctrl-C until its next sleep. At any other point it could lose frames."""
        pressed = threading.Event()
        advance = self.backend.advance

        def pause(seconds: float) -> None:
            advance(seconds)
            if pressed.is_set():
                raise KeyboardInterrupt

        with self._keeper.lock:
            handler = signal.signal(signal.SIGINT, lambda *_: pressed.set())
            self.backend.advance = pause  # type: ignore[method-assign]
            try:
                yield
            finally:
                del self.backend.advance
                signal.signal(signal.SIGINT, handler)
        if pressed.is_set() and not self.terminal.interactive:
            raise KeyboardInterrupt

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

    def _print_news_in_background(self) -> None:
        with suppress(OSError):  # such as a closed pipe, which the next command finds for itself
            self._print_news()
