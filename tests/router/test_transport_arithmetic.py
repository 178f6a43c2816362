"""The transport's timers and windows, against values worked out by hand."""

import pytest

from router import codec
from router.codec import Dropped, Frame
from router.layers import ACK, ASK, DATA, LAST
from router.records import Kind, Record
from router.transport import channel
from router.transport.channel import Receiver, Sender
from router.transport.signing import Signer
from tests.router.harness import Network

MESSAGE = [Record(Kind.UPDATE, 1, "x", ("/p",))]
# A full frame of 1,514 bytes takes 0.01 s. So a frame travels for up to 0.03 s, and with the
# four that may wait before it, it arrives within 0.03 + 5 * 0.01 = 0.08 s.
SLOW = {"delay": 0.02, "jitter": 0.01, "bw": 1_211_200, "queue": 4}


def after_silence(link, probe=False, **settings):
    """When `a` sends each ASK and when it gives up, in seconds since it last heard `b` or began a probe."""
    net = Network("a-b", link, **settings).run(10)
    net.loses = lambda *frame: True
    net.run(0.1)
    began = net.now
    net.wire.clear()
    if probe:
        net["a"].probe(0, began)
    else:
        epochs = net["b"].ports[0].epochs
        net["a"].receive(0, bytes(14) + codec.encode(ACK, 0, epochs, 0, (0, 0), b""), began)
    net.flush("a")
    while net["a"].neighbours:
        net.run(net["a"].next_timer - net.now + 1e-9)
    asks = [
        at - began for at, sender, _, data in net.wire if sender == "a" and codec.decode(data).flags & ASK
    ]
    return asks, net.now - began


@pytest.mark.parametrize(("factor", "suspect", "hold"), [(1, 1.5, 4.08), (3, 4.5, 12.08)])
def test_silence_is_suspected_after_one_and_a_half_hellos_and_the_hold_time_allows_for_the_link(
    factor, suspect, hold
):
    asks, down = after_silence(SLOW, timer_factor=factor)
    assert (asks[0], down) == pytest.approx((suspect, hold))  # 4 * factor + 2 * (0.03 + 0.01)


@pytest.mark.parametrize(
    ("link", "factor", "again", "give_up"),
    [
        (SLOW, 1, 0.44, 5.96),  # 0.2 + 3 * 0.08, and 5 + 12 * 0.08
        (SLOW, 3, 0.44, 15.96),  # so short a queue loses frames, and they must not wait longer
        ({"delay": 0.1}, 3, 0.9, 16.2),
    ],
)
def test_a_probe_is_repeated_and_given_up_by_the_links_latency(link, factor, again, give_up):
    asks, down = after_silence(link, probe=True, hello=0, timer_factor=factor)
    assert (asks[1], down) == pytest.approx((again, give_up))


def test_a_router_without_a_neighbour_asks_ever_less_often():
    net = Network("a-b", {"delay": 0})
    net.loses = lambda *frame: True
    net.wire.clear()
    net.restart("a")
    times = [
        at for at, sender, _, data in net.run(2.5).wire if sender == "a" and codec.decode(data).flags & ASK
    ]
    assert times == pytest.approx([0, 0.2, 0.6, 1.4, 2.2])


def sender_of(frames):
    sender = Sender(1000)
    for _ in range(frames):
        sender.queue(MESSAGE, 0)
    sender.due(0, timeout=10)
    return sender


def test_a_frame_that_three_overtake_is_sent_again_at_once_but_only_once():
    sender, again = sender_of(5), []
    for sack in (0b110, 0b1110, 0b11110):
        sender.acknowledge(0, sack, 1)
        again.append([segment.seq for segment in sender.due(1, timeout=10)])
    assert again == [[], [0], []]


def test_no_frame_beyond_the_last_sent_can_be_acknowledged():
    with pytest.raises(Dropped, match="malformed"):
        sender_of(2).acknowledge(3, 0, 1)


def test_a_frame_that_just_fits_survives_a_smaller_mtu():
    sender = sender_of(1)
    size = len(sender.in_flight[0].piece.body)
    sender.resize(size)
    with pytest.raises(channel.Overflow):
        sender.resize(size - 1)


def frame(seq, flags=LAST):
    return Frame(DATA, flags, 1, 1, seq, 0, 0, "", MESSAGE, body_end=40)


def test_the_window_holds_32_frames():
    receiver = Receiver()
    receiver.accept(frame(31))
    with pytest.raises(Dropped, match="beyond_window"):
        receiver.accept(frame(32))
    assert receiver.acknowledged == (0, 2**31)


def test_bytes_that_have_passed_do_not_count_against_the_limit(monkeypatch):
    monkeypatch.setattr(channel, "MAX_QUEUED_BYTES", 100)
    sender, receiver = Sender(1000), Receiver()
    for number in range(20):
        sender.queue(MESSAGE, 0)
        assert len(sender.due(0, timeout=10)) == 1
        assert receiver.accept(frame(2 * number, flags=0)) == []
        assert receiver.accept(frame(2 * number + 1)) == [MESSAGE * 2]


def test_each_of_the_last_1024_counters_is_taken_once():
    def is_fresh(counter):
        try:
            signer.check_fresh(counter)
        except Dropped:
            return False
        return True

    signer = Signer(b"sixteen byte key")
    signer.restart_window(2000)
    assert [is_fresh(counter) for counter in (2000, 976, 977, 977, 2001)] == [False, False, True, False, True]
