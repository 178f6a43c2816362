"""A network's journals on disk: two files for each router, which router.journal describes."""

import os
from collections.abc import Iterable, Sequence
from contextlib import closing
from pathlib import Path

from dnrp_common.errors import InputError
from dnrp_common.files import append_to, make_folder
from router.journal import JournalEntry, JournalWriter, decode_entry, decode_states

LOGS_FOLDER = "logs"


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
                    try:
                        entries.append(decode(router, line, self._origin))
                    except (ValueError, TypeError, LookupError, AttributeError):
                        raise InputError(f"{path} has a damaged line: {line[:60]!r}") from None
        return entries

    def _new_lines(self, path: str) -> list[bytes]:
        try:
            if os.stat(path).st_size <= self._offsets[path]:
                return []
        except FileNotFoundError:
            return []
        with open(os.open(path, os.O_RDONLY | os.O_NOFOLLOW), "rb", buffering=0) as file:
            file.seek(self._offsets[path])
            data = file.read()
        self._offsets[path] += data.rfind(b"\n") + 1
        return data.split(b"\n")[:-1]
