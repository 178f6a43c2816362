"""A network's journals on disk: two files for each router, which router.journal describes."""

import os
import re
from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from mmap import ACCESS_READ, mmap
from pathlib import Path

from dnrp_common.errors import InputError
from dnrp_common.files import append_to, make_folder
from emulation.model.wiring import LOGS_FOLDER
from router.journal import JournalEntry, JournalWriter, decode_entry, decode_states

_TIME = re.compile(rb"\[(-?[0-9]+(?:\.[0-9]+)?(?:e[-+]?[0-9]+)?),")  # at the start of a line
_Decode = Callable[[str, bytes, float], JournalEntry]


def journal_files(folder: Path, index: int) -> tuple[Path, Path]:
    """Of the router with this place in the topology: its route changes, and its changes of state."""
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
        """`origin` is taken off every time."""
        self._origin = origin
        self._files = [
            (router, str(path), decode)
            for index, router in enumerate(routers)
            for path, decode in zip(journal_files(folder, index), (decode_entry, decode_states), strict=True)
            if with_states or decode is decode_entry
        ]
        self._offsets = {path: 0 for _, path, _ in self._files}

    def take(self, prefix: str = "") -> list[JournalEntry]:
        """The entries since the last call, in no order. With a prefix, many that lack it are left out."""
        entries, wanted = [], prefix.encode()
        for router, path, decode in self._files:
            for line in self._new_lines(path):
                if wanted in line or line.endswith(b"null]"):
                    entries.append(_decoded(decode, path, router, line, self._origin))
        return entries

    def _new_lines(self, path: str) -> list[bytes]:
        try:
            if os.stat(path).st_size <= self._offsets[path]:
                return []
        except FileNotFoundError:
            return []
        data = _whole_lines(path, self._offsets[path])
        self._offsets[path] += len(data)
        return data.split(b"\n")[:-1]


class SavedJournal:
    """One file of a run that has ended, cut at the start of a step. Only lines that are asked for are decoded."""

    def __init__(self, path: Path, router: str, start: float, end: float) -> None:
        """The entries' times count from `start`."""
        self._path, self._router, self._start = str(path), router, start
        self._decode = _decoder_of(path)
        data = _whole_lines(self._path) if path.is_file() else b""
        first, last = (_offset_of(time, data, self._path) for time in (start, end))
        self.entries = [self._entry(line) for line in data[first:last].splitlines()]
        self._earlier = data[:first]
        self._words = self._earlier.replace(b'"', b" ")  # so that every prefix stands between spaces

    def earlier(self, prefix: str) -> Iterator[JournalEntry]:
        """The entries before the step that name this prefix, newest first."""
        return self._backwards(f" {prefix} ".encode())

    def all_earlier(self) -> Iterator[JournalEntry]:
        return map(self._entry, self._earlier.splitlines())

    def last_kill(self) -> JournalEntry | None:
        return next((entry for entry in self._backwards(b",null]\n") if entry.killed), None)

    def _backwards(self, wanted: bytes) -> Iterator[JournalEntry]:
        start = len(self._words)
        while (found := self._words.rfind(wanted, 0, start)) >= 0:
            start = self._words.rfind(b"\n", 0, found) + 1
            yield self._entry(self._earlier[start : self._earlier.index(b"\n", found)])

    def _entry(self, line: bytes) -> JournalEntry:
        return _decoded(self._decode, self._path, self._router, line, self._start)


def entries_between(folder: Path, routers: Sequence[str], start: float, end: float) -> list[JournalEntry]:
    """In no order, and timed from `start`. The rest of the journals is not even read."""
    entries = []
    for index, router in enumerate(routers):
        for path in journal_files(folder, index):
            if path.is_file() and not path.is_symlink() and path.stat().st_size:
                with path.open("rb") as file, mmap(file.fileno(), 0, access=ACCESS_READ) as data:
                    lines = data[_offset_of(start, data, str(path)) : _offset_of(end, data, str(path))]
                decode = _decoder_of(path)
                entries += [_decoded(decode, str(path), router, line, start) for line in lines.splitlines()]
    return entries


def _offset_of(time: float, data: bytes | mmap, path: str) -> int:
    """Where the first line from this time on begins, or else where the last whole line ends."""

    def time_at(offset: int) -> float:
        line = data[data.rfind(b"\n", 0, offset) + 1 : data.find(b"\n", offset)]
        if (head := _TIME.match(line)) and line.rstrip().endswith(b"]"):
            return float(head[1])
        raise InputError(f"{path} has a damaged line: {line[:60]!r}")

    return bisect_left(range(data.rfind(b"\n", 0) + 1), time, key=time_at)


def _decoder_of(path: Path) -> _Decode:
    return decode_states if path.suffix == ".states" else decode_entry


def _whole_lines(path: str, offset: int = 0) -> bytes:
    with open(os.open(path, os.O_RDONLY | os.O_NOFOLLOW), "rb", buffering=0) as file:
        file.seek(offset)
        data = file.read()
    return data[: data.rfind(b"\n") + 1]


def _decoded(decode: _Decode, path: str, router: str, line: bytes, origin: float) -> JournalEntry:
    try:
        return decode(router, line, origin)
    except (ValueError, TypeError, LookupError, AttributeError, RecursionError):
        raise InputError(f"{path} has a damaged line: {line[:60]!r}") from None
