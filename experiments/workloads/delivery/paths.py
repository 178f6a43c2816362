"""The path that each Interest took, from the capture."""

from dataclasses import dataclass, field

from emulation.record.stream import Crossing, Stream
from emulation.traffic.flows import FlowLog
from router.ndn import link
from router.ndn.flow import new_name
from router.ndn.packets import Data, Interest, encode_name

_ETHERTYPE = link.ETHERTYPE.to_bytes(2, "big")


@dataclass
class Journey:
    hops: list[tuple[str, str]] = field(default_factory=list)  # of the Interest, in order, dead ends too
    data_hops: list[tuple[str, str]] = field(default_factory=list)

    @property
    def retried(self) -> bool:
        """Whether some router sent it a second time, after a Nack or the loss of a neighbour."""
        return len({sender for sender, _ in self.hops}) < len(self.hops)

    @property
    def looped(self) -> bool:
        """Whether it came to a router that it had passed through. Two paths that merely meet are no loop."""
        way_to: dict[str, tuple[str, ...]] = {}
        for sender, receiver in self.hops:
            way = way_to.setdefault(sender, (sender,))
            if receiver in way:
                return True
            way_to.setdefault(receiver, (*way, receiver))
        return False


def read_journeys(stream: Stream) -> dict[bytes, Journey]:
    """By name, from the frames that the stream has not yet given. The experiment's packets fit one frame."""
    journeys: dict[bytes, Journey] = {}
    frames = [item for item in stream if isinstance(item, Crossing) and item.data[12:14] == _ETHERTYPE]
    for frame in sorted(frames, key=lambda frame: frame.time_ns):
        packet = link.decode(frame.data[link.ETHERNET_HEADER_BYTES :])
        if isinstance(packet, Interest | Data):
            journey = journeys.setdefault(packet.name, Journey())
            (journey.hops if isinstance(packet, Interest) else journey.data_hops).append(
                (frame.sender, frame.receiver)
            )
    return journeys


def journeys_of(flow: FlowLog, by_name: dict[bytes, Journey]) -> dict[int, Journey]:
    """Those of one flow, by the Interest's number. One that never left its router has none."""
    names = (encode_name(new_name(flow.event.prefix, flow.number, each)) for each in range(flow.settled))
    return {sequence: by_name[name] for sequence, name in enumerate(names) if name in by_name}
