"""Runs a user's code inside a router, in the same way in the simulator and in a router's own process.

What the code prints or logs goes to the router's log. A call that never returns is ended. When the code
fails, the user is shown their own lines.
"""

import logging
import re
import signal
import sys
import threading
import traceback
from bdb import BdbQuit
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TextIO

from dnrp_common.user_code import is_users_class, is_users_frame, traceback_text
from router.contract import Mistake, place_of
from router.protocol import RoutingProtocol

LOG_LEVELS = ("debug", "info", "warning", "error")
_WATCH_INTERVAL = 0.5  # seconds of processor time
_WRONG_ARGUMENTS = re.compile(r"(\w+)\(\) (?:takes|missing|got) ")


def log_line(time: float, text: str) -> bytes:
    """The time is on the run's clock, which the capture and the journals share."""
    return f"{time:.6f} {text}\n".encode(errors="backslashreplace")


class _Running(threading.local):
    log: "RouterLog | None" = None  # of the router whose code this thread is running


_running = _Running()


class RouterLog:
    """Within its `with` block, all that this thread prints or logs is handed to `write_line`, line by line."""

    def __init__(self, write_line: Callable[[str], None]) -> None:
        self._write_line = write_line
        self._unfinished = ""
        self._replaced: tuple[TextIO, TextIO, TextIO] | None = None

    def __enter__(self) -> None:
        _running.log = self
        if not isinstance(sys.stdout, _Diverted):  # else another thread's router has done this
            self._replaced = sys.stdin, sys.stdout, sys.stderr
            sys.stdin, sys.stdout, sys.stderr = map(_Diverted, self._replaced)

    def __exit__(self, *_: object) -> None:
        _running.log = None
        if self._replaced:
            (sys.stdin, sys.stdout, sys.stderr), self._replaced = self._replaced, None
        if self._unfinished:
            self.write("\n")

    def write(self, text: str) -> None:
        *lines, self._unfinished = (self._unfinished + text).split("\n")
        for line in lines:
            self._write_line(line)


class _Diverted:
    """Stands in for a standard stream. Other threads, and a debugger that has stopped the router, still reach it."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def write(self, text: str) -> int:
        if _running.log is None or _is_in_debugger():
            return self._stream.write(text)
        _running.log.write(text)
        return len(text)

    def close(self) -> None:
        """Python's `exit()` closes the standard input, which a shell still needs."""

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


def _is_in_debugger() -> bool:
    frames = traceback.walk_stack(sys._getframe())
    return any(frame.f_globals.get("__name__") == "bdb" for frame, _ in frames)


class _ToRouterLog(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        if _running.log:
            _running.log.write(f"{record.levelname}: {self.format(record)}\n")
        elif logging.root.handlers == [self] and logging.lastResort and record.levelno >= logging.WARNING:
            logging.lastResort.handle(record)  # as Python does when there is no handler


_HANDLER = _ToRouterLog()


@contextmanager
def logging_to_routers(level: str) -> Iterator[None]:
    """Within this, a router's `logging` calls of this level and above go to its RouterLog."""
    earlier = logging.root.level
    _HANDLER.setLevel(level.upper())
    logging.root.setLevel(min(earlier, _HANDLER.level))
    logging.root.addHandler(_HANDLER)
    try:
        yield
    finally:
        logging.root.removeHandler(_HANDLER)
        logging.root.setLevel(earlier)


@contextmanager
def without_breakpoints() -> Iterator[None]:
    earlier, sys.breakpointhook = sys.breakpointhook, lambda *_, **__: None
    try:
        yield
    finally:
        sys.breakpointhook = earlier


class EndlessLoop(BaseException):
    """It is no Exception, so that the loop's own `except Exception` does not swallow it."""


@contextmanager
def ending_endless_loops(seconds: float, progress: Callable[[], object]) -> Iterator[None]:
    """Raise EndlessLoop in a router's code once `progress` has stood still for this much processor time.

    Waiting in a debugger takes no processor time. Signals reach only the main thread, so no other is watched.
    """
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    last, stalled = progress(), 0.0

    def look(*_: object) -> None:
        nonlocal last, stalled
        earlier, last = last, progress()
        stalled = stalled + _WATCH_INTERVAL if _running.log and last == earlier else 0.0
        if stalled >= seconds:
            raise EndlessLoop(
                f"this call has not returned after {seconds:g} s of computing. If it is only slow, raise --timeout"
            )

    handler = signal.signal(signal.SIGVTALRM, look)
    signal.setitimer(signal.ITIMER_VIRTUAL, _WATCH_INTERVAL, _WATCH_INTERVAL)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, handler)


# Whatever of these a user's code raises ends its router. Ctrl-C is not among them.
FAILURES = (Exception, SystemExit, EndlessLoop)


def passed_users_code(error: BaseException) -> bool:
    return any(is_users_frame(frame) for frame, _ in traceback.walk_tb(error.__traceback__))


def cause_of_death(error: BaseException, protocol: type[RoutingProtocol]) -> str:
    """Tell the user what ended a router, and at which of their own lines."""
    if isinstance(error, Mistake):
        return str(error)
    if isinstance(error, BdbQuit):
        return "The debugger was quit, or it had no terminal: it works with --backend sim and --jobs 1."
    if passed_users_code(error) or not is_users_class(protocol):
        return traceback_text(error)
    # The error arose in the testbed's code, on a call of the user's method or on a variable that they spoilt.
    what = f"{type(error).__name__}: {error}"
    if isinstance(error, TypeError) and (call := _WRONG_ARGUMENTS.search(str(error))):
        return f"{place_of(protocol, call[1])}: {what}"
    if isinstance(error, AttributeError) and isinstance(error.obj, RoutingProtocol):
        return f"{place_of(protocol, '__init__')}: {what}. Does __init__ call super().__init__(router, boot)?"
    doubt = f"The error arose in the testbed's code, perhaps from a wrong value that {protocol.name} left."
    return f"{doubt}\n{traceback_text(error)}"
