"""Ctrl-C, SIGTERM and SIGHUP end a command with one line, whenever they come."""

import os
import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

STATUS = 130


@contextmanager
def ending_at_once() -> Iterator[None]:
    """For the time before anything has to be saved or torn down.

    An exception would not do, because during an import Python may print one and carry on.
    """

    def end(*_: object) -> None:
        with suppress(OSError):
            os.write(2, b"dnrp: interrupted\n")
        os._exit(STATUS)

    with _handled_by(end):
        yield


@contextmanager
def unwinding() -> Iterator[None]:
    """In this block a signal raises KeyboardInterrupt, so that networks are torn down and results saved."""
    arrived = False

    def interrupt(*_: object) -> None:
        nonlocal arrived
        arrived = True
        raise KeyboardInterrupt

    with _handled_by(interrupt):
        try:
            yield
        except (ImportError, RuntimeError):
            if arrived:  # a library that was being imported has turned it into this error
                raise KeyboardInterrupt from None
            raise


@contextmanager
def _handled_by(handler: Callable[..., None]) -> Iterator[None]:
    numbers = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
    # nohup's choice stands.
    before = {n: signal.signal(n, handler) for n in numbers if signal.getsignal(n) != signal.SIG_IGN}
    try:
        yield
    finally:
        for number, earlier in before.items():
            signal.signal(number, earlier)
