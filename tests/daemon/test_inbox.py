"""An inbox on a real packet socket reports what the kernel has dropped."""

from contextlib import ExitStack

import pytest

from router.daemon.inbox import Inbox
from router.layers import ETHERTYPE
from tests.daemon.alone import Namespace


@pytest.mark.mininet
def test_an_inbox_counts_its_drops_when_one_frame_has_filled_it():
    with ExitStack() as cleanup:
        here, there = Namespace(cleanup), Namespace(cleanup)
        here.join(there)
        witness, sender = here.raw_socket("left", ETHERTYPE), there.raw_socket("right")
        witness.settimeout(10)
        inbox = Inbox(here.raw_socket("left", ETHERTYPE), 1, 0)
        for _ in range(10):
            sender.send(b"\xff" * 12 + ETHERTYPE.to_bytes(2, "big") + bytes(1400))
            witness.recv(1)  # the kernel may deliver a frame after `send` has returned
        assert len(list(inbox.frames())) == 1
        assert inbox.take_drops() == 9
