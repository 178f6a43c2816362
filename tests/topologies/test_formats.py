import csv
import json

import networkx as nx
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from topologies import TopologyError, hub, load

GML = """Creator "test"
graph [
  node [ id 0 label "K&#246;ln" Longitude 7.0 Latitude 51.0 ]
  node [ id 1 label "R&regional" graphics [ x 1 y 2 ] ]
  edge [ source 0 target 1 weight 4 delay "3ms" ]
  edge [ source 1 target 0 weight 9 ]
]"""
GRAPHML = """<?xml version="1.0" encoding="UTF-8"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="l" for="node" attr.name="label"/><key id="x" attr.name="x"/><key id="y" attr.name="y"/>
<key id="c" for="edge" attr.name="cost"><default>4</default></key><key id="d" attr.name="delay_ms"/>
<graph><node id="0"><data key="l">Köln</data><data key="x">7</data><data key="y">51</data></node>
<node id="b"/>
<edge source="0" target="b"><data key="d">3</data></edge>
</graph></graphml>"""
JSON = """{"nodes": [{"id": 0, "name": "Köln", "pos": [7, 51]}, {"id": "b", "x{": "}"}],
"links": [
{"source": 0, "target": "b", "more": {}, "cost": 4, "delay": "3ms"}]}"""
MININDN = """; lab
[nodes]
Köln: _ position=7,51,0
[switches]
b:_
[links]
Köln:b delay=3ms cost=4 loss=0.5 bw=10"""
NDNSIM = """router
Köln NA 51 7
b
link
Köln b 1Mbps 4 3000us 20 ns3::RateErrorModel,ErrorUnit=ERROR_UNIT_PACKET,ErrorRate=0.005"""
SNDLIB = """?SNDlib native format; type: network; version: 1.0
NODES (
  Köln ( 7.00 51.00 )
  b
)
LINKS (
  L1 ( Köln b ) 0.00 0.00 4.00 9.00 ( 1.00 2.00 )
)
DEMANDS (
  D1 ( Köln z ) 1 5.00 UNLIMITED
)"""
SNDLIB_XML = """<network xmlns="http://sndlib.zib.de/network"><networkStructure>
<nodes><node id="Köln"><coordinates><x>7</x><y>51</y></coordinates></node><node id="b"/></nodes>
<links><link><source>Köln</source><target>b</target><routingCost>4</routingCost></link></links>
</networkStructure><demands><demand><source>b</source><target>z</target></demand></demands></network>"""
BRITE = """Topology: ( 2 Nodes, 1 Edges )
Nodes: ( 2 )
0 7 51 1 1 -1 RT_NODE
1 2 3 1 1 -1 RT_NODE
Edges: ( 1 )
0 0 1 900.0 3.0 10.0 -1 -1 E_RT U"""
CCH = "1 @Ely,+UK + bb\t(1) &1 -> <2> {-9} =a.example r0\n2 @? (1) -> <1> =b.example! r1\n-9 =c.example r1\n"
DOT = """// lab
graph G {
  graph [rankdir=LR]
  a [label="Köln", pos="7,51!"]
  a -- b [cost=4, delay="3ms", color=red]
}"""
REPETITA = """NODES 2
label x y
Köln 7 51
b 2 3

EDGES 2
label src dest weight bw delay
e0 0 1 4 1000 3000
e1 1 0 4 1000 3000"""

# The first router, its position, and the one link's cost, delay and loss.
FILES = {
    "gml": (GML, "Köln", (7, 51), 4, 0.003, 0),
    "graphml": (GRAPHML, "Köln", (7, 51), 4, 0.003, 0),
    "json-links": (JSON, "Köln", (7, 51), 4, 0.003, 0),
    "json-edges": (JSON.replace("links", "edges"), "Köln", (7, 51), 4, 0.003, 0),
    "minindn": (MININDN, "Köln", (7, 51), 4, 0.003, 0.005),
    "ndnsim": (NDNSIM, "Köln", (7, 51), 4, 0.003, 0.005),
    "sndlib": (SNDLIB, "Köln", (7, 51), 4, 0, 0),
    "sndlib-no-cost": (SNDLIB.replace("4.00", "0.00"), "Köln", (7, 51), 1, 0, 0),
    "sndlib-xml": (SNDLIB_XML, "Köln", (7, 51), 4, 0, 0),
    "brite": (BRITE, "0", (7, 51), 1, 0.003, 0),
    "dot": (DOT, "Köln", (7, 51), 4, 0.003, 0),
    "repetita": (REPETITA, "Köln", (7, 51), 4, 0.003, 0),
    "matrix": (",Köln,b\nKöln,0,4\nb,4,0", "Köln", None, 4, 0, 0),
    "caida": ("# source:topology\n1|2|-1|bgp", "1", None, 1, 0, 0),
    "cch": (CCH, "1", None, 1, 0, 0),
    "csv": ("from,to,cost,delay,loss\nKöln,b,4,3ms,0.5%", "Köln", None, 4, 0.003, 0.005),
}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
@pytest.mark.parametrize("kind", FILES)
def test_keeps_names_positions_and_link_values(read, kind, encoding):
    text, router, pos, cost, delay, loss = FILES[kind]
    graph = read(f"\n{text}".replace("\n", "\r\n").encode(encoding)).graph
    assert len(graph) == 2
    assert graph.nodes[router].get("pos") == pos
    more = {"minindn": {"bw": 10**7}, "ndnsim": {"bw": 10**6, "queue": 20}}.get(kind, {})
    assert list(graph[router].values()) == [{"cost": cost, "delay": delay, "loss": loss, **more}]


def test_an_undeclared_rocketfuel_neighbour_is_added(read, links):
    topology = read(CCH.replace("<2>", "<2> <3>"))
    assert links(topology) == {"1|2": 1, "1|3": 1}
    assert "added 1 router that only links name: '3'" in topology.notes


def test_gml_ampersand_is_text(read):
    assert read(GML).graph.nodes["R&regional"]["pos"] == (1, 2)


def test_rocketfuel_latencies_are_delays_and_weights_are_costs(read):
    text = "Ely,+UK1 Rye,+UK2 3\nRye,+UK2 Ely,+UK1 3\n"
    ends = "Ely,+UK1", "Rye,+UK2"
    assert read(text, "latencies.intra").graph.edges[ends] == {"cost": 1, "delay": 0.003, "loss": 0}
    assert read(text, "weights.intra").graph.edges[ends] == {"cost": 3, "delay": 0, "loss": 0}


@pytest.mark.parametrize("ends", [(0, 1), ("a", "b")])
def test_d3_links_by_place_or_name(read, links, ends):
    document = {"nodes": [{"name": "a"}, {"name": "b"}], "links": [{"source": ends[0], "target": ends[1]}]}
    assert links(read(json.dumps(document))) == {"a|b": 1}


@pytest.mark.parametrize(
    "write",
    [nx.generate_gml, nx.generate_graphml, lambda g: [json.dumps(nx.node_link_data(g, edges="edges"))]],
)
def test_reads_what_networkx_writes(read, links, write):
    graph = nx.Graph([('a "&" <b>', "São Paulo, [BR] #1", {"weight": 7})])
    assert links(read("\n".join(write(graph)))) == {'São Paulo, [BR] #1|a "&" <b>': 7}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (GML.replace("target 1", "target 5"), "line 5: link to the undeclared router '5'"),
        (GML.replace("id 1", "id 0"), "line 4: router '0' is declared twice"),
        (GML[:-1], "line 2: 'graph' is not closed"),
        (GML.replace("&#246;", "&#129;"), "line 3: router name .* holds a control character"),
        (GRAPHML.replace('target="b"', 'target="z"'), "line 7: link to the undeclared router 'z'"),
        ("\n" + GRAPHML.replace("</edge>", ""), "line 9: is not well-formed XML"),
        ('<!DOCTYPE g [\n<!ENTITY e "x">]><graphml>&e;</graphml>', "line 2: declares an XML entity"),
        ("<!DOCTYPE html>\n<p>", "is a web page"),
        (JSON.replace('"cost": 4', '"cost": 0'), "line 3: cost '0' must be greater than zero"),
        (JSON.replace('"cost": 4', '"cost": true'), "line 3: cost 'True' is not a number"),
        (JSON.replace('"more"', '"cost"'), "line 3: an object has the key 'cost' twice"),
        (JSON[:-1], "line 3: is not valid JSON"),
        ("// lab\n" + JSON, "line 1: is not valid JSON"),
        pytest.param("[" * 200_000, "is nested too deeply", id="deep"),
        (MININDN.replace("Köln:b", "Koln:b"), "line 7: .* router 'Koln'; did you mean 'Köln'"),
        (MININDN.replace("[links]", "[link]"), "line 6: unknown section 'link'"),
        ("[stations]\ns1: range=5\n[links]\n", "line 2: is a Wi-Fi topology"),
        (NDNSIM.replace("1Mbps 4 3000us", "fast 4 3ms"), "line 5: the third column is a bandwidth"),
        ("router\na\nb\n", "has a 'router' section but no 'link' section"),
        (SNDLIB[: SNDLIB.index(")\nDEMANDS")], "line 6: section LINKS is not closed"),
        (BRITE.replace("( 1 )", "( 2 )"), "line 5: promises 2 edges but lists 1"),
        (REPETITA.replace("EDGES 2", "EDGES 4"), "line 6: promises 4 edges but lists 2"),
        (REPETITA.replace("e0 0 1", "e0 0 2"), "line 8: link to the undeclared router '2'"),
        (REPETITA[: REPETITA.index("EDGES")], "has no EDGES line"),
        (DOT.replace("a -- b", "a-1 -- b"), "line 5: is not valid DOT at '-1 -- b"),
        (DOT.replace('"3ms"', "3us"), "a value that ends in 'us' needs double quotes"),
        (DOT.replace("cost=4", "cost=0"), "link 'a - b': cost '0' must be greater"),
        (DOT[:-1], "a brace is not closed"),
        (DOT + "\nb -- c", "line 7: is not valid DOT"),
        (DOT + DOT, "holds 2 graphs"),
        ("graph " + "{" * 40 + "}" * 40, "line 1: nests braces more than"),
        ("0 -2 1\n-2 0 1\n1 1 0", "line 1: cost '-2' must be greater"),
        ('topology = "att"\n', "looks like a scenario"),
    ],
)
def test_refuses(read, text, message):
    with pytest.raises(TopologyError, match=f"net[,:] {message}"):
        read(text)


@settings(
    max_examples=400,
    deadline=None,
    suppress_health_check=[HealthCheck.function_scoped_fixture, HealthCheck.too_slow],
)
@given(
    st.sampled_from([text for text, *_ in FILES.values()]),
    st.floats(0, 1),
    st.integers(0, 12),
    st.text('"[]{}()<>,;:=#&\\ \t\n-.019eé', max_size=4),
)
def test_a_damaged_file_loads_or_fails_in_one_line(read, text, where, removed, inserted):
    cut = int(where * len(text))
    try:
        graph = read(text[:cut] + inserted + text[cut + removed :]).graph
    except TopologyError as error:
        assert "\n" not in str(error)
    else:
        assert all(graph) and all(1 <= cost < 2**24 for _, _, cost in graph.edges(data="cost"))


def test_published_samples_give_their_true_counts(samples):
    with (samples / "index.tsv").open(encoding="utf-8") as index:
        rows = [row for row in list(csv.reader(index, delimiter="\t"))[1:] if "wifi" not in row[0]]
    assert rows
    for name, _, _, _, *counts, _ in rows:
        graph = load(name, samples).graph
        found = [len(graph), graph.number_of_edges(), nx.number_connected_components(graph)]
        assert found == list(map(int, counts)), name


@pytest.mark.parametrize("collection", hub.COLLECTIONS)
def test_topohub_graphs_agree_with_networkx(collection):
    files = hub.files(collection)
    assert files
    for name, path in files.items():
        expected = nx.node_link_graph(json.loads(path.read_bytes()), edges="edges")
        graph = load(f"{collection}:{name}").graph
        assert sorted(dict(graph.degree).values()) == sorted(dict(expected.degree).values()), name
