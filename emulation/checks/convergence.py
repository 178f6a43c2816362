"""Finds out when a network has converged.

A sweep asks the routers for their status. It is clean if nobody is computing or waiting for anything.
But the answers come at different moments, and a message can slip between two of them. So a second
sweep must be clean too, and show that no router has had an input since the first.

Most steps concern few routers. A router that no event has reached, and that has neither sent nor
received a frame, still has the status that it last gave. So at first it is not asked again.
This is safe because the kernel gives a frame to the capture before it gives it to the router.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from emulation.backend import Backend
from emulation.core_wait import CoreWait
from emulation.model.options import Options
from emulation.model.wiring import Port, Wiring
from emulation.model.world import World
from emulation.record.recorder import Recorder
from router.control import Json

_FIRST_PAUSE, _LONGEST_PAUSE = 0.01, 0.16  # how long the links must be quiet before the next sweep


@dataclass
class Sweep:
    statuses: dict[str, Json]
    obstacles: list[str] = field(default_factory=list)
    links: list[tuple[str, str]] = field(default_factory=list)  # that both ends use
    unnoticed: list[tuple[str, str]] = field(default_factory=list)  # among them, those that have gone silent
    to_probe: list[Port] = field(default_factory=list)
    converged: bool = False

    @property
    def inputs(self) -> list[int]:
        return [status["inputs"] for status in self.statuses.values()]

    @property
    def last_input_at(self) -> float:
        return max((status["last_input_at"] for status in self.statuses.values()), default=0.0)


class ConvergenceDetector:
    def __init__(
        self,
        backend: Backend,
        world: World,
        wiring: Wiring,
        options: Options,
        recorder: Recorder,
        core_wait: CoreWait,
    ) -> None:
        self._backend = backend
        self._world = world
        self._wiring = wiring
        self._options = options
        self._recorder = recorder
        self._core_wait = core_wait
        self._statuses: dict[str, Json] = {}  # the last that each router gave

    def expect_news(self, routers: Iterable[str]) -> None:
        """Their status may change without a frame to show it."""
        for router in routers:
            self._statuses.pop(router, None)

    def wait(self, before_sweep: Callable[[], object]) -> Sweep:
        """The last sweep: that of the converged network, or the one at which the step's time ran out."""
        backend = self._backend
        give_up_at, pause = backend.now() + self._options.timeout, _FIRST_PAUSE
        while True:
            backend.advance(pause)
            while self._recorder.record() and backend.now() < give_up_at:
                pause = _FIRST_PAUSE
                backend.advance(pause)
            pause = min(2 * pause, _LONGEST_PAUSE)

            self._core_wait.count_period()
            before_sweep()
            began = backend.now()
            sweep = self._sweep_twice()
            if sweep.last_input_at > began:  # the routers were still at work, so their wait was their own
                self._core_wait.count_period()
            elif not sweep.converged:
                self._core_wait.skip_period()
            if sweep.converged or backend.now() >= give_up_at:
                return sweep
            self._statuses = {}  # from here on timers may decide, and they leave no trace in the capture
            for port in sweep.to_probe:
                backend.tell(port.router, {"command": "probe", "interface": port.interface})

    def _sweep_twice(self) -> Sweep:
        first = self._sweep()
        if first.obstacles:
            return first
        self._recorder.record()
        second = self._sweep()
        second.converged = not second.obstacles and second.inputs == first.inputs
        return second

    def _sweep(self) -> Sweep:
        routers = self._world.responsive()
        self.expect_news(self._recorder.take_involved())
        unknown = [router for router in routers if router not in self._statuses]
        self._statuses |= self._backend.ask(unknown, {"command": "status"})
        statuses = {router: self._statuses[router] for router in routers}
        sweep = judge(statuses, self._world, self._wiring, hellos=self._options.hello > 0)
        sweep.obstacles += [f"{router} is still computing" for router in self._backend.computing()]
        return sweep


def judge(statuses: dict[str, Json], world: World, wiring: Wiring, hellos: bool) -> Sweep:
    sweep = Sweep(statuses)
    for router, status in statuses.items():
        if status["unsettled"]:
            sweep.obstacles.append(f"{router} is ACTIVE for {', '.join(status['unsettled'])}")
        if status.get("postponed"):
            sweep.obstacles.append(f"{router} is waiting for {' and '.join(status['postponed'])}")
        if status["waiting_for"]:
            sweep.obstacles.append(
                f"{router} awaits an acknowledgement from {', '.join(status['waiting_for'])}"
            )
    for ends in wiring.links:
        a, b = ends[0].router, ends[1].router
        at_a, at_b = (
            statuses[e.router]["epochs"].get(e.peer) if e.router in statuses else None for e in ends
        )
        agreed = at_a is not None and at_b is not None and at_a == at_b[::-1]
        connected = world.has_carrier(a, b) and a in statuses and b in statuses
        if connected and not world.loses_everything(a, b):
            if agreed:
                sweep.links.append((a, b))
            else:
                sweep.obstacles.append(f"{a} and {b} have not finished their handshake")
        elif connected and agreed and not hellos:
            # Without HELLOs nobody can know until there is something to send.
            sweep.links.append((a, b))
            sweep.unnoticed.append((a, b))
        else:
            for port, epochs in zip(ends, (at_a, at_b), strict=True):
                if epochs is not None:
                    sweep.obstacles.append(f"{port.router} still counts on {port.peer}")
                    if not hellos and port.peer not in statuses[port.router]["waiting_for"]:
                        sweep.to_probe.append(port)
    return sweep
