import json
import pickle

import pytest

from topologies import TopologyError
from topologies.limits import MAX_COST, MAX_ROUTERS


def test_parallel_links_keep_the_cheapest_and_self_loops_go(read):
    topology = read("a b 5 1ms\nb a 2 9ms\na b 2 4ms\nc c 1\n")
    assert list(topology.graph.edges(data=True)) == [("a", "b", {"cost": 2, "delay": 0.004, "loss": 0.0})]
    assert list(topology.graph) == ["a", "b", "c"]
    notes = "\n".join(topology.notes)
    for said in (
        "dropped 1 self-loop",
        "merged 2 parallel",
        "cheapest",
        "2 components",
        "without links: 'c'",
    ):
        assert said in notes


def test_repeated_and_missing_labels_give_distinct_names(read):
    nodes = [{"id": 1, "label": "x"}, {"id": 2, "label": "x"}, {"id": 3, "label": "x_1"}, {"id": 4}]
    topology = read(json.dumps({"nodes": nodes, "links": []}))
    assert list(topology.graph) == ["4", "x_1", "x_1_1", "x_2"]


@pytest.mark.parametrize(
    ("costs", "expected"),
    [
        (["2.0", "30"], [2, 30]),
        (["0.1", "0.25", ""], [10, 25, 100]),
        (["1e-9", "2e-9", "1000"], [1, 2, 10_000_000]),
        (["0.3", "0.30000000000000004", "1"], [3_000_000, 3_000_001, 10_000_000]),
        (["0.5", str(MAX_COST)], [1, MAX_COST]),
    ],
)
def test_fractional_costs_keep_their_order(read, costs, expected):
    graph = read("".join(f"hub r{index} {cost}\n" for index, cost in enumerate(costs))).graph
    assert [link["cost"] for link in graph["hub"].values()] == expected


def test_digest_and_order_follow_the_graph_not_the_file(read):
    one, other = read("r10 r2 3\nr2 r1\n"), read("from,to,cost\nr1,r2,1\nr2,r10,3.0\n")
    assert one.digest == other.digest
    assert list(one.graph.edges) == list(other.graph.edges) == [("r1", "r2"), ("r2", "r10")]
    changed = ["r10 r2 4\nr2 r1\n", "r10 r2 3 1ms\nr2 r1\n", "r10 r2 3 1%\nr2 r1\n", "r10 r2 3\nr2 r0\n"]
    assert len({one.digest, *(read(text).digest for text in changed)}) == 5


def test_survives_pickling(read, links):
    assert links(pickle.loads(pickle.dumps(read("a b 3")))) == {"a|b": 3}


def test_too_many_routers(read):
    with pytest.raises(TopologyError, match=f"line {MAX_ROUTERS}: more than the limit of 20,000"):
        read("".join(f"hub b{index}\n" for index in range(MAX_ROUTERS)))


def test_a_huge_nested_file_is_refused_before_it_is_parsed(read):
    never_closed = "graph [\n" + "node [\n" * (MAX_ROUTERS + 1)
    with pytest.raises(TopologyError, match=f"line {MAX_ROUTERS + 2}: more than the limit of 20,000 routers"):
        read(never_closed)
