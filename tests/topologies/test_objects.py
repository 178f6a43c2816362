from pathlib import Path

import networkx as nx
import pytest
from mininet.topo import LinearTopo, Topo

from topologies import TopologyError, load
from topologies.saving import topology_text

CUSTOM = """from mininet.topo import Topo

class Pair(Topo):
    def build(self, bw=1, name="s1"):
        self.addLink(self.addHost("h1", cache=7), self.addSwitch(name), bw=bw, delay="5ms", loss=2, max_queue_size=9)

topos = {"pair": Pair, "broken": lambda: 1 / 0, "text": lambda: "ring:4"}
"""


def test_a_path_is_never_a_name(tmp_path, links):
    (tmp_path / "att").write_text("a b 3")
    assert links(load(Path("att"), tmp_path)) == {"a|b": 3}


def test_a_loaded_topology_its_graph_and_its_saved_text_load_unchanged(read):
    topology = read(
        "[nodes]\na: cache=0 position=1,2\nb:\n[links]\na:b delay=2s bw=1.5 loss=1 jitter=3us cost=4 queue=7"
    )
    assert load(topology).notes == topology.notes
    for again in load(topology), load(topology.graph), read(topology_text(topology)):
        assert nx.utils.graphs_equal(again.graph, topology.graph)
        assert again.digest == topology.digest


def test_a_networkx_graph_goes_through_the_rules():
    graph = nx.MultiDiGraph(
        [(1, (0, 1), {"weight": 0.5, "delay": "3ms"}), ((0, 1), 1, {"weight": 2}), (1, 1)]
    )
    graph.nodes[1]["label"] = "other"
    topology = load(graph)
    assert list(topology.graph.edges(data=True)) == [("1", "(0,1)", {"cost": 5, "delay": 0.003, "loss": 0})]
    assert "dropped 1 self-loop, at '1'" in topology.notes


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (nx.Graph([("a", "b", {"bw": 10})]), "link 'a - b': bandwidth '10bit' must be from 1kbit"),
        (nx.Graph([("a", "b", {"cost": 0})]), "link 'a - b': cost '0' must be greater"),
        (nx.Graph([(1, "1")]), "router '1' is declared twice"),
        (nx.Graph(), "holds no routers"),
        (LinearTopo, "an instance of Mininet's Topo"),
        (7, "a topology is a name"),
    ],
)
def test_refuses(source, message):
    with pytest.raises(TopologyError, match=message):
        load(source)


def test_a_topo_keeps_mininets_units():
    topo = Topo()
    topo.addLink(topo.addHost("h1", ip="10.0.0.1"), topo.addHost("h2"), delay=500, loss=0.5, use_htb=True)
    topology = load(topo)
    assert topology.graph.edges["h1", "h2"] == {
        "cost": 1,
        "delay": 0.0005,
        "loss": 0.005,
        "port_at": {"h1": 0, "h2": 0},
    }
    for word in ("microseconds", "'use_htb'", "'ip'"):
        assert word in "\n".join(topology.notes)


def test_custom_names_one_of_the_files_topos(tmp_path):
    (tmp_path / "my.py").write_text(CUSTOM)
    topology = load("pair,10,name=s9", custom=tmp_path / "my.py")
    assert topology.name == "pair,10,name=s9"
    assert topology.graph.edges["h1", "s9"] == {
        "port_at": {"h1": 0, "s9": 1},
        "cost": 1,
        "delay": 0.005,
        "loss": 0.02,
        "bw": 10**7,
        "queue": 9,
    }
    assert topology.graph.nodes["h1"] == {"cache": 7}


@pytest.mark.parametrize(
    ("text", "spec", "message"),
    [
        (CUSTOM, None, "has several topos; name one as the topology: pair, broken"),
        (CUSTOM, "piar", "has no topology 'piar'; did you mean 'pair'"),
        (CUSTOM, "broken", "line 7: ZeroDivisionError"),
        (CUSTOM, "pair,size=3", "TypeError: .* 'size'"),
        (CUSTOM, "text", "an instance of Mininet's Topo"),
        ("x = 1\nprint 'old'", "a", "line 2: SyntaxError"),
        ("x = 1", "a", "defines no topos"),
    ],
)
def test_a_bad_custom_file_fails_in_one_line(tmp_path, text, spec, message):
    (tmp_path / "my.py").write_text(text)
    with pytest.raises(TopologyError, match=f"my.py[,:] .*{message}"):
        load(spec, custom=tmp_path / "my.py")


def test_a_python_file_named_as_the_topology_is_not_run(read, tmp_path):
    with pytest.raises(TopologyError, match="Python script"):
        read(f"from mininet.topo import Topo\nopen({str(tmp_path / 'ran')!r}, 'w')\n")
    assert not (tmp_path / "ran").exists()
