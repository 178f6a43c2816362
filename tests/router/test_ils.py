"""ILS against networkx on random histories, and what it sends."""

import pytest

from router.ils.database import COUNTER_BITS
from router.ils.lean import LeanIls
from router.ils.protocol import Ils
from router.records import Kind, Record
from tests.router.mesh import Mesh, disturb, random_mesh
from tests.router.oracle import check_routes

PREFIXES = [f"/p/{number}" for number in range(6)]


def lsas(mesh):
    return [
        (sender, receiver, record.kind, record.router, record.items)
        for sender, receiver, message in mesh.sent
        for record in message
        if record.kind != Kind.SUMMARY
    ]


@pytest.mark.parametrize("protocol", [Ils, LeanIls])
@pytest.mark.parametrize("seed", range(25))
def test_random_histories_end_in_ranked_shortest_paths(seed, protocol):
    mesh = random_mesh(seed, protocol, largest=7)
    for prefix in PREFIXES:
        mesh.announce(mesh.random.choice(list(mesh.graph)), prefix)
    for boot in range(2, 7):
        disturb(mesh, PREFIXES)
        if boot % 2:
            mesh.restart(mesh.random.choice(list(mesh.graph)), boot)
            disturb(mesh, PREFIXES, changes=1)
        check_routes(mesh.settle())


def test_a_prefix_lsa_carries_only_the_change_and_skips_its_sender():
    mesh = Mesh("a-b b-c", Ils)
    mesh.announce("a", *PREFIXES)
    mesh.settle().sent.clear()
    mesh.announce("a", "/new")
    assert lsas(mesh.settle()) == [
        ("a", "b", Kind.PREFIX_ADDED, "a", ("/new",)),
        ("b", "c", Kind.PREFIX_ADDED, "a", ("/new",)),
    ]


def test_database_exchange_sends_what_a_partition_missed_and_no_more():
    mesh = Mesh("a-b b-c", Ils)
    mesh.announce("a", "/kept", "/gone")
    mesh.settle().link_down("b", "c")
    mesh.settle().withdraw("a", "/gone")
    mesh.announce("a", "/new")
    mesh.settle().sent.clear()
    mesh.link_up("b", "c")
    check_routes(mesh.settle())
    assert [lsa[2:] for lsa in lsas(mesh) if lsa[3] == "a"] == [
        (Kind.PREFIX_REMOVED, "a", ("/gone",)),
        (Kind.PREFIX_ADDED, "a", ("/new",)),
    ]


@pytest.mark.parametrize("boot", [9, 2], ids=["clock ran on", "clock set back"])
def test_a_restart_voids_the_prefixes_of_the_earlier_life(boot):
    mesh = Mesh("a-b b-c", Ils)
    mesh.restart("a", 5)
    mesh.announce("a", "/old")
    mesh.settle().restart("a", boot)
    mesh.announce("a", "/new")
    check_routes(mesh.settle())
    assert [prefixes for _, prefixes in mesh.routers["c"].routes()] == [["/new"]]


def test_a_link_counts_only_when_both_ends_report_it():
    router, number = Ils("a", 1), 1 << COUNTER_BITS
    router.neighbour_up("b", 1)
    router.receive(
        "b",
        [
            Record(Kind.ADJACENCY, number + 1, "b", ("a=1", "c=1")),
            Record(Kind.ADJACENCY, number + 1, "c", ()),
            Record(Kind.PREFIX_ADDED, number + 2, "c", ("/p",)),
        ],
    )
    assert router.flush().changes == []
    router.receive("b", [Record(Kind.ADJACENCY, number + 3, "c", ("b=9",))])
    assert router.flush().changes == [((2, "c", ("b",), None), ["/p"])]


def test_routes_outlast_the_numbers_of_an_incarnation(monkeypatch):
    for module in ("protocol", "database"):
        monkeypatch.setattr(f"router.ils.{module}.COUNTER_BITS", 3)
    mesh = Mesh("a-b b-c", Ils)
    mesh.announce("a", "/kept")
    for number in range(20):
        mesh.announce("a", f"/{number}")
        mesh.withdraw("a", f"/{number}")
        check_routes(mesh.settle())
    assert mesh.sent[-1][2][-1].value >> 3 > 2


def test_router_names_need_not_be_ascii_words():
    mesh = Mesh("São_Paulo-a=b a=b-%41", Ils)
    mesh.announce("São_Paulo", "/p")
    assert mesh.settle().routers["%41"].route("/p").distance == 2
