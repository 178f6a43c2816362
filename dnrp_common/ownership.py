"""Who the user is, behind sudo or a user namespace. Results belong to that user."""

import os
import pwd
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path


def real_user() -> int:
    """The user's id as the machine knows it. A namespace that holds only one user may call them root."""
    with suppress(OSError, ValueError):
        _, outside, count = map(int, Path("/proc/self/uid_map").read_text().split())
        if count == 1:
            return outside
    return os.getuid()


def sudo_user() -> tuple[int, int] | None:
    """The user and group ids of whoever called sudo, if this process is root because of that."""
    try:
        user = int(os.environ["SUDO_UID"])
        group = int(os.environ.get("SUDO_GID") or pwd.getpwuid(user).pw_gid)
    except (KeyError, ValueError):
        return None
    return (user, group) if real_user() == 0 else None


def home_folder() -> str:
    if user := sudo_user():
        with suppress(KeyError):
            return pwd.getpwuid(user[0]).pw_dir
    return os.path.expanduser("~")


@contextmanager
def as_sudo_user() -> Iterator[None]:
    """Write as the user, so that every new folder is theirs and root follows none of their links."""
    user = sudo_user()
    uid, gid = os.geteuid(), os.getegid()
    try:
        if user:
            os.setegid(user[1])
            os.seteuid(user[0])
        yield
    finally:
        if user:
            os.seteuid(uid)
            os.setegid(gid)


def give_to_user(descriptor: int) -> None:
    """For a file or folder that this process has just created."""
    if user := sudo_user():
        with suppress(OSError):  # some shared folders of virtual machines have no owners
            os.fchown(descriptor, *user)
