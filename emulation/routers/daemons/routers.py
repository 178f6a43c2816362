"""A real routing daemon in each namespace, whichever daemon it is.

The adapter reports the routes that the daemons have learned. The rest of the journal comes from the World:
an anchor's own route, which hides a learned one, and the neighbours whose frames reach a router.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial

from emulation.model.wiring import Port, Wiring
from emulation.model.world import World
from emulation.namespaces.wires import MininetWires
from emulation.routers.daemons import losses
from emulation.routers.daemons.adapter import Daemon
from emulation.routers.daemons.node import Node
from emulation.routers.decoding import Classifier
from emulation.routers.interface import Routers, Status
from router.journal import JournalEntry
from router.protocol import Route, RouteChange

_AT_ANCHOR = Route(0, "", ())
# A daemon installs routes one by one. Those that follow each other within this time share a journal entry.
_ENTRY_SECONDS = 0.001
_TIMEOUT_IN_STEPS = 5


class DaemonRouters(Routers):
    periodic, give_status, names_anchors = True, False, False

    def __init__(self, daemon: Daemon, wires: MininetWires, world: World, wiring: Wiring) -> None:
        pace = daemon.pace()
        self.settle = pace.settle
        self.timeout = max(self.timeout, _TIMEOUT_IN_STEPS * max(pace.start, pace.notice + pace.step))
        self.periods = pace.period, pace.refresh
        self.slowest_reaction = pace.notice + 2 * pace.step + pace.settle
        self.launched_at = 0.0  # when the latest daemons began to be started
        self.nodes: dict[str, Node] = {}
        self._daemon = daemon
        self._wires = wires
        self._world = world
        self._wiring = wiring
        self._journal: list[JournalEntry] = []
        self._learned: defaultdict[str, dict[str, Route]] = defaultdict(dict)
        self._own: dict[str, set[str]] = {}  # the prefixes of each router that is running
        self._deferred: dict[str, list[Callable[[], None]]] = {}  # for each that is frozen
        self._costs: dict[Port, int] = {}
        self._losses: dict[Port, float] = {}
        self._delays: dict[Port, float] = {}
        self._carrier: dict[Port, bool] = {}
        self._hearing: set[Port] = set()
        self._noticed_at: dict[Port, float] = {}  # by when it has missed a neighbour that fell silent

    def start_all(self) -> None:
        for router in self._wiring.routers:
            self.nodes[router] = Node(router, self._wires, self._world, self._wiring)
        self._daemon.open(list(self.nodes.values()))
        self._start(list(self.nodes.values()))

    def start(self, router: str) -> None:
        self._start([self.nodes[router]])

    def _start(self, nodes: list[Node]) -> None:
        self._collect()
        for node in nodes:
            self._own[node.router] = set(node.prefixes)
            self._costs |= {port: self._daemon.configured_cost(node, port) for port in node.ports}
            self._note(node.router, {}, dict.fromkeys(node.prefixes, _AT_ANCHOR))
        for node in nodes:
            self._follow_links(node.ports)
        self.launched_at = self._wires.now()
        self._daemon.start(nodes)

    def kill(self, router: str) -> None:
        node = self.nodes[router]
        node.stop()
        self._collect()
        del self._own[router]
        self._deferred.pop(router, None)
        self._daemon.killed(node)
        self._follow_links(node.ports)
        self._learned.pop(router, None)

    def set_frozen(self, router: str, frozen: bool) -> None:
        node = self.nodes[router]
        node.set_frozen(frozen)
        if frozen:
            self._deferred[router] = []
            self._await_notice(map(self._wiring.far_end, node.ports))
        else:
            for action in self._deferred.pop(router):
                action()

    def update_port(self, port: Port) -> None:
        node = self.nodes[port.router]
        self._follow_links([port])
        self._when_running(port.router, partial(self._daemon.follow_ports, node))
        if self._costs.get(port) != (cost := self._daemon.configured_cost(node, port)):
            self._costs[port] = cost
            self._when_running(port.router, partial(self._daemon.set_cost, node, port))

    def update_prefix(self, router: str, prefix: str) -> None:
        announced = router in self._world.anchors.get(prefix, ())
        self._when_running(router, partial(self._set_prefix, router, prefix, announced))

    def _set_prefix(self, router: str, prefix: str, announced: bool) -> None:
        if announced != (prefix in self._own[router]):
            self._collect()
            (self._own[router].add if announced else self._own[router].discard)(prefix)
            self._note(router, {}, {prefix: _AT_ANCHOR if announced else self._learned[router].get(prefix)})
            self._daemon.set_prefix(self.nodes[router], prefix, announced)

    def _when_running(self, router: str, action: Callable[[], None]) -> None:
        """A crashed router learns all from the World when it restarts."""
        if router in self._deferred:
            self._deferred[router].append(action)
        elif router in self._own:
            action()

    def _follow_links(self, ports: Iterable[Port]) -> None:
        """Bring both directions of these ports' links into line with the World."""
        for port in [end for each in ports for end in (each, self._wiring.far_end(each))]:
            router, peer = port.router, port.peer
            loss = 1.0 if (router, peer) in self._world.deaf else self._world.link(router, peer).loss
            if loss != self._losses.get(port, 0):
                self._losses[port] = loss
                if self._daemon.reads_raw_frames:
                    losses.misaddress_leaving(self.nodes[peer], self._wiring.far_end(port), loss)
                else:
                    losses.lose_arriving(self.nodes[router], port, loss)
                self._noticed_at.pop(port, None)
                self._await_notice([port] if loss == 1 else [])
            if (delay := self._world.link(router, peer).delay) != self._delays.get(port, 0):
                self._delays[port] = delay
                self._wires.set_delay(port, delay)
            carrier = self._world.has_carrier(router, peer)
            if carrier != self._carrier.get(port, True):
                self._carrier[port] = carrier
                self._daemon.set_carrier(self.nodes[router], port, carrier)
            hears = carrier and loss < 1 and router in self._own
            if hears != (port in self._hearing):
                (self._hearing.add if hears else self._hearing.discard)(port)
                self._note(router, {peer: hears}, {})

    def _await_notice(self, ports: Iterable[Port]) -> None:
        """The routes may be right without these links, and the step must still pay for noticing their loss."""
        self._noticed_at |= dict.fromkeys(ports, self._wires.now() + self._daemon.pace().notice)

    def take_journal(self) -> list[JournalEntry]:
        self._require_alive()
        self._collect()
        journal, self._journal = self._journal, []
        return journal

    def _collect(self) -> None:
        batches: list[tuple[float, str, dict[str, Route | None]]] = []
        for time, router, prefix, route in self._daemon.take_routes():
            learned = self._learned[router]
            if router not in self._own or learned.get(prefix) == route:
                continue
            if route:
                learned[prefix] = route
            else:
                del learned[prefix]
            if prefix not in self._own[router]:
                if not batches or batches[-1][1] != router or time > batches[-1][0] + _ENTRY_SECONDS:
                    batches.append((time, router, {}))
                batches[-1][2][prefix] = route
        self._journal += [
            JournalEntry(time, router, {}, _grouped(routes)) for time, router, routes in batches
        ]

    def _note(self, router: str, neighbours: dict[str, bool], routes: Mapping[str, Route | None]) -> None:
        self._journal.append(JournalEntry(self._wires.now(), router, neighbours, _grouped(routes)))

    def tables(self, routers: Sequence[str]) -> dict[str, list[RouteChange]]:
        return {
            router: _grouped(
                self._daemon.table(self.nodes[router]) | dict.fromkeys(self._own[router], _AT_ANCHOR)
            )
            for router in routers
        }

    def statuses(self, routers: Sequence[str]) -> dict[str, Status]:
        self._require_alive()
        return {}

    def work_left(self) -> list[str]:
        world, now = self._world, self._wires.now()
        unnoticed = [
            f"{port.router} may not have missed {port.peer} yet"
            for port, time in self._noticed_at.items()
            if now < time and self._carrier.get(port, True)
            if port not in self._hearing or port.peer in world.frozen
        ]
        nodes = [self.nodes[router] for router in world.responsive()]
        return unnoticed + [f"{node.router} {why}" for node in nodes for why in self._daemon.busy(node)]

    def classifiers(self) -> list[Classifier]:
        return [self._daemon.classifier()]

    def _require_alive(self) -> None:
        for node in self.nodes.values():
            node.require_alive()

    def close(self) -> None:
        for node in self.nodes.values():
            node.stop()
        self._daemon.close()


def _grouped(routes: Mapping[str, Route | None]) -> list[RouteChange]:
    by_route: dict[Route | None, list[str]] = {}
    for prefix, route in routes.items():
        by_route.setdefault(route, []).append(prefix)
    return list(by_route.items())
