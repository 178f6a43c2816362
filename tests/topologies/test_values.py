import pytest

from dnrp_common.errors import Fault
from topologies import TopologyError, load, values
from topologies.saving import topology_text

PLAIN = {"cost": 1, "delay": 0, "loss": 0}


@pytest.mark.parametrize(
    ("text", "bits"),
    [
        ("10mbit", 10**7),
        ("1.5 Mbps", 1_500_000),
        ("10mbps", 10**7),
        ("1MBps", 8 * 10**6),
        ("2Kib/s", 2048),
        ("1Gbit/s", 10**9),
        ("10G", 10**10),
        ("60550956bps", 60_550_956),
        ("0.5", 500_000),
        ("0", 0),
    ],
)
def test_bandwidths(text, bits):
    assert values.bandwidth(text) == bits
    assert values.bandwidth(values.bandwidth_text(bits)) == bits


@pytest.mark.parametrize("text", ["10MB", "5ms", "-1mbit", "10bit", "1e9", "fast", "1,000mbit", ""])
def test_bad_bandwidths(text):
    with pytest.raises(Fault, match="bandwidth"):
        values.bandwidth(text)


def _gml(attributes):
    return f"graph [ node [ id a ] node [ id b ] edge [ source a target b {attributes} ] ]"


@pytest.mark.parametrize(
    ("text", "expected", "note"),
    [
        (
            "[nodes]\na:\nb:\n[links]\na:b bw=1 queue=50 jitter=2ms",
            {"bw": 10**6, "queue": 50, "jitter": 0.002},
            "1mbit",
        ),
        ("[nodes]\na:\nb:\n[links]\na:b max_queue_size=5 dealy=1ms", {"queue": 5}, "did you mean 'delay'"),
        ("link\na b 1Mbps 1 0s ns3::RedQueue,MeanPktSize=100", {"bw": 10**6}, "queue classes"),
        ("link\na b 64000 1 0s ns3::DropTailQueue,MaxSize=30p", {"bw": 64_000, "queue": 30}, "64kbit"),
        (
            "from,to,Bandwidth (kbit/s),Queue,Jitter (us)\na,b,64,9,5",
            {"bw": 64_000, "queue": 9, "jitter": 5e-6},
            "64k",
        ),
        ("from,to,bw\na,b,10", {"bw": 10**7}, "taken as Mbit/s"),
        ("from,to,bw\na,b,1000000000", {}, "ignored 'bw' where it has no unit"),
        ("from,to,capacity\na,b,10", {}, "ignored 'capacity' where it has no unit"),
        ("a b 10Mbps", {"bw": 10**7}, "limited 1 of 1 link"),
        ("a b bw=1mbit\nb a bw=2mbit", {"bw": 2 * 10**6}, "merged"),
        (_gml('LinkSpeed "10" LinkSpeedUnits "G" LinkSpeedRaw 10000000000.0'), {"bw": 10**10}, "10gbit"),
        (_gml('bandwidth "OC-192" queue "RED"'), {}, "no link a bw: on line 1, bandwidth 'OC-192' is not"),
    ],
)
def test_a_rate_is_honoured_where_its_unit_is_known(read, text, expected, note):
    topology = read(text)
    assert topology.graph.edges["a", "b"] == PLAIN | expected
    assert note in "\n".join(topology.notes)


@pytest.mark.parametrize(
    "text",
    [
        "[nodes]\na: _ radius=2.5e-1 angle=1.5,-2 tier=3 zip=007 core=False name=x\nb: _\n[links]\na:b",
        'graph { a [radius=0.25, angle="1.5, -2", tier=3, zip="007", core=false]; a -- b }',
        '{"nodes": [{"id": "a", "radius": 0.25, "angle": [1.5, -2], "tier": 3, "zip": "007", "core": false,'
        ' "deep": {"a": 1}, "none": null}, {"id": "b"}], "links": [{"source": "a", "target": "b"}]}',
    ],
)
def test_a_routers_attributes_are_typed_and_saved(read, text):
    expected = {"angle": (1.5, -2), "core": False, "radius": 0.25, "tier": 3, "zip": "007"}
    topology = read(text)
    for again in (topology, read(topology_text(topology)), load(topology.graph)):
        assert repr(dict(again.graph.nodes(data=True))) == repr({"a": expected, "b": {}})


def test_a_content_store_is_read_and_other_router_options_are_named(read):
    topology = read("[nodes]\nann: _ cache=5 cpu=0.5\nbob: cache=0\ncat: _\n[links]\nann:cat\ncat:bob")
    assert dict(topology.graph.nodes(data=True)) == {
        "ann": {"cache": 5, "cpu": 0.5},
        "bob": {"cache": 0},
        "cat": {},
    }
    assert "the router options 'cpu' have no effect" in topology.notes[-1]
    with pytest.raises(TopologyError, match="line 2: cache '-1' must be a whole number"):
        read("[nodes]\nann: cache=-1\n[links]\n")


def test_only_graphs_with_the_optional_values_change_their_digest(read):
    assert load("ring:4").digest == "8a506010c4c6d4b8338310b7fa7688ebf3f9946f3bcf419c6a96883de2493d1f"
    variants = [("", ""), ("cache=0", ""), ("", "bw=1"), ("", "bw=2"), ("", "queue=1"), ("", "jitter=1ms")]
    digests = [read(f"[nodes]\na: {node}\nb:\n[links]\na:b {link}").digest for node, link in variants]
    assert len(set(digests)) == len(variants)
    assert read("a b bw=0 queue=0").digest == digests[0]


def test_att_by_name_keeps_unlimited_links(samples):
    assert load("att").digest == "341c6808919de3dd8fbe378c21dc90b08821e7ec80d87fb9692d38ea331e6fb5"
    by_path = load(samples / "edgelist" / "att-154.txt").graph
    assert {(link["bw"], link["queue"]) for _, _, link in by_path.edges(data=True)} == {(10**6, 250)}
