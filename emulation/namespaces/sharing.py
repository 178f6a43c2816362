"""Keeps forked routers from copying the pages that they share with their parent."""

import ctypes
import gc
import json
import os

from router import control
from router.engine import Engine
from router.journal import JournalEntry, encode_entry
from router.settings import PortSettings, Settings

_SMALL_SIZES = range(16, 513, 16)  # CPython's size classes
_RUN_BYTES = 8192
_MOST_TRIES = 50_000
_REHEARSALS, _ROUNDS = 12, 8
_fork = ctypes.PyDLL(None, use_errno=True).fork


def rehearse(protocol: str) -> None:
    """Run two routers in memory. CPython rewrites code that gets hot, and had better do so once, here."""
    port = PortSettings("", "02:00:00:00:00:00")
    for _ in range(_REHEARSALS):
        a, b = (Engine(Settings(name, (port,), 1, protocol, (f"/{name}",))) for name in "ab")
        for turn in range(2 * _ROUNDS):
            if turn == _ROUNDS:
                a.withdraw(["/a"])
            for engine, peer in ((a, b), (b, a)):
                engine.set_carrier(0, True, turn)
                batch = engine.flush(turn)
                encode_entry(JournalEntry(turn, "", batch.neighbours, batch.changes))
                for frame in batch.frames:
                    engine.sent(frame)
                    peer.receive(0, frame.data, turn)
        json.dumps(control.execute(a, control.parse_request(b'{"command": "status"}'), 0))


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
