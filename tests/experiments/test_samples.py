"""Published topologies converge to right routes."""

import os
from pathlib import Path

import pytest

import topologies
from emulation.model.options import Options
from emulation.network import RunningNetwork
from experiments.workloads.placement import AnchorDraw
from topologies import hub

ONE_OF_EACH_FORMAT = [
    "graphml/DeutscheTelekom.graphml",
    "gml/AttMpls.gml",
    "minindn/binary_tree_3_bw30_loss0.5.conf",
    "ndnsim/topo-abilene.txt",
    "rocketfuel/3967.latencies.intra",
    "sndlib/polska.txt",
    "sndlib/germany50.xml",
    "brite/brite-bottomup.brite",
    "json/geant.json",
]


def problems(spec, backend, folder):
    topology = topologies.load(spec)
    prefixes = AnchorDraw(topology, min(3, len(topology.graph)), 3, 2, 1).prefixes
    with RunningNetwork(topology.graph, prefixes, Options(backend=backend), folder) as network:
        return network.start().problems + network.audit()


def test_every_zoo_graph_in_the_simulator(tmp_path):
    names = list(hub.files("zoo"))
    assert len(names) > 200
    assert {name: found for name in names if (found := problems(f"zoo:{name}", "sim", tmp_path))} == {}


@pytest.mark.mininet
@pytest.mark.skipif(
    "DNRP_TOPOLOGY_PATH" not in os.environ, reason="DNRP_TOPOLOGY_PATH names no sample folder"
)
@pytest.mark.parametrize("sample", ONE_OF_EACH_FORMAT)
def test_a_sample_of_each_format_on_mininet(tmp_path, sample):
    paths = [Path(folder, "samples", sample) for folder in os.environ["DNRP_TOPOLOGY_PATH"].split(os.pathsep)]
    path = next((path for path in paths if path.exists()), None)
    if path is None:
        pytest.skip(f"no folder of DNRP_TOPOLOGY_PATH holds samples/{sample}")
    assert problems(str(path), "mininet", tmp_path) == []
