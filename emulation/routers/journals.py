"""A network's journals on disk: two files for each router, which router.journal describes."""

import os
from bisect import bisect_left
from collections.abc import Callable, Iterable, Sequence
from contextlib import closing
from functools import partial
from math import inf
from pathlib import Path

from dnrp_common.errors import InputError
from dnrp_common.files import append_to, make_folder
from emulation.model.wiring import LOGS_FOLDER
from router.journal import JournalEntry, JournalWriter, decode_entry, decode_states


def journal_files(folder: Path, index: int) -> tuple[Path, Path]:
    """The router with this place in the topology logs its routes in one file, and its states in the other."""
    return folder / LOGS_FOLDER / f"r{index}.journal", folder / LOGS_FOLDER / f"r{index}.states"


def append_entries(folder: Path, index: int, entries: Iterable[JournalEntry], origin: float) -> None:
    make_folder(folder / LOGS_FOLDER)
    routes, states = journal_files(folder, index)
    with closing(JournalWriter(append_to(routes), append_to(states), origin)) as writer:
        for entry in entries:
            writer.write(entry)


def drop_torn_lines(folder: Path, index: int) -> None:
    """A router that is killed in the middle of a write leaves part of a line."""
    for path in filter(Path.exists, journal_files(folder, index)):
        with append_to(path) as file, path.open("rb") as written:
            written.seek(max(file.tell() - 1, 0))
            if written.read() not in (b"", b"\n"):
                written.seek(0)
                file.truncate(written.read().rfind(b"\n") + 1)


class JournalReader:
    """Reads the journals of a run that has ended, or follows those of one that goes on."""

    def __init__(
        self, folder: Path, routers: Sequence[str], with_states: bool = True, origin: float = 0.0
    ) -> None:
        """`origin` is taken off every time, both in the entries and in the argument `until`."""
        self._files = [
            _JournalFile(str(path), partial(decode, router, origin=origin))
            for index, router in enumerate(routers)
            for path, decode in zip(journal_files(folder, index), (decode_entry, decode_states), strict=True)
            if with_states or decode is decode_entry
        ]

    def take(self, text: str = "", until: float = inf) -> list[JournalEntry]:
        """The entries since the last call and before `until`, in no order.

        With a `text`, such as a prefix, only kills and the lines that hold the text are decoded.
        """
        wanted = text.encode()
        return [
            file.decode(line)
            for file in self._files
            for line in file.new_lines(until)
            if wanted in line or line.endswith(b"null]")
        ]

    def skip(self, until: float) -> None:
        for file in self._files:
            file.new_lines(until)


class _JournalFile:
    def __init__(self, path: str, decode: Callable[[bytes], JournalEntry]) -> None:
        self._path, self._decode = path, decode
        self._offset = 0

    def new_lines(self, until: float) -> list[bytes]:
        """A line that is still being written is left for the next call."""
        try:
            if os.stat(self._path).st_size <= self._offset:
                return []
        except FileNotFoundError:
            return []
        with open(os.open(self._path, os.O_RDONLY | os.O_NOFOLLOW), "rb", buffering=0) as file:
            file.seek(self._offset)
            lines = file.read().split(b"\n")[:-1]
        if until < inf:
            del lines[bisect_left(lines, until, key=lambda line: self.decode(line).time) :]
        self._offset += sum(map(len, lines)) + len(lines)
        return lines

    def decode(self, line: bytes) -> JournalEntry:
        try:
            return self._decode(line)
        except (ValueError, TypeError, LookupError, AttributeError, RecursionError):
            raise InputError(f"{self._path} has a damaged line: {line[:60]!r}") from None
