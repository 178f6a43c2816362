"""A machine that cannot keep up ends a run in time, and says what to change."""

import socket
import time
from itertools import islice

import pytest

from dnrp_common.errors import RunFailed
from emulation.model.events import parse_step
from emulation.namespaces import netlink as kernel
from emulation.namespaces import wires
from router.daemon import netlink
from router.daemon.inbox import Inbox


@pytest.fixture
def pair():
    receiver, sender = socket.socketpair(type=socket.SOCK_DGRAM)
    with receiver, sender:
        sender.bind("")  # so that its datagrams come with an address
        sender.setblocking(False)
        receiver.setblocking(False)
        yield receiver, sender


def test_an_inbox_gives_all_that_was_waiting_and_ends_in_a_flood(pair):
    receiver, sender = pair
    inbox, read = Inbox(receiver, 2**16, 0), []
    for _ in range(100):
        sender.send(b"waiting")
    for *_, data in islice(inbox.frames(), 10_000):
        read.append(data)
        sender.send(b"flood")
    assert read.count(b"waiting") == 100 and len(read) < 300


def test_reading_notifications_ends_in_a_flood(pair):
    receiver, sender = pair
    receiver.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 2**14)
    message = netlink.message(netlink.RTM_NEWLINK, 0, b"")
    sender.send(message)
    read = [sender.send(message) for _ in islice(kernel.notifications(receiver), 10_000)]
    assert 1 < len(read) < 300


@pytest.mark.mininet
def test_an_endless_backlog_gives_way_to_ctrl_c_and_the_timeout(running, monkeypatch):
    def endless():
        while True:
            time.sleep(0.001)
            yield wires.Captured(0, None, b"")

    with running("line:2", {"/a": ["n0"]}) as network:
        network.timeout = 0.1
        monkeypatch.setattr(wires, "_LONG_READ", 0.01)
        monkeypatch.setattr(wires, "_CROWD", 0)
        monkeypatch.setattr(network.wires._taps, "frames", endless)
        with pytest.raises(RunFailed, match=r"faster than the capture.*2 HELLOs a second.*--hello from 1,"):
            network.step(parse_step("link n0 n1 down"))
        network.wires.interrupt_pending = True
        with pytest.raises(KeyboardInterrupt):
            network.wires.take_frames()
        network.wires.interrupt_pending = False
