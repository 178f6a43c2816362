"""How a bad topology is reported: one line with the file, the line and the cause."""

from contextlib import AbstractContextManager

from dnrp_common import errors
from dnrp_common.wording import printable


class TopologyError(errors.InputError):
    """A topology cannot be used. The message is one line, fit to show as it is."""

    def __init__(self, message: str) -> None:
        super().__init__(printable(message))


def reading(source: object) -> AbstractContextManager[None]:
    """Turn faults into a TopologyError that names `source`."""
    return errors.reading(source, TopologyError)
