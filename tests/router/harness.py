"""Whole Engines joined in memory, on a virtual clock."""

from heapq import heappop, heappush
from itertools import count
from math import inf

import networkx as nx

from router.engine import Engine
from router.link import LinkProperties
from router.settings import PortSettings, Settings

MAC = "02:00:00:00:00:01"


def graph_of(links):
    """`graph_of("a-b b-c:4")`: a cost follows a colon, and is 1 otherwise."""
    graph = nx.Graph()
    for word in links.split():
        ends, _, cost = word.partition(":")
        graph.add_edge(*ends.split("-"), cost=int(cost or 1))
    return graph


class Network:
    def __init__(self, links, link=None, overrides=None, **settings):
        """`link` holds every port's settings; `overrides` holds settings for single routers."""
        self.graph = graph_of(links) if isinstance(links, str) else links
        self.now = 0.0
        self.engines = {}
        self.wire = []  # (time, sender, receiver, bytes) of every frame sent
        self.neighbour_log = []  # (router, neighbour, is up) at the end of each batch
        self.log = []
        self.loses = lambda sender, receiver, data: False
        self._link = {"delay": 0.001, **(link or {})}
        self._mtu = self._link.pop("mtu", PortSettings.mtu)
        self._settings = {name: {**settings, **(overrides or {}).get(name, {})} for name in self.graph}
        self._peers = {name: sorted(self.graph[name]) for name in self.graph}
        self._travelling = []
        self._order = count()
        self._boots = count(1)
        for name in self.graph:
            self._boot(name)
        for name in self.graph:
            self.flush(name)

    def __getitem__(self, name):
        return self.engines[name]

    def _boot(self, name):
        ports = tuple(
            PortSettings(
                f"to-{peer}", MAC, self.graph[name][peer]["cost"], self._mtu, LinkProperties(**self._link)
            )
            for peer in self._peers[name]
        )
        self.engines[name] = Engine(Settings(name, ports, next(self._boots), **self._settings[name]))
        for port in range(len(ports)):
            self[name].set_carrier(port, True, self.now)

    def restart(self, name):
        """So quickly that no neighbour loses carrier."""
        self._boot(name)
        self.flush(name)

    def port(self, name, peer):
        return self._peers[name].index(peer)

    def set_carrier(self, a, b, carrier):
        for name, peer in ((a, b), (b, a)):
            self[name].set_carrier(self.port(name, peer), carrier, self.now)
            self.flush(name)

    def announce(self, name, *prefixes, to_all=False):
        self[name].announce(list(prefixes), to_all)
        self.flush(name)

    def withdraw(self, name, *prefixes):
        self[name].withdraw(list(prefixes))
        self.flush(name)

    def inject(self, sender, receiver, data):
        self[receiver].receive(self.port(receiver, sender), data, self.now)
        self.flush(receiver)

    def flush(self, name):
        batch = self[name].flush(self.now)
        self.log += batch.log
        self.neighbour_log += [(name, peer, up) for peer, up in batch.neighbours.items()]
        for frame in batch.frames:
            peer = self._peers[name][frame.port]
            self[name].sent(frame)
            self.wire.append((self.now, name, peer, frame.data))
            if not self.loses(name, peer, frame.data):
                port = self.port(peer, name)
                for delay in self[peer].impairments[port].delays():
                    heappush(self._travelling, (self.now + delay, next(self._order), peer, port, frame.data))

    def run(self, seconds):
        end = self.now + seconds
        for _ in range(1_000_000):
            arrival = self._travelling[0][0] if self._travelling else inf
            moment = min(arrival, *(engine.next_timer for engine in self.engines.values()))
            if moment > end:
                self.now = end
                return self
            self.now = max(self.now, moment)
            woken = {name: None for name, engine in self.engines.items() if engine.next_timer <= self.now}
            while self._travelling and self._travelling[0][0] <= self.now:
                _, _, name, port, data = heappop(self._travelling)
                self[name].receive(port, data, self.now)
                woken[name] = None
            for name in woken:
                self.flush(name)
        raise AssertionError("the routers spin without time passing")

    def table(self, name):
        return {prefix: route for route, prefixes in self[name].protocol.routes() for prefix in prefixes}

    def distances(self, prefix):
        routes = {name: engine.protocol.route(prefix) for name, engine in self.engines.items()}
        return {name: route.distance for name, route in routes.items() if route}

    def frames(self, sender, receiver):
        return [data for _, a, b, data in self.wire if (a, b) == (sender, receiver)]


def sample_traffic():
    """Real frames of every type, flag and record kind."""
    frames = []
    many = [f"/video/episode/{number}" for number in range(150)]
    for protocol, key in (("dnrp", b""), ("dnrp-lean", b""), ("ils-lean", b""), ("ils", b"sixteen byte key")):
        net = Network("a-Zürich Zürich-c", {"loss": 0.1, "reorder": 0.3}, protocol=protocol, key=key, hello=0)
        net.announce("a", *many)
        for name in "ac":
            net.announce(name, "/all", to_all="dnrp" in protocol)
        net.run(5).withdraw("a", "/all", many[0])
        frames += [data for *_, data in net.run(5).wire]
    refreshing = Network("a-b", protocol="ils:refresh=1", hello=0)
    return frames + [data for *_, data in refreshing.run(1.5).wire]
