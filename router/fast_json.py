"""JSON for what every step reads and writes. msgspec is several times faster than `json`, which takes the rest."""

import json
from typing import Any

import msgspec


def loads(text: bytes | bytearray) -> Any:
    try:
        return msgspec.json.decode(text)
    except ValueError:  # it is damaged, or holds what only Python writes, such as Infinity
        return json.loads(text)


def dumps_finite(value: object) -> bytes:
    """For a value whose numbers are all finite. Any other number would become null."""
    try:
        return msgspec.json.encode(value)
    except (TypeError, ValueError):  # a user's protocol may answer with a subclass of str or float
        return json.dumps(value).encode()
