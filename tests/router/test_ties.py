"""Where a comparison is a tie or a value is at its limit. Routes end up right either way, but counts do not."""

from router.dnrp.lean import LeanDnrp
from router.dnrp.protocol import Dnrp
from router.ils.database import COUNTER_BITS
from router.ils.lean import LeanIls
from router.ils.protocol import Ils
from router.limits import MAX_COST, MAX_DISTANCE
from router.records import UNREACHABLE, Kind, Record
from tests.router.mesh import Mesh
from tests.router.test_operations import between_a_and_z, counted

NUMBER = 1 << COUNTER_BITS


def hear(router, neighbour, kind, value, name="x", items=("/p",)):
    router.receive(neighbour, [Record(kind, value, name, items)])
    return router.flush().messages


def test_lean_dnrp_counts_its_floors_and_each_query():
    def operations(*record):
        router = between_a_and_z(LeanDnrp)
        hear(router, "a", Kind.UPDATE, 1)
        return counted(router, lambda: router.receive("a", [Record(*record, "x", ("/p",))]))

    # The input, SRC, the one floor, whether z is nearer, NSC.
    assert operations(Kind.UPDATE, 5) == 1 + 1 + 1 + 1 + 1
    # A withdrawal leaves no report for SRC and NSC to look at.
    assert operations(Kind.QUERY, UNREACHABLE) == 1 + 0 + 1 + 1 + 0


def test_a_lean_anchor_names_itself_when_it_withdraws():
    router = between_a_and_z(LeanDnrp)
    router.announce(["/p"])
    router.flush()
    router.withdraw(["/p"])
    assert router.flush().messages["a"] == [(Kind.QUERY, UNREACHABLE, "m", ("/p",))]


def test_the_successor_comes_first_among_equal_next_hops():
    router = between_a_and_z(Dnrp)
    router.cost_changed("a", 5)
    hear(router, "z", Kind.UPDATE, 1)
    hear(router, "z", Kind.UPDATE, 5)
    hear(router, "a", Kind.UPDATE, 1)
    assert router.route("/p").next_hops == ("z", "a")


def test_a_second_round_for_the_successors_query_is_in_state_3():
    router = between_a_and_z(Dnrp)
    hear(router, "a", Kind.UPDATE, 1)
    hear(router, "a", Kind.QUERY, 5)
    hear(router, "a", Kind.REPLY, 7)
    assert router.explain("/p")["state"] == 4
    hear(router, "z", Kind.REPLY, 9)
    assert router.explain("/p")["state"] == 3


def test_the_greatest_distance_is_still_a_route():
    router = between_a_and_z(Dnrp)
    hear(router, "a", Kind.UPDATE, MAX_DISTANCE)
    assert router.route("/p").distance == MAX_DISTANCE + 1


def test_the_greatest_cost_is_still_a_link():
    mesh = Mesh(f"a-b:{MAX_COST}", Ils)
    mesh.announce("a", "/p")
    assert mesh.settle().routers["b"].route("/p").distance == MAX_COST


def test_a_tree_doubles_the_state_of_dnrp():
    mesh = Mesh("a-b")
    mesh.announce("a", "/p", to_all=True)
    assert mesh.settle().routers["b"].state_size() == 2 * (1 + 1)


def test_an_older_summary_does_not_draw_an_lsa_back_to_its_sender():
    router = between_a_and_z(Ils)
    hear(router, "a", Kind.SUMMARY, NUMBER + 1, "m", ())
    hear(router, "a", Kind.PREFIX_ADDED, NUMBER + 5)
    assert hear(router, "a", Kind.SUMMARY, NUMBER + 4, "x", ()) == {}


def test_a_neighbour_that_holds_the_latest_number_is_sent_nothing_of_that_lsa():
    router = between_a_and_z(Ils)
    assert hear(router, "a", Kind.SUMMARY, NUMBER + 1, "m", ()) == {}
    router.announce(["/p"])
    assert router.flush().messages == {"a": [(Kind.PREFIX_ADDED, NUMBER + 2, "m", ("/p",))]}


def test_ils_counts_each_origin_of_a_summary():
    def new_neighbour(origins):
        router = between_a_and_z(Ils)
        for name in origins:
            hear(router, "a", Kind.PREFIX_ADDED, NUMBER + 1, name)
        return counted(router, lambda: router.neighbour_up("n", 1))

    assert new_neighbour("xyw") - new_neighbour("x") == 2


def test_ils_spreads_traffic_over_an_equally_far_neighbour_in_one_direction_only():
    mesh = Mesh("a-b a-c b-c", Ils)
    mesh.announce("a", "/p")
    assert [mesh.settle().routers[name].loop_free_hops("/p") for name in "bc"] == [("a",), ("a", "b")]


def test_lean_ils_counts_its_repair_and_what_lay_behind_its_own_link():
    router = between_a_and_z(LeanIls)
    hear(router, "a", Kind.ADJACENCY, NUMBER + 1, "a", ("m=1", "b=1"))
    joins = [Record(Kind.ADJACENCY, NUMBER + 1, "b", ("a=1",))]
    # The LSA, its link, flooding; one neighbour; two directions; a - b is tried, and b is taken from the
    # queue with its link; one router moved.
    assert counted(router, lambda: router.receive("a", joins)) == 3 + 1 + 2 + (1 + 1 + 1) + 1
    # The event, the two links of its LSA; one neighbour; two routers behind it, which both moved.
    assert counted(router, lambda: router.neighbour_down("a")) == 1 + 2 + 1 + 2 + 2
