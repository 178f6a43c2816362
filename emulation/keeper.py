"""Keeps a live network's capture going between steps, however long the user takes over the next one."""

import signal
import threading
from collections.abc import Callable

from dnrp_common.errors import RunFailed
from emulation.network import RunningNetwork

_TICK = 0.05


class Keeper:
    """Use it in a `with` block, and hold `lock` while you use the network."""

    def __init__(
        self,
        network: RunningNetwork,
        problems: list[str],
        on_tick: Callable[[], None] = lambda: None,
        on_problem: Callable[[str], None] = lambda problem: None,
    ) -> None:
        """Both callbacks run in its thread, and `on_tick` also during a step."""
        self._on_tick, self._on_problem = on_tick, on_problem
        self.lock = threading.RLock()
        self.paused = False
        self._network = network
        self._problems = problems
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._keep_up, daemon=True)

    def __enter__(self) -> "Keeper":
        if self._network.options.backend == "mininet":  # a simulated clock stands still between steps
            self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def stop(self) -> None:
        self._closing.set()
        if self._thread.is_alive():
            self._thread.join()

    def _keep_up(self) -> None:
        signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT, signal.SIGTERM, signal.SIGHUP})
        while not self._closing.wait(_TICK):
            if self.lock.acquire(blocking=False):  # else a step is recording
                try:
                    if not self.paused:
                        self._network.idle(0)
                except (RunFailed, OSError) as error:
                    if (problem := f"the capture is incomplete: {error}") not in self._problems:
                        self._problems.append(problem)
                        self._on_problem(problem)
                finally:
                    self.lock.release()
            self._on_tick()
