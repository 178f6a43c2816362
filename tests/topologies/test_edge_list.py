import pytest

from topologies import TopologyError

PLAIN = {"a|b": 2, "b|c": 30}
CITIES = {"Boston|New York": 15, "New York|Washington, DC": 20}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a b 2\nb c 30", PLAIN),
        ("# lab\n\n a\tb  2 # slow\n% x\nb c 30\n\n", PLAIN),
        ("a, b, 2\n,,\nb, c, 30,\n", PLAIN),
        ("sep=;\na;b;2\nb;c;30\n", PLAIN),
        ("a|b|2\nb|c|30\n", PLAIN),
        ("a b 0,2\nb c 3\n", PLAIN),
        ("```text\na b 2\nb c 30\n```\n", PLAIN),
        ("My lab network, second draft\na b 2\nb c 30\n", PLAIN),
        ("My network\na b 2\nb c 30\n", PLAIN),
        ("Backbone with link costs\na b 2\nb c 30\n", PLAIN),
        ("Lab links\n\nFrom,To,Cost\na,b,2\nFrom,To,Cost\nb,c,30\n", PLAIN),
        ("Links from A to B\na b 2\nb c 30\n", PLAIN),
        ("from,to,kind\nNew York,a,fibre\nNew York,b,radio\n", {"New York|a": 1, "New York|b": 1}),
        ("a,b,cost\na,b,2\nb,c,30\n", PLAIN),
        ("Von;Nach;Kosten\na;b;2\nb;c;30\n", PLAIN),
        ("Left side,Right side,Metric\na,b,2\nb,c,30\n", PLAIN),
        (",weight,target,source\n0,2,a,b\n1,30,b,c\n", PLAIN),
        (",a,b,2\n,b,c,30\n", PLAIN),
        ("3 2\na b 2\nb c 30\n", PLAIN),
        ("# source and target are routers\na b 2\nb c 30\n", PLAIN),
        ("#src dst delay cost\na b 7 2\nb c 9 30\n", PLAIN),
        ("a b 1Mbps 2 5ms 20\nb c 1Mbps 30\n", PLAIN),
        ("a b {'weight': 2, 'colour': 'red'}\nb c {'weight': 30.0}\n", PLAIN),
        ("a b delay=1ms cost=2\nb c 30 4ms\n", PLAIN),
        ("node1,node2\na,b\n", {"a|b": 1}),
        ("node1 node2\nnode3 node4\nnode4 node5", {"node1|node2": 1, "node3|node4": 1, "node4|node5": 1}),
        ("a b\nc d\nd e\n", {"a|b": 1, "c|d": 1, "d|e": 1}),
        ("Paris,FR Lyon,FR\nLyon,FR Nice\n", {"Lyon,FR|Paris,FR": 1, "Lyon,FR|Nice": 1}),
        ("Paris (FR),Lyon (FR),3\n", {"Lyon (FR)|Paris (FR)": 3}),
        ("a b\na 1\nb 2\n", {"a|b": 1, "1|a": 1, "2|b": 1}),
        ("hub 1\nhub 2\n", {"1|hub": 1, "2|hub": 1}),
        ("0 1 2\n1 2 3\n2 0 1\n", {"0|1": 2, "1|2": 3, "0|2": 1}),
        ("1|2|5\n2|3|1\n", {"1|2": 5, "2|3": 1}),
        ('"x=1" "(y" 3\n', {"(y|x=1": 3}),
        ("src dst\ndst x\n", {"dst|src": 1, "dst|x": 1}),
        ("1 2\n2 3\n3 1\n", {"1|2": 1, "2|3": 1, "1|3": 1}),
        ('New York,Boston,1.5\nNew\u00a0York,"Washington, DC",2\n', CITIES),
        ("New York;Boston;1,5\nNew York;Washington, DC;2\n", CITIES),
        ("New York\tBoston\t1.5\nNew York\tWashington, DC\t2\n", CITIES),
        ('"New York" Boston 1.5\n"New York" "Washington, DC" 2\n', CITIES),
        ("Router 1,Router 2\nRouter 2,Router #3\n", {"Router 1|Router 2": 1, "Router #3|Router 2": 1}),
        ("Hub\tRouter 1\t4\nHub\tRouter 2\t5\n", {"Hub|Router 1": 4, "Hub|Router 2": 5}),
        ("Ely,+UK1 Rye,+UK2 3\n", {"Ely,+UK1|Rye,+UK2": 3}),
        ("O'Hare $(x)`y`\\ 3\n", {"$(x)`y`\\|O'Hare": 3}),
        ('"say ""hi""",b,3\n', {'b|say "hi"': 3}),
        ("a;b;1,125\nb;c;2,5\n", {"a|b": 1125, "b|c": 2500}),
    ],
)
def test_reads(read, links, text, expected):
    assert links(read(text)) == expected


TRIANGLE = [("a", "b", 5), ("b", "c", 5), ("c", "a", 7)]


@pytest.mark.parametrize("separator", [" ", ",", ";", "\t"])
@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("link node1 node2 cost", "L{n} {a} {b} {cost}"),
        ("Leitung Eins Zwei cost", "{n} {a} {b} {cost}"),
        ("Nr Alku Loppu Hinta", "{n} {a} {b} {cost}"),
        ("u v w", "{a} {b} {cost}"),
        ("weight v u", "{cost} {a} {b}"),
        ("DeviceA PortA DeviceB PortB Metric", "{a} 1 {b} 2 {cost}"),
        ("local if remote its owner cost", "{a} eth0 {b} eth1 Ann {cost}"),
        ("", "L{n} {a} {b} {cost}"),
        ("", "link {a} {b} {cost}"),
        ("", "{n} {a} {b} {cost}"),
        ("", "{a} -- {b} {cost}"),
        ("", "{a} 1 {b} 2 {cost}"),
        ("", "{a} eth0 {b} eth1 {cost}"),
    ],
)
def test_finds_the_router_columns(read, links, header, row, separator):
    lines = [header, *(row.format(n=n, a=a, b=b, cost=cost) for n, (a, b, cost) in enumerate(TRIANGLE, 1))]
    assert links(read("\n".join(lines).replace(" ", separator))) == {"a|b": 5, "b|c": 5, "a|c": 7}


@pytest.mark.parametrize(
    "text",
    [
        "u,v\n0,1\n1,2\n2,0",
        "Alku;Loppu\n0;1\n1;2\n2;0",
        ",x,y\n0,0,1\n1,1,2\n2,2,0",
        "10 0 1\n11 1 2\n12 2 0",
        "(0, 1)\n(1, 2)\n(2, 0)",
        "[(0, 1), ('1', '2', {}),\n (2, 0, {'weight': 1, 'x': 2})]",
        "0:1 delay=10ms\n1:2 delay=10ms\n2:0",
    ],
)
def test_ways_to_write_a_triangle(read, links, text):
    assert links(read(text)) == {"0|1": 1, "1|2": 1, "0|2": 1}


@pytest.mark.parametrize(
    ("text", "columns", "expected"),
    [
        ("1 1 2\n2 1 3\n3 2 3", "_,source,target", {"1|2": 1, "1|3": 1, "2|3": 1}),
        ("1 1 2\n2 1 3\n3 2 3", "2,3", {"1|2": 1, "1|3": 1, "2|3": 1}),
        ("a 2 b 9\nb 30 c 9", ["source", "cost", "target"], PLAIN),
        ("a 2 b 9\nb 30 c 9", "1,3,2", PLAIN),
        ("from,to,km\na,b,2\nb,c,30", "source,target,cost", PLAIN),
        ("Lab\nkm,P,Q,cost\n2,a,b,1\n30,b,c,1", "p,q,km", PLAIN),
        ("id,source,target,cost\n1,a,b,2\n2,b,c,30", "source,target", PLAIN),
        ("id,source,target,cost\n1,a,b,2\n2,b,c,30", "source,target,cost", PLAIN),
        ("Lisbon,Porto\nParis,Lyon", "source,target", {"Lisbon|Porto": 1, "Lyon|Paris": 1}),
        ("a=1 (b", "source,target", {"(b|a=1": 1}),
    ],
)
def test_columns_state_the_meaning(read, links, text, columns, expected):
    assert links(read(text, columns=columns)) == expected


def test_columns_give_units_and_what_they_leave_out_is_noted(read, links):
    topology = read("a b 250 64 9", columns="source,target,delay_us,bw_kbit")
    assert topology.graph.edges["a", "b"] == {"cost": 1, "delay": 0.00025, "loss": 0, "bw": 64_000}
    assert "ignored the link attributes 'column 5'" in topology.notes


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"columns": "source,cost"}, "must say which columns are source and target"),
        ({"columns": ""}, "must say which columns are source and target"),
        ({"columns": "source,target,cots"}, "did you mean 'cost'"),
        ({"columns": "source,target,cost,delay"}, "fewer columns than the 4"),
        ({"columns": "1,4"}, "numbered from 1 to 3"),
        ({"columns": "1,1"}, "one column twice"),
        ({"columns": "1,2", "format": "gml"}, "--columns is for edge lists"),
        ({"format": "csv2"}, "unknown format 'csv2'; choose from edges"),
    ],
)
def test_refuses_bad_options(read, options, message):
    with pytest.raises(TopologyError, match=message):
        read("a b 1\nb c 2", **options)


def test_units_come_from_the_cell_or_else_the_header(read, links):
    topology = read("source,target,Delay (us),Loss (%)\na,b,250,5\nb,c,0.5s,0\n")
    assert links(topology, "delay") == {"a|b": 0.00025, "b|c": 0.5}
    assert links(topology, "loss") == {"a|b": 0.05, "b|c": 0.0}
    assert topology.notes == ()


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("source target delay\na b 3\n", "taken as milliseconds"),
        ("source target loss\na b 0.5\n", "taken as a fraction"),
        ("source target km\na b 3\n", "ignored the lengths in 'km'; --cost distance"),
        ("id,source,target,type,,year\n7,a,b,fibre,x,1999\n", "'column 5', 'id', 'type', 'year'"),
        ("source target weight cost\na b 3 4\n", "ignored the link attributes 'weight'"),
        ("Lab\na b\n", "skipped line 1 as a title: 'Lab'"),
        ("My network\na b\nb c\n", "took line 1 as a header or title: 'My network'"),
        ("u,v,km\na,b,3\n", "took the column 'km' as the cost"),
        ("L1 a b\nL2 b c\n", "(line 1) as 'a' to 'b', with cost 1 and no delay"),
        ("1 0 1\n2 1 2\n3 2 3\n", "(line 1) as '1' to '0', with cost 1"),
        ("Paris Lyon\nLyon PARIS\n", "differ only in case, and may be one: 'PARIS / Paris'"),
        ("source,target,delay_ms\na,b,\nb,c,5\n", "took a blank delay as 0 on 1 link, first on line 2"),
        ("source,target,loss\na,b\n", "took a blank loss as 0"),
        ("a b 5ms\nb c\n", "no delay was given, or 0, for 1 of 2 links"),
    ],
)
def test_says_what_it_assumed(read, text, note):
    assert note in "\n".join(read(text).notes)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a b 1\n\nb c 0\n", "line 3: cost '0' must be greater than zero"),
        (
            "New York Boston 3\nBoston Chicago 4\n",
            "line 1: 'New York Boston 3' .* holds spaces in double quotes",
        ),
        ("a b -1\n", "line 1: cost '-1' must be greater"),
        ("a b 16777216\n", "line 1: cost '16777216' is above"),
        ("a b x\nb c 1\n", "line 1: 'a b x' has 'x' where a cost belongs"),
        ("a b 1\nb c nan\n", "line 2: .* 'nan' where a cost belongs"),
        ("New York,Boston,1\nNew York,Chicago,x\n", "line 2: .* 'x' where a cost belongs"),
        ("a b 1,200\n", "line 1: cost '1,200' is ambiguous"),
        ("a;b;1,5\nb;c;1.200\n", "line 2: '1.200' is ambiguous"),
        ("a,b,1,5\n", "line 1: .* a second cost, '5'; .* --columns"),
        ("a b\nc\n", "line 2: 'c' does not have the two routers"),
        ("a b 1\nb 5\n", "line 2: .* '5' looks like a cost"),
        (",a,1.5\n,b,2\n", "line 1: .* '1.5' looks like a cost"),
        ("a b\nb c\nc, d\n", "line 3: 'c, d' has a stray separator"),
        ("Hub\tRouter 1\nHub\tRouter 2\n", "line 1: .* mixes tabs and spaces"),
        ('a,b\nb,"c\n', "line 2: a quote is not closed"),
        ("a b cots=3\n", "line 1: .* unknown key 'cots'"),
        ("a b 11s\n", "line 1: delay '11s' must be from 0 to 10 s"),
        ("from to loss\na b 5\n", "line 2: loss '5' must be a fraction"),
        ("from to cost\na b 5 6\n", "line 2: .* has 4 columns"),
        ("from to cost cost\na b 5 6\n", "line 1: the header has the column 'cost' twice"),
        ("3 2\n1 2\n2 3\n", "line 1: '3 2' could be a link or the numbers"),
        ("2 1\n0 5 5\n1 7 7\n0 1 9\n", "line 1: looks like an Inet file"),
        (f"a {'x' * 256}\n", "line 1: router name .* is longer than 255 bytes"),
        ("# pair, row, class\nA,B 1 0\nB,A 2 0\nB,C 3 0\n", "line 2: 'A,B 1 0' mixes separators"),
        ("a-b 5\nb-c 5\nc-a 7\n", "line 1: 'a-b 5' mixes separators"),
        ("a b\nb c\nc a,b\n", "line 3: .* 'a,b' is several routers"),
        ("a|hub,5\nb|hub,2\n", "line 1: .* mixes separators"),
        ("a:b delay=1ms\nb c\n", "line 1: .* a router called 'delay=1ms'"),
        ("a 10ms\nb 10ms\n", "line 1: .* '10ms' looks like a value"),
        ("(0, 0) (0, 1)\n(0, 1) (1, 1)\n", "line 1: .* double quotes"),
        ("a [b, c]\nb [a]\n", "line 2: .* a router called '.a.'"),
        ("a: b\nb: c\n", "line 1: .* stray separator in 'a:'"),
        ("r1:1 r2:1\nr2:2 r3:1\n", "line 1: 'r1:1 r2:1' .* no router has two links.* --columns"),
        ("from,to\nr1-eth0,r2-eth0\nr2-eth1,r3-eth0\n", "line 2: .* no router has two links"),
        ("id,name\n1,Paris\n2,Lyon\n\nsource,target\n1,2\n", "line 5: .* second section"),
        ("1 Paris\n2 Lyon\n#\n1 2\n", "line 4: '1 2' starts a second section"),
        ("a 10 20\nb 30 40\n\na b 5\n", "line 4: .* second section"),
        ("# nodes\n0 5 5\n1 7 7\n# links\n0 1 9\n", "line 5: .* second section"),
        ("1 1 2\n2 1 3\n3 2 3\n", "line 1: .* or a label and two routers; add --columns"),
        ("L0 0 1\nL1 0 2\n", "line 1: .* or a label and two routers"),
        ("a 5 b\nb 7 c\n", "line 1: .* does not show what its columns are"),
        ("Lisbon,Porto\nParis,Lyon\nLyon,Nice\n", "line 1: .* could be a header, or a link"),
        ("Eins,Zwei,Drei,Vier\nhub,1,a,1\nhub,2,b,1\n", "line 1: .* which two columns"),
        ("a,b,1\n#REF!,b,2\n", "line 2: .* a spreadsheet's error"),
        ("# nothing\n", "holds no routers"),
    ],
)
def test_refuses(read, text, message):
    with pytest.raises(TopologyError, match=f"net[,:] {message}"):
        read(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a 1 2\nb 1 3\nc 2 2\n", "no router is in both columns"),
        ("a b,c\nb a,c\nc a,b\n", "no router is in both columns"),
        ("r1:eth0 sw\nr2:eth0 sw\nr1:eth1 r2:eth1\n", "no router is in both columns"),
        ("circuit,a,b\n7,1,2\n8,2,3\n7,3,1\n", "no router is in both columns"),
        ("0,1,2\na,b,5\nb,c,5\n", "line 1: .* a header or a total"),
        ("a b\nb c\n2 links\n", "line 3: .* a header or a total"),
        ("4 3\n1 2 5\n2 3 5\n3 1 5\n", "the numbers of routers and links"),
        ("a 10.0.0.1\nb 10.0.0.2\na b 1\n", "line 3: .* second section"),
        ("name,x,y\na,1,2\nb,1,3\nc,2,2\n", "which two columns"),
        ("protocol,replicas,messages\ndnrp,1,50\ndnrp,2,60\nils,1,70\n", "which two columns"),
        ("src_site,src_router,dst_site,dst_router\nP,p1,P,p2\nP,p2,L,l1\n", "which two columns"),
        ("from,to,node1,node2\n0,10,a,b\n0,20,b,c\n", "which two columns"),
        ("source,target\na,b\nb,#N/A\n", "line 3: .* spreadsheet's error"),
        ("#-c\n# GMT Sun Dec 20 21:38:31 2026\n# \n0 1 2\n1 2\n", "networkx adjacency list"),
    ],
)
def test_refuses_tables_that_are_not_links(read, text, message):
    with pytest.raises(TopologyError, match=message):
        read(text)


@pytest.mark.parametrize(
    "text",
    [
        "| from | to | cost |\n|---|:-:|---|\n| a | b | 2 |\n| b | c | 30 |\n",
        "from to cost\n---- -- ----\na b 2\nb c 30\n",
        "source,target,src_router,dst_router,cost\na,b,A,B,2\nb,c,B,C,30\n",
        "source,target,src_site,dst_site,start,end,cost\na,b,P,P,1,2,2\nb,c,P,L,3,4,30\n",
    ],
)
def test_rules_and_further_names_are_no_links(read, links, text):
    assert links(read(text)) == PLAIN


def test_numbers_that_differ_in_zeros_are_noted(read):
    assert any("only in zeros, and may be one: '1 / 1.0'" in note for note in read("1.0 2\n2 1\n").notes)
