"""Keeps forked routers from copying the pages that they share with their parent."""

import ctypes
import gc
import os

_SMALL_SIZES = range(16, 513, 16)  # CPython's size classes
_RUN_BYTES = 8192
_MOST_TRIES = 50_000
_fork = ctypes.PyDLL(None, use_errno=True).fork


def seal_heap() -> None:
    """Call just before forking.

    Imports leave free slots all over the heap. A child would put its first objects there, copying a
    page for each. So the slots are taken here, for good, until the allocator hands out fresh memory.
    Freezing keeps the children's collectors from writing to every old object.
    """
    gc.collect()
    gc.freeze()
    allocate = ctypes.pythonapi.PyObject_Malloc
    allocate.argtypes, allocate.restype = [ctypes.c_size_t], ctypes.c_size_t
    for size in _SMALL_SIZES:
        last = run = 0
        for _ in range(_MOST_TRIES):
            address = allocate(size)
            run, last = run + size if address == last + size else 0, address
            if run >= _RUN_BYTES:
                break


def fork() -> int:
    """For a process without threads. `os.fork` would run every module's hooks, which copies 0.3 MB."""
    pid = int(_fork())
    if pid < 0:
        raise OSError(ctypes.get_errno(), f"cannot start a router: {os.strerror(ctypes.get_errno())}")
    return pid
