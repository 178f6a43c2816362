"""The testbed's own router, driven by control requests. A subclass runs it in the simulator or on Mininet."""

from abc import abstractmethod
from collections.abc import Iterable, Sequence

from dnrp_common.user_code import UserFile
from emulation.model.options import Options, default_hello
from emulation.model.wiring import Port, Wiring
from emulation.model.world import World
from emulation.routers.interface import PortCount, Routers, Status
from router.control import Json
from router.counts import Counts
from router.engine import first_epoch
from router.journal import decode_changes
from router.protocol import Branch, RouteChange, RoutingProtocol, start_protocol
from router.registry import load_protocol
from router.settings import HOLD_IN_HELLOS, PortSettings, Settings

# On a link without loss, a late ACK only means that the neighbour is busy. So retransmit rarely there:
# this many times within the acknowledgement timeout.
_TRIES_ON_CLEAN_LINKS = 5
_RETRANSMIT_ON_LOSSY_LINKS = 0.05
# At start-up all routers compete for a few processors, and a busy neighbour must not pass for a dead one.
_START_UP_TIMER_FACTOR = 20
# A REPLY may have to wait until a router further away has timed out on a silent link.
_STUCK_AFTER_ACK_TIMEOUTS = 6
# Boot numbers are 2**10 apart, so that a router can raise its sequence numbers without reaching the next.
_BOOT_BITS = 10
# A call into a router is taken for an endless loop after this share of a step's timeout, or these seconds if more.
_LONGEST_CALL_SHARE, _LONGEST_CALL_SECONDS = 0.1, 2.0


class OwnRouters(Routers):
    def __init__(self, world: World, wiring: Wiring, options: Options) -> None:
        self.forwarding = options.data_plane
        self.periodic = _is_periodic(load_protocol(options.protocol), world)
        self.first_code = options.user_files().get("protocol")
        self.reloaded: dict[str, UserFile] = {}  # the code that each of these routers runs in its place
        self._world = world
        self._wiring = wiring
        self._options = options
        self._longest_call = max(
            _LONGEST_CALL_SHARE * (options.timeout or self.timeout), _LONGEST_CALL_SECONDS
        )
        self._boot = 0
        self._told: dict[Port, PortSettings] = {}
        self._hold = options.hold or HOLD_IN_HELLOS * options.hello
        self._ack_timeout = options.hold or max(self._hold, Settings.ack_timeout * default_hello(world.graph))

    @abstractmethod
    def _launch(self, routers: Sequence[Settings]) -> None: ...

    @abstractmethod
    def _send(self, router: str, request: Json) -> None: ...

    @abstractmethod
    def ask(self, routers: Sequence[str], command: str, **arguments: object) -> dict[str, Json]: ...

    def tell(self, router: str, command: str, **arguments: object) -> None:
        """Send a control request without waiting. A crashed router learns all from the World when it restarts."""
        if router not in self._world.crashed:
            self._send(router, {"command": command, **arguments})

    @property
    def can_forward(self) -> bool:
        return self.forwarding

    @property
    def has_seen_traffic(self) -> bool:
        """It is false only while no data plane has had an application or a packet."""
        return self.forwarding

    def start_forwarding(self) -> None:
        """Call it only if they `can_forward`."""

    def start_all(self) -> None:
        self._start(self._wiring.routers, _START_UP_TIMER_FACTOR)

    def end_start_up(self) -> None:
        for router in self._wiring.routers:
            self.tell(router, "stretch", factor=1)

    def start(self, router: str) -> None:
        self._start([router], timer_factor=1)

    def update_port(self, port: Port) -> None:
        before, now = self._told.get(port), self._port_settings(port)
        self._told[port] = now
        if before is None:
            self._tell_port(port, "connect", mac=now.mac, alias=now.alias, cost=now.cost)
        elif before.cost != now.cost:
            self._tell_port(port, "cost", cost=now.cost)
        if before is None or before.link != now.link:
            self._tell_port(port, "link", **now.link._asdict(), retransmit=self._retransmit(port.router))
        self._tell_port(port, "deaf", deaf=now.deaf)

    def update_prefix(self, router: str, prefix: str) -> None:
        anchors = self._world.anchors.get(prefix, {})
        if router in anchors:
            self.tell(router, "announce", prefixes=[prefix], all=anchors[router])
        else:
            self.tell(router, "withdraw", prefixes=[prefix])

    def probe(self, port: Port) -> None:
        self._tell_port(port, "probe")

    def statuses(self, routers: Sequence[str]) -> dict[str, Status]:
        return {router: _status(answer) for router, answer in self.ask(routers, "status").items()}

    def tables(self, routers: Sequence[str]) -> dict[str, list[RouteChange]]:
        return {router: decode_changes(at["table"]) for router, at in self.ask(routers, "table").items()}

    def trees(self, routers: Sequence[str]) -> dict[str, dict[str, Branch]]:
        return {
            router: {prefix: Branch(**branch) for prefix, branch in at["trees"].items()}
            for router, at in self.ask(routers, "trees").items()
        }

    def port_counts(self, routers: Sequence[str]) -> dict[str, tuple[Counts, list[PortCount]]]:
        return {
            router: (Counts(**at["traffic"]), [PortCount(**port) for port in at["ports"]])
            for router, at in self.ask(routers, "sent").items()
        }

    def _tell_port(self, port: Port, command: str, **arguments: object) -> None:
        self.tell(port.router, command, interface=port.interface, **arguments)

    def _start(self, routers: Iterable[str], timer_factor: int) -> None:
        self._boot += 1
        self.next_epoch = first_epoch(self._boot + 1 << _BOOT_BITS)
        announced: dict[str, dict[str, bool]] = {router: {} for router in routers}
        for prefix, anchors in self._world.anchors.items():
            for router in anchors.keys() & announced.keys():
                announced[router][prefix] = anchors[router]
        self._launch(
            [self._settings(router, prefixes, timer_factor) for router, prefixes in announced.items()]
        )

    def _settings(self, router: str, prefixes: dict[str, bool], timer_factor: int) -> Settings:
        options = self._options
        ports = {port: self._port_settings(port) for port in self._wiring.ports[router].values()}
        self._told.update(ports)
        return Settings(
            name=router,
            ports=tuple(ports.values()),
            boot=self._boot << _BOOT_BITS,
            protocol=options.protocol,
            protocol_file=self.reloaded.get(router),
            prefixes=tuple(prefix for prefix, to_all in prefixes.items() if not to_all),
            tree_prefixes=tuple(prefix for prefix, to_all in prefixes.items() if to_all),
            seed=options.seed,
            attributes=tuple(self._world.graph.nodes[router].items()),
            hello=options.hello,
            hold=self._hold,
            retransmit=self._retransmit(router),
            ack_timeout=self._ack_timeout,
            stuck_after=max(Settings.stuck_after, _STUCK_AFTER_ACK_TIMEOUTS * self._ack_timeout),
            timer_factor=timer_factor,
            key=options.key,
            data_plane=self.forwarding,
            cache=self._world.graph.nodes[router].get("cache", options.cache),
            cache_policy=options.cache_policy,
            strategy=options.strategy,
            number=self._wiring.index[router],
        )

    def _port_settings(self, port: Port) -> PortSettings:
        return PortSettings(
            interface=port.interface,
            mac=port.mac,
            cost=self._world.cost(port.router, port.peer),
            link=self._world.link(port.router, port.peer),
            deaf=(port.router, port.peer) in self._world.deaf,
            alias=port.alias,
        )

    def _retransmit(self, router: str) -> float:
        if any(self._world.link(router, peer).may_lose_frames for peer in self._wiring.ports[router]):
            return _RETRANSMIT_ON_LOSSY_LINKS
        return self._ack_timeout / _TRIES_ON_CLEAN_LINKS


def _is_periodic(protocol: type[RoutingProtocol], world: World) -> bool:
    """It may depend on a parameter, so only a router can tell."""
    router, attributes = next(iter(world.graph.nodes.items()))
    try:
        return start_protocol(protocol, router, 1, 1, tuple(attributes.items())).periodic is True
    except (Exception, SystemExit):  # the real routers will say what is wrong
        return protocol.periodic is True


def _status(answer: Json) -> Status:
    busy = []
    routine = answer["routine"] or {"operations": 0, "last_event_at": answer["last_input_at"]}
    if answer["unsettled"]:
        busy.append(f"is ACTIVE for {', '.join(answer['unsettled'])}")
    if answer["postponed"]:
        busy.append(f"is waiting for {' and '.join(answer['postponed'])}")
    if answer.get("computing"):  # only a simulated router can answer meanwhile
        busy.append("is still computing")
    return Status(
        busy=busy,
        awaited=answer["waiting_for"],
        epochs=answer["epochs"],
        last_input_at=routine["last_event_at"],
        registered=answer["registered"],
        sent=Counts(**answer["traffic"]),
        operations=answer["operations"] - routine["operations"],
        routine_operations=routine["operations"],
        timeouts=answer["timeouts"],
        socket_drops=answer["dropped"].get("socket_full", 0),
        state=answer["state"],
        metrics=answer["metrics"],
        period=answer["period"],
    )
