"""Steps on demand, and a thread that keeps the capture and the trace going between them."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from dnrp_common.errors import RunFailed
from emulation.events import Event, format_step
from emulation.namespaces.backend import MininetBackend
from emulation.network import Network, StepResult
from emulation.shell import text
from emulation.shell.live import LiveRun
from emulation.shell.terminal import Terminal
from emulation.shell.trace import Trace, describe
from emulation.traffic.flows import describe_totals

APPLICATIONS, IDLE = "applications", "idle"  # the labels of steps without events
_TICK = 0.05

RecordStep = Callable[[tuple[Event, ...], str | None], StepResult]


class Stepper:
    """Use it in a `with` block. `record` runs one step; whatever is added to `problems` fails the run."""

    def __init__(self, network: Network, record: RecordStep, problems: list[str]) -> None:
        assert isinstance(network.backend, MininetBackend)
        self.network = network
        self.backend = network.backend
        self.live = LiveRun(
            self.backend.runtime.run_id, network.folder, network.world.graph, network.world.frozen
        )
        self.terminal = Terminal()
        self.problems = problems
        self.converged = True  # false from a step that did not end until one that does
        self._record = record
        self._inputs: dict[str, int] = {}
        self._trace: Trace | None = None
        self._network_lock, self._trace_lock = threading.Lock(), threading.Lock()
        self._closing = threading.Event()
        self._keeper = threading.Thread(target=self._keep_up, daemon=True)

    def __enter__(self) -> "Stepper":
        self._inputs = self._count_inputs()
        self._keeper.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stop_keeper()
        self.trace(None)

    def inject(self, events: tuple[Event, ...]) -> None:
        self.network.check(events)
        self.account_for_applications()
        try:
            self.step(events)
        except KeyboardInterrupt:
            if self.terminal.interactive:
                self.terminal.say("\ninterrupted; letting the network converge (Ctrl-C again to leave it)")
                self.step((), f"{format_step(events)} (interrupted)")
            else:
                raise

    def account_for_applications(self) -> None:
        """If routing has stirred since the last step, give that a step, or the next event would pay for it."""
        if self.converged and self._has_stirred():
            self.step((), APPLICATIONS)

    def finish(self) -> None:
        """Put every captured frame into a step, so that the rows add up to the capture."""
        self._stop_keeper()
        if self.converged or not self.problems:
            self.account_for_applications()
            if self.network.recorder.step.all_frames or not self.converged:
                self.step((), IDLE)

    def step(self, events: tuple[Event, ...], label: str | None = None) -> None:
        with self._exclusive():
            self.converged = False
            earlier = {flow.number for flow in self.network.traffic.flows if flow.finished}
            result = self._record(events, label)
            self.converged = True
            self._inputs = self._count_inputs()
        self._print_trace()
        if label != IDLE or result.problems:
            self.terminal.say("\n".join(text.step(result, timed=bool(events))))
        for flow in self.network.traffic.flows:
            if flow.finished and flow.number not in earlier:
                self.terminal.say(f"{flow.event}: {describe_totals(self.network.traffic.seconds_of(flow))}")

    def trace(self, prefix: str | None) -> None:
        trace = None if prefix is None else Trace(self.network.folder, prefix)
        with self._trace_lock:
            if self._trace:
                self._trace.close()
            self._trace = trace

    def fail(self, problem: str) -> None:
        self.problems.append(problem)
        self.terminal.say(f"CHECK FAILED: {problem}")

    def _has_stirred(self) -> bool:
        with self._exclusive():
            self.network.idle(0)
            return bool(self.network.recorder.senders) or self._count_inputs() != self._inputs

    def _count_inputs(self) -> dict[str, int]:
        statuses = self.live.ask_each(self.network.world.responsive(), "status").given
        return {router: status["inputs"] for router, status in statuses.items()}

    @contextmanager
    def _exclusive(self) -> Iterator[None]:
        """Take the network. Ctrl-C is held until it next pauses: anywhere else it could lose frames."""
        pressed = threading.Event()
        advance = self.backend.advance

        def pause(seconds: float) -> None:
            advance(seconds)
            if pressed.is_set():
                raise KeyboardInterrupt

        with self._network_lock:
            handler = signal.signal(signal.SIGINT, lambda *_: pressed.set())
            self.backend.advance = pause  # type: ignore[method-assign]
            try:
                yield
            finally:
                del self.backend.advance
                signal.signal(signal.SIGINT, handler)
        if pressed.is_set() and not self.terminal.interactive:
            raise KeyboardInterrupt

    def _keep_up(self) -> None:
        signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT, signal.SIGTERM, signal.SIGHUP})
        while not self._closing.wait(_TICK):
            try:
                if self._network_lock.acquire(blocking=False):  # else a step is recording
                    try:
                        self.network.idle(0)
                    finally:
                        self._network_lock.release()
                self._print_trace()
            except BrokenPipeError:
                return  # the next command finds out for itself
            except (RunFailed, OSError) as error:
                if (problem := f"the capture is incomplete: {error}") not in self.problems:
                    self.fail(problem)

    def _stop_keeper(self) -> None:
        self._closing.set()
        self._keeper.join()

    def _print_trace(self) -> None:
        with self._trace_lock:
            entries = self._trace.news() if self._trace else ()
            if lines := [describe(entry) for entry in entries if entry["kind"] != "STEP"]:
                self.terminal.say("\n".join(lines))
