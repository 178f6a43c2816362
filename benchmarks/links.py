"""What a 1 Mbit/s link carries when it is offered twice that."""

from collections.abc import Iterator
from pathlib import Path

import dnrp
from benchmarks.harness import Figure
from emulation.record.pcapng import Packet, Reader
from router.codec import ETHERNET_BYTES

_SECONDS, _SETTLING_SECONDS = 10, 2
_CONTENT_BYTES = 1000
_INTERESTS_A_SECOND = 250


def one_megabit(folder: Path) -> Iterator[Figure]:
    for backend in ("mininet", "sim"):
        out = folder / backend
        with dnrp.Network("line:2", {}, backend=backend, bw="1mbit", capture=True, out=out) as net:
            net.step(f"serve n0 /video size={_CONTENT_BYTES}")
            row = net.step(
                f"flow n1 /video rate={_INTERESTS_A_SECOND}; wait {_SETTLING_SECONDS + _SECONDS}; stop n1 /video"
            )
        carried = _carried(out / "capture.pcapng", "n0")
        yield Figure(
            f"{backend}: Ethernet payload over a 1 Mbit/s link", carried, "Mbit/s", limit=1, least=0.9
        )
        yield Figure(f"{backend}: dropped by its queue", row.queue_drops or 0, "frames")


def _carried(capture: Path, sender: str) -> float:
    """In Mbit/s, once the queue has filled."""
    with capture.open("rb") as file:
        reader = Reader(file, str(capture))
        frames = [
            item
            for item in reader
            if isinstance(item, Packet)
            and reader.interfaces[item.interface].ends[item.data[6:12].hex(":")] == sender
        ]
    first_data = next(frame.time_ns for frame in frames if frame.length > _CONTENT_BYTES)
    start = first_data + _SETTLING_SECONDS * 10**9
    within = [frame for frame in frames if start <= frame.time_ns < start + _SECONDS * 10**9]
    return 8 * sum(frame.length - ETHERNET_BYTES for frame in within) / _SECONDS / 1e6
