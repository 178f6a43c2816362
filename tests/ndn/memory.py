"""Forwarders on real Engines, joined in memory. NDN packets cross a link in no time, as bytes."""

from collections import defaultdict, deque
from functools import partial
from itertools import count

from ndn.app_support.nfd_mgmt import make_command, parse_response
from ndn.encoding import InterestParam, MetaInfo, make_data, make_interest
from ndn.security import DigestSha256Signer

from router.ndn import link
from router.ndn.forwarder import Forwarder
from router.ndn.packets import ALL_ANCHORS, Data, Interest, Nack, name_uri, parse_packet
from tests.router.harness import Network

PRODUCER, CONSUMER = 1, 2
_nonces = count(1)


def interest(name, to_all=False, **fields):
    fields = {"nonce": next(_nonces), "forwarding_hint": [ALL_ANCHORS] if to_all else [], **fields}
    return parse_packet(bytes(make_interest(name, InterestParam(**fields))))


def data(name, content=b"", freshness=None):
    meta = MetaInfo(freshness_period=freshness)
    return parse_packet(bytes(make_data(name, meta, content, signer=DigestSha256Signer())))


def describe(packet):
    if isinstance(packet, Nack):
        return f"nack {packet.reason}"
    return f"{'data' if isinstance(packet, Data) else 'interest'} {name_uri(packet.name)}"


class Plane:
    def __init__(self, links, **settings):
        self.net = Network(links, **settings).run(2)
        self.routers = {
            name: Forwarder(self.net[name], partial(self._announce, name)) for name in self.net.graph
        }
        self.hops = []  # (sender, receiver) of every Interest
        self.silent = set()
        self._received = defaultdict(list)
        self.net.neighbour_log.clear()
        self.net.loses = lambda a, b, _: frozenset((a, b)) in self.silent

    def __getitem__(self, name):
        return self.routers[name]

    def _announce(self, name, prefix, registered):
        self.net[name].set_registered(prefix, registered)
        self.net.flush(name)

    def command(self, router, verb, face=PRODUCER, **parameters):
        self.send(router, interest(make_command("rib", verb, **parameters)), face)
        return parse_response(self._received[router, face].pop().content)["status_code"]

    def produce(self, prefix, *routers):
        for router in routers:
            assert self.command(router, "register", name=prefix) == 200
        return self.run(1)

    def send(self, router, packet, face=CONSUMER):
        self[router].receive(face, packet, self.net.now)
        self._carry()

    def take(self, router, face=CONSUMER):
        return self._received.pop((router, face), [])

    def heard(self, router, face=CONSUMER):
        return [describe(packet) for packet in self.take(router, face)]

    def run(self, seconds, steps=10):
        for _ in range(steps):
            self.net.run(seconds / steps)
            changes, self.net.neighbour_log = self.net.neighbour_log, []
            for name, neighbour, _ in changes:
                self[name].face_lost(neighbour, self.net.now)
            for name, forwarder in self.routers.items():
                forwarder.expire(self.net.now)
                self.net.flush(name)
            self._carry()
        return self

    def _carry(self):
        busy = deque(self.routers)
        while busy:
            name = busy.popleft()
            for face, packet in self[name].take_output():
                if isinstance(face, int):
                    self._received[name, face].append(packet)
                    continue
                if isinstance(packet, Interest):
                    self.hops.append((name, face))
                if frozenset((name, face)) not in self.silent:
                    self[face].receive(name, link.decode(link.encode(packet)), self.net.now)
                    busy.append(face)
