import networkx as nx
import pytest

from topologies import TopologyError, load

MININDN = "[nodes]\na: _\nb: _\nc: _\n[links]\na:b delay=10ms\nb:c delay=10ms\na:c delay=100ms\n"
# A quarter of the equator is 10,008 km.
GLOBE = """graph [ node [ id a Longitude 0 Latitude 0 ] node [ id b Longitude 90 Latitude 0 ]
node [ id c Longitude 90 Latitude 0 ] node [ id d ] node [ id e Longitude -45 Latitude 0 ]
edge [ source a target b ] edge [ source b target c ] edge [ source c target d ] edge [ source a target e ] ]"""


def test_delay_as_cost_routes_as_mini_ndn_does(read):
    as_given, by_delay = read(MININDN), read(MININDN, cost="delay")
    assert nx.shortest_path(as_given.graph, "a", "c", "cost") == ["a", "c"]
    assert nx.shortest_path(by_delay.graph, "a", "c", "cost") == ["a", "b", "c"]
    assert "--cost delay" in as_given.notes[0]
    assert by_delay.notes == ("each link's cost is its delay in milliseconds",)


def test_the_fastest_of_parallel_links_is_kept_and_no_delay_costs_least(read, links):
    topology = read("a b 1 9ms\na b 5 2.5ms\nb c 7", cost="delay")
    assert links(topology) == {"a|b": 25, "b|c": 1}
    assert links(read("a b 5\nb c 7", cost="hops")) == {"a|b": 1, "b|c": 1}


def test_longitude_and_latitude_give_kilometres_and_delays(read, links):
    topology = read(GLOBE, cost="distance")
    assert links(topology) == {"a|b": 10_008, "b|c": 1, "c|d": 5004, "a|e": 5004}
    assert "median length to 1 link at routers without coordinates: 'd'" in "\n".join(topology.notes)
    assert links(read(GLOBE, cost="delay"), "delay")["a|b"] == 0.050038


def test_named_graphs_know_whether_they_lie_on_the_earth(links):
    assert links(load("zoo:Abilene", cost="distance"))["Chicago|New York"] == pytest.approx(1146, abs=2)
    assert set(links(load("grid:2x3", cost="distance")).values()) == {1000}


@pytest.mark.parametrize(
    ("cost", "message"),
    [
        ("delay", "needs delays"),
        ("distance", "needs coordinates"),
        ("km", "choose from hops, delay, distance"),
    ],
)
def test_refuses(read, cost, message):
    with pytest.raises(TopologyError, match=message):
        read("a b\nb c", cost=cost)
