"""The traffic columns, from frames alone. A retransmission is a frame that the capture has held before."""

from router import codec
from router.codec import Dropped, Frame
from router.counts import Counts
from router.layers import ACK, CONTINUED, HELLO, LAST
from router.records import FIRST_OPAQUE_KIND


def is_routing(data: bytes) -> bool:
    return data[12:14] == codec.ETHERTYPE_BYTES


class Tally:
    def __init__(self) -> None:
        self.malformed = 0
        self._seen: dict[tuple[int, bytes, int, int], set[int]] = {}

    def add(self, interface: int, data: bytes, *totals: Counts) -> Frame | None:
        """Count a routing frame into each total. Return it if it is a message's first transmission."""
        try:
            frame = codec.decode(data)
        except Dropped:
            self.malformed += 1
            return None
        if frame.type == HELLO:
            for traffic in totals:
                traffic.hellos += 1
            return None
        for traffic in totals:
            traffic.wire_bytes += len(data)
        if frame.type == ACK:
            for traffic in totals:
                traffic.acks += 1
            return None
        seen = self._seen.setdefault((interface, data[6:12], frame.sender_epoch, frame.receiver_epoch), set())
        if frame.seq in seen:
            for traffic in totals:
                traffic.retransmissions += 1
            return None
        seen.add(frame.seq)
        for traffic in totals:
            _add_first_transmission(traffic, frame, len(data))
        return frame


def _add_first_transmission(traffic: Counts, frame: Frame, size: int) -> None:
    traffic.frames += 1
    traffic.bytes += size
    traffic.messages += bool(frame.flags & LAST)
    for position, record in enumerate(frame.records):
        if record.kind < FIRST_OPAQUE_KIND:
            traffic.add_entries(record.kind, len(record.items))
        elif position or not frame.flags & CONTINUED:
            traffic.add_entries(record.kind, 1)
