"""Ctrl-C, SIGTERM and SIGHUP end a command with one line, whenever they come."""

import os
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

STATUS = 130
_MOMENT = 0.01  # seconds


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
    """In this block a signal raises KeyboardInterrupt, so that networks are torn down and results saved.

    Python drops an exception that is raised in a finaliser or a weak reference's callback, and drawing
    runs many of those. So an interruption that was dropped is raised again a moment later.
    """
    arrived = False
    usual_hook = sys.unraisablehook

    def interrupt(*_: object) -> None:
        nonlocal arrived
        arrived = True
        raise KeyboardInterrupt

    def note_dropped(dropped: "sys.UnraisableHookArgs") -> None:
        if dropped.exc_type is KeyboardInterrupt:
            signal.signal(signal.SIGALRM, interrupt)
            signal.setitimer(signal.ITIMER_REAL, _MOMENT)
        else:
            usual_hook(dropped)

    with _handled_by(interrupt):
        sys.unraisablehook = note_dropped
        try:
            yield
        except (ImportError, RuntimeError, SystemError, TypeError, ValueError):
            if arrived:  # a library's compiled code has turned it into this error
                raise KeyboardInterrupt from None
            raise
        finally:
            sys.unraisablehook = usual_hook
            is_pending = arrived and signal.setitimer(signal.ITIMER_REAL, 0)[0] > 0
    if is_pending:
        raise KeyboardInterrupt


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
