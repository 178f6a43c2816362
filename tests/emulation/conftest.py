from contextlib import contextmanager

import pytest

import topologies
from emulation.model.link_properties import from_flags
from emulation.model.options import Options
from emulation.network import RunningNetwork
from experiments.planning.parameters import read_value
from router.link import LinkProperties


@pytest.fixture
def running(tmp_path):
    @contextmanager
    def start(topology, prefixes, **options):
        graph = topologies.load(topology).graph
        links = from_flags(
            {name: read_value(name, options.pop(name)) for name in LinkProperties._fields if name in options}
        )
        with RunningNetwork(
            graph, prefixes, Options(capture=True, links=links, **options), tmp_path
        ) as network:
            network.results = [network.start()]
            assert network.results[0].problems == []
            yield network

    return start
