"""Reads a capture's messages with a name in place of every number, by following the numbers as receivers do."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field

from emulation.record.pcapng import Mark, Reader
from emulation.record.saved import Transmission, transmissions
from emulation.record.tally import Tally
from router.codec import ETHERNET_BYTES
from router.layers import DATA, VERSION
from router.numbering import BadNumber, HeardNames


@dataclass
class _Direction:
    epochs: tuple[int, int]
    names: HeardNames = field(default_factory=HeardNames)
    expected: int = 0
    early: dict[int, Transmission] = field(default_factory=dict)


class NamedTransmissions:
    """Iterate again to follow a growing file."""

    def __init__(self, reader: Reader) -> None:
        self._reader = reader
        self._tally = Tally()
        self._directions: dict[tuple[str, str], _Direction] = {}

    def __iter__(self) -> Iterator[Transmission | Mark]:
        for item in transmissions(self._reader, self._tally):
            if isinstance(item, Mark) or item.frame.version == VERSION:
                yield item
            else:
                yield from self._spell_out(item)

    def skip_to_end(self) -> None:
        """Only the frames that may give numbers are decoded."""
        for item in transmissions(self._reader, self._tally, _is_numbered_data):
            if isinstance(item, Transmission):
                self._spell_out(item)

    def _spell_out(self, sent: Transmission) -> list[Transmission]:
        """A frame that a full queue dropped is first seen after later ones, which may use its numbers."""
        ends, epochs = (sent.sender, sent.receiver), (sent.frame.sender_epoch, sent.frame.receiver_epoch)
        direction = self._directions.get(ends)
        if direction is None or direction.epochs != epochs:
            direction = self._directions[ends] = _Direction(epochs)
        direction.early[sent.frame.seq] = sent
        ready = []
        while due := direction.early.pop(direction.expected, None):
            direction.expected += 1
            with suppress(BadNumber):  # the receiver took nothing from this frame either
                records = direction.names.spell_out(due.frame.records, due.frame.given)
                ready.append(due._replace(frame=due.frame._replace(records=records)))
        return ready


def _is_numbered_data(data: bytes) -> bool:
    return data[ETHERNET_BYTES + 1 : ETHERNET_BYTES + 2] == bytes([DATA]) and data[ETHERNET_BYTES] != VERSION
