import pytest

from router.ndn import pit
from router.ndn.packets import CONGESTION, Nack
from tests.ndn.memory import CONSUMER, PRODUCER, Plane, data, interest

LINE, DIAMOND = "a-b b-c", "a-b a-c b-d c-d"
OTHER = 3


@pytest.mark.parametrize("protocol", ["dnrp", "ils"])
def test_the_longest_prefix_wins_and_matches_whole_components(protocol):
    plane = Plane("a-b a-c a-d", protocol=protocol).produce("/v", "b").produce("/v/hd", "c").produce("/", "d")
    for name in ("/v/hd/1", "/v/hdr", "/video"):
        plane.send("a", interest(name))
    assert [plane.heard(router, PRODUCER) for router in "cbd"] == [
        ["interest /v/hd/1"],
        ["interest /v/hdr"],
        ["interest /video"],
    ]


def test_interests_for_one_name_travel_once_and_all_get_the_data():
    plane = Plane("a-b c-b b-d").produce("/p", "d")
    for router, face in (("a", CONSUMER), ("a", OTHER), ("c", CONSUMER)):
        plane.send(router, interest("/p/1"), face)
    assert plane.heard("d", PRODUCER) == ["interest /p/1"]
    plane.send("d", data("/p/1"), PRODUCER)
    assert plane.heard("a") == plane.heard("a", OTHER) == plane.heard("c") == ["data /p/1"]
    assert not any(forwarder.pit.bytes or len(forwarder.pit) for forwarder in plane.routers.values())


def test_an_interest_that_outlives_the_one_it_joined_is_sent_on():
    plane = Plane(LINE).produce("/p", "c")
    plane.send("a", interest("/p/1", lifetime=500))
    plane.send("a", interest("/p/1", lifetime=5000), OTHER)
    assert len(plane.take("c", PRODUCER)) == 1
    assert len(plane.run(1).take("c", PRODUCER)) == 1
    plane.send("c", data("/p/1"), PRODUCER)
    assert (plane.heard("a"), plane.heard("a", OTHER)) == ([], ["data /p/1"])


def test_late_unasked_and_misdirected_data_is_neither_passed_on_nor_cached():
    plane = Plane(LINE).produce("/p", "c")
    plane.send("a", interest("/p/1", lifetime=100))
    plane.send("c", data("/p/1"), OTHER)
    plane.send("c", data("/p/1/longer"), PRODUCER)
    plane.run(1).send("c", data("/p/1"), PRODUCER)
    assert (plane.heard("a"), plane["c"].dropped["unsolicited"], len(plane["c"].store)) == ([], 3, 0)
    assert plane["a"].counters["expired"] == 1


def test_a_nonce_seen_before_is_nacked_unless_its_frame_just_came_twice():
    plane, asked = Plane(LINE).produce("/p", "c"), interest("/p/1", must_be_fresh=True)
    plane.send("a", asked)
    plane.send("b", asked, "a")
    plane.send("b", asked)
    assert (plane.heard("a"), plane.heard("b")) == ([], ["nack 100"])
    plane.send("c", data("/p/1"), PRODUCER)
    plane.send("b", asked, OTHER)
    assert plane.heard("b", OTHER) == ["nack 100"]
    assert len(plane.take("c", PRODUCER)) == 1


def test_an_interest_without_a_nonce_is_given_one():
    plane = Plane(LINE).produce("/p", "c")
    plane.send("a", interest("/p/1", nonce=None, can_be_prefix=True, hop_limit=9))
    (arrived,) = plane.take("c", PRODUCER)
    assert (len(arrived.nonce), arrived.can_be_prefix, arrived.hop_limit) == (4, True, 6)


@pytest.mark.parametrize(("limit", "consumer", "producer"), [(0, [], 0), (2, ["nack 150"], 0), (3, [], 1)])
def test_the_hop_limit_counts_routers(limit, consumer, producer):
    plane = Plane(LINE).produce("/p", "c")
    plane.send("a", interest("/p/1", hop_limit=limit))
    assert (plane.heard("a"), len(plane.take("c", PRODUCER))) == (consumer, producer)


@pytest.mark.parametrize(("protocol", "tries_another"), [("dnrp", True), ("ils", False)])
def test_after_a_nack_only_loop_free_alternates_are_tried(protocol, tries_another):
    plane = Plane("a-b a-c", protocol=protocol).produce("/p", "b", "c")
    plane.send("a", interest("/p/1"))
    plane.send("b", Nack(*plane.take("b", PRODUCER), CONGESTION), PRODUCER)
    assert len(plane.take("c", PRODUCER)) == tries_another
    assert plane.heard("a") == ([] if tries_another else ["nack 50"])


def test_an_anchor_without_a_producer_gives_no_route_though_two_paths_reach_it():
    plane = Plane(DIAMOND)
    plane.net.announce("d", "/p")
    plane.run(1).send("a", interest("/p/1"))
    assert plane.heard("a") == ["nack 150"]
    assert plane.hops == [("a", "b"), ("b", "d"), ("a", "c"), ("c", "d")]


def test_asking_again_takes_the_other_next_hop_and_then_the_one_asked_longest_ago():
    plane = Plane(DIAMOND).produce("/p", "d")
    plane.silent |= {frozenset("ab"), frozenset("ac")}
    for _ in range(4):
        plane.run(0.1).send("a", interest("/p/1"))
    assert plane.hops == [("a", "b"), ("a", "c")] * 2


@pytest.mark.parametrize("protocol", ["dnrp", "ils"])
def test_a_silent_neighbour_is_probed_and_what_it_owed_is_asked_of_another(protocol):
    plane = Plane(DIAMOND, protocol=protocol, hello=0).produce("/p", "d")
    plane.silent.add(frozenset("ab"))
    assert "b" in plane.run(60).net["a"].neighbours
    plane.send("a", interest("/p/1", lifetime=60_000))
    assert "b" not in plane.run(10).net["a"].neighbours
    plane.send("d", data("/p/1"), PRODUCER)
    assert plane.heard("a") == ["data /p/1"]


def test_a_slow_producer_costs_a_probe_and_no_adjacency():
    plane = Plane(LINE, hello=0).produce("/p", "c")
    plane.send("a", interest("/p/quick"))
    plane.send("c", data("/p/quick"), PRODUCER)
    assert plane.run(1)["a"].counters["probes"] == 0
    plane.send("a", interest("/p/slow"))
    assert plane.run(20)["a"].counters["probes"] == 1
    assert "b" in plane.net["a"].neighbours


def test_nothing_is_taken_from_a_router_outside_a_live_epoch():
    plane = Plane(LINE).produce("/p", "c")
    plane.net.set_carrier("a", "b", False)
    plane.send("b", interest("/p/1"), "a")
    assert (plane.hops, plane["b"].dropped["no_adjacency"]) == ([], 1)


def test_localhost_stays_in_the_router_and_localhop_goes_one_link():
    plane = Plane(LINE).produce("/", "c").produce("/localhost/x", "b")
    assert not plane.net["b"].registered
    plane.send("a", interest("/localhost/x/1"))
    plane.send("b", interest("/localhost/nfd/rib/register"), "a")
    plane.send("a", interest("/localhop/1"))
    assert (plane.heard("a"), plane.hops) == (["nack 150"] * 2, [("a", "b")])
    plane.send("b", interest("/localhost/x/2"))
    assert plane.heard("b", PRODUCER) == ["interest /localhost/x/2"]


def fetch(plane, name, **fields):
    """Whether the producer had to be asked."""
    plane.send("a", interest(name, **fields))
    if asked := plane.take("b", PRODUCER):
        plane.send("b", data(name, freshness=1000), PRODUCER)
    assert len(plane.take("a")) == 1
    return bool(asked)


def test_the_store_answers_by_name_prefix_and_digest_while_fresh_enough():
    plane = Plane("a-b").produce("/p", "b")
    assert fetch(plane, "/p/x/1")
    digest = data("/p/x/1", freshness=1000).full_name[-32:].hex()
    assert not fetch(plane, "/p/x/1", must_be_fresh=True)
    assert not fetch(plane, "/p/x", can_be_prefix=True)
    assert not fetch(plane, f"/p/x/1/sha256digest={digest}")
    assert fetch(plane, "/p/x")
    assert not fetch(plane.run(2), "/p/x/1")
    assert fetch(plane, "/p/x/1", must_be_fresh=True)
    assert list(plane.net.table("b")) == ["/p"]


@pytest.mark.parametrize(("cache", "asked"), [(0, [1, 1, 1, 1, 1, 1]), (2, [1, 1, 0, 1, 0, 1])])
def test_the_store_drops_the_least_recently_used_and_can_be_off(cache, asked):
    plane = Plane("a-b", cache=cache, overrides={"b": {"cache": 0}}).produce("/p", "b")
    assert [fetch(plane, f"/p/{name}") for name in "xyxzxy"] == asked
    assert len(plane["a"].store) == cache


def test_a_full_table_nacks_with_congestion_until_entries_expire(monkeypatch):
    monkeypatch.setattr(pit, "MAX_PIT_BYTES", 20_000)
    plane = Plane("a-b").produce("/p", "a")
    for number in range(100):
        plane.send("a", interest(f"/p/{number}", lifetime=2**40))
    held = len(plane["a"].pit)
    assert 0 < held < 20 and plane.heard("a") == ["nack 50"] * (100 - held)
    assert plane.run(pit.MAX_LIFETIME + 1)["a"].pit.bytes == 0


def test_a_prefix_stays_announced_until_its_last_producer_goes():
    plane = Plane("a-b").produce("/p", "b")
    plane.command("b", "register", OTHER, name="/p")
    plane.command("b", "unregister", CONSUMER, name="/p")  # not its own
    plane.send("a", interest("/p/1"))
    plane["b"].face_lost(PRODUCER, plane.net.now)
    assert plane.run(1).heard("b", OTHER) == ["interest /p/1"]
    assert "/p" in plane.net.table("a")
    plane.command("b", "unregister", OTHER, name="/p")
    assert not plane.run(1).net.table("a")


def test_bad_commands_get_a_status_that_python_ndn_can_read():
    plane = Plane("a-b")
    assert plane.command("a", "register") == 400
    assert plane.command("a", "register", name="/" + "x" * 2000) == 403
    assert plane.command("a", "announce", name="/p") == 501
    assert not plane.net["a"].registered
