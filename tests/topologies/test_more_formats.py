"""DOT, matrices and CAIDA's relationships in their many shapes, and the formats that are refused by name."""

import sys

import networkx as nx
import pytest

from topologies import TopologyError

PATH = {"a|b": 2, "b|c": 3}
NUMBERED = {"0|1": 2, "1|2": 3}


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        ("a -- b -- c [weight=2]", {"a|b": 2, "b|c": 2}),
        ("a -- b; edge [cost=3]; b -- c; a -- c [cost=4]", {"a|b": 1, "b|c": 3, "a|c": 4}),
        ("subgraph cluster0 { edge [cost=2]; a -- b } b -- c", {"a|b": 2, "b|c": 1}),
        ("a -- {b c}", {"a|b": 1, "a|c": 1}),
        ("a -- {b -- c} -- d", {"a|b": 1, "a|c": 1, "b|c": 1, "b|d": 1, "c|d": 1}),
        ('a:eth0 -- "b:1":eth1:n', {"a|b:1": 1}),
        ('"node" -- "say \\"hi\\""; node [label="\\N"]', {'node|say "hi"': 1}),
        ('a [label="A\\n10.0.0.1"]; b [label=<<b>B</b>>]; a -> b /* c -- d */', {"a|b": 1}),
    ],
)
def test_dot(read, links, body, expected):
    topology = read(f"strict digraph {{ {body} }}")
    assert links(topology) == expected
    assert not any("merged" in note for note in topology.notes)


def test_dot_as_networkx_writes_it(read, links):
    graph = nx.Graph([("São Paulo", "b", {"weight": 7}), ("b", "c", {"label": 5})])
    topology = read(nx.nx_pydot.to_pydot(graph).to_string())
    assert links(topology) == {"São Paulo|b": 7, "b|c": 1}
    assert "ignored numbers in the labels" in topology.notes[0]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("0 2 0\n2 0 3\n0 3 0", NUMBERED),
        ("Costs of the lab\n0;2;inf\n2;0;3\ninf;3;0", NUMBERED),
        ("0.0e+00 2.0e+00 0.0e+00\n2.0e+00 0.0e+00 3.0e+00\n0.0e+00 3.0e+00 0.0e+00", NUMBERED),
        ("0,2,-1\n-1,0,3\n-1,-1,0", NUMBERED),
        (",0,1,2\n0,0,2,0\n1,2,0,3\n2,0,3,0", NUMBERED),
        ("   0  1  2\n0  0  2  0\n1  2  0  3\n2  0  3  0", NUMBERED),
        ("0,1,2\n0,2,0\n2,0,3\n0,3,0", NUMBERED),
        ("1 1 0 0\n1 1 1 0\n0 1 1 1\n0 0 1 1", {"0|1": 1, "1|2": 1, "2|3": 1}),
        ("router,a,b,c\na,-,2,\nb,2,-,3\nc,,3,-", PATH),
        ("\ta\tb\tc\na\t\t2\t\nb\t\t\t3\nc\t\t\t", PATH),
        (",c,a,b\na,0,0,2\nb,3,2,0\nc,0,0,3", PATH),
        ("nan,1,1,0\n1,0,0,0\n1,0,0,0\n0,0,0,0", {"0|1": 1, "0|2": 1}),
        (";a;b;c\na;0;0,5;0\nb;0,5;0;1,125\nc;0;1,125;0", {"a|b": 500, "b|c": 1125}),
        ("a b c\n0 2 0\n2 0 3\n0 3 0", PATH),
        ("a 0 2 0\nb 2 0 3\nc 0 3 0", PATH),
        (",2,\n2,,3\n,3,", NUMBERED),
    ],
)
def test_matrix(read, links, text, expected):
    topology = read(text)
    assert links(topology) == expected
    assert not any("merged" in note for note in topology.notes)


def test_a_matrix_keeps_a_router_without_links_and_notes_a_one_way_entry(read):
    topology = read("0 1 0 0\n1 0 1 0\n0 0 0 0\n0 0 0 0")
    assert (len(topology.graph), topology.graph.number_of_edges()) == (4, 2)
    assert "not symmetric" in "\n".join(topology.notes)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (",a,b\na,0,#DIV/0!\nb,1,0", "line 2: cost '#DIV/0!' is not a number"),
        (";a;b\na;0;2,5\nb;1.200;0", "line 3: '1.200' is ambiguous"),
        ("1|2|-1\n2|3|0\nAS3|4|0", "line 3: .* is not 'AS.AS.relationship'"),
        ("1|2|1\n2|3|0", "line 2: cost '0' must be greater"),
    ],
)
def test_a_bad_cell_is_named(read, text, message):
    with pytest.raises(TopologyError, match=message):
        read(text)


def test_format_settles_what_content_cannot(read, links):
    text = "1 2 3\n2 1 4\n3 4 1"
    assert links(read(text, format="matrix")) == {"0|1": 2, "0|2": 3, "1|2": 4}
    with pytest.raises(TopologyError, match="is not a square matrix"):
        read("0 1 1\n1 0 1", format="matrix")


@pytest.mark.parametrize(
    "text",
    [
        "1|2|-1\n2|3|0\n",
        "1;2;-1\n2;3;0",
        "1|2|0|bgp\n3|2|-1|mlp",
        "# From\tTo\tRelationship\n1\t2\t-1\n2\t3\t2\n",
    ],
)
def test_caida(read, links, text):
    topology = read(text)
    assert links(topology) == {"1|2": 1, "2|3": 1}
    assert "relationships are ignored" in topology.notes[0]


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ('name: lab\ntopology:\n  links:\n    - endpoints: ["a:eth1", "b:eth1"]', "containerlab"),
        ("nodes: [a, b]\nlinks: [a-b]", "YAML"),
        ("links:\n- a-b\n- b-c", "YAML"),
        ("*Vertices 2\n*Edges\n1 2", "Pajek"),
        ("%%MatrixMarket matrix coordinate\n2 2 1\n1 2 1", "Matrix Market"),
        ("c test\np edge 3 2\ne 1 2\ne 2 3", "DIMACS"),
        ("graph LR\na --- b", "Mermaid"),
        ("$ns duplex-link $n0 $n1 1Mb 10ms DropTail", "ns-2"),
        ("network Net\n{\n  submodules:\n    a: Node;\n}", "OMNeT"),
        ('r1[0]="A"\nr2[0]="A"', "Kathar"),
        ("T\t1200000000\t1200086400\nD\t1\t2\t0\n", "CAIDA AS links"),
        ("2 1\n0 5 5\n1 7 7\n0 1 9\n", "Inet"),
        ('{"project_id": "x", "topology": {"nodes": []}}', "GNS3"),
        ('{"elements": {"nodes": [], "edges": []}}', "Cytoscape"),
        ('<gexf xmlns="http://gexf.net/1.3"/>', "GEXF"),
        ("from mininet.topo import Topo", "--custom"),
    ],
)
def test_other_formats_are_refused_by_name(read, text, name):
    with pytest.raises(TopologyError, match=f"looks like .*{name}"):
        read(text)


def test_the_source_of_an_as_relationship_is_any_text(read, links):
    assert links(read("1|2|-1|BGP\n2|3|0|looking glass\n")) == {"1|2": 1, "2|3": 1}


def test_a_matrix_of_ones_is_a_triangle(read, links):
    assert links(read("1 1 1\n1 1 1\n1 1 1\n")) == {"0|1": 1, "0|2": 1, "1|2": 1}


def test_a_first_row_that_could_be_labels_is_refused(read):
    with pytest.raises(TopologyError, match="labels or costs"):
        read("0,1,2,3\n1,0,2,0\n2,2,0,3\n3,0,3,0\n")


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("0 5 999 7\n5 0 2 999\n999 2 0 1\n7 999 1 0\n", "every pair of routers is linked"),
        ("/* lab */ graph { a -- b [style=invis] }", "style=invis"),
    ],
)
def test_links_that_may_not_be_meant_are_noted(read, text, note):
    assert note in " ".join(read(text).notes)


def test_dot_without_pydot_says_how_to_get_it(read, monkeypatch):
    monkeypatch.setitem(sys.modules, "pydot.dot_parser", None)
    with pytest.raises(TopologyError, match="needs pydot"):
        read("graph { a -- b }")
