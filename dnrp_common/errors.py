"""The two errors that reach a user, and how a file's name and line get into their messages."""

from collections.abc import Iterator
from contextlib import contextmanager

from dnrp_common.wording import printable


class InputError(ValueError):
    """Bad input or a missing prerequisite, found before any harm is done. Exit status 2."""


class RunFailed(Exception):
    """The run cannot go on, or a check did not hold. Exit status 1."""


class Fault(Exception):
    """A cause on its way up to the code that knows the file."""

    def __init__(self, cause: str, line: int | None = None) -> None:
        super().__init__(cause)
        self.cause = cause
        self.line = line


@contextmanager
def at(line: int) -> Iterator[None]:
    """Give this line to any fault that has none yet."""
    try:
        yield
    except Fault as fault:
        if fault.line is None:
            fault.line = line
        raise


@contextmanager
def reading(source: object, error: type[InputError] = InputError) -> Iterator[None]:
    """Turn faults into errors that name `source`."""
    try:
        yield
    except Fault as fault:
        where = f"{source}, line {fault.line}" if fault.line else source
        raise error(printable(f"{where}: {fault.cause}")) from None
