from router.daemon.delay import DelayLine
from router.impairment import Impairment
from router.link import LinkProperties


def line():
    return DelayLine([Impairment(LinkProperties(delay=0.5), "seed")])


def test_the_delay_runs_from_the_arrival_and_not_from_the_reading():
    delay = line()
    delay.hold([(0, b"old", 10.0), (0, b"new", 10.25)])
    assert list(delay.release(10.49)) == []
    assert list(delay.release(10.5)) == [(0, b"old")]
    assert delay.next_timer == 10.75


def test_an_uncertain_arrival_time_reorders_nothing():
    delay = line()
    delay.hold([(0, b"first", 10.0)])
    delay.hold([(0, b"second", 9.99)])
    assert [frame for _, frame in delay.release(11)] == [b"first", b"second"]
