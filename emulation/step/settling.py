"""The second part of a step: waiting until the network has settled.

A SettlingRule says when that is. The rule here, for protocols that fall silent, takes a *sweep*: it asks
the routers for their status. The network has settled if nobody is computing or waiting for anything, and
if the record shows no message, acknowledgement or route change from before the sweep until after it.
HELLOs and routine frames do not count.

The second condition is needed because the answers come at different moments. A message that slips between
two of them is either sent or acknowledged during the sweep, and so the capture shows it.

Most steps concern few routers. A router that no event has reached, and that has neither sent nor
received a frame, still has the status that it last gave. So at first it is not asked again.
This is safe because the kernel gives a frame to the capture before it gives it to the router.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from math import inf
from typing import Protocol

from emulation.model.options import Options
from emulation.model.wires import Wires
from emulation.model.wiring import Port, Wiring
from emulation.model.world import World
from emulation.record.accounts import Cut
from emulation.record.recorder import Recorder
from emulation.routers.interface import Routers, Status
from emulation.step.core_wait import CoreWait

# How long the links must be quiet before a sweep. Each sweep in vain doubles that.
_PAUSE, _LONGEST_PAUSE = 0.01, 0.16
# On Mininet the pause costs real time, and a sweep takes the routers' processors. So the first pause is
# shorter there, and while the capture shows a message unacknowledged, the pause must grow longer.
_FIRST_REAL_PAUSE, _PAUSE_WITHOUT_ACK = 0.002, 0.05


@dataclass
class Snapshot:
    """The network at one instant. It has settled if it has a cut: the place where the step's frames end."""

    statuses: dict[str, Status]
    obstacles: list[str] = field(default_factory=list)
    links: list[tuple[str, str]] = field(default_factory=list)  # that both ends use
    unnoticed: list[tuple[str, str]] = field(default_factory=list)  # among them, those that have gone silent
    to_probe: list[Port] = field(default_factory=list)
    cut: Cut | None = None
    right_since: float = inf  # of the routes, if the rule knows; later changes are not the event's

    @property
    def registered(self) -> dict[str, list[str]]:
        return {router: status.registered for router, status in self.statuses.items()}

    @property
    def last_input_at(self) -> float:
        return max((status.last_input_at for status in self.statuses.values()), default=0.0)


class SettlingRule(Protocol):
    def expect_news(self, routers: Iterable[str]) -> None:
        """An event has reached them, so they may change without a frame to show it."""

    def wait(self, give_up_at: float, before_looking: Callable[[], object]) -> Snapshot:
        """The settled network, or the last look at it when the time ran out."""

    def look(self) -> Snapshot:
        """The network now, without waiting. It has a cut if it is at rest."""


class Silence:
    def __init__(
        self,
        world: World,
        wiring: Wiring,
        wires: Wires,
        routers: Routers,
        recorder: Recorder,
        core_wait: CoreWait,
        options: Options,
    ) -> None:
        self._world = world
        self._wiring = wiring
        self._wires = wires
        self._routers = routers
        self._recorder = recorder
        self._core_wait = core_wait
        self._hellos = options.hello > 0
        self._is_real = options.backend == "mininet"
        self._statuses: dict[str, Status] = {}  # the last that each router gave
        self._to_ask = set(world.graph)

    def expect_news(self, routers: Iterable[str]) -> None:
        self._to_ask.update(routers)

    def wait(self, give_up_at: float, before_looking: Callable[[], object]) -> Snapshot:
        wires, recorder = self._wires, self._recorder
        first_pause = pause = _FIRST_REAL_PAUSE if self._is_real else _PAUSE
        while True:
            wires.advance(pause)
            quiet_for, pause = pause, min(2 * pause, _LONGEST_PAUSE)
            has_time = wires.now() < give_up_at
            if recorder.collect_frames() and has_time:
                pause = first_pause
                continue
            if (
                self._is_real
                and recorder.awaits_acknowledgement
                and quiet_for < _PAUSE_WITHOUT_ACK
                and has_time
            ):
                continue

            self._core_wait.count_period()
            before_looking()
            began = wires.now()
            snapshot = self._sweep()
            if snapshot.last_input_at > began:  # the routers were still at work, so their wait was their own
                self._core_wait.count_period()
            elif not snapshot.cut:
                self._core_wait.skip_period()
            if snapshot.cut:
                self._to_ask.clear()
            if snapshot.cut or wires.now() >= give_up_at:
                return snapshot
            if quiet_for >= _PAUSE:  # from here on timers may decide, and they leave no trace in the capture
                self.expect_news(self._world.graph)
                for port in snapshot.to_probe:
                    self._routers.probe(port)

    def look(self) -> Snapshot:
        self._recorder.collect_frames()
        self.expect_news(self._world.graph)
        return self._sweep()

    def _sweep(self) -> Snapshot:
        routers = self._world.responsive()
        self._recorder.collect_journal()
        self.expect_news(self._recorder.take_involved())
        asked = [router for router in routers if router in self._to_ask]
        answers = self._routers.statuses(asked)
        if len(answers) < len(asked):
            return Snapshot({}, [f"{router} has died" for router in asked if router not in answers])
        self._statuses |= answers
        snapshot = self._judge({router: self._statuses[router] for router in routers})
        if not snapshot.obstacles:
            snapshot.cut = self._recorder.cut({router: at.sent for router, at in snapshot.statuses.items()})
        return snapshot

    def _awaited(self, router: str, status: Status) -> list[str]:
        """Some routine message may be under way at any time, and only the capture can tell those apart.

        On a silent link anything counts, since the router will give up on that neighbour.
        """
        if not self._routers.periodic:
            return status.awaited
        ports, is_unacknowledged = self._wiring.ports[router], self._recorder.is_unacknowledged
        return [
            peer
            for peer, (epoch, _) in status.epochs.items()
            if peer in status.awaited
            and (is_unacknowledged(ports[peer], epoch) or self._world.loses_everything(router, peer))
        ]

    def _judge(self, statuses: dict[str, Status]) -> Snapshot:
        world = self._world
        snapshot = Snapshot(statuses)
        for router, at in statuses.items():
            snapshot.obstacles += [f"{router} {why}" for why in at.busy]
            if awaited := at.awaited and self._awaited(router, at):
                snapshot.obstacles.append(f"{router} awaits an acknowledgement from {', '.join(awaited)}")
        for ends in self._wiring.links:
            a, b = ends[0].router, ends[1].router
            at_a = statuses[a].epochs.get(b) if a in statuses else None
            at_b = statuses[b].epochs.get(a) if b in statuses else None
            agreed = at_a is not None and at_b is not None and at_a == at_b[::-1]
            connected = a in statuses and b in statuses and world.has_carrier(a, b)
            if connected and not world.loses_everything(a, b):
                if agreed:
                    snapshot.links.append((a, b))
                else:
                    snapshot.obstacles.append(f"{a} and {b} have not finished their handshake")
            elif connected and agreed and not self._hellos:
                # Without HELLOs nobody can know until there is something to send.
                snapshot.links.append((a, b))
                snapshot.unnoticed.append((a, b))
            else:
                for port, epochs in zip(ends, (at_a, at_b), strict=True):
                    if epochs is not None:
                        snapshot.obstacles.append(f"{port.router} still counts on {port.peer}")
                        if not self._hellos and port.peer not in statuses[port.router].awaited:
                            snapshot.to_probe.append(port)
        return snapshot
