"""Results belong to the user who called sudo."""

import os
from contextlib import suppress
from pathlib import Path


def hand_over(path: Path, contents: bool = True) -> None:
    try:
        owner = int(os.environ["SUDO_UID"]), int(os.environ["SUDO_GID"])
    except (KeyError, ValueError):
        return
    if os.geteuid() != 0:
        return
    with suppress(OSError):  # some shared folders of virtual machines have no owners
        os.chown(path, *owner, follow_symlinks=False)
        for _, folders, files, descriptor in os.fwalk(path) if contents and path.is_dir() else ():
            for name in folders + files:
                # A file with a second name was not made by this run.
                if name in folders or os.lstat(name, dir_fd=descriptor).st_nlink == 1:
                    os.chown(name, *owner, dir_fd=descriptor, follow_symlinks=False)
