"""Makes events happen on a back end, and applies them to the World that the checks compare with."""

from collections.abc import Callable, Iterable

from emulation.backend import Backend, Rate
from emulation.model.events import (
    Announce,
    Connect,
    CostChange,
    Event,
    LinkChange,
    LinkSetting,
    RouterChange,
    Wait,
    Withdraw,
)
from emulation.model.options import Options, default_hello
from emulation.model.wiring import Port, Wiring
from emulation.model.world import World
from router.control import Json
from router.engine import first_epoch
from router.settings import HOLD_IN_HELLOS, PortSettings, Settings

# On a link without loss, a late ACK only means that the neighbour is busy. So retransmit rarely there:
# this many times within the acknowledgement timeout.
_TRIES_ON_CLEAN_LINKS = 5
_RETRANSMIT_ON_LOSSY_LINKS = 0.05
# At start-up all routers compete for a few cores, and a busy neighbour must not pass for a dead one.
_START_UP_TIMER_FACTOR = 20
# A REPLY may have to wait until a router further away has timed out on a silent link.
_STUCK_AFTER_ACK_TIMEOUTS = 6
# Boot numbers are 2**10 apart, so that a router can raise its sequence numbers without reaching the next.
_BOOT_BITS = 10


class Injector:
    def __init__(
        self,
        backend: Backend,
        world: World,
        wiring: Wiring,
        options: Options,
        on_kill: Callable[[str], None],
        on_carrier_loss: Callable[[Iterable[Port]], None],
        wait: Callable[[float], None],
    ) -> None:
        self._backend = backend
        self._world = world
        self._wiring = wiring
        self._options = options
        self._on_kill = on_kill
        self._wait = wait
        self._on_carrier_loss = on_carrier_loss
        self._boot = 0
        self._hold = options.hold or HOLD_IN_HELLOS * options.hello
        self._ack_timeout = options.hold or max(self._hold, Settings.ack_timeout * default_hello(world.graph))

    @property
    def next_epoch(self) -> int:
        """No router that is launched from now on has a smaller epoch number."""
        return first_epoch(self._boot + 1 << _BOOT_BITS)

    def limit_links(self) -> None:
        """Give the links the rates that they start with."""
        if any(link.bw for link in self._world.links.values()):
            rates = {port: self._rate(port) for ends in self._wiring.links for port in ends}
            self._backend.set_rates({port: rate for port, rate in rates.items() if rate.bw})

    def start(self) -> None:
        self._launch(self._wiring.routers, _START_UP_TIMER_FACTOR)

    def end_start_up(self) -> None:
        for router in self._wiring.routers:
            self._backend.tell(router, {"command": "stretch", "factor": 1})

    def _launch(self, routers: Iterable[str], timer_factor: int = 1) -> None:
        self._boot += 1
        announced: dict[str, dict[str, bool]] = {router: {} for router in routers}
        for prefix, anchors in self._world.anchors.items():
            for router in anchors.keys() & announced.keys():
                announced[router][prefix] = anchors[router]
        self._backend.launch(
            [self._settings(router, prefixes, timer_factor) for router, prefixes in announced.items()]
        )

    def inject(self, events: Iterable[Event]) -> None:
        for event in events:
            was_running = isinstance(event, RouterChange) and event.router not in self._world.crashed
            self._world.apply(event)
            match event:
                case LinkChange(a, b):
                    self._change_state(a, b)
                case LinkSetting(a, b, properties):
                    self._configure(self._ends(a, b), any(name in ("bw", "queue") for name, _ in properties))
                case Connect(a, b):
                    self._connect(a, b)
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

    def follow_switched_ports(self) -> list[Event]:
        """Turn the user's `ip link set` commands into link events, apply those, and return them."""
        events: list[Event] = []
        switched = self._backend.take_switched()
        for port, up in switched:
            a, b = port.router, port.peer
            if not up:
                self._on_carrier_loss(self._ends(a, b))
            if up == (frozenset((a, b)) in self._world.down):
                events.append(LinkChange(a, b, "up" if up else "down"))
                self._world.apply(events[-1])
        for port, _ in switched:
            self._change_state(port.router, port.peer)
        return events

    def _change_state(self, a: str, b: str) -> None:
        for port in self._ends(a, b):
            self._switch(port)
        for port in self._ends(a, b):
            self._tell(port, {"command": "deaf", "deaf": (port.router, port.peer) in self._world.deaf})

    def _switch(self, port: Port) -> None:
        up = self._world.port_is_up(port.router, port.peer)
        self._backend.set_port(port, up)
        if not up:
            self._on_carrier_loss(self._ends(port.router, port.peer))

    def _connect(self, a: str, b: str) -> None:
        ends = self._wiring.add_link(a, b)
        self._backend.add_link(ends)
        for port in ends:
            link = self._port_settings(port)
            self._tell(port, {"command": "connect", "mac": link.mac, "alias": link.alias, "cost": link.cost})
        self._configure(ends, with_rate=bool(self._world.link(a, b).bw))
        self._change_state(a, b)

    def _configure(self, ends: tuple[Port, Port], with_rate: bool) -> None:
        for port in ends:
            links = [self._port_settings(each) for each in self._wiring.ports[port.router].values()]
            properties = links[port.number].link._asdict()
            self._tell(port, {"command": "link", **properties, "retransmit": self._retransmit(links)})
        if with_rate:
            self._backend.set_rates({port: self._rate(port) for port in ends})

    def _rate(self, port: Port) -> Rate:
        link = self._world.link(port.router, port.peer)
        return Rate(link.bw, link.queue_length)

    def _retransmit(self, links: Iterable[PortSettings]) -> float:
        lossy = any(link.link.may_lose_frames for link in links)
        return _RETRANSMIT_ON_LOSSY_LINKS if lossy else self._ack_timeout / _TRIES_ON_CLEAN_LINKS

    def _replace_process(self, router: str, kill: bool, launch: bool) -> None:
        if kill:
            self._backend.kill(router)
            self._on_kill(router)
        for port in self._wiring.ports[router].values():
            self._switch(port)
        if launch:
            self._launch([router])

    def _ends(self, a: str, b: str) -> tuple[Port, Port]:
        return self._wiring.ports[a][b], self._wiring.ports[b][a]

    def _tell(self, port: Port, request: Json) -> None:
        if port.router not in self._world.crashed:
            self._backend.tell(port.router, {**request, "interface": port.interface})

    def _settings(self, router: str, prefixes: dict[str, bool], timer_factor: int) -> Settings:
        options = self._options
        ports = tuple(self._port_settings(port) for port in self._wiring.ports[router].values())
        return Settings(
            name=router,
            ports=ports,
            boot=self._boot << _BOOT_BITS,
            protocol=options.protocol,
            prefixes=tuple(prefix for prefix, to_all in prefixes.items() if not to_all),
            tree_prefixes=tuple(prefix for prefix, to_all in prefixes.items() if to_all),
            seed=options.seed,
            hello=options.hello,
            hold=self._hold,
            retransmit=self._retransmit(ports),
            ack_timeout=self._ack_timeout,
            stuck_after=max(Settings.stuck_after, _STUCK_AFTER_ACK_TIMEOUTS * self._ack_timeout),
            timer_factor=timer_factor,
            key=options.key,
            data_plane=options.data_plane,
            cache=self._world.graph.nodes[router].get("cache", options.cache),
        )

    def _port_settings(self, port: Port) -> PortSettings:
        return PortSettings(
            interface=port.interface,
            mac=port.mac,
            cost=self._world.costs[frozenset((port.router, port.peer))],
            alias=port.alias,
            link=self._world.link(port.router, port.peer),
            deaf=(port.router, port.peer) in self._world.deaf,
        )
