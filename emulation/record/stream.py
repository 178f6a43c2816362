"""A capture as one stream of decoded frames, with a mark at the end of each step.

Whatever reads frames reads this stream, whether the capture is finished or still growing.
"""

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO, NamedTuple

from dnrp_common.errors import InputError
from emulation.record.pcapng import Mark, Packet, Reader
from emulation.routers.decoding import Decoder, Role, is_routing
from emulation.routers.protocols import classifiers
from router.codec import ETHERNET_BYTES, ETHERTYPE_BYTES, Frame
from router.layers import DATA, VERSION
from router.numbering import OverheardNames

CAPTURE_FILE = "capture.pcapng"
UNKNOWN_ROUTER = "?"
_WITHOUT_NUMBERS = ETHERTYPE_BYTES + bytes([VERSION])


class Crossing(NamedTuple):
    """One frame on its way across a link."""

    time_ns: int
    sender: str
    receiver: str
    data: bytes
    role: Role
    frame: Frame | None  # of a sound routing frame, with a name in place of each number
    ends_packet: bool = True  # false for a real daemon's fragment that is not the last


def open_capture(path: Path) -> BinaryIO:
    try:
        return path.open("rb")
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None


class Stream:
    """Iterating yields what the file holds so far; iterating again goes on from there. Close it when done."""

    def __init__(self, path: Path, between: tuple[str, str] | None = None) -> None:
        """`between` names two routers, to follow only their link."""
        self._file = open_capture(path)
        self._reader = Reader(self._file, str(path))
        self._only = set(between) if between else None
        self._decoder = Decoder(classifiers())
        self._names: dict[bytes, tuple[int, int, OverheardNames]] = {}  # by sender, with the epochs
        self._early: defaultdict[bytes, list[Crossing]] = defaultdict(list)  # by sender

    @property
    def time_ns(self) -> int:
        """How far it has read."""
        return self._reader.time_ns

    @property
    def links(self) -> list[tuple[str, ...]]:
        """The two routers of each link that the network had by then."""
        return [tuple(each.ends.values()) for each in self._reader.interfaces if len(each.ends) == 2]

    def __iter__(self) -> Iterator[Crossing | Mark]:
        for item in self._reader:
            if isinstance(item, Mark):
                for sender in list(self._early):
                    yield from self._release(sender)
                yield item
            else:
                yield from self._decode(item)

    def skip(self, through_step: int | None = None) -> bool:
        """Pass quickly over all up to the end of this step, or of the file. False if the step never ends."""
        for item in self._reader:
            if isinstance(item, Mark):
                if item.step == through_step:
                    return True
            elif self._only or _may_give_numbers(item.data) or not is_routing(item.data):
                self._decode(item)
            elif item.data[12:].startswith(_WITHOUT_NUMBERS):
                self._reader.pass_over(_WITHOUT_NUMBERS)
        return False

    def close(self) -> None:
        self._file.close()

    def _decode(self, packet: Packet) -> list[Crossing]:
        link, time_ns, data, _ = packet
        ends = dict(self._reader.interfaces[link].ends)
        if self._only and set(ends.values()) != self._only:
            return []
        address = data[6:12]
        sender = ends.pop(address.hex(":"), UNKNOWN_ROUTER)
        receiver = next(iter(ends.values())) if len(ends) == 1 else UNKNOWN_ROUTER
        role, frame = self._decoder.decode(link, data, time_ns)
        crossing = Crossing(time_ns, sender, receiver, data, role, frame)
        if frame is None:
            return [crossing._replace(ends_packet=self._decoder.ends_packet(data))]
        if not _may_give_numbers(data):
            return [crossing]
        # It may use a number that an earlier frame gives, so it waits for any that is missing.
        self._early[address].append(crossing)
        return [] if self._decoder.has_gap(link, data, frame) else self._release(address)

    def _release(self, sender: bytes) -> list[Crossing]:
        frames = [(each.frame, each) for each in self._early.pop(sender) if each.frame]
        named = []
        for frame, crossing in sorted(frames, key=lambda pair: (pair[0].sender_epoch, pair[0].seq)):
            epochs = frame.sender_epoch, frame.receiver_epoch
            if self._names.get(sender, ())[:2] != epochs:
                self._names[sender] = *epochs, OverheardNames()
            records = self._names[sender][2].spell_out(frame.records, frame.given)
            named.append(crossing._replace(frame=frame._replace(records=records)))
        return named


def _may_give_numbers(data: bytes) -> bool:
    head = data[ETHERNET_BYTES : ETHERNET_BYTES + 2]
    return is_routing(data) and len(head) == 2 and head[0] != VERSION and head[1] == DATA
