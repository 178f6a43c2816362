"""How bad input is reported: one line with the file, the line and the cause."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class TopologyError(ValueError):
    """A topology cannot be used. The message is one line, fit to show as it is."""

    def __init__(self, message: str) -> None:
        super().__init__(printable(message))


class Fault(Exception):
    """A cause on its way up to the code that knows its place: an int is a line, a str is free text."""

    def __init__(self, cause: str, place: int | str | None = None) -> None:
        super().__init__(cause)
        self.cause = cause
        self.place = place


@contextmanager
def at(place: int | str) -> Iterator[None]:
    """Give this place to any fault that has none yet."""
    try:
        yield
    except Fault as fault:
        if fault.place is None:
            fault.place = place
        raise


@contextmanager
def reading(source: object) -> Iterator[None]:
    """Turn faults into errors that name `source`."""
    try:
        yield
    except Fault as fault:
        place = f"line {fault.place}" if isinstance(fault.place, int) else fault.place
        where = f"{source}, {place}" if place else source
        raise TopologyError(f"{where}: {fault.cause}") from None


def printable(text: str) -> str:
    """Escape whatever would break the line or drive the terminal."""
    return "".join(char if char.isprintable() else repr(char)[1:-1] for char in text)


def quoted(value: object) -> str:
    text = str(value)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def suggestion(word: str, known: Iterable[str]) -> str:
    """The tail of a message about an unknown name; empty when nothing is near."""
    by_folded = {name.casefold(): name for name in known}
    near = get_close_matches(word.casefold(), by_folded, n=1, cutoff=0.7)
    return f"; did you mean {quoted(by_folded[near[0]])}?" if near else ""


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def examples(names: Iterable[str]) -> str:
    shown = [quoted(name) for name in dict.fromkeys(names)]
    return ", ".join(shown[:3] + ["..."] * (len(shown) > 3))
