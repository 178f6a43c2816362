"""A network that someone steps through, from the shell or from Python.

Real routers go on working however long the user takes over the next step. So a thread keeps the record
up meanwhile, and whatever happened between two steps gets a step of its own.
"""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import NamedTuple

from dnrp_common.errors import InputError, RunFailed
from emulation.model.events import Event
from emulation.network import RunningNetwork, StepResult

APPLICATIONS, IDLE = "applications", "idle"  # the labels of steps without events
RELOAD, INTERRUPTED = "reload", "interrupted"  # a label begins with the first, or has the second in brackets
_TICK = 0.05

Events = tuple[Event, ...]


class PlannedStep(NamedTuple):
    events: Events
    label: str | None = None  # for its row, in place of the events
    as_window: bool = False  # it ends with its last event or pause, and does not wait for the network


RecordStep = Callable[[Events, str | None, bool], StepResult]


class User:
    """Whoever steps through the session at present. This one hears nothing."""

    def perform(self, events: Events) -> None:
        """One of Mininet's own calls asks for these events."""
        raise InputError("nobody is stepping through this network")

    def stepped(self, result: StepResult, events: Events) -> None: ...

    def failed(self, problem: str) -> None:
        """Something has gone wrong that no step's result shows. Any thread may call this."""

    def tick(self) -> None:
        """Called often, by the session's own thread."""

    def undisturbed(self) -> AbstractContextManager[object]:
        """Around every use of the network."""
        return nullcontext()


class Session:
    """Use it in a `with` block. `record` runs one step; whatever is added to `problems` fails the run."""

    def __init__(self, network: RunningNetwork, record: RecordStep, problems: list[str]) -> None:
        self.network = network
        self.problems = problems
        self.settled = True  # false from a step that did not end until one that does
        self._record = record
        self._user = User()
        self._lock = threading.RLock()
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._keep_up, daemon=True)

    def __enter__(self) -> "Session":
        if self.network.options.backend == "mininet":  # a simulated clock stands still between steps
            from emulation.namespaces.wires import MininetWires

            assert isinstance(self.network.wires, MininetWires)
            self.network.wires.nodes.net.perform = lambda events: self._user.perform(events)
            self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.set()
        if self._thread.is_alive():
            self._thread.join()

    @contextmanager
    def used_by(self, user: User) -> Iterator[None]:
        earlier, self._user = self._user, user
        try:
            yield
        finally:
            self._user = earlier

    @contextmanager
    def exclusive(self) -> Iterator[RunningNetwork]:
        with self._lock, self._user.undisturbed():
            yield self.network

    def inject(self, events: Events, label: str | None = None, as_window: bool = False) -> None:
        """InputError means that the events were refused. Any failure is added to `problems`."""
        if as_window or self.catch_up():  # a window takes over whatever the last one left under way
            self.step(events, label, as_window)

    def catch_up(self) -> bool:
        """Give what has happened since the last step a step of its own, so that the next event does not pay for it.

        Returns False if such a step did not end.
        """
        if not self.follow_changes_by_hand():
            return False
        with self.exclusive() as network:
            needs_step = self.settled and network.has_been_routing()
        return self.step((), APPLICATIONS) if needs_step else True

    def follow_changes_by_hand(self) -> bool:
        """If `ip link` has switched a link, or a router has died, take that as a step. False if it did not end."""
        with self.exclusive() as network:
            by_hand, died = network.changed_by_hand(), network.has_lost_routers()
        return self.step((), None if by_hand else IDLE) if by_hand or died else True

    def finish(self) -> None:
        """Put every captured frame into a step, so that the rows add up to the capture."""
        self.__exit__()
        if (
            not self.problems
            and self.catch_up()
            and (self.network.recorder.counts.all_frames or not self.settled)
        ):
            self.step((), IDLE)

    def step(self, events: Events, label: str | None = None, as_window: bool = False) -> bool:
        """Whether it ended."""
        try:
            with self.exclusive():
                was_settled, self.settled = self.settled, False
                try:
                    result = self._record(events, label, as_window)
                except InputError:  # the events were refused, and nothing was done
                    self.settled = was_settled
                    raise
                self.settled = True
        except RunFailed as error:
            self.fail(str(error))
            return False
        self._user.stepped(result, events)
        return True

    def fail(self, problem: str) -> None:
        self.problems.append(problem)
        self._user.failed(problem)

    def _keep_up(self) -> None:
        signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT, signal.SIGTERM, signal.SIGHUP})
        while not self._closing.wait(_TICK):
            if self._lock.acquire(blocking=False):  # else a step is recording
                try:
                    self.network.idle(0)
                except (RunFailed, OSError) as error:
                    if (problem := f"the capture is incomplete: {error}") not in self.problems:
                        self.fail(problem)
                finally:
                    self._lock.release()
            self._user.tick()
