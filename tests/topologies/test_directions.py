"""What differs between the two ends of a link: its costs, and Mininet's ports."""

import networkx as nx
import pytest
from mininet.topo import Topo

import topologies
from emulation.model.wiring import Wiring
from topologies.model import cost_out
from topologies.saving import topology_text
from topologies.summary import summarise

UNEVEN = {"ab": 7, "ba": 2, "bc": 3, "cb": 3}
EDGES = "a b 7\nb a 2\nb c 3\n"


def costs(topology):
    graph = topology.graph
    return {a + b: cost_out(a, b, link) for a in graph for b, link in graph[a].items()}


@pytest.mark.parametrize(
    "text",
    [
        EDGES,
        "a b 9\nb a 2\na b 7\nb a 4\nc b 3\n",  # each direction has a dearer parallel link
        "a b 0.7\nb a 0.2\nb c 0.3\n",
        ",a,b,c\na,0,7,0\nb,2,0,3\nc,0,3,0\n",
        "digraph { a -> b [cost=7]; b -> a [cost=2]; b -> c [cost=3] }",
        "[nodes]\na: _\nb: _\nc: _\n[links]\nb:a\nb:c\n[faces]\na:b cost=7\nb:a cost=2\nb:c cost=3\n",
    ],
)
def test_both_costs_are_kept_only_on_request(read, text):
    kept, merged = read(text, asymmetric=True), read(text)
    assert costs(kept) == UNEVEN and costs(merged) == UNEVEN | {"ab": 2}
    assert "on 1 of 2 links: 'a' to 'b' costs 7, and the way back costs 2" in " ".join(kept.notes)
    assert "over cost 7" not in " ".join(kept.notes)
    assert "--asymmetric keeps both" in " ".join(merged.notes)


def test_objects_give_both_costs_too():
    graph = nx.DiGraph([(a, b, {"weight": cost}) for (a, b), cost in UNEVEN.items()])
    topo = Topo()
    a, b, c = map(topo.addHost, "abc")
    topo.addLink(b, a, params1={"cost": 2}, params2={"cost": 7})
    topo.addLink(b, c, cost=3)
    assert [costs(topologies.load(each, asymmetric=True)) for each in (graph, topo)] == [UNEVEN] * 2


def test_each_direction_may_cost_its_own_delay(read):
    topology = read("a b 7ms\nb a 2ms\nb c 3ms\n", asymmetric=True, cost="delay")
    assert costs(topology) == UNEVEN
    assert "took the cheapest or fastest, delay 2 ms, over delay 7 ms" in " ".join(topology.notes)


def test_a_kept_topology_needs_no_flag_again(read):
    kept = read(EDGES, asymmetric=True)
    for again in (read(topology_text(kept)), topologies.load(kept), topologies.load(kept.graph)):
        assert (costs(again), again.digest) == (UNEVEN, kept.digest)
    assert set(costs(topologies.load(kept, cost="hops")).values()) == {1}
    mirrored = read("a b 2\nb a 7\nb c 3\n", asymmetric=True)
    assert len({kept.digest, mirrored.digest, read(EDGES).digest}) == 3
    assert (summarise(kept)["cost"], summarise(kept)["asymmetric_links"]) == ([2, 7], 1)


def test_the_flag_changes_nothing_where_the_directions_are_alike():
    topology = topologies.load("ring:4", asymmetric=True)
    assert topology.digest == topologies.load("ring:4").digest
    assert "the same cost in both directions" in topology.notes[0]


@pytest.mark.parametrize(
    ("attribute", "cause"),
    [
        ('"cost_from": {"a": 1, "c": 2}', "cost_from must give a number for each of the link's two routers"),
        ('"cost_from": {"a": 1, "b": 0}', "cost '0' must be greater than zero"),
        ('"port_at": {"a": 1, "b": "1; two"}', "its ports must be whole numbers"),
    ],
)
def test_bad_values_for_the_ends_are_refused(read, attribute, cause):
    with pytest.raises(topologies.TopologyError, match=f"line 2: {cause}"):
        read(f'{{"links": [\n{{"source": "a", "target": "b", {attribute}}}]}}')


def interfaces(wiring, router):
    return {peer: port.interface for peer, port in wiring.ports[router].items()}


def test_mininets_ports_keep_their_numbers(read):
    topology = topologies.load("linear,3")
    for wiring in (Wiring(topology.graph), Wiring(read(topology_text(topology)).graph)):
        assert interfaces(wiring, "s2") == {"h2": "s2-eth1", "s1": "s2-eth2", "s3": "s2-eth3"}
        wiring.add_link("h1", "s2")
        assert interfaces(wiring, "h1") == {"s1": "h1-eth0", "s2": "h1-eth1"}
        assert wiring.ports["s2"]["h1"].interface == "s2-eth4"
    assert interfaces(Wiring(topologies.load("reversed,2").graph), "s1") == {"h1": "s1-eth2", "h2": "s1-eth1"}


def test_stated_ports_are_kept_unless_they_clash():
    topo = Topo()
    z, a, b = map(topo.addSwitch, "zab")
    topo.addLink(z, a, port1=7, port2=30)
    assert interfaces(Wiring(topologies.load(topo).graph), "a") == {"z": "a-eth30"}
    topo.addLink(z, b, port1=7)
    topology = topologies.load(topo)
    assert interfaces(Wiring(topology.graph), "z") == {"a": "z-eth0", "b": "z-eth1"}
    assert "'z' has two links at port 7" in " ".join(topology.notes)
