"""Makes events happen on a back end, and keeps the world in step."""

from collections.abc import Callable, Iterable

from emulation.backend import Backend
from emulation.events import Announce, CostChange, Event, LinkChange, RouterChange, Wait, Withdraw
from emulation.options import Options, default_hello
from emulation.wiring import Port, Wiring
from emulation.world import World
from router.control import Json
from router.settings import HOLD_IN_HELLOS, PortSettings, Settings

# Where frames are never lost, an early retransmission only means that the neighbour was busy.
_TRIES_ON_CLEAN_LINKS = 5
_RETRANSMIT_ON_LOSSY_LINKS = 0.05
# At start-up all routers compete for a few cores, and a busy neighbour must not pass for a dead one.
_START_UP_SLACK = 20
# A REPLY rightly waits while a silent link further on is being found.
_STUCK_AFTER_PATIENCES = 6


class Injector:
    def __init__(
        self,
        backend: Backend,
        world: World,
        wiring: Wiring,
        options: Options,
        on_kill: Callable[[str], None],
        wait: Callable[[float], None],
    ) -> None:
        self._backend = backend
        self._world = world
        self._wiring = wiring
        self._options = options
        self._on_kill = on_kill
        self._wait = wait
        self._boot = 0

    def start(self) -> None:
        self._launch(self._wiring.routers, _START_UP_SLACK)

    def end_start_up(self) -> None:
        for router in self._wiring.routers:
            self._backend.tell(router, {"command": "slack", "factor": 1})

    def _launch(self, routers: Iterable[str], slack: int = 1) -> None:
        self._boot += 1
        announced: dict[str, dict[str, bool]] = {router: {} for router in routers}
        for prefix, anchors in self._world.anchors.items():
            for router in anchors.keys() & announced.keys():
                announced[router][prefix] = anchors[router]
        self._backend.launch(
            [self._settings(router, prefixes, slack) for router, prefixes in announced.items()]
        )

    def inject(self, events: Iterable[Event]) -> None:
        for event in events:
            was_running = isinstance(event, RouterChange) and event.router not in self._world.crashed
            self._world.apply(event)
            match event:
                case LinkChange(a, b):
                    for port in self._ends(a, b):
                        self._backend.set_port(port, self._world.port_is_up(port.router, port.peer))
                    for port in self._ends(a, b):
                        self._tell(
                            port, {"command": "deaf", "deaf": (port.router, port.peer) in self._world.deaf}
                        )
                case CostChange(a, b, cost):
                    for port in self._ends(a, b):
                        self._tell(port, {"command": "cost", "cost": cost})
                case Announce(router, prefix, to_all):
                    self._backend.tell(router, {"command": "announce", "prefixes": [prefix], "all": to_all})
                case Withdraw(router, prefix):
                    self._backend.tell(router, {"command": "withdraw", "prefixes": [prefix]})
                case RouterChange("freeze" | "thaw" as action, router):
                    self._backend.set_frozen(router, action == "freeze")
                case RouterChange(action, router):
                    self._replace_process(router, kill=was_running, launch=action == "restart")
                case Wait(seconds):
                    self._wait(seconds)

    def _replace_process(self, router: str, kill: bool, launch: bool) -> None:
        if kill:
            self._backend.kill(router)
            self._on_kill(router)
        for port in self._wiring.ports[router].values():
            self._backend.set_port(port, self._world.port_is_up(router, port.peer))
        if launch:
            self._launch([router])

    def _ends(self, a: str, b: str) -> tuple[Port, Port]:
        return self._wiring.ports[a][b], self._wiring.ports[b][a]

    def _tell(self, port: Port, request: Json) -> None:
        if port.router not in self._world.crashed:
            self._backend.tell(port.router, {**request, "interface": port.interface})

    def _settings(self, router: str, prefixes: dict[str, bool], slack: int) -> Settings:
        options = self._options
        ports = tuple(self._port_settings(port) for port in self._wiring.ports[router].values())
        hold = options.hold or HOLD_IN_HELLOS * options.hello
        patience = options.hold or max(hold, Settings.patience * default_hello(self._world.graph))
        lossy = any(port.loss for port in ports)
        return Settings(
            name=router,
            ports=ports,
            boot=self._boot << 10,  # leaves room for a router to outbid its own numbers
            protocol=options.protocol,
            prefixes=tuple(prefix for prefix, to_all in prefixes.items() if not to_all),
            tree_prefixes=tuple(prefix for prefix, to_all in prefixes.items() if to_all),
            seed=options.seed,
            hello=options.hello,
            hold=hold,
            retransmit=_RETRANSMIT_ON_LOSSY_LINKS if lossy else patience / _TRIES_ON_CLEAN_LINKS,
            patience=patience,
            stuck_after=max(Settings.stuck_after, _STUCK_AFTER_PATIENCES * patience),
            slack=slack,
            key=options.key,
            data_plane=options.data_plane,
            cache=self._world.graph.nodes[router].get("cache", options.cache),
        )

    def _port_settings(self, port: Port) -> PortSettings:
        link, options = self._world.graph[port.router][port.peer], self._options
        return PortSettings(
            interface=port.interface,
            mac=port.mac,
            cost=self._world.costs[frozenset((port.router, port.peer))],
            delay=link["delay"],
            loss=1 - (1 - link["loss"]) * (1 - options.loss),
            duplicate=options.duplicate,
            reorder=options.reorder,
            deaf=(port.router, port.peer) in self._world.deaf,
        )
