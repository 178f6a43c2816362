"""The first part of a step. Events act through this stage, which brings wires and routers into line with the World."""

from collections.abc import Callable

from emulation.model.events import Event, LinkChange
from emulation.model.wires import Wires
from emulation.model.wiring import Port, Wiring
from emulation.model.world import World
from emulation.record.recorder import Recorder
from emulation.routers.interface import Routers
from emulation.step.timekeeper import Timekeeper
from emulation.traffic.driver import TrafficDriver

_SLICE = 0.05  # seconds


class Injector:
    def __init__(
        self,
        world: World,
        wiring: Wiring,
        wires: Wires,
        routers: Routers,
        recorder: Recorder,
        applications: TrafficDriver,
        on_kill: Callable[[str], None],
    ) -> None:
        self.applications = applications
        self.timekeeper = Timekeeper(wires.now)
        # This is called during a pause, with its end. It returns whether it needs to be called again.
        self.meanwhile: Callable[[float], bool] | None = None
        self._world = world
        self._wiring = wiring
        self._wires = wires
        self._routers = routers
        self._recorder = recorder
        self._on_kill = on_kill
        self._killed: set[str] = set()

    def limit_links(self) -> None:
        """Give the links the rates that they start with."""
        links = {
            port: self._world.link(port.router, port.peer) for ends in self._wiring.links for port in ends
        }
        self._wires.set_rates({port: link for port, link in links.items() if link.bw})

    def follow_switched_ports(self) -> list[Event]:
        """Turn the user's `ip link set` commands into link events, apply those, and return them."""
        events: list[Event] = []
        switched = self._wires.take_switched()
        for port, up in switched:
            a, b = port.router, port.peer
            if not up:
                self._recorder.carrier_lost(self._ends(a, b))
            if up == (frozenset((a, b)) in self._world.down):
                events.append(LinkChange(a, b, "up" if up else "down"))
                self._world.apply(events[-1])
        for port, _ in switched:
            self.switch_link(port.router, port.peer)
        return events

    def add_link(self, a: str, b: str) -> None:
        """The link may exist already, if it has failed."""
        existed = b in self._wiring.ports[a]
        if not existed:
            self._wires.add_link(self._wiring.add_link(a, b))
        self.configure_link(a, b)
        if existed or self._world.link(a, b).bw:
            self.limit_link(a, b)

    def switch_link(self, a: str, b: str) -> None:
        for port in self._ends(a, b):
            self._switch(port)
        self.configure_link(a, b)

    def configure_link(self, a: str, b: str) -> None:
        for port in self._ends(a, b):
            self._routers.update_port(port)

    def limit_link(self, a: str, b: str) -> None:
        # While the kernel swaps a queueing discipline, it discards frames and reports success.
        with self._routers.paused((a, b)):
            self._wires.set_rates(dict.fromkeys(self._ends(a, b), self._world.link(a, b)))

    def update_prefix(self, router: str, prefix: str) -> None:
        self._routers.update_prefix(router, prefix)

    def update_frozen(self, router: str) -> None:
        frozen = router in self._world.frozen
        self.applications.set_responsive(router, not frozen)
        self._routers.set_frozen(router, frozen)

    def replace_router(self, router: str) -> None:
        if router not in self._killed:
            self.applications.set_responsive(router, False)
            self._routers.kill(router)
            self._killed.add(router)
            self._recorder.router_killed(router)
            self._on_kill(router)
        for port in self._wiring.ports[router].values():
            self._switch(port)
        if router not in self._world.crashed:
            self._routers.start(router)
            self._killed.remove(router)
            self.applications.set_responsive(router, True)
        self.applications.restore(router)

    def wait(self, seconds: float) -> None:
        self.timekeeper.expect_nothing()
        self._pass_time(self._wires.now() + seconds)
        self._keep_up()

    def wait_until(self, seconds: float) -> None:
        self._pass_time(self.timekeeper.expect(seconds))

    def _pass_time(self, end: float) -> None:
        """The record is kept up meanwhile, but not at the end, when an event may be due."""
        while end - self._wires.now() > _SLICE:
            self._wires.advance(_SLICE)
            self._keep_up()
            is_watched = self.meanwhile and self.meanwhile(end)
            if not (is_watched or self.applications.has_flows):
                self._recorder.skip_idle_time(end)
        self._wires.advance(max(end - self._wires.now(), 0))

    def _keep_up(self) -> None:
        self._recorder.collect_frames()
        self.applications.keep_up()

    def _switch(self, port: Port) -> None:
        up = self._world.port_is_up(port.router, port.peer)
        self._wires.set_port(port, up)
        if not up:
            self._recorder.carrier_lost(self._ends(port.router, port.peer))

    def _ends(self, a: str, b: str) -> tuple[Port, Port]:
        return self._wiring.ports[a][b], self._wiring.ports[b][a]
