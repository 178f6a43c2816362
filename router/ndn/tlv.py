"""A strict reader of NDN's type-length-value encoding.

python-ndn's parser lets a length run past the end of its buffer, and raises errors of many kinds.
A forwarder must refuse such packets rather than pass them on, so it reads them itself.
"""

from collections.abc import Iterator

_WIDTHS = {253: 2, 254: 4, 255: 8}
_LEAST = {253: 253, 254: 2**16, 255: 2**32}


class Malformed(ValueError):
    """These bytes are not a packet that may be forwarded."""


class Truncated(Malformed):
    """More bytes could still make it whole."""


def read_header(data: bytes | bytearray, at: int = 0) -> tuple[int, int, int]:
    """An element's type, and where its value starts and ends. The end may lie beyond `data`."""
    kind, at = _read_number(data, at)
    length, at = _read_number(data, at)
    return kind, at, at + length


def elements(data: bytes, at: int = 0) -> Iterator[tuple[int, bytes, int]]:
    """The type, value and end of each element from `at` on."""
    while at < len(data):
        kind, start, at = read_header(data, at)
        if at > len(data):
            raise Truncated("an element runs past its container")
        yield kind, data[start:at], at


def integer(value: bytes) -> int:
    if len(value) not in (1, 2, 4, 8):
        raise Malformed("an integer has 1, 2, 4 or 8 bytes")
    return int.from_bytes(value, "big")


def element(kind: int, value: bytes) -> bytes:
    return _number(kind) + _number(len(value)) + value


def _number(number: int) -> bytes:
    if number < _LEAST[253]:
        return bytes([number])
    marker = max(marker for marker, least in _LEAST.items() if number >= least)
    return bytes([marker]) + number.to_bytes(_WIDTHS[marker], "big")


def _read_number(data: bytes | bytearray, at: int) -> tuple[int, int]:
    if at >= len(data):
        raise Truncated("a type or length is missing")
    first = data[at]
    if first not in _WIDTHS:
        return first, at + 1
    end = at + 1 + _WIDTHS[first]
    if end > len(data):
        raise Truncated("a type or length is cut short")
    number = int.from_bytes(data[at + 1 : end], "big")
    if number < _LEAST[first]:  # or one name would have several spellings
        raise Malformed("a type or length is not in its shortest form")
    return number, end
