"""The orchestrator's side of the router processes: starting and ending them, their sockets and their logs."""

import errno
import os
import select
import signal
import socket
import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

from dnrp_common.errors import RunFailed
from dnrp_common.files import append_to, create_file, make_folder
from emulation.model.wiring import Wiring
from emulation.namespaces import runtime
from emulation.namespaces.spawner import EXIT_DISK_FULL, Launch
from router.control import Json
from router.daemon.client import ControlClient
from router.journal import JournalEntry, decode_entry
from router.limits import RouterError
from router.settings import Settings

# The collector is off until the routers are forked, as Python's manual advises for gc.freeze.
# It would leave gaps in the shared pages, and each router would copy a page to fill one.
_START_SPAWNER = (
    "import gc, sys; gc.disable(); sys.path[0] = sys.argv[1]; "
    "from emulation.namespaces.spawner import main; main()"
)
_LOG_LINES_SHOWN = 15


class RouterProcesses:
    def __init__(self, wiring: Wiring, folder: runtime.RuntimeFolder, logs: Path, timeout: float) -> None:
        self.pids: dict[str, int] = {}
        self._wiring = wiring
        self._sockets = folder.path
        self._logs = logs.absolute()
        self._timeout = max(timeout, 5.0)
        self._clients: dict[str, ControlClient] = {}
        self._hangups = select.epoll()
        self._journals: dict[str, int] = {}
        self._schedstats: dict[str, int] = {}
        self._unfinished_lines: dict[str, bytes] = {}
        make_folder(logs)
        ours, theirs = socket.socketpair()
        with theirs:
            self._spawner = subprocess.Popen(
                [sys.executable, "-c", _START_SPAWNER, str(Path(__file__).parents[2]), str(theirs.fileno())],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                pass_fds=[theirs.fileno()],
                env={**os.environ, runtime.MARK: folder.run_id},
                start_new_session=True,  # Ctrl-C is for the orchestrator alone
            )
        self._pipe = Connection(ours.detach())

    def launch(self, routers: Sequence[Settings], node_pids: dict[str, int]) -> None:
        launches = []
        for settings in routers:
            name, index = settings.name, self._wiring.index[settings.name]
            sockets = runtime.control_socket(self._sockets, index), runtime.ndn_socket(self._sockets, index)
            launch = Launch(
                settings, node_pids[name], *sockets, self._log(name), self._logs / f"r{index}.journal"
            )
            launches.append(launch)
            if name not in self._journals:
                create_file(launch.journal).close()
                self._journals[name] = os.open(launch.journal, os.O_RDONLY | os.O_NOFOLLOW)
            elif torn := self._unfinished_lines.pop(name, b""):  # it was killed in the middle of a write
                with append_to(launch.journal) as journal:
                    journal.truncate(os.lseek(self._journals[name], -len(torn), os.SEEK_CUR))
        for launch, pid in zip(launches, self._call_spawner(launches), strict=True):
            name = launch.settings.name
            self.pids[name] = pid
            with suppress(FileNotFoundError):  # a kernel built without scheduler statistics
                self._schedstats[name] = os.open(f"/proc/{pid}/schedstat", os.O_RDONLY)
            with self._watching(name):
                self._clients[name] = ControlClient(launch.control_socket, self._timeout)
            self._hangups.register(self._clients[name].socket, select.EPOLLRDHUP)

    def kill(self, router: str) -> int:
        """The process's exit status: minus the signal, if one ended it."""
        if router not in self.pids:  # it died by itself, and that has been reported
            return 0
        if client := self._clients.pop(router, None):
            self._hangups.unregister(client.socket)
            client.close()
        if router in self._schedstats:
            os.close(self._schedstats.pop(router))
        return int(self._call_spawner(self.pids.pop(router)))

    def set_frozen(self, router: str, frozen: bool) -> None:
        os.kill(self.pids[router], signal.SIGSTOP if frozen else signal.SIGCONT)

    def tell(self, router: str, request: Json) -> None:
        with self._watching(router):
            self._clients[router].send(request)

    def ask(self, routers: Sequence[str], request: Json) -> dict[str, Json]:
        """Raises RunFailed if any router has died, be it one of these or not."""
        if closed := dict(self._hangups.poll(0)):
            raise self._death_of(next(r for r, c in self._clients.items() if c.socket.fileno() in closed))
        for router in routers:
            self.tell(router, request)
        answers = {}
        for router in routers:
            with self._watching(router):
                answers[router] = self._clients[router].answer()
        return answers

    def take_journal(self) -> list[JournalEntry]:
        entries = []
        for router, descriptor in self._journals.items():
            if data := b"".join(iter(lambda: os.read(descriptor, 2**16), b"")):  # noqa: B023
                *lines, self._unfinished_lines[router] = (
                    self._unfinished_lines.get(router, b"") + data
                ).split(b"\n")
                entries += [decode_entry(router, line) for line in lines]
        return entries

    def core_waits(self) -> dict[str, float]:
        waits = {}
        for router, descriptor in self._schedstats.items():
            with suppress(ProcessLookupError):  # its death is reported when it is next asked
                _, waited_ns, turns = map(int, os.pread(descriptor, 128, 0).split())
                if turns:  # a kernel that keeps no statistics shows zeros
                    waits[router] = waited_ns / 1e9
        return waits

    def begin_closing(self) -> None:
        """The spawner takes the closed pipe as its cue to end every process of the run."""
        self._pipe.close()

    def finish_closing(self) -> None:
        self._spawner.wait()
        self._hangups.close()
        for client in self._clients.values():
            client.close()
        for descriptor in [*self._journals.values(), *self._schedstats.values()]:
            os.close(descriptor)

    def _call_spawner(self, request: object) -> Any:
        try:
            self._pipe.send(request)
            answer = self._pipe.recv()
        except (EOFError, ConnectionError):
            raise RunFailed("the process that starts the routers has died, and they with it") from None
        if isinstance(answer, Exception):
            raise answer
        return answer

    def _log(self, router: str) -> Path:
        return self._logs / f"r{self._wiring.index[router]}.log"

    @contextmanager
    def _watching(self, router: str) -> Iterator[None]:
        if router not in self.pids:
            raise RunFailed(f"router {router} has died; see {self._log(router)}")
        try:
            yield
        except TimeoutError:
            raise RunFailed(f"router {router} has not answered for {self._timeout:g} s") from None
        except RouterError as error:
            raise RunFailed(f"router {router} refused a request: {error}") from None
        except ConnectionError:
            raise self._death_of(router) from None

    def _death_of(self, router: str) -> Exception:
        status, log = self.kill(router), self._log(router)
        if status == EXIT_DISK_FULL:
            return OSError(errno.ENOSPC, os.strerror(errno.ENOSPC), str(log))
        how = f"signal {-status}" if status < 0 else f"exit status {status}"
        lines = log.read_text(errors="replace").splitlines()[-_LOG_LINES_SHOWN:] if log.exists() else []
        return RunFailed(f"router {router} died ({how}). The end of {log}:\n" + "\n".join(lines))
