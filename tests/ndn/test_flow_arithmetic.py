"""A flow's figures, against values worked out by hand."""

from collections import Counter

import pytest

from emulation.model.events import parse_step
from emulation.traffic.flows import FlowLog, add_up
from router.ndn.applications import Consumer, answer
from router.ndn.flow import NACK_SIZE, Demand, EvenTimetable, check_demand
from router.ndn.packets import NO_ROUTE, Nack, name_uri
from tests.ndn.memory import data, interest


def test_latency_is_the_mean_of_the_answered_interests_alone():
    (event,) = parse_step("flow a /p rate=4")
    log = FlowLog(1, event, now=0, origin=0, seed=1)
    # Second 0: two answers, a Nack and a timeout. Second 1: one answer, without content. Second 2: none.
    answers = [(0, 0.010, 100, 7, 1, True), (1, 0.030, 200, 8, 3, False), (2, 0.500, NACK_SIZE)]
    answers.append((5, 0.080, 0, 8, 5, False))
    log.take_report({"sent": [], "answers": answers, "settled": 12})
    seconds = [second for second, _ in log.take_seconds(lambda _: 1)]
    assert [(each.latency_ms, each.max_latency_ms) for each in seconds] == [(20, 30), (80, 80), (None, None)]
    assert add_up(seconds) == (12, 3, 1, 8, 300, 40, 3, 1 / 3)  # (10 + 30 + 80) / 3 ms, (1 + 3 + 5) / 3 hops
    assert add_up(seconds).satisfaction == 0.25 and log.latencies == {10: 1, 30: 1, 80: 1}


def test_a_timetable_counts_the_interests_that_were_due_strictly_before():
    timetable = EvenTimetable(start=10, rate=4)
    assert [timetable.due(sequence) for sequence in (0, 1, 6)] == [10, 10.25, 11.5]
    assert [timetable.count_before(time) for time in (3, 10, 10.01, 10.25, 10.26)] == [0, 0, 1, 1, 2]


def test_a_consumer_times_each_answer_from_when_its_interest_was_due():
    consumer = Consumer(7, "/p", start=10, first=0, demand=Demand(rate=4, lifetime=1), seed=1)
    asked = consumer.take_due(10.75)  # late for three of the four
    assert [(name_uri(each.name), each.lifetime) for each in asked] == [
        (f"/p/flow7/{n}", 1) for n in range(4)
    ]
    consumer.receive(data("/p/flow7/1", b"abc"), 11)
    consumer.receive(Nack(asked[3], NO_ROUTE), 11)
    consumer.receive(data("/p/flow7/0"), 11.125)  # after its lifetime
    assert consumer.report(11.125) == ([(1, 0.75, 3), (3, 0.25, NACK_SIZE)], 2)
    assert consumer.report(11.625) == ([], 4)


@pytest.mark.parametrize(
    ("count", "overdue", "sent"), [(100, 6, [8, 9, 10, 11, 12]), (10, 6, [8, 9]), (5, 3, [])]
)
def test_a_consumer_that_fell_behind_skips_what_has_expired(count, overdue, sent):
    consumer = Consumer(1, "/p", start=0, first=2, demand=Demand(rate=4, lifetime=1), seed=1)
    consumer.count = count
    assert [name_uri(each.name) for each in consumer.take_due(3)] == [f"/p/flow1/{n}" for n in sent]
    assert consumer.overdue == overdue


def test_a_name_drawn_again_is_unsettled_from_its_oldest_living_interest():
    consumer = Consumer(1, "/p", start=0, first=0, demand=Demand(rate=4, names=1), seed=1)
    consumer.take_due(1)
    assert consumer.report(1.375) == ([], 2)  # those of 0 s and 0.25 s have expired
    consumer.receive(data("/p/1"), 1.375)
    assert consumer.report(1.375) == ([(2, 0.875, 0), (3, 0.625, 0), (4, 0.375, 0)], 5)


@pytest.mark.parametrize(("zipf", "shares"), [(None, [1 / 3] * 3), (2, [36 / 49, 9 / 49, 4 / 49])])
def test_names_are_drawn_from_one_up_in_their_shares_and_a_hundred_at_a_time(zipf, shares):
    consumer = Consumer(1, "/p", start=0, first=0, demand=Demand(10_000, names=3, zipf=zipf), seed=1)
    drawn = Counter(name_uri(each.name) for _ in range(10) for each in consumer.take_due(1))
    assert drawn.total() == 1000
    assert drawn == pytest.approx({f"/p/{n}": 1000 * share for n, share in enumerate(shares, 1)}, abs=45)


def test_zipf_alone_draws_from_a_thousand_names_and_the_limits_are_allowed():
    assert check_demand({"rate": 100_000, "zipf": 0}).catalogue == 1000


def test_a_producer_cuts_or_pads_its_name():
    contents = [answer(interest("/p"), "abc", size).content for size in (None, 0, 2, 4)]
    assert contents == [b"abc", b"", b"ab", b"abc\0"]
