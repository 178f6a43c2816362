"""Files as people write them, each of a kind that is easy to misread."""

from pathlib import Path

import networkx as nx
import openpyxl
import pytest
from mininet.topo import Topo

from topologies import TopologyError, load

FILES = Path(__file__).parent / "files"


@pytest.mark.parametrize(
    ("name", "attribute", "expected", "note"),
    [
        ("comment-header.txt", "delay", {"ash|birch": 0.012, "birch|cedar": 0.04, "ash|cedar": 0.003}, ""),
        ("comment-header.txt", "cost", {"ash|birch": 1, "birch|cedar": 1, "ash|cedar": 1}, ""),
        (
            "contact-windows.csv",
            "cost",
            {"ground|sat1": 1, "sat1|sat2": 1, "ground|sat2": 1, "relay|sat2": 1},
            "`schedule`",
        ),
        ("kbps-header.txt", "bw", {"north|south": 2_500_000_000}, "2.5gbit"),
        ("kbps-header.txt", "cost", {"north|south": 40}, ""),
        (
            "lengths.csv",
            "cost",
            {"hill|lake": 1, "hill|port": 1, "lake|port": 1},
            "lengths in 'Distance (km)'",
        ),
        ("links-only.json", "cost", {"0a|0b": 1, "0b|0c": 1}, ""),
        ("undeclared.json", "cost", {"mast|roof": 1, "mast|uplink": 1}, "only links name: 'uplink'"),
        ("no-colon.conf", "delay", {"ann|bob": 0.005}, ""),
        ("bare-delay.conf", "delay", {"A|B": 0.001}, "as 'A' to 'B', with cost 1 and delay 1 ms"),
        ("faces.conf", "cost", {"a|b": 10, "b|c": 10, "a|c": 50}, "costs from [faces]"),
        ("counts-and-switches.txt", "bw", dict.fromkeys(["0|3", "1|3", "2|3"], 25 * 10**9), "HPCC"),
        ("counts-and-switches.txt", "delay", dict.fromkeys(["0|3", "1|3", "2|3"], 2e-6), ""),
        ("unreadable-rate.csv", "bw", {"a|b": 10**7, "b|c": 10**9, "a|c": 10**7}, "limited 3 of 3"),
        ("semicolon.dot", "cost", {"a|b": 2, "-1|b": 1}, ""),
    ],
)
def test_files(links, name, attribute, expected, note):
    topology = load(FILES / name)
    assert links(topology, attribute) == expected
    assert note in "\n".join(topology.notes)


def test_a_router_without_a_colon_keeps_its_options():
    assert load(FILES / "no-colon.conf").graph.nodes["bob"] == {"cache": 0}


def test_lengths_give_costs_and_delays(read, links):
    topology = load(FILES / "lengths.csv", cost="distance")
    assert links(topology) == {"hill|lake": 120, "hill|port": 300, "lake|port": 900}
    assert nx.shortest_path(topology.graph, "lake", "port", "cost") == ["lake", "hill", "port"]
    assert links(read("from,to,length (m)\na,b,400000", cost="delay"), "delay") == {"a|b": 0.002}
    assert links(read("u,v,km\na,b,4", cost="distance")) == {"a|b": 4}
    with pytest.raises(TopologyError, match="line 3: length 'far'"):
        read("from,to,km\na,b,4\nb,c,far", cost="distance")


@pytest.mark.parametrize("mark", ["", "# ", "% Format: "])
@pytest.mark.parametrize(
    "header",
    [
        "node1 node2 delay(us)",
        "src dst Latency (us)",
        "u v delay in us",
        "x y delay[us]",
        "here there delay_us",
    ],
)
def test_a_header_means_the_same_wherever_it_stands(read, mark, header):
    graph = read(f"{mark}{header}\nash birch 1200\nbirch cedar 400\n").graph
    assert graph.edges["ash", "birch"] == {"cost": 1, "delay": 0.0012, "loss": 0}


@pytest.mark.parametrize("comment", ["uniform link delay", "from A to B", "source and target are routers"])
def test_prose_is_no_header(read, comment):
    assert read(f"# {comment}\n1 2 5 3ms\n2 3 7 3ms\n").graph.edges["1", "2"]["cost"] == 5


@pytest.mark.parametrize(
    "header", ["start,end,node1,node2", "# start end from to", "Start (s),End (s),Sat,Peer", "start,end,a,b"]
)
def test_times_are_not_routers(read, links, header):
    topology = read(f"{header}\n0,60,x,y\n60,120,y,z\n")
    assert links(topology) == {"x|y": 1, "y|z": 1}
    assert "`schedule`" in "\n".join(topology.notes)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("# lab\na b 12\nb c 3", "(line 2) as 'a' to 'b', with cost 12 and no delay"),
        ("from,to,delay,bw\na,b,12,5", "(line 2) as 'a' to 'b', with cost 1, delay 12 ms and bw 5mbit"),
        ("from,to,cost,delay_ms\na,b,2,12", None),
        ("a b 5 1ms\nb a 2 9ms", "(line 1) as 'a' to 'b', with cost 5 and delay 1 ms"),
    ],
)
def test_a_guess_shows_how_the_first_link_was_read(read, text, said):
    assert read(text).notes[:1] == ((f"read the first link {said}",) if said else ())


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ((FILES / "routers-then-links.txt").read_text(), "line 7: 'hub left' starts a second section"),
        ("r1 core\nr2 edge\nr3 edge\n\nr1 r2\nr1 r3", "line 5: .* second section"),
        ("from,to,bw\na,b,10\nb,c,1O0", "line 3: bw '1O0' is not a number"),
        ('from,to,bw\na,b,"1,000"', "line 2: bandwidth '1,000' is ambiguous"),
        ("source,target,year\na,b,1,5", "line 2: .* has 4 columns"),
        ("start,end,source\n0,60,a\n60,120,b", "which two columns"),
        ("from,to,queue\na,b,many\nb,c,10", "line 2: queue 'many' is not a number"),
        ("3 1 3\n2\n0 2 1Gbps 1us 0\n1 2 1Gbps 1us 0", "line 1: promises 3 links but lists 2"),
        ('{"nodes": [{}, {}], "links": [{"source": 1, "target": 2}]}', "undeclared router '2'"),
    ],
)
def test_refuses(read, text, message):
    with pytest.raises(TopologyError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("text", "attribute", "expected"),
    [
        ("s1 h1\ns2 h2\n\n# core\ns1 s2", "cost", {"h1|s1": 1, "h2|s2": 1, "s1|s2": 1}),
        ("1,Paris,Lyon\n2,Lyon,Nice\n3,Nice,Pau", "cost", {"Lyon|Paris": 1, "Lyon|Nice": 1, "Nice|Pau": 1}),
        ("link\na b 1Mbps 1 5ms 20\nb c 1Mbps 1\nc b 1Mbps 1", "delay", {"a|b": 0.005, "b|c": 0.005}),
        ("link\na b 1Mbps 1 5ms 20\nb c 1Mbps 1 7ms", "queue", {"a|b": 20, "b|c": 20}),
        ("strict graph { a -- b [weight=2]; b -- a [weight=9]; a -- b }", "cost", {"a|b": 9}),
        ('graph { -1.5 -- "x;-2" [label="[;"; weight=3;]; }', "cost", {"-1.5|x;-2": 3}),
        ('{"nodes": [{"id": 0, "name": "a"}], "edges": [{"from": "a", "to": "b"}]}', "cost", {"a|b": 1}),
        ("[nodes]\na\nb\n[links]\na:b delay=1.8", "delay", {"a|b": 0.0018}),
        (
            "[links]\na:b delay=5ms\nb:c delay=7ms\n[faces]\nB:A cost=9\na:c cost=1",
            "cost",
            {"a|b": 9, "b|c": 7},
        ),
    ],
)
def test_reads(read, links, text, attribute, expected):
    assert links(read(text), attribute) == expected


def test_tiny_delays_are_noted_unless_each_has_its_unit(read, links):
    text = "NODES 2\nlabel x y\na 0 0\nb 0 0\nEDGES 1\nlabel src dest weight bw delay\ne 0 1 4 1000 44"
    assert "implausibly small: the longest is 44 microseconds" in "\n".join(read(text).notes)
    assert links(read(text, format="repetita-ms"), "delay") == {"a|b": 0.044}
    for plausible in (read(text + "00"), read("a b 44us")):
        assert "implausibly" not in "\n".join(plausible.notes)


def test_unequal_directions_say_what_was_taken(read):
    assert "'a - b' took the cheapest or fastest, cost 2, over cost 5" in read("a b 5\nb a 2").notes[-1]
    topo = Topo()
    a, b = topo.addHost("a"), topo.addHost("b")
    topo.addLink(
        a, b, loss=1, params1={"bw": 2, "delay": "30ms"}, params2={"bw": 2, "delay": "9ms", "loss": 5}
    )
    topology = load(topo)
    expected = {"cost": 1, "delay": 0.03, "loss": 0.01, "bw": 2 * 10**6, "port_at": {a: 0, b: 0}}
    assert topology.graph.edges[a, b] == expected
    assert "'a - b' took delay=30ms for both directions" in topology.notes[0]


@pytest.mark.parametrize(
    ("spec", "routers", "count"),
    [
        ("tree,2,2", 7, 6),
        ("tree,depth=2,fanout=3", 13, 12),
        ("linear,4", 8, 7),
        ("single,3", 4, 3),
        ("torus,3,3", 18, 27),
    ],
)
def test_mininets_names(spec, routers, count):
    graph = load(spec).graph
    assert (len(graph), graph.number_of_edges()) == (routers, count)


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("tree,9,9", "more than the limit"),
        ("torus,2", "like torus,3,3"),
        ("linear,size=3", "no parameter 'size'"),
    ],
)
def test_bad_mininet_names(spec, message):
    with pytest.raises(TopologyError, match=message):
        load(spec)


def test_a_custom_file_needs_no_topos(tmp_path, links):
    (tmp_path / "my.py").write_text(
        "from mininet.topo import LinearTopo, Topo\n"
        "class Pair(Topo):\n"
        "    def build(self):\n"
        "        self.addLink(self.addHost('a'), self.addHost('b'), delay='3ms')\n"
        "if __name__ == '__main__':\n"
        "    raise SystemExit\n"
    )
    assert links(load(custom=tmp_path / "my.py"), "delay") == {"a|b": 0.003}


@pytest.fixture
def workbook():
    book = openpyxl.Workbook()
    book.active.append(["router", "city"])
    sheet = book.create_sheet("Cables")
    for row in (
        ["Our lab"],
        [],
        [None, "From", "To", "Delay (ms)", "Loss"],
        [None, "Ely, UK", 7, 1.125, 0.02],
    ):
        sheet.append(row)
    sheet["E4"].number_format = "0%"
    return book


def test_a_workbook_gives_its_sheet_of_links(workbook, tmp_path):
    workbook.save(tmp_path / "net.xlsx")
    topology = load(tmp_path / "net.xlsx")
    assert topology.graph.edges["Ely, UK", "7"] == {"cost": 1, "delay": 0.001125, "loss": 0.02}
    assert topology.notes[0] == "read the sheet 'Cables', and not 'Sheet'"


@pytest.mark.parametrize(
    ("cell", "message"), [("soon", "line 4: delay 'soon'"), ("=1+1", "Cables!D4 has no result")]
)
def test_a_bad_cell_in_a_workbook_is_named(workbook, tmp_path, cell, message):
    workbook["Cables"]["D4"] = cell
    workbook.save(tmp_path / "net.xlsx")
    with pytest.raises(TopologyError, match=message):
        load(tmp_path / "net.xlsx")


def test_a_damaged_workbook_is_refused(read):
    with pytest.raises(TopologyError, match="damaged workbook"):
        read(b"PK\x03\x04 xl/workbook.xml")
