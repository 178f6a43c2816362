"""Routing protocols joined by reliable queues, with a seeded choice of what happens next."""

from collections import deque
from itertools import count
from random import Random

import networkx as nx

from router.dnrp.protocol import Dnrp
from tests.router.harness import graph_of


class LoopFound(AssertionError):
    pass


class NeverQuiet(AssertionError):
    pass


class Mesh:
    """`graph` and `anchors` are the truth. A router hears of a link event through that link's queue,
    so each end notices in its own time, and loses what was sent to it in an epoch that has ended."""

    def __init__(self, links, protocol=Dnrp, seed=0, batching=0.0):
        """`batching` is the chance that a router takes one more input before it flushes."""
        graph = graph_of(links) if isinstance(links, str) else links
        self.random = Random(seed)
        self.graph = nx.empty_graph(sorted(graph))
        self.anchors = {}  # prefix -> {router: whether it asks for the tree}
        self.routers = {name: protocol(name, 1) for name in self.graph}
        self.tables = {name: {} for name in self.graph}  # built only from the changes that flushes report
        self.sent = []  # (sender, receiver, message)
        self._batching = batching
        self._queues = {}  # (sender, receiver) -> deque of (what, epoch, detail)
        self._epochs = {}  # (router, neighbour) -> the epoch in which the router has it up
        self._next_epoch = count(1)
        for a, b, cost in graph.edges(data="cost", default=1):
            self.link_up(a, b, cost)
        self.settle()

    def link_up(self, a, b, cost=1):
        self.graph.add_edge(a, b, cost=cost)
        self._tell_ends(a, b, ("up", next(self._next_epoch), cost))

    def link_down(self, a, b):
        self.graph.remove_edge(a, b)
        for end in ((a, b), (b, a)):
            queue = self._queues[end]
            while queue and queue[-1][0] == "message" and self.random.random() < 0.7:
                queue.pop()
        self._tell_ends(a, b, ("down", 0, None))

    def set_cost(self, a, b, cost):
        self.graph[a][b]["cost"] = cost
        self._tell_ends(a, b, ("cost", 0, cost))

    def announce(self, name, *prefixes, to_all=False):
        new = [prefix for prefix in prefixes if name not in self.anchors.setdefault(prefix, {})]
        for prefix in prefixes:
            self.anchors[prefix][name] = to_all
        self.routers[name].announce(new)
        self.routers[name].set_tree_anchor(list(prefixes), to_all)
        self._flush(name)

    def withdraw(self, name, *prefixes):
        for prefix in prefixes:
            del self.anchors[prefix][name]
        self.routers[name].set_tree_anchor(list(prefixes), False)
        self.routers[name].withdraw(list(prefixes))
        self._flush(name)

    def restart(self, name, boot):
        """It comes back with no prefixes, while its neighbours may still take its old life for up."""
        links = list(self.graph.edges(name, data="cost"))
        for _, peer, _ in links:
            self.link_down(name, peer)
        for peer in self.graph:
            self._queues.pop((peer, name), None)
            self._epochs.pop((name, peer), None)
        for anchors in self.anchors.values():
            anchors.pop(name, None)
        self.routers[name], self.tables[name] = type(self.routers[name])(name, boot), {}
        for _, peer, cost in links:
            self.link_up(name, peer, cost)

    def deliver(self, sender, receiver):
        """One input from this queue, then a flush."""
        self._take(sender, receiver)
        self._flush(receiver)

    def step(self):
        if not (ready := self._ready()):
            return False
        sender, receiver = self.random.choice(ready)
        self._take(sender, receiver)
        while self.random.random() < self._batching and (ready := self._ready(receiver)):
            self._take(*self.random.choice(ready))
        self._flush(receiver)
        return True

    def settle(self):
        if all(self.step() for _ in range(200 * len(self.graph) ** 2)):
            raise NeverQuiet
        return self

    def _tell_ends(self, a, b, event):
        for end in ((a, b), (b, a)):
            self._queues.setdefault(end, deque()).append(event)

    def _ready(self, only=None):
        return [
            (sender, receiver)
            for (sender, receiver), queue in self._queues.items()
            if queue and only in (None, receiver) and not self._is_held(sender, receiver, queue[0])
        ]

    def _is_held(self, sender, receiver, event):
        """The handshake: an end comes up only after the other end has left every older epoch."""
        what, epoch, _ = event
        return what == "up" and self._epochs.get((sender, receiver), epoch) < epoch

    def _take(self, sender, receiver):
        what, epoch, detail = self._queues[sender, receiver].popleft()
        router = self.routers[receiver]
        if what == "up":
            self._epochs[receiver, sender] = epoch
            router.neighbour_up(sender, detail)
        elif what == "down":
            del self._epochs[receiver, sender]
            router.neighbour_down(sender)
        elif what == "cost":
            router.cost_changed(sender, detail)
        elif self._epochs.get((receiver, sender)) == epoch:
            router.receive(sender, detail)

    def _flush(self, name):
        router, table = self.routers[name], self.tables[name]
        messages, changes = router.flush()
        for peer, message in messages.items():
            self.sent.append((name, peer, message))
            self._queues.setdefault((name, peer), deque()).append(
                ("message", self._epochs[name, peer], message)
            )
        for route, prefixes in changes:
            for prefix in prefixes:
                table[prefix] = route
            if route and router.loop_free:
                for prefix in prefixes:
                    self._check_no_loop(prefix, [name], set())

    def _check_no_loop(self, prefix, path, seen):
        route = self.tables[path[-1]].get(prefix)
        for hop in route.next_hops if route else ():
            if self._epochs[path[-1], hop] == self._epochs.get((hop, path[-1])) and hop not in seen:
                if hop == path[0]:
                    raise LoopFound(" -> ".join([*path, hop]))
                seen.add(hop)
                self._check_no_loop(prefix, [*path, hop], seen)


def random_mesh(seed, protocol=Dnrp, largest=8):
    random = Random(seed)
    size = random.randint(3, largest)
    graph = nx.relabel_nodes(nx.gnm_random_graph(size, random.randint(size - 1, 2 * size), seed), str)
    for a, b in graph.edges:
        graph[a][b]["cost"] = random.choice([1, 1, 2, 5])
    return Mesh(graph, protocol, seed, batching=random.choice([0, 0.5, 0.9]))


def disturb(mesh, prefixes, changes=4, trees=False):
    """Random changes, a few steps apart, so that their effects overlap."""
    random = mesh.random
    for _ in range(changes):
        a, b = random.sample(list(mesh.graph), 2)
        some = random.sample(prefixes, random.randint(1, len(prefixes)))
        local = [prefix for prefix in some if a in mesh.anchors.get(prefix, ())]
        roll = random.random()
        if roll < 0.4 and local:
            mesh.withdraw(a, *local)
        elif roll < 0.2:
            mesh.announce(a, *some, to_all=trees and random.random() < 0.7)
        elif roll < 0.6 and mesh.graph.edges:
            mesh.link_down(*random.choice(list(mesh.graph.edges)))
        elif mesh.graph.has_edge(a, b):
            mesh.set_cost(a, b, random.randint(1, 9))
        else:
            mesh.link_up(a, b, random.randint(1, 3))
        for _ in range(random.randrange(8)):
            mesh.step()
