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
    # The distance stays, so nobody is considered for an UPDATE.
    assert hear("z", Kind.UPDATE, 2) == 1 + 2 + 0 + 2
    # A new neighbour has reported nothing: the input, and the UPDATE to it. Its loss is only an input.
    assert counted(router, lambda: router.neighbour_up("n", 1)) == 1 + 1
    assert counted(router, lambda: router.neighbour_down("n")) == 1
    # A new cost: the input, SRC and NSC.
    assert counted(router, lambda: router.cost_changed("z", 2)) == 1 + 2 + 2
    # The input, SRC, a QUERY to the one neighbour left, NSC.
    assert counted(router, lambda: router.neighbour_down("a")) == 1 + 1 + 1 + 1
    # The input, and an UPDATE considered as the computation ends; no report is left to look at.
    assert hear("z", Kind.REPLY, UNREACHABLE) == 1 + 1


def test_ils_learns_a_link_and_then_a_prefix():
    router = between_a_and_z(Ils)

    def hear(*record):
        return counted(router, lambda: router.receive("a", [Record(*record)]))

    # The LSA and its one link; flooding considers a; one neighbour's link counts; Dijkstra from a pops
    # one router with one link; two origins are looked at for prefixes.
    assert hear(Kind.ADJACENCY, NUMBER + 1, "a", ("m=1",)) == (1 + 1) + 1 + 1 + (1 + 1) + 2
    # Two prefixes; flooding considers a; each prefix's route has one way to its anchor, and one to rank.
    assert hear(Kind.PREFIX_ADDED, NUMBER + 2, "a", ("/p", "/q")) == 2 + 1 + 2 * (1 + 1 + 1)
    # The same LSA again is recognised by its number.
    assert hear(Kind.PREFIX_ADDED, NUMBER + 2, "a", ("/p", "/q")) == 1


class Lsas:
    """Router m, which has heard of the line z - m - a - b - c."""

    def __init__(self):
        self.router, self._number = between_a_and_z(Ils), NUMBER
        for origin, *links in (("z", "m=1"), ("a", "m=1", "b=1"), ("b", "a=1", "c=1"), ("c", "b=1")):
            self.hear((origin, *links))

    def hear(self, *lsas, kind=Kind.ADJACENCY):
        message = []
        for origin, *items in lsas:
            self._number += 1
            message.append(Record(kind, self._number, origin, tuple(items)))
        return counted(self.router, lambda: self.router.receive("a", message))


def test_ils_runs_dijkstra_once_for_the_two_lsas_of_a_link():
    line = Lsas()
    # Two runs are started, and five origins looked at. The run from z pops one router with one link.
    others = 2 + 5 + (1 + 1)
    # Each LSA costs 1, 1 for each of its links, and 1 for flooding. The first ends the link b - c.
    assert line.hear(("b", "a=1")) == (1 + 2 + 1) + others + (1 + 2) + (1 + 1)
    assert line.hear(("c",)) == 1 + 1 + 1
    # It counts again only with the second.
    assert line.hear(("c", "b=1")) == 1 + 1 + 1
    assert line.hear(("b", "a=1", "c=1")) == (1 + 2 + 1) + others + (1 + 2) + (1 + 2) + (1 + 1)
    # Down and up within one batch is no change.
    assert line.hear(("c",), ("c", "b=1")) == 2 * (1 + 1) + 1


def test_ils_keeps_the_runs_that_its_own_link_cannot_change():
    router = Lsas().router
    # The event, its own LSA's two links, flooding, one run that is kept, five origins.
    assert counted(router, lambda: router.neighbour_down("z")) == 1 + 2 + 1 + 1 + 5


def test_ils_does_not_route_withdrawn_prefixes_again():
    plain, used = Lsas(), Lsas()
    used.hear(("c", "/p"), kind=Kind.PREFIX_ADDED)
    used.hear(("c", "/p"), kind=Kind.PREFIX_REMOVED)
    assert used.hear(("b", "a=1")) == plain.hear(("b", "a=1"))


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
