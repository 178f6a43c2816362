"""Operation counts, worked out on paper from the Operations section of docs/protocol.md."""

import pytest

from router.dnrp.protocol import Dnrp
from router.ils.database import COUNTER_BITS
from router.ils.protocol import Ils
from router.records import UNREACHABLE, Kind, Record

NUMBER = 1 << COUNTER_BITS


def counted(router, action):
    before = router.operations
    action()
    router.flush()
    return router.operations - before


def between_a_and_z(protocol):
    router = protocol("m", 1)
    router.neighbour_up("a", 1)
    router.neighbour_up("z", 1)
    router.flush()
    return router


def test_dnrp_learns_a_prefix_and_loses_it():
    router = between_a_and_z(Dnrp)

    def hear(neighbour, kind, distance):
        return counted(router, lambda: router.receive(neighbour, [Record(kind, distance, "a", ("/p",))]))

    # The input, SRC over the reports, an UPDATE considered for each neighbour, NSC over the reports.
    assert hear("a", Kind.UPDATE, 0) == 1 + 1 + 2 + 1
    assert hear("z", Kind.UPDATE, 2) == 1 + 2 + 2 + 2
    # The input, SRC, a QUERY to the one neighbour left, NSC.
    assert counted(router, lambda: router.neighbour_down("a")) == 1 + 1 + 1 + 1
    # The input, and an UPDATE considered; no report is left to look at.
    assert hear("z", Kind.REPLY, UNREACHABLE) == 1 + 1


def test_ils_learns_a_link_and_then_a_prefix():
    router = between_a_and_z(Ils)

    def hear(*record):
        return counted(router, lambda: router.receive("a", [Record(*record)]))

    # The LSA; flooding considers a; both neighbours are tried; Dijkstra from a pops one router with
    # one link; two origins are looked at for prefixes.
    assert hear(Kind.ADJACENCY, NUMBER + 1, "a", ("m=1",)) == 1 + 1 + 2 + (1 + 1) + 2
    # Two prefixes; flooding considers a; each prefix's route has one way to its anchor, and one to rank.
    assert hear(Kind.PREFIX_ADDED, NUMBER + 2, "a", ("/p", "/q")) == 2 + 1 + 2 * (1 + 1 + 1)


def test_dnrp_counts_the_same_whether_or_not_prefixes_share_an_entry():
    def history(*groups):
        router = between_a_and_z(Dnrp)
        for neighbour, kind, distance in [("a", Kind.UPDATE, 0), ("z", Kind.UPDATE, 2), ("a", Kind.QUERY, 7)]:
            for at, group in enumerate(groups):  # an anchor of its own keeps a group apart
                router.receive(neighbour, [Record(kind, distance, f"anchor{at}", group)])
            router.flush()
        router.neighbour_down("z")
        router.flush()
        return router.operations, len(router.routes())

    single, _ = history(("/p",))
    assert history(("/p", "/q", "/r")) == (3 * single, 1)
    assert history(("/p",), ("/q",), ("/r",)) == (3 * single, 3)


@pytest.mark.parametrize("protocol", [Dnrp, Ils])
def test_each_further_prefix_costs_the_same(protocol):
    def announcing(count):
        router = between_a_and_z(protocol)
        return counted(router, lambda: router.announce([f"/{number}" for number in range(count)]))

    assert announcing(101) - announcing(1) == 100 * (announcing(2) - announcing(1)) > 0
