"""Real packets without root.

In a user namespace of its own, a process has root's powers over the networks that it makes, and no new
rights to anything else. It needs a network namespace too, as a home to return to after visiting a node.
"""

import os
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from typing import NoReturn

from dnrp_common.errors import InputError

ENTER = ("unshare", "--map-root-user", "--net")
# Each sysctl that can forbid this: the value that does, and one that does not.
_SWITCHES = {
    "kernel.apparmor_restrict_unprivileged_userns": ("1", "0"),  # Ubuntu 24.04 and later
    "kernel.unprivileged_userns_clone": ("0", "1"),  # Debian and Ubuntu
    "user.max_user_namespaces": ("0", "1000"),
    "user.max_net_namespaces": ("0", "10000"),
}


class NeedsUserNamespace(InputError):
    """Nothing has started, and the same command would work in a user namespace."""


def obstacle() -> str | None:
    """Why this user cannot make networks in a user namespace, or None if they can."""
    # AppArmor may grant the namespace but no powers in it, so one of them is tried.
    trial = [*ENTER, "unshare", "--net", "true"]
    try:
        done = subprocess.run(
            trial, stdin=subprocess.DEVNULL, capture_output=True, text=True, errors="replace"
        )
    except FileNotFoundError:
        return "a user namespace takes the program unshare, from the package util-linux"
    if done.returncode == 0:
        return None
    for name, (forbidding, allowing) in _SWITCHES.items():
        with suppress(OSError):
            if Path("/proc/sys", *name.split(".")).read_text().strip() == forbidding:
                return (
                    "this machine forbids user namespaces. "
                    f"Its administrator can allow them with: sysctl -w {name}={allowing}"
                )
    return (
        f"a user namespace was refused ({' '.join(done.stderr.split())}), "
        "as is usual inside a container or a chroot"
    )


def can_start_again() -> bool:
    """Not if an argument names a pipe, since the command has read that to its end."""
    return not any(os.path.exists(name) and Path(name).is_fifo() for name in _names_in(sys.argv[1:]))


def start_again_inside() -> NoReturn:
    """Replace this process by the same command, in a user namespace."""
    sys.stdout.flush()
    os.execvp(ENTER[0], [*ENTER, "--", sys.executable, *sys.orig_argv[1:]])


def _names_in(arguments: list[str]) -> list[str]:
    return [*arguments, *(argument.partition("=")[2] for argument in arguments)]
