"""Every write into a run's folder goes through here.

The testbed runs as root in folders that belong to a user. So nothing here writes through a link, and
only what a call has just created is given to the user who called sudo. A path may hold no symbolic
link at all: resolve the folder that the user named once, and build paths below that.
"""

import os
import secrets
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from dnrp_common.errors import InputError
from dnrp_common.ownership import give_to_user

# O_PATH needs no permission to read the folder, but only Linux has it.
_FOLDER = getattr(os, "O_PATH", os.O_RDONLY) | os.O_DIRECTORY | os.O_NOFOLLOW


def shortened(path: Path) -> Path:
    """An absolute path for a message: relative, if it lies below the working directory."""
    return path.relative_to(Path.cwd()) if Path.cwd() in path.parents else path


def make_folder(path: Path, exist_ok: bool = True) -> None:
    """Make the folder, and any above it that are missing."""
    if not os.path.lexists(path.parent):
        make_folder(path.parent)
    if exist_ok and path.is_dir() and not path.is_symlink():
        return
    with _folder_of(path) as parent:
        try:
            os.mkdir(path.name, dir_fd=parent)
        except FileExistsError:
            _refuse_link(path)
            if not (exist_ok and path.is_dir()):
                raise
            return
        made = os.open(path.name, os.O_RDONLY | os.O_DIRECTORY | os.O_NOFOLLOW, dir_fd=parent)
        give_to_user(made)
        os.close(made)


def create_file(path: Path, buffering: int = -1) -> BinaryIO:
    """Open a new file for appending. Raises FileExistsError if the name is taken."""
    with _folder_of(path) as parent:
        flags = os.O_WRONLY | os.O_APPEND | os.O_CREAT | os.O_EXCL
        descriptor = os.open(path.name, flags, 0o666, dir_fd=parent)
    give_to_user(descriptor)
    return open(descriptor, "ab", buffering)


def append_to(path: Path, buffering: int = -1) -> BinaryIO:
    """Open a file for appending, and create it if it is missing."""
    with suppress(FileExistsError):
        return create_file(path, buffering)
    _refuse_link(path)
    with _folder_of(path) as parent:
        # Without O_NONBLOCK, a named pipe in the file's place would block for ever.
        descriptor = os.open(
            path.name, os.O_WRONLY | os.O_APPEND | os.O_NOFOLLOW | os.O_NONBLOCK, dir_fd=parent
        )
    found = os.fstat(descriptor)
    if found.st_nlink > 1 or not stat.S_ISREG(found.st_mode):
        os.close(descriptor)
        raise InputError(f"{path} has a second name or is not a plain file, so it is not written to")
    return open(descriptor, "ab", buffering)


def replace_file(path: Path, data: bytes) -> None:
    with replacing(path) as file:
        file.write(data)


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """Whatever happens, the file is either the old one or the new one. A link of that name is replaced."""
    draft = path.with_name(f".{secrets.token_hex(8)}.new")
    with _folder_of(path) as parent:
        try:
            with create_file(draft) as file:
                yield file
            os.replace(draft.name, path.name, src_dir_fd=parent, dst_dir_fd=parent)
        finally:
            with suppress(FileNotFoundError):
                os.unlink(draft.name, dir_fd=parent)


def move(source: Path, target: Path) -> None:
    with _folder_of(source) as source_parent, _folder_of(target) as target_parent:
        os.rename(source.name, target.name, src_dir_fd=source_parent, dst_dir_fd=target_parent)


@contextmanager
def _folder_of(path: Path) -> Iterator[int]:
    """Open the folder that holds `path`, one level at a time, so that no link can be slipped in."""
    reached = Path(path.anchor)
    descriptor = os.open(reached, _FOLDER)
    try:
        for name in path.parent.relative_to(reached).parts:
            reached /= name
            _refuse_link(reached)
            inner = os.open(name, _FOLDER, dir_fd=descriptor)
            os.close(descriptor)
            descriptor = inner
        yield descriptor
    except OSError as error:
        error.filename, error.filename2 = str(path), None
        raise
    finally:
        os.close(descriptor)


def _refuse_link(path: Path) -> None:
    """For a clear message. O_NOFOLLOW is what makes sure."""
    if path.is_symlink():
        raise InputError(f"{path} is a symbolic link, and the testbed never writes through one; remove it")
