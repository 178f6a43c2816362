from contextlib import contextmanager

import pytest

import topologies
from emulation.network import Network
from emulation.options import Options


@pytest.fixture
def running(tmp_path):
    @contextmanager
    def start(topology, prefixes, **options):
        graph = topologies.load(topology).graph
        with Network(graph, prefixes, Options(capture=True, **options), tmp_path) as network:
            network.results = [network.start()]
            assert network.results[0].problems == []
            yield network

    return start
