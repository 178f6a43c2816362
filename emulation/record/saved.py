"""Counts a saved capture, with the code that counted it during the run."""

import bz2
import gzip
import lzma
import shutil
import sys
import tempfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, nullcontext
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any, BinaryIO, cast

from dnrp_common.errors import InputError
from emulation.record.pcapng import MAGIC, Mark, Packet, Reader, require_ethernet
from emulation.record.stream import open_capture
from emulation.routers import decoding
from emulation.routers.decoding import Decoder, Role
from emulation.routers.protocols import classifiers
from router.counts import Counts

_OPENERS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_OTHERS = {b"\x28\xb5\x2f\xfd": "zstd", b"\x04\x22\x4d\x18": "lz4", b"PK\x03\x04": "zip"}
_CHUNK = 2**16


@contextmanager
def unpacked(source: IO[bytes], name: str) -> Iterator[tuple[BinaryIO, bool]]:
    """A file that can seek, and whether its compressed form was cut short."""
    with ExitStack() as stack:
        if not source.seekable():
            copy = stack.enter_context(tempfile.TemporaryFile())
            shutil.copyfileobj(source, copy)
            source = copy
        source.seek(0)
        head = source.read(8)
        source.seek(0)
        if other := next((kind for magic, kind in _OTHERS.items() if head.startswith(magic)), None):
            raise InputError(f"{name} is packed with {other}; unpack it, or pipe it into `dnrp count -`")
        cut_short = False
        if opener := next((opener for magic, opener in _OPENERS.items() if head.startswith(magic)), None):
            packed = stack.enter_context(opener(source))
            source = stack.enter_context(tempfile.TemporaryFile())
            cut_short = _decompress(packed, source, name)
            source.seek(0)
        yield cast(BinaryIO, source), cut_short


@dataclass
class CaptureCount:
    total: Counts = field(default_factory=Counts)
    steps: list[tuple[Mark, Counts]] = field(default_factory=list)
    unfinished: Counts = field(default_factory=Counts)  # after the last mark
    other_frames: int = 0
    malformed: int = 0
    cut_short: bool = False
    of_daemon: bool = False  # whether it holds frames of a real daemon

    def columns(self, counts: Counts) -> dict[str, int | None]:
        """With None for what cannot be counted."""
        return {**counts.as_dict(), **dict.fromkeys(decoding.CONTENT_COLUMNS if self.of_daemon else ())}


def count_capture(path: Path) -> CaptureCount:
    """The path `-` is standard input."""
    count, decoder = CaptureCount(), Decoder(classifiers())
    piped = str(path) == "-"
    if piped and (sys.stdin is None or sys.stdin.isatty()):
        raise InputError("`-` reads a capture from a pipe, as in: zstdcat capture.pcapng.zst | dnrp count -")
    name = "standard input" if piped else str(path)
    opened = nullcontext(sys.stdin.buffer) if piped else open_capture(path)
    with opened as source, unpacked(source, name) as (file, count.cut_short):
        reader = Reader(file, name)
        is_pcapng = file.read(4) == MAGIC
        file.seek(0)
        for number, item in enumerate(reader if is_pcapng else _read_pcap(file, name, count), 1):
            if isinstance(item, Mark):
                count.steps.append((item, count.unfinished))
                count.unfinished = Counts()
                continue
            role, frame = decoder.decode(item.interface, item.data, item.time_ns)
            if role is not Role.OTHER and len(item.data) < item.length:
                raise InputError(
                    f"{name}: frame {number} was cut to {len(item.data)} bytes; capture whole frames"
                )
            count.other_frames += role is Role.OTHER
            count.malformed += role is Role.MALFORMED
            for counts in (count.total, count.unfinished):
                if frame:
                    decoding.count(counts, role, frame, len(item.data))
                elif role not in (Role.OTHER, Role.MALFORMED):
                    decoder.count_foreign(counts, role, item.data)
                    count.of_daemon = True
    count.cut_short |= reader.cut_short
    return count


def _read_pcap(file: BinaryIO, name: str, count: CaptureCount) -> Iterator[Packet]:
    """The older format, which tcpdump writes."""
    from scapy.error import Scapy_Exception
    from scapy.utils import RawPcapReader

    try:
        reader = RawPcapReader(file)  # type: ignore[arg-type]
    except (Scapy_Exception, EOFError, OSError):
        raise InputError(f"{name} is not a pcapng or pcap file") from None
    require_ethernet(name, getattr(reader, "linktype", 0))
    for data, metadata in reader:
        if len(data) < metadata.caplen:
            count.cut_short = True
            return
        yield Packet(0, metadata.sec * 10**9, data, metadata.wirelen)


def _decompress(packed: Any, plain: IO[bytes], name: str) -> bool:
    while True:
        try:
            chunk = packed.read1(_CHUNK)  # `read` would lose what comes just before a cut
        except EOFError:
            return True
        except (OSError, zlib.error, lzma.LZMAError) as error:
            raise InputError(f"{name} is damaged, and cannot be unpacked: {error}") from None
        if not chunk:
            return False
        plain.write(chunk)
