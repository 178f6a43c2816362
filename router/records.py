"""What routing messages are made of, for every protocol."""

from enum import IntEnum
from typing import NamedTuple


class Kind(IntEnum):
    """Record kinds. 64 to 127 and 192 to 255 are left to users' protocols."""

    UPDATE = 1
    QUERY = 2
    REPLY = 3
    ROOT_UPDATE = 4
    ROOT_QUERY = 5
    ROOT_REPLY = 6
    JOIN = 7
    LEAVE = 8
    PREFIX_ADDED = 16
    PREFIX_REMOVED = 17
    ADJACENCY = 128
    SUMMARY = 129


_KIND_NAMES = {kind.value: kind.name for kind in Kind}
# Below this kind a record's items are prefixes, one entry each. From it on, the record is one entry.
FIRST_OPAQUE_KIND = 128
# The value that stands for an infinite distance.
UNREACHABLE = 2**64 - 1


class Record(NamedTuple):
    """One statement about any number of items: for DNRP, a distance and an anchor for some prefixes."""

    kind: int
    value: int
    router: str
    items: tuple[str, ...]


def kind_name(record: Record) -> str:
    return _KIND_NAMES.get(record.kind, f"KIND_{record.kind}")
