"""Two routers agree on the smaller MTU, over a link that loses whatever exceeds it."""

import pytest

from router import codec
from router.codec import ETHERNET_BYTES
from router.layers import HELLO
from tests.router.harness import Network

MANY = [f"/a/long/name/of/some/content/{number}" for number in range(300)]


class Pair(Network):
    def __init__(self, **settings):
        super().__init__("a-b", **settings)
        self.mtus = {"a": 1500, "b": 1500}
        self.loses = lambda sender, receiver, data: len(data) - ETHERNET_BYTES > min(self.mtus.values())

    def set_mtu(self, name, mtu):
        self.mtus[name] = mtu
        self[name].set_interface(0, True, self[name].ports[0].mac, mtu, self.now)
        self.flush(name)

    def resets(self):
        return [line for line in self.log if "is down" in line]

    def largest_frame(self):
        return max(len(data) for *_, data in self.wire) - ETHERNET_BYTES


@pytest.mark.parametrize("settings", [{}, {"hello": 0}, {"protocol": "ils", "key": b"sixteen byte key"}])
@pytest.mark.parametrize("small", "ab")
@pytest.mark.parametrize("running_for", [0, 3])
def test_the_smaller_mtu_is_used_without_a_reset(settings, small, running_for):
    net = Pair(**settings).run(running_for)
    net.set_mtu(small, 1400)
    net.run(0.1).announce("a", *MANY)
    assert len(net.run(20).table("b")) == 300
    assert 1350 < net.largest_frame() <= 1400 and not net.resets()
    assert "uses an MTU of 1400: 1500 here, 1400 there" in " ".join(net.log)

    net.set_mtu(small, 9000)
    net.run(0.1).withdraw("a", *MANY)
    assert not net.run(20).table("b")
    assert 1450 < net.largest_frame() <= 1500 and not net.resets()


@pytest.mark.parametrize("small", "ab")
def test_frames_cut_for_a_larger_mtu_cost_one_reset_and_no_timeout(small):
    net = Pair().run(3)
    net.mtus[small] = 1400  # the kernel knows before the router does
    net.announce("a", *MANY)
    net.set_mtu(small, 1400)
    assert len(net.run(1).table("b")) == 300
    assert net.resets()[0] == "neighbour b is down: frames queued for it no longer fit the MTU"
    assert len(net.run(20).resets()) == 2 and not net["a"].timeouts


def test_an_mtu_that_is_too_small_takes_the_link_out_of_use_until_it_grows():
    net = Pair()
    net.announce("a", *MANY)
    net.run(3).set_mtu("b", 1000)
    assert not net.run(10).table("b") and not net["a"].neighbours
    assert "to-a is out of use: its MTU is 1000, and a router needs 1348" in net.log
    net.set_mtu("b", 1348)
    assert len(net.run(3).table("b")) == 300


def test_a_smaller_mtu_that_nobody_reports_is_named_as_the_likely_cause():
    net = Pair().run(3)
    net.mtus["b"] = 1400
    net.announce("a", *MANY)
    assert net.run(6).resets()[0].endswith("does not reach it: is its MTU smaller?")


def test_hellos_at_the_usual_mtu_are_those_of_routers_that_never_give_theirs():
    frames = [codec.decode(data) for *_, data in Pair().run(3).wire]
    assert {frame.seq for frame in frames if frame.type == HELLO} == {0}
