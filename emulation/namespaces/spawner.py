"""The process that forks the routers.

It imports scapy and the router once, and nothing heavier, so that all routers share those pages.
It is also the run's janitor: when its pipe closes, however the orchestrator ended, it cleans up.
"""

import errno
import gc
import logging
import os
import signal
import socket
import sys
import traceback
from contextlib import suppress
from multiprocessing.connection import Connection
from pathlib import Path
from typing import NamedTuple, NoReturn

from emulation.namespaces import runtime
from emulation.namespaces.syscalls import die_with_parent, enter_network_of
from router.daemon.loop import Daemon, preload
from router.daemon.streams import listen
from router.registry import load_protocol
from router.settings import Settings

EXIT_DISK_FULL = errno.ENOSPC


class Launch(NamedTuple):
    settings: Settings
    node_pid: int
    control_socket: Path
    ndn_socket: Path
    log: Path
    journal: Path


def main() -> None:
    """Requests are a list of Launch, answered with process ids, or an id to kill, answered with its status."""
    pipe = Connection(int(sys.argv[2]))
    children: set[int] = set()
    try:
        with suppress(EOFError, ConnectionError):
            while True:
                request = pipe.recv()
                if isinstance(request, int):
                    children.discard(request)
                    os.kill(request, signal.SIGKILL)
                    pipe.send(os.waitstatus_to_exitcode(os.waitpid(request, 0)[1]))
                else:
                    pids = _fork_all(request, pipe)
                    children.update(pids)
                    pipe.send(pids)
    finally:
        runtime.remove_run(os.environ[runtime.MARK])
        for pid in children:
            os.kill(pid, signal.SIGKILL)
        for pid in children:
            os.waitpid(pid, 0)
    os._exit(0)


def _fork_all(launches: list[Launch], pipe: Connection) -> list[int]:
    settings = launches[0].settings
    load_protocol(settings.protocol)
    preload(settings)
    gc.collect()
    gc.freeze()  # or each router's collector would touch, and so copy, every shared page
    # Routers wait at this gate, so that none talks to a neighbour that does not listen yet.
    gate, keeper = os.pipe()
    pids = []
    for launch in launches:
        paths = [launch.control_socket, *([launch.ndn_socket] if launch.settings.data_plane else [])]
        for path in paths:
            path.unlink(missing_ok=True)
        listeners = [listen(path) for path in paths]
        if (pid := os.fork()) == 0:
            pipe.close()
            _become_router(launch, listeners, gate, keeper)
        pids.append(pid)
        for listener in listeners:
            listener.close()
    os.close(gate)
    os.close(keeper)
    return pids


def _become_router(launch: Launch, listeners: list[socket.socket], gate: int, keeper: int) -> NoReturn:
    status = 1
    try:
        die_with_parent(b"dnrp-router")
        log = os.open(launch.log, os.O_WRONLY | os.O_CREAT | os.O_APPEND, 0o644)
        os.dup2(log, 1)
        os.dup2(log, 2)
        logging.basicConfig(level=logging.INFO, format="%(asctime)s %(message)s")
        logging.getLogger("dnrp.router").info("router %s starts", launch.settings.name)
        enter_network_of(launch.node_pid)
        ndn = listeners[1] if launch.settings.data_plane else None
        daemon = Daemon(launch.settings, listeners[0], launch.journal.open("ab"), ndn, exact=True)
        os.close(keeper)
        os.read(gate, 1)
        os.close(gate)
        daemon.run()
    except BaseException as error:
        if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
            status = EXIT_DISK_FULL
        traceback.print_exc()
    finally:
        os._exit(status)
