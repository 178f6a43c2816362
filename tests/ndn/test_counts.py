"""The forwarder's counters, times and bounds, against values worked out by hand."""

import pytest
from ndn.app_support.nfd_mgmt import GeneralStatus

from router.ndn import forwarder, link, pit
from router.ndn.cache_policy import Lru
from router.ndn.management import Start
from router.ndn.packets import CONGESTION, DUPLICATE, NO_ROUTE, Nack
from router.ndn.plane import Plane as DataPlane
from router.ndn.store import ContentStore
from tests.ndn.memory import CONSUMER, PRODUCER, Plane, data, interest
from tests.ndn.test_all_anchors import tree_on_a_line
from tests.ndn.test_management import dataset
from tests.ndn.test_strategies import OTHER
from tests.router.harness import Network


def test_lifetimes_and_freshness_are_milliseconds():
    assert [interest("/p", lifetime=ms).lifetime for ms in (1500, None)] == [1.5, 4]
    store = ContentStore(1, Lru())
    store.add(data("/p", freshness=500), 10)
    assert [bool(store.find(interest("/p", must_be_fresh=True), now)) for now in (10.499, 10.5)] == [
        True,
        False,
    ]


def test_a_nonce_is_remembered_with_its_name_for_six_seconds_and_within_a_bound(monkeypatch):
    nonces, asked = pit.RecentNonces(), interest("/p", nonce=1)
    assert nonces.note("a", asked, 0) is nonces.note("b", interest("/q", nonce=1), 0) is None
    assert [nonces.note("b", asked, now) for now in (5.9, 6)] == ["a", None]
    monkeypatch.setattr(pit, "MAX_NONCES", 3)
    for _ in range(4):
        nonces.note("a", interest("/p"), 6)
    assert nonces.note("c", asked, 6) is None


def test_a_full_table_stays_within_its_bytes_and_counts_what_it_refuses(monkeypatch):
    monkeypatch.setattr(pit, "MAX_PIT_BYTES", 2500)  # a small Interest takes a little over 1,024
    plane = Plane("a-b").produce("/p", "a")
    for number in range(5):
        plane.send("a", interest(f"/p/{number}"))
    assert (len(plane["a"].pit), plane["a"].dropped) == (2, {"pit_full": 3})


def test_a_consumer_that_joins_with_a_shorter_lifetime_expires_first():
    plane = Plane("a-b").produce("/p", "a")
    plane.send("a", interest("/p/1", lifetime=4000))
    plane.send("a", interest("/p/1", lifetime=100), OTHER)
    plane.run(0.2).send("a", data("/p/1"), PRODUCER)
    assert (plane.heard("a"), plane.heard("a", OTHER)) == (["data /p/1"], [])


def test_selectors_keep_interests_apart_and_only_can_be_prefix_takes_a_longer_name():
    plane = Plane("a-b").produce("/p", "a")
    plane.send("a", interest("/p/1", can_be_prefix=True))
    plane.send("a", interest("/p/1"), OTHER)
    plane.send("a", interest("/p/1", must_be_fresh=True), OTHER)
    assert len(plane.take("a", PRODUCER)) == 3
    plane.send("a", data("/p/1/longer"), PRODUCER)
    assert (plane.heard("a"), plane.heard("a", OTHER)) == (["data /p/1/longer"], [])


def test_a_nack_for_an_earlier_nonce_refuses_nothing():
    plane = Plane("a-b").produce("/p", "a")
    for _ in range(2):
        plane.run(0.1).send("a", interest("/p/1"))
    plane.send("a", Nack(plane.take("a", PRODUCER)[0], CONGESTION), PRODUCER)
    assert (plane.heard("a"), plane["a"].dropped) == ([], {"unsolicited": 1})


@pytest.mark.parametrize(("first", "second"), [(CONGESTION, NO_ROUTE), (NO_ROUTE, DUPLICATE)])
def test_of_two_refusals_the_more_telling_reason_returns(first, second):
    plane = Plane("a-b a-c").produce("/p", "b", "c")
    plane.send("a", interest("/p/1"))
    for anchor, reason in (("b", first), ("c", second)):
        plane.send(anchor, Nack(*plane.take(anchor, PRODUCER), reason), PRODUCER)
    assert (plane.heard("a"), plane["a"].counters["rerouted"]) == ([f"nack {first}"], 1)


def test_two_routers_do_not_wait_for_each_other():
    plane = Plane("a-b").produce("/p", "b")
    plane.send("a", interest("/p/1"))
    plane.send("a", interest("/p/1"), "b")
    assert plane["a"].counters["turned_back"] == 1
    assert plane.heard("a") == ["nack 150"]


def test_an_interest_for_all_anchors_with_an_answer_is_satisfied_and_takes_only_so_many(monkeypatch):
    monkeypatch.setattr(forwarder, "MAX_ANSWERS", 2)
    plane = tree_on_a_line()
    plane.send("a", interest("/p/1", to_all=True, can_be_prefix=True))
    for number in range(3):
        plane.send("b", data(f"/p/1/{number}"), PRODUCER)
    a = plane.run(5)["a"]
    assert (len(plane.take("a")), a.pit.satisfied, a.pit.unsatisfied, a.counters["expired"]) == (2, 1, 0, 0)


def test_a_probe_is_due_a_quarter_second_and_a_round_trip_after_the_first_unanswered_interest():
    plane = Plane("a-b", link={"delay": 0.05}, hello=0).produce("/p", "b")
    plane.silent.add(frozenset("ab"))
    began = plane.net.now
    for number in range(3):
        plane.send("a", interest(f"/p/{number}"))
        plane.run(0.1)
    assert plane["a"].next_timer() == pytest.approx(began + 0.35)
    plane.run(0.1).send("a", interest("/p/later"))
    assert plane.run(1)["a"].counters["probes"] == 1  # the first is still under way


def test_status_counts_cache_hits_as_satisfied_and_tells_the_time_of_day():
    plane = Plane("a-b").produce("/p", "b")
    plane.routers["a"] = forwarder.Forwarder(plane.net["a"], None, Start(plane.net.now - 2, unix_time=1000))
    plane.send("a", interest("/p/1"))
    plane.send("b", data("/p/1"), PRODUCER)
    plane.send("a", interest("/p/1"))
    assert len(plane.take("a", CONSUMER)) == 2
    status = GeneralStatus.parse(dataset(plane, "a", "status/general"))
    assert (status.n_satisfied_interests, status.start_timestamp, status.current_timestamp) == (
        2,
        10**6,
        1_002_000,
    )


def test_overdue_interests_count_once_and_a_stopped_flow_is_forgotten_after_its_last_report():
    engine = Network("a-b")["a"]
    plane = DataPlane(engine, flush=lambda: None, transmit=lambda *_: True)
    plane.commands["flow"](engine, {"number": 1, "prefix": "/unrouted", "rate": 4}, 0)
    plane.commands["stop"](engine, {"number": 1, "count": 14}, 0)
    for now in (3, 3.25):  # by 3 s, the eight Interests of the first two seconds have expired
        plane.run(now)
    assert plane.forwarder.dropped == {"overdue": 8}
    reports = [plane.commands["answers"](engine, {}, 3.25)["flows"] for _ in range(2)]
    assert [[flow["settled"] for flow in flows] for flows in reports] == [[14], []]


def test_a_packet_is_split_only_above_the_mtu_and_its_pieces_wait_for_a_second():
    packet = data("/p", bytes(1400))
    assert [len(link.Link(len(packet.wire) - less).split(packet)) for less in (0, 1)] == [1, 2]
    sender, receiver = link.Link(1348), link.Link(1348)
    quick, slow = sender.split(packet), sender.split(packet)
    receiver.join(quick[0], 0)
    receiver.join(slow[0], 0)
    assert [receiver.join(quick[1], 0.9), receiver.join(slow[1], 1), receiver.abandoned] == [packet, None, 1]
    receiver.join(sender.split(packet)[0], 1)
    receiver.restart()
    assert receiver.abandoned == 3
