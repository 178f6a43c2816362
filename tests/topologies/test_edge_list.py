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
        ("node1 node2\nnode3 node4\n", {"node1|node2": 1, "node3|node4": 1}),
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
        ("source target km\na b 3\n", "ignored the link attributes 'km'"),
        ("source target weight cost\na b 3 4\n", "ignored the link attributes 'weight'"),
        ("Lab\na b\n", "skipped line 1 as a title: 'Lab'"),
        ("My network\na b\nb c\n", "read line 1, 'My network', as a link"),
    ],
)
def test_says_what_it_assumed(read, text, note):
    assert note in "\n".join(read(text).notes)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a b 1\n\nb c 0\n", "line 3: cost '0' must be greater than zero"),
        ("New York Boston 3\nBoston Chicago 4\n", "line 1: cost 'Boston' is not a number; if a name holds"),
        ("a b -1\n", "line 1: cost '-1' must be greater"),
        ("a b 16777216\n", "line 1: cost '16777216' is above"),
        ("a b x\nb c 1\n", "line 1: cost 'x' is not a number"),
        ("a b 1\nb c nan\n", "line 2: cost 'nan' is not a number"),
        ("New York,Boston,1\nNew York,Chicago,x\n", "line 2: cost 'x' is not a number"),
        ("a b 1,200\n", "line 1: cost '1,200' is ambiguous"),
        ("a;b;1,5\nb;c;1.200\n", "line 2: '1.200' is ambiguous"),
        ("a,b,1,5\n", "line 1: '5' would be a second cost"),
        ("a b\nc\n", "line 2: a link needs two routers"),
        ("a b 1\nb 5\n", "line 2: '5' looks like a cost"),
        (",a,1.5\n,b,2\n", "line 1: '1.5' looks like a cost"),
        ("a b\nb c\nc, d\n", "line 3: 'c,' holds a stray separator"),
        ("Hub\tRouter 1\nHub\tRouter 2\n", "line 1: .* mixes tabs and spaces"),
        ('a,b\nb,"c\n', "line 2: a quote is not closed"),
        ("a b cots=3\n", "line 1: unknown key 'cots'"),
        ("a b 11s\n", "line 1: delay '11s' must be from 0 to 10 s"),
        ("from to loss\na b 5\n", "line 2: loss '5' must be a fraction"),
        ("from to cost\na b 5 6\n", "line 2: has 4 columns"),
        ("from to cost cost\na b 5 6\n", "line 1: the header has the column 'cost' twice"),
        ("3 2\n1 2\n2 3\n", "line 1: could be a link or the numbers"),
        ("2 1\n0 5 5\n1 7 7\n0 1 9\n", "line 1: looks like an Inet file"),
        (f"a {'x' * 256}\n", "line 1: router name .* is longer than 255 bytes"),
        ("# nothing\n", "holds no routers"),
    ],
)
def test_refuses(read, text, message):
    with pytest.raises(TopologyError, match=f"net[,:] {message}"):
        read(text)
