"""The system calls that some Pythons lack, such as 3.10 or conda's."""

import ctypes
import os
import signal
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_CLONE_NEWNET = 0x40000000
_PR_SET_PDEATHSIG, _PR_SET_NAME = 1, 15
_PIDFD_SEND_SIGNAL = 424  # on every processor but Alpha and MIPS
_libc = ctypes.CDLL(None, use_errno=True)


def _check(result: int) -> None:
    if result:
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))


def _setns(descriptor: int) -> None:
    _check(_libc.setns(descriptor, _CLONE_NEWNET))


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


def kill_if(pid: int, is_ours: Callable[[int], bool]) -> None:
    """Kill the process if it passes the test. Raises ProcessLookupError or FileNotFoundError if it has ended.

    The signal goes through a descriptor that was opened before the test. So it can never reach another
    process that has taken over the number since.
    """
    descriptor = os.open(f"/proc/{pid}", os.O_RDONLY | os.O_DIRECTORY)
    try:
        if is_ours(pid):
            _check(_libc.syscall(*map(ctypes.c_long, (_PIDFD_SEND_SIGNAL, descriptor, signal.SIGKILL, 0, 0))))
    finally:
        os.close(descriptor)


def processor_seconds(pid: int) -> float:
    """The processor time that a process has used so far."""
    clock = ctypes.c_int()
    if number := _libc.clock_getcpuclockid(pid, ctypes.byref(clock)):
        raise OSError(number, os.strerror(number))
    return time.clock_gettime(clock.value)
