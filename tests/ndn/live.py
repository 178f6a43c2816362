"""A small Mininet network with the data plane on, and applications in its nodes."""

import os
import subprocess
from contextlib import ExitStack, closing, contextmanager

import networkx as nx

from emulation.model.events import parse_step
from emulation.model.options import Options
from emulation.namespaces.runtime import ndn_socket
from emulation.network import RunningNetwork
from router.daemon.ndn_client import NdnClient
from tests.support import DNRP


class Live:
    def __init__(self, network, cleanup):
        self.network = network
        self._cleanup = cleanup

    def socket(self, router):
        return str(ndn_socket(self.network.wires.runtime.path, self.network.wiring.index[router]))

    def environment(self, router):
        return {**os.environ, "NDN_CLIENT_TRANSPORT": f"unix://{self.socket(router)}"}

    def client(self, router):
        return self._cleanup.enter_context(closing(NdnClient(self.socket(router))))

    def start(self, router, *command):
        """The process, once it has printed its first line."""
        process = self._cleanup.enter_context(
            subprocess.Popen(
                command,
                env=self.environment(router),
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                text=True,
            )
        )
        self._cleanup.callback(process.kill)
        assert process.stdout.readline()
        return process

    def serve(self, router, prefix):
        return self.start(router, *DNRP, "serve", prefix)

    def step(self, events=""):
        result = self.network.step(parse_step(events) if events else (), events or "check")
        assert not result.problems
        return result

    def ask(self, router, command, **details):
        return self.network.routers.ask([router], command, **details)[router]

    def distance(self, router, prefix):
        return self.ask(router, "routes", prefixes=[prefix])["routes"][prefix]["distance"]


@contextmanager
def live_network(links, folder, delay=0.001, **options):
    """`links` is like "a-b b-c"."""
    graph = nx.Graph()
    graph.add_edges_from((link.split("-") for link in links.split()), cost=1, delay=delay, loss=0.0)
    with (
        RunningNetwork(graph, {}, Options(data_plane=True, **options), folder) as network,
        ExitStack() as cleanup,
    ):
        assert not network.start().problems
        yield Live(network, cleanup)
