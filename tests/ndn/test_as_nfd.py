"""Rules that programs written for NFD rely on."""

import pytest

from router.ndn.packets import CONGESTION, Nack
from router.registry import BUILT_IN
from tests.ndn.memory import CONSUMER, PRODUCER, Plane, data, interest
from tests.ndn.test_strategies import DIAMOND, OTHER, choose


@pytest.mark.parametrize("protocol", BUILT_IN)
@pytest.mark.parametrize("strategy", ["best-route", "multipath"])
@pytest.mark.parametrize(
    "links", ["a-d", "a-b b-c c-d", "a-b a-c b-x c-y x-d y-d", "a-b a-c b-y c-x x-d y-d"]
)
def test_an_application_reaches_a_shorter_prefix_from_under_its_own(links, strategy, protocol):
    plane = Plane(links, protocol=protocol).produce("/site", "d").produce("/site/me", "a")
    choose(plane, "/", strategy).send("a", interest("/site/me/1"), PRODUCER)
    assert plane.heard("d", PRODUCER) == ["interest /site/me/1"]
    plane.send("d", data("/site/me/1"), PRODUCER)
    plane.send("d", interest("/site/me/2"))  # for everyone else, the longest prefix wins
    assert plane.heard("a", PRODUCER) == ["data /site/me/1", "interest /site/me/2"]


@pytest.mark.parametrize("site", ["/site", "/localhost/site"])
def test_a_local_producer_is_inherited_too_and_multicast_reaches_both(site):
    plane = Plane("a-b").produce(f"{site}/me", "a")
    plane.send("a", interest(f"{site}/me/0"), PRODUCER)
    assert plane.heard("a", PRODUCER) == ["nack 150"]
    plane.command("a", "register", OTHER, name=site)
    plane.send("a", interest(f"{site}/me/1"), PRODUCER)
    plane.send("a", interest(f"{site}/me/2"))
    choose(plane, "/", "multicast").send("a", interest(f"{site}/me/3"))
    assert plane.heard("a", OTHER) == [f"interest {site}/me/{number}" for number in (1, 3)]
    assert plane.heard("a", PRODUCER) == [f"interest {site}/me/{number}" for number in (2, 3)]


def test_multicast_sends_no_nack_for_a_refusal_a_duplicate_or_a_missing_route():
    plane = choose(Plane(DIAMOND).produce("/p", "d"), "/", "multicast")
    plane.send("a", interest("/p/1"))
    plane.send("d", Nack(*plane.take("d", PRODUCER), CONGESTION), PRODUCER)
    plane.send("a", interest("/unrouted"))
    assert plane["d"].dropped["duplicate_nonce"] == 1
    assert [(each.counters["nacks_out"], len(each.pit)) for each in plane.run(5).routers.values()] == [
        (0, 0)
    ] * 4


@pytest.mark.parametrize("faces", [[CONSUMER] * 14, range(10, 24)], ids=["one consumer", "many"])
def test_a_repeated_interest_is_suppressed_for_10_ms_and_then_twice_as_long_up_to_250(faces):
    plane = Plane("a-b").produce("/p", "b")
    plane.send("a", interest("/p/1"))
    assert len(plane.take("b", PRODUCER)) == 1
    waits = [wait for ms in (10, 20, 40, 80, 160, 250, 250) for wait in (ms - 1, 2)]
    arrived = []
    for wait, face in zip(waits, faces, strict=True):
        plane.run(wait / 1000, steps=1).send("a", interest("/p/1"), face)
        arrived.append(len(plane.take("b", PRODUCER)))
    assert arrived == [0, 1] * 7 and plane["a"].counters["aggregated"] == 7
    plane.send("b", data("/p/1"), PRODUCER)
    assert all(plane.heard("a", face) == ["data /p/1"] for face in {CONSUMER, *faces})


def test_a_second_interest_that_can_go_nowhere_does_not_cancel_the_first():
    plane = Plane("a-b").produce("/p", "b")
    plane.send("a", interest("/p/1"))
    plane.run(0.1).send("a", interest("/p/1", hop_limit=1), OTHER)
    plane.send("b", data("/p/1"), PRODUCER)
    assert plane.heard("a") == plane.heard("a", OTHER) == ["data /p/1"]


def test_a_nonce_reused_on_one_face_is_sent_on_again_and_answered_from_the_store():
    plane, asked = Plane("a-b").produce("/p", "b"), interest("/p/1")
    for wait in (0, 0.001, 0.1):
        plane.run(wait).send("a", asked)
    assert plane.take("b", PRODUCER) == [asked] * 2
    plane.send("b", data("/p/1"), PRODUCER)
    plane.send("a", asked)
    assert (plane.heard("a"), plane["a"].counters["cache_hits"]) == (["data /p/1"] * 2, 1)


def test_a_frame_that_a_link_repeats_is_no_cache_hit():
    plane, asked = Plane("a-b", link={"delay": 0.01}).produce("/p", "b"), interest("/p/1")
    plane.send("a", asked)
    plane.send("b", data("/p/1"), PRODUCER)
    for wait, hits in ((0.069, 0), (0.002, 1)):
        plane.run(wait).send("b", asked, "a")
        assert (plane["b"].counters["cache_hits"], plane["b"].dropped) == (hits, {"duplicate_nonce": 1})


def test_a_localhop_registration_is_not_announced_and_multicast_takes_it_one_link():
    plane = Plane("a-b b-c").produce("/localhop/sync", *"abc")
    assert [plane.net.table(router) for router in "abc"] == [{}] * 3
    choose(plane, "/localhop", "multicast").send("a", interest("/localhop/sync/1"), PRODUCER)
    assert [plane.heard(router, PRODUCER) for router in "abc"] == [[], ["interest /localhop/sync/1"], []]
