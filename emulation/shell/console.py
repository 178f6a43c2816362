"""The shell as the user of a session: it prints each step, and what `trace` and `watch` find meanwhile."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from operator import itemgetter
from typing import Protocol

import networkx as nx

from emulation.model.events import format_step
from emulation.namespaces.wires import MininetWires
from emulation.network import StepResult
from emulation.session import IDLE, Events, Session, User
from emulation.shell import text
from emulation.shell.live import LiveRun
from emulation.shell.terminal import Terminal
from emulation.traffic.flows import describe_totals
from router.control import Json


class Follower(Protocol):
    """A view that goes on printing while other commands run."""

    def news(self) -> Iterator[Json]: ...
    def describe(self, entry: Json) -> str: ...
    def close(self) -> None: ...


class Console(User):
    def __init__(self, session: Session) -> None:
        self.session = session
        self.network = network = session.network
        assert isinstance(network.wires, MininetWires)
        self.wires = network.wires
        topology = nx.restricted_view(network.world.graph, [], network.wiring.added)
        self.live = LiveRun(self.wires.runtime.run_id, network.folder, topology, network.world.frozen)
        self.terminal = Terminal()
        self._flows_shown = {flow.number for flow in network.traffic.flows if flow.finished}
        self._followers: dict[str, Follower] = {}  # by the command that started each
        self._followers_lock = threading.Lock()

    def close(self) -> None:
        with self._followers_lock:
            while self._followers:
                self._followers.popitem()[1].close()

    def perform(self, events: Events) -> None:
        try:
            self.session.inject(events)
        except KeyboardInterrupt:
            if not self.terminal.interactive:
                raise
            self.terminal.say("\ninterrupted; letting the network converge (Ctrl-C again to leave it)")
            self.session.step((), f"{format_step(events)} (interrupted)")

    def stepped(self, result: StepResult, events: Events) -> None:
        self._print_news()
        if result.event != IDLE or result.problems:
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

        def put_off(*_: object) -> None:
            self.wires.interrupt_pending = True

        handler = signal.signal(signal.SIGINT, put_off)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, handler)
            pressed, self.wires.interrupt_pending = self.wires.interrupt_pending, False
        if pressed and not self.terminal.interactive:
            raise KeyboardInterrupt

    def follow(self, command: str, start: Callable[[], Follower] | None) -> None:
        """Start this command's follower, or end it with None. An earlier one first prints what it has left."""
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
