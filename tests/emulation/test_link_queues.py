"""When frames leave a simulated link that has a bandwidth. Every time here is worked out by hand."""

from heapq import heappop, heappush
from itertools import count

import pytest

import dnrp
from emulation.simulator.link_queue import LinkQueue

MEGABIT = 10**6  # a tick is a microsecond, so at this rate a byte takes 8


class Link:
    def __init__(self, bw=MEGABIT, limit=10):
        self.now, self.crossed = 0, []  # (tick, the frame's length)
        self._timers, self._order = [], count()
        self.queue = LinkQueue(
            10**6,
            lambda tick, action: heappush(self._timers, (tick, next(self._order), action)),
            lambda frame: self.crossed.append((self.now, len(frame))),
        )
        self.queue.set_rate(bw, limit, 0)

    def offer(self, *lengths):
        return [self.queue.offer(bytes(length), self.now) for length in lengths]

    def run(self, until=10**9):
        while self._timers and self._timers[0][0] <= until:
            self.now, _, action = heappop(self._timers)
            action()
        self.now = until
        return self.crossed


def test_frames_leave_in_order_and_an_idle_link_saves_up_no_time():
    link = Link()
    link.offer(100, 50)
    link.run(500)
    link.offer(25)
    link.run(5000)
    link.offer(10)
    assert link.run() == [(800, 100), (1200, 50), (1400, 25), (5080, 10)]


def test_parts_of_a_tick_do_not_add_up_and_no_frame_leaves_early():
    link = Link(bw=640 * MEGABIT, limit=1000)  # 100 bytes take 1.25 ticks
    link.offer(*[100] * 1000)
    ticks = [tick for tick, _ in link.run()]
    assert ticks[:5] == [2, 3, 4, 5, 7] and ticks[-1] == 1250


def test_the_limit_counts_the_frames_behind_the_one_being_sent():
    link = Link(limit=2)
    assert link.offer(100, 101, 102, 103) == [True, True, True, False] and link.queue.waiting == 3
    link.run(800)
    assert link.offer(104, 105) == [True, False]
    link.queue.set_rate(MEGABIT, 0, link.now)  # a lower limit drops nothing that waits
    assert link.offer(106) == [False]
    assert [length for _, length in link.run()] == [100, 101, 102, 104] and link.queue.waiting == 0


@pytest.mark.parametrize(("bw", "first", "second"), [(2 * MEGABIT, 500, 1300), (MEGABIT // 2, 1400, 4600)])
def test_a_new_rate_applies_to_the_rest_of_a_frame_and_cancels_its_timer(bw, first, second):
    link = Link()
    link.offer(100, 200)
    link.run(200)  # 75 bytes of the first are left
    link.queue.set_rate(bw, 10, link.now)
    assert link.run() == [(first, 100), (second, 200)]


def test_a_frame_that_is_already_sent_owes_no_time_at_a_new_rate():
    link = Link(bw=640 * MEGABIT)
    link.offer(100)  # sent at 1.25, and due to cross at 2
    link.queue.set_rate(MEGABIT, 10, 2)
    assert link.run() == [(2, 100)]


@pytest.mark.parametrize(("later", "crossed"), [((), []), ((150,), [(1500, 150)])])
def test_emptying_the_queue_cancels_its_timer(later, crossed):
    link = Link()
    link.offer(100, 50)
    link.run(300)
    assert [len(frame) for frame in link.queue.empty()] == [100, 50]
    link.offer(*later)
    assert link.run() == crossed


def slow_line():
    """A byte takes 8 ms, so a frame is still being sent after 100 ms."""
    return dnrp.Network("line:2", {}, backend="sim", protocol="ils", hello=0, delay="1ms", bw="1kbit")


def test_a_link_that_loses_carrier_loses_what_it_was_sending():
    with slow_line() as net:
        row = net.step("announce n0 /a; wait 100ms; link n0 n1 down; wait 5")
        assert (row.messages, row.bytes) == (0, 0) and net.route("n1", "/a") is None


def test_a_link_that_loses_its_bandwidth_limit_sends_what_waits_at_once():
    with slow_line() as net:
        row = net.step("announce n0 /a; wait 100ms; link n0 n1 bw=0; wait 5")
        assert (row.convergence_ms, row.messages, row.retransmissions) == (101, 1, 0)
