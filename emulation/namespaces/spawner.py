"""The process that forks the routers.

It imports scapy and the router once, and nothing heavier, so that all routers share those pages.
It is also the run's janitor: when its pipe closes, however the orchestrator ended, it cleans up.
"""

import errno
import gc
import os
import signal
import sys
from contextlib import suppress
from functools import partial
from multiprocessing.connection import Connection
from pathlib import Path
from typing import NamedTuple, NoReturn

from dnrp_common.errors import InputError
from dnrp_common.files import append_to
from emulation.namespaces import runtime
from emulation.namespaces.syscalls import die_with_parent, enter_network_of, inside_network_of
from router import supervision
from router.daemon.loop import RouterProcess, write_log_line
from router.daemon.memory import drop_vendor_names
from router.daemon.streams import listen
from router.journal import JournalWriter
from router.registry import load_version
from router.settings import Settings

EXIT_DISK_FULL = errno.ENOSPC
_DESCRIPTOR_LIMIT = os.sysconf("SC_OPEN_MAX")


class Launch(NamedTuple):
    settings: Settings
    node_pid: int
    control_socket: Path
    ndn_socket: Path
    log: Path
    journal: tuple[Path, Path]
    origin: float  # of the capture's clock
    log_level: str
    longest_call: float  # in seconds of processor time
    last_words: Path  # where a router that fails says why
    traffic_flag: Path  # the first router whose data plane is used makes this file


class _Prepared(NamedTuple):
    daemon: RouterProcess
    launch: Launch
    log: int
    descriptors: list[int]


def main() -> None:
    """Answer the orchestrator's requests.

    A list of Launch is answered with an error, or with process ids and None for each router that failed to start.
    A process id is killed, and answered with its exit status.
    """
    pipe = Connection(int(sys.argv[2]))
    children: set[int] = set()
    drop_vendor_names()
    os.environ["PYTHONBREAKPOINT"] = "0"  # a router has no terminal
    try:
        with suppress(ConnectionError):
            while (request := _next_request(pipe)) is not None:
                if isinstance(request, int):
                    children.discard(request)
                    os.kill(request, signal.SIGKILL)
                    pipe.send(os.waitstatus_to_exitcode(os.waitpid(request, 0)[1]))
                else:
                    # All routers of a network log at one level. Inheriting it saves each of them memory.
                    with supervision.logging_to_routers(request[0].log_level):
                        pipe.send(_start_all(request, children, pipe))
    finally:
        # All stop before any dies, or the rest would react to the links that go with it.
        for number in (signal.SIGSTOP, signal.SIGKILL):
            for pid in children:
                os.kill(pid, number)
        runtime.remove_run(os.environ[runtime.MARK])
        for pid in children:
            os.waitpid(pid, 0)
    os._exit(0)


def _next_request(pipe: Connection) -> int | list[Launch] | None:
    """None once the orchestrator has closed the pipe, which it may do in the middle of a request."""
    try:
        request: int | list[Launch] = pipe.recv()
    except (EOFError, OSError):
        return None
    return request


def _start_all(launches: list[Launch], children: set[int], pipe: Connection) -> list[int | None] | Exception:
    """All routers are set up here, before any is forked.

    So none talks to a neighbour that does not listen yet, and none runs set-up code, which would make
    it copy every page on which that code counts a reference.
    """
    prepared = []
    for launch in launches:
        try:
            if router := _prepare(launch):
                prepared.append(router)
        except (OSError, InputError) as error:
            return error
    if not children:
        gc.freeze()  # or each router's collector would write to, and so copy, every page that they share
        gc.enable()
    pids = {}
    for router in prepared:
        # The pipe closes after Ctrl-C. Among overloaded routers, forking the rest could take minutes.
        if pipe.poll():
            break
        if (pid := os.fork()) == 0:
            _become(router)
        pids[router.launch.settings.name] = pid
    children.update(pids.values())
    for router in prepared:
        router.daemon.close()
        os.close(router.log)
    return [pids.get(launch.settings.name) for launch in launches]


def _prepare(launch: Launch) -> _Prepared | None:
    paths = [launch.control_socket, *([launch.ndn_socket] if launch.settings.data_plane else [])]
    for path in paths:
        path.unlink(missing_ok=True)
    control, *ndn = map(listen, paths)
    routes, states = map(append_to, launch.journal)
    with append_to(launch.log) as file:
        log = os.dup(file.fileno())
    try:
        with inside_network_of(launch.node_pid), _logging_to(log, launch):
            journal = JournalWriter(routes, states, launch.origin)
            daemon = RouterProcess(
                launch.settings, control, journal, next(iter(ndn), None), launch.traffic_flag.touch
            )
    except supervision.FAILURES as error:
        if isinstance(error, OSError | InputError) and not supervision.passed_users_code(error):
            raise
        _leave_last_words(error, log, launch)
        os.close(log)
        return None
    return _Prepared(daemon, launch, log, sorted(daemon.descriptors()))


def _logging_to(log: int, launch: Launch) -> supervision.RouterLog:
    return supervision.RouterLog(partial(write_log_line, log, launch.origin))


def _leave_last_words(error: BaseException, log: int, launch: Launch) -> None:
    protocol = load_version(launch.settings.protocol, launch.settings.protocol_file)
    cause = supervision.cause_of_death(error, protocol)
    launch.last_words.write_text(cause, encoding="utf-8", errors="backslashreplace")
    for line in f"router {launch.settings.name} dies:\n{cause}".splitlines():
        write_log_line(log, launch.origin, line)


def _become(router: _Prepared) -> NoReturn:
    status = 1
    try:
        die_with_parent(b"dnrp-router")
        os.dup2(router.log, 1)
        os.dup2(router.log, 2)
        try:
            enter_network_of(router.launch.node_pid)
        except OSError as error:  # as when the run is interrupted just now
            router.daemon.log(f"the router's node is gone: {error.strerror}")
            os._exit(status)
        # Holding another router's sockets would hide its death.
        last = 2
        for descriptor in [*router.descriptors, _DESCRIPTOR_LIMIT]:
            os.closerange(last + 1, descriptor)
            last = descriptor
        router.daemon.log(f"router {router.daemon.engine.settings.name} starts")
        watch = supervision.ending_endless_loops(router.launch.longest_call, router.daemon.woke_at)
        with _logging_to(2, router.launch), watch:
            router.daemon.run()
    except BaseException as error:
        if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
            status = EXIT_DISK_FULL
        _leave_last_words(error, 2, router.launch)
    finally:
        os._exit(status)
