"""One router in the foreground, with socket files that it makes and removes itself."""

import fcntl
import os
import socket
import stat
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from time import monotonic, sleep
from typing import BinaryIO

from dnrp_common.errors import RunFailed
from router.daemon.loop import RouterProcess
from router.daemon.streams import listen
from router.journal import JournalWriter
from router.limits import RouterError
from router.settings import Settings
from router.supervision import FAILURES, cause_of_death, passed_users_code

_LOCK_SECONDS = 1.0


def run_alone(settings: Settings, control: Path | None, ndn: Path | None, journal: Path | None) -> None:
    """Until KeyboardInterrupt. The first line printed names the control socket, which by then listens."""
    _require_raw_sockets()
    with ExitStack() as stack:
        if control is None:
            control = Path(stack.enter_context(TemporaryDirectory(prefix="dnrp-router-")), "control.sock")
        control_socket = stack.enter_context(_socket_file(control))
        ndn_socket = stack.enter_context(_socket_file(ndn)) if ndn else None
        log = JournalWriter(stack.enter_context(_open_journal(journal))) if journal else None
        daemon = RouterProcess(settings, control_socket, log, ndn_socket)
        print(f"control socket: {control}")
        if ndn:
            print(f"NDN_CLIENT_TRANSPORT=unix://{ndn.absolute()}")
        print(end="", flush=True)
        try:
            daemon.run()
        except FAILURES as error:
            if isinstance(error, OSError) and not passed_users_code(error):
                raise
            cause = cause_of_death(error, type(daemon.engine.protocol))
            raise RunFailed(f"router {settings.name} died:\n{cause}") from None


def _require_raw_sockets() -> None:
    try:
        socket.socket(socket.AF_PACKET, socket.SOCK_RAW, 0).close()
    except PermissionError:
        raise RouterError("a router needs raw sockets: run it with sudo, or with CAP_NET_RAW") from None


def _open_journal(path: Path) -> BinaryIO:
    try:
        return path.open("ab")
    except OSError as error:
        raise RouterError(f"cannot write the journal {path}: {error.strerror}") from None


@contextmanager
def _socket_file(path: Path) -> Iterator[socket.socket]:
    try:
        with _locked(path.parent):
            _remove_if_abandoned(path)
            listener = listen(path)
            made = path.lstat()
    except OSError as error:
        raise RouterError(f"cannot listen at {path}: {error.strerror or error}") from None
    with listener:
        try:
            yield listener
        finally:
            with suppress(OSError):
                if os.path.samestat(made, path.lstat()):  # not one that has taken its place
                    path.unlink()


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """Or two routers that start together could each take the other's new socket for an abandoned one."""
    descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
    try:
        give_up_at = monotonic() + _LOCK_SECONDS  # another program may hold the folder for good
        while monotonic() < give_up_at:
            try:
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
                break
            except OSError:
                sleep(0.01)
        yield
    finally:
        os.close(descriptor)


def _remove_if_abandoned(path: Path) -> None:
    if not os.path.lexists(path):
        return
    if not stat.S_ISSOCK(path.lstat().st_mode):
        raise RouterError(f"{path} exists and is not a socket")
    with socket.socket(socket.AF_UNIX, socket.SOCK_STREAM) as caller:
        caller.setblocking(False)
        try:
            caller.connect(str(path))
        except ConnectionRefusedError:
            path.unlink()
            return
        except BlockingIOError:
            pass  # its queue is full, so it lives
    raise RouterError(f"{path} is in use by a running program")
