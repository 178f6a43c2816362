"""Handshake, reliable delivery and failure detection, between whole Engines."""

import pytest

from router import codec
from router.codec import ETHERNET_BYTES
from router.dnrp.protocol import Dnrp
from router.layers import DATA, HELLO
from router.limits import MIN_MTU
from router.records import Kind, Record
from router.registry import BUILT_IN
from router.transport.channel import WINDOW
from tests.router.harness import Network

MANY = tuple(f"/a/long/name/of/some/content/{number}" for number in range(2500))
BAD_LINKS = {
    "loss": {"loss": 0.2},
    "duplication": {"duplicate": 0.5},
    "reordering": {"reorder": 0.5},
    "all": {"loss": 0.2, "duplicate": 0.2, "reorder": 0.3},
}


class Recorder(Dnrp):
    """Notes what the transport hands over. Its owner sends through the adjacency."""

    def __init__(self, router, boot):
        super().__init__(router, boot)
        self.events = []

    def neighbour_up(self, neighbour, cost):
        self.events.append("up")

    def neighbour_down(self, neighbour):
        self.events.append("down")

    def receive(self, neighbour, message):
        self.events.append(message)


class Mute(Dnrp):
    def receive(self, neighbour, message):
        super().receive(neighbour, [record for record in message if record.kind != Kind.QUERY])


@pytest.fixture(autouse=True)
def stand_ins(monkeypatch):
    monkeypatch.setitem(BUILT_IN, "recorder", Recorder)
    monkeypatch.setitem(BUILT_IN, "mute", Mute)


def pair(link=None, **settings):
    net = Network("a-b", link, protocol="recorder", **settings).run(10)
    assert events(net, "a") == events(net, "b") == ["up"]
    return net


def events(net, name):
    return net[name].protocol.events


def send(net, message, sender="a"):
    net[sender].ports[0].send(message, net.now)
    net[sender].set_carrier(0, True, net.now)  # changes nothing, but the flush then looks at the port
    net.flush(sender)


def numbered(number, items=("/p",)):
    return [Record(Kind.UPDATE, number, "x", items)]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("link", BAD_LINKS.values(), ids=BAD_LINKS)
def test_messages_arrive_whole_once_and_in_order(link, seed):
    net = pair(link, seed=seed)
    messages = [numbered(number, MANY if number % 20 == 3 else MANY[:number]) for number in range(60)]
    for message in messages:
        send(net, message)
        send(net, message, sender="b")
        net.run(0.002)
    net.run(30)
    assert events(net, "a") == events(net, "b") == ["up", *messages]
    assert net["a"].sent_counts.messages == len(messages)
    assert net["a"].sent_counts.all_frames == len(net.frames("a", "b"))
    assert net["a"].ports[0].sender.backlog == 0


@pytest.mark.parametrize("key", [b"", b"k" * 16], ids=["plain", "signed"])
@pytest.mark.parametrize("mtu", [MIN_MTU, 1500])
def test_a_long_message_fills_frames_up_to_the_mtu(mtu, key):
    net = pair({"mtu": mtu}, key=key)
    send(net, numbered(1, MANY))
    net.run(1)
    sizes = [len(data) - ETHERNET_BYTES for data in net.frames("a", "b") if codec.decode(data).type == DATA]
    assert all(mtu - len(MANY[-1]) <= size <= mtu for size in sizes[:-1])
    assert events(net, "b") == ["up", numbered(1, MANY)]
    traffic = net["a"].sent_counts
    assert (traffic.messages, traffic.frames, traffic.entries) == (1, len(sizes), len(MANY))
    assert traffic.retransmissions == 0


def test_no_more_than_a_window_is_unacknowledged():
    net = pair(hello=0)
    net.wire.clear()
    send(net, numbered(1, MANY))
    assert [codec.decode(data).seq for data in net.frames("a", "b")] == list(range(WINDOW))


def test_only_the_lost_frame_is_sent_again_and_without_waiting():
    net = pair()
    losses = [5]

    def loses(sender, receiver, data):
        if lost := codec.decode(data).seq in losses:
            losses.clear()
        return lost

    net.loses = loses
    send(net, numbered(1, MANY))
    net.run(net["a"].settings.retransmit / 2)
    assert events(net, "b") == ["up", numbered(1, MANY)]
    assert net["a"].sent_counts.retransmissions == 1


def test_retransmissions_back_off():
    net = pair({"delay": 0}, hello=0)
    net.loses = lambda *frame: True
    began = net.now
    send(net, numbered(1))
    net.run(2.5)
    assert [round(time - began, 3) for time, *_ in net.wire if time >= began] == [0, 0.2, 0.6, 1.4, 2.2]


@pytest.mark.parametrize("hello", [1.0, 0])
def test_a_one_way_failure_takes_both_ends_down_until_it_is_mended(hello):
    net = pair(hello=hello)
    net.loses = lambda sender, receiver, data: sender == "a"
    send(net, numbered(1))
    send(net, numbered(2), sender="b")
    net.run(20)
    assert not net["a"].neighbours and not net["b"].neighbours
    net.loses = lambda *frame: False
    net.run(2)
    assert events(net, "a") == ["up", numbered(2), "down", "up"]
    assert events(net, "b") == ["up", "down", "up"]


def test_silence_is_found_after_the_hold_time_and_not_before():
    net = pair()
    net.loses = lambda *frame: True
    settings = net["a"].settings
    assert events(net.run(settings.hold - settings.hello - 0.1), "a") == ["up"]
    assert events(net.run(settings.hello + 0.2), "a") == ["up", "down"]


def test_heavy_loss_is_not_taken_for_a_failure():
    assert events(pair({"loss": 0.2}).run(1000), "a") == ["up"]


@pytest.mark.parametrize("hello", [1.0, 0])
def test_a_quick_restart_shows_as_down_and_then_up(hello):
    net = pair(hello=hello)
    send(net, numbered(1), sender="b")  # on its way to the earlier life
    net.restart("a")
    send(net.run(0.1), numbered(2))
    net.run(0.1)
    assert events(net, "a") == ["up"]
    assert events(net, "b") == ["up", "down", "up", numbered(2)]


def test_without_hellos_a_restart_is_found_even_if_no_offer_gets_back():
    net = pair(hello=0)
    net.loses = lambda sender, receiver, data: sender == "b"
    net.restart("a")
    assert events(net.run(6), "b") == ["up", "down"]


@pytest.mark.parametrize("seed", range(10))
def test_ends_that_are_both_up_are_in_the_same_epoch(seed):
    net = pair(BAD_LINKS["all"], seed=seed)
    ends = {name: net[name].ports[0] for name in "ab"}
    began = {"a": [], "b": []}

    def watch(name, other):
        inner = net[name].on_up

        def on_up(port, neighbour):
            began[name].append(ends[name].epochs)
            # The other end may have reset since, but cannot still be up in an older epoch.
            assert not ends[other].up or ends[other].epochs == ends[name].epochs[::-1]
            inner(port, neighbour)

        net[name].on_up = on_up

    watch("a", "b")
    watch("b", "a")
    for turn in range(60):
        name = "ab"[turn % 3 % 2]
        for carrier in (False, True):  # unseen by the other end
            net[name].set_carrier(0, carrier, net.now)
        net.flush(name)
        net.run(0.005 * 2 ** (turn % 8))
    net.run(10)
    assert ends["a"].up and ends["b"].up and ends["a"].epochs == ends["b"].epochs[::-1]
    assert len(set(began["a"])) == len(began["a"]) > 5


@pytest.mark.parametrize("protocol", ["dnrp", "ils"])
def test_without_hellos_an_idle_network_is_silent_and_news_finds_a_failure(protocol):
    net = Network("a-b b-c", protocol=protocol, hello=0)
    net.announce("a", "/p")
    net.run(1).wire.clear()
    net.loses = lambda sender, receiver, data: "c" in (sender, receiver)
    assert net.run(3600).wire == []
    assert "c" in net["b"].neighbours
    net.announce("a", "/q")
    assert "c" not in net.run(net["b"].settings.ack_timeout + 1)["b"].neighbours


def test_an_idle_link_carries_one_hello_each_way_in_each_period():
    net = pair()
    net.wire.clear()
    net.run(10)
    assert [codec.decode(data).type for data in net.frames("a", "b")] == [HELLO] * 10


@pytest.mark.parametrize("alive", [True, False])
def test_a_probe_tells_a_dead_neighbour_from_a_live_one(alive):
    net = pair(hello=0)
    net.loses = lambda *frame: not alive
    net["a"].probe(0, net.now)
    net.flush("a")
    assert bool(net.run(6)["a"].neighbours) == alive


def test_a_neighbour_that_acknowledges_but_never_replies_is_reset():
    net = Network("a-b", overrides={"b": {"protocol": "mute"}})
    net.announce("a", "/p")
    net.run(1).withdraw("a", "/p")
    bound = net["a"].settings.stuck_after
    assert net.run(bound - 1)["a"].protocol.unsettled() == ["/p"]
    assert net.run(bound + 2)["a"].protocol.unsettled() == []
    assert net.distances("/p") == {} and "b" in net["a"].neighbours


def test_a_router_that_is_always_active_but_gets_its_replies_resets_nobody():
    net = Network("a-b", {"delay": 0.3}, stuck_after=2.0).run(5)
    for cycle in range(40):
        net.announce("a", f"/{cycle}")
        net.withdraw("a", f"/{cycle}")
        assert net.run(0.25)["a"].protocol.unsettled()
    assert all(up for _, _, up in net.neighbour_log)


def test_a_link_looped_back_brings_up_no_neighbour():
    net = Network("a-b")
    net.loses = lambda *frame: True
    net.restart("a")
    for _ in range(2):  # its own ASK, and then its own OFFER
        net.inject("b", "a", net.frames("a", "b")[-1])
    assert not net["a"].neighbours and net["a"].dropped == {"duplicate_name": 1}
