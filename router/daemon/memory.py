"""Gives back memory that is no longer needed. With hundreds of routers, it adds up."""

import ctypes

from scapy.data import MANUFDB

_trim = getattr(ctypes.CDLL(None), "malloc_trim", None)  # glibc's


def release_free_memory() -> None:
    """A burst of messages needs far more than the table that it leaves."""
    if _trim:
        _trim(0)


def drop_vendor_names() -> None:
    """scapy loads 12 MB of them, only to print Ethernet addresses."""
    getattr(MANUFDB, "d", {}).clear()
    release_free_memory()
