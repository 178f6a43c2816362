"""What sets ils-lean apart: version 3 of the wire format, and distances that are repaired."""

from random import Random

import networkx as nx
import pytest

from router import codec, numbering
from router.ils.lean import LeanIls
from router.ils.protocol import Ils
from router.ils.repair import Repair
from router.layers import ALL_NUMBERED_VERSION, DATA
from router.limits import MAX_NUMBERED_LENGTH
from router.numbering import BadNumber, OverheardNames, SentNames
from router.records import Kind, Record
from router.transport.channel import Receiver
from tests.router.harness import Network, graph_of
from tests.router.mesh import disturb, random_mesh


def repaired(links, distances, changes):
    """`changes` gives directed links their new costs, or None."""
    changed = {}
    for (a, b), cost in changes.items():
        if links[a].get(b) != cost:
            changed[a, b] = links[a].pop(b, None)
            if cost:
                links[a][b] = cost
    repair = Repair(links, distances, avoid="0")
    repair.follow(changed)
    return repair


@pytest.mark.parametrize("seed", range(20))
def test_a_repair_finds_what_networkx_does_and_names_every_router_that_moved(seed):
    random, names = Random(seed), [str(number) for number in range(10)]
    links, distances = {name: {} for name in names}, {"1": 0}
    for _ in range(60):
        changes, before = {}, dict(distances)
        for _ in range(random.choice([1, 1, 2, 8])):
            a, b = random.sample(names, 2)
            is_up = random.random() < 0.4
            changes |= {ends: random.randint(1, 3) if is_up else None for ends in ((a, b), (b, a))}
        repair = repaired(links, distances, changes)
        graph = nx.DiGraph({a: {b: {"weight": cost} for b, cost in links[a].items()} for a in names})
        graph.remove_node("0")
        assert distances == nx.single_source_dijkstra_path_length(graph, "1")
        assert {name for name in names if before.get(name) != distances.get(name)} <= repair.moved.keys()


@pytest.mark.parametrize(
    ("link", "moved", "operations"),
    [
        # Each direction of the link is looked at, and neither lies on a shortest path.
        ("ab", "", 2),
        # Then c is taken from the queue, and its first link shows a path as short.
        ("ac", "", 2 + 1 + 1),
        # Then d is taken, has no links to look at, and is visited again to look for another path.
        ("cd", "d", 2 + 1 + 1),
        # Then a is taken with its 2 links, and c behind it is queued, taken, and kept at its second link.
        # The links of a are tried, and a leaves Dijkstra's queue at distance 2 with its 2 links.
        ("sa", "a", 2 + (1 + 2) + 1 + (1 + 2) + (1 + 2) + (1 + 2)),
    ],
)
def test_the_operations_of_a_repair_after_a_failure(link, moved, operations):
    graph = graph_of("s-a s-b a-b a-c b-c c-d")
    links = {name: dict.fromkeys(graph[name], 1) for name in graph}
    first = Repair(links, distances := {}, avoid="0")
    first.start_at("s")
    assert first.operations == 5 + 2 * 6
    repair = repaired(links, distances, {tuple(link): None, tuple(link[::-1]): None})
    assert ("".join(repair.moved), repair.operations) == (moved, operations)


def test_a_router_with_a_better_path_from_the_same_batch_is_not_affected():
    links = {"s": {"a": 3, "b": 1}, "a": {"s": 3, "b": 3}, "b": {"s": 1, "a": 3}}
    changes = {("s", "a"): None, ("a", "s"): None, ("b", "a"): 1}
    # Three changes; a is taken and kept at its one link; the better link is tried; a spreads over its link.
    assert repaired(links, {"s": 0, "a": 3, "b": 1}, changes).operations == 3 + 2 + 1 + 2


@pytest.mark.parametrize("seed", range(5))
def test_it_sends_the_messages_of_ils_and_ends_with_its_routes(seed):
    def history(protocol):
        mesh = random_mesh(seed, protocol)
        disturb(mesh, ["/p", "/q", "/r"], changes=30)
        return mesh.settle().sent, mesh.tables

    assert history(LeanIls) == history(Ils)


def frames(message, sent, room=1400, seq=0):
    for number, piece in enumerate(codec.split_message(message, room, sent), seq):
        rest = codec.encode(DATA, piece.flags, (1, 1), number, (0, 0), piece.body, ALL_NUMBERED_VERSION)
        yield codec.decode(codec.ethernet_header(bytes(6)) + rest)


def test_golden_lsas():
    sent = SentNames(all_names=True)
    first = [Record(Kind.ADJACENCY, 1, "é", ("a=1", "b=2")), Record(Kind.PREFIX_ADDED, 2, "r", ("/p",))]
    later = [Record(Kind.ADJACENCY, 3, "r", ("c=1", "b=2"))]
    assert [next(codec.split_message(message, 1400, sent)).body for message in (first, later)] == [
        bytes.fromhex("80 0000000000000001 03 0008 80c3a9 80")
        + b"a=1 b=2"
        + bytes.fromhex("10 0000000000000002 02 0003 8172 80")
        + b"/p",
        bytes.fromhex("80 0000000000000003 01 0006 81 81c0 80") + b"c=1",
    ]


@pytest.mark.parametrize(("remembered", "room"), [(2, 1315), (1000, 1315), (1000, 400)])
def test_every_lsa_arrives_as_one_record_whatever_its_names(monkeypatch, remembered, room):
    monkeypatch.setattr(numbering, "MAX_NUMBERED_NAMES", remembered)
    links = (*(f"n{number}=1" for number in range(300)), "#0")
    prefixes = ("/p", "/" + "x" * min(MAX_NUMBERED_LENGTH, room - 300))
    message = [
        Record(kind, 1, router, items)
        for router in ("#0", "r", "x" * 248, "y" * 255, "")
        for kind, items in ((Kind.ADJACENCY, links), (Kind.PREFIX_ADDED, prefixes), (Kind.SUMMARY, ()))
    ]
    sent, receiver = SentNames(all_names=True), Receiver()
    for _ in range(2):
        pieces = list(frames(message, sent, room, receiver.expected))
        (whole,) = [arrived for frame in pieces for arrived in receiver.accept(frame)]
        assert [(*each[:3], set(each.items)) for each in whole] == [(*r[:3], set(r.items)) for r in message]


def test_the_number_of_a_router_or_a_link_stands_for_no_prefix():
    receiver, sent = Receiver(), SentNames(all_names=True)
    receiver.accept(*frames([Record(Kind.ADJACENCY, 1, "r", ("a=1",))], sent))
    sent.number(["/never/sent"])
    with pytest.raises(BadNumber, match="the number 0"):
        receiver.accept(*frames([Record(Kind.PREFIX_ADDED, 2, "r", ("/never/sent",))], sent, seq=1))


def test_an_onlooker_shows_the_names_that_it_has_seen():
    lsa, sent, names = Record(Kind.ADJACENCY, 1, "r", ("a=1",)), SentNames(all_names=True), OverheardNames()
    giving, using = (next(frames([lsa], sent)) for _ in range(2))
    shown = [names.spell_out(frame.records, frame.given) for frame in (using, giving, using)]
    assert shown == [[(Kind.ADJACENCY, 1, "#0", ("#0",))], [lsa], [lsa]]


def test_after_start_up_a_failure_spells_no_name():
    net = Network("Athens-Berlin Berlin-Cairo Cairo-Athens Cairo-Delhi", protocol="ils-lean", hello=0)
    net.announce("Athens", "/p")
    net.run(1).wire.clear()
    net.set_carrier("Cairo", "Athens", False)
    assert net.run(1).distances("/p")["Delhi"] == 3
    heard = b"".join(net.frames("Cairo", "Delhi"))
    assert heard and not any(name.encode() in heard for name in net.graph)
