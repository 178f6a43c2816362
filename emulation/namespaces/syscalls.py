"""The system calls that Python 3.10 lacks."""

import ctypes
import os
import signal
from collections.abc import Iterator
from contextlib import contextmanager

_CLONE_NEWNET = 0x40000000
_PR_SET_PDEATHSIG, _PR_SET_NAME = 1, 15
_libc = ctypes.CDLL(None, use_errno=True)


def _setns(descriptor: int) -> None:
    if _libc.setns(descriptor, _CLONE_NEWNET):
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))


def enter_network_of(pid: int) -> None:
    """Move the calling thread into that process's network namespace."""
    namespace = os.open(f"/proc/{pid}/ns/net", os.O_RDONLY)
    try:
        _setns(namespace)
    finally:
        os.close(namespace)


@contextmanager
def inside_network_of(pid: int) -> Iterator[None]:
    """Sockets made in this block stay in that namespace afterwards."""
    with open("/proc/thread-self/ns/net", "rb", buffering=0) as home:
        try:
            enter_network_of(pid)
            yield
        finally:
            _setns(home.fileno())


def die_with_parent(name: bytes) -> None:
    """Also give the process a name that `top` shows."""
    _libc.prctl(_PR_SET_PDEATHSIG, int(signal.SIGKILL))
    _libc.prctl(_PR_SET_NAME, name)
