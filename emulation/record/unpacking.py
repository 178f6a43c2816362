"""A capture as a plain file, whether it is compressed or comes through a pipe."""

import bz2
import gzip
import lzma
import shutil
import tempfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import IO, Any, BinaryIO, cast

from dnrp_common.errors import InputError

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
