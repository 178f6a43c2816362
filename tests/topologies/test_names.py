import subprocess
import sys
from collections import Counter

import networkx as nx
import pytest

from topologies import TopologyError, att_like, load


@pytest.mark.parametrize(
    ("spec", "routers", "link_count", "diameter"),
    [("line:5", 5, 4, 4), ("ring:6", 6, 6, 3), ("grid:3x4", 12, 17, 5), ("fat-tree:4", 20, 32, 4)],
)
def test_regular_generators(spec, routers, link_count, diameter):
    graph = load(spec).graph
    assert list(graph) == [f"n{index}" for index in range(routers)]
    assert [link for _, _, link in graph.edges(data=True)] == [
        {"cost": 1, "delay": 0.002, "loss": 0}
    ] * link_count
    assert nx.diameter(graph) == diameter


@pytest.mark.parametrize("family", ["waxman", "barabasi-albert"])
def test_random_generators_are_connected_and_follow_their_seed(family):
    drawn = [load(f"{family}:30,seed={seed}") for seed in range(10)]
    assert all(len(topology.graph) == 30 and nx.is_connected(topology.graph) for topology in drawn)
    assert len({topology.digest for topology in drawn}) == 10
    assert load(f"{family}:30").digest == drawn[0].digest


def test_att_like_has_every_figure_of_att():
    graph = load("att-like").graph
    degrees = {1: 117, 2: 9, 3: 9, 4: 3, 5: 1, 6: 2, 7: 1, 8: 1, 9: 1, 12: 4, 13: 3, 15: 1, 22: 1, 29: 1}
    assert Counter(degree for _, degree in graph.degree) == degrees
    assert sum(1 for _ in nx.bridges(graph)) == 117
    assert nx.diameter(graph) == 7
    assert round(nx.average_shortest_path_length(graph), 2) == 3.88
    assert [link for _, _, link in graph.edges(data=True)] == [{"cost": 1, "delay": 0.002, "loss": 0}] * 184


def test_the_generator_reproduces_the_shipped_att_like():
    assert att_like.edge_list(att_like.generate()) + "\n" == att_like.FILE.read_text()


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("zoo:AtMpls", "did you mean 'zoo:AttMpls'"),
        ("Abilene", "did you mean 'zoo:Abilene'"),
        ("rng:9", "did you mean 'ring:9'"),
        ("attlike", "did you mean 'att-like'"),
        ("campus.tx", "did you mean 'campus.txt'"),
        ("zoo:../sndlib/polska", "no such graph"),
        ("grid:3", "write it like grid:3x4"),
        ("ring:5,seed=1", "write it like ring:6"),
        ("ring:2", "needs from 3 to 20,000 routers"),
        ("grid:99999x99999", "needs from 2 to 20,000 routers"),
        ("fat-tree:3", "needs an even number"),
        ("fat-tree:1000", "more than the limit"),
        (".", "Is a directory"),
        ("", "the name is empty"),
        ("a\0b", "no such file"),
    ],
)
def test_refuses(tmp_path, spec, message):
    (tmp_path / "campus.txt").touch()
    with pytest.raises(TopologyError, match=message):
        load(spec, tmp_path)


def test_loading_imports_nothing_heavy():
    program = "import sys, topologies, topologies.layout; topologies.load(); print(*sys.modules)"
    modules = subprocess.run(
        [sys.executable, "-c", program], capture_output=True, text=True, check=True
    ).stdout
    assert {"matplotlib", "numpy", "scipy", "topohub"}.isdisjoint(modules.split())
