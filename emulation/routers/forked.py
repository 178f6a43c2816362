"""Our router as one real process in each namespace, reached through its control socket."""

import errno
import os
import select
import signal
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from math import inf
from pathlib import Path

import networkx as nx

from dnrp_common.errors import RunFailed
from emulation.model.options import Options
from emulation.model.wires import TooSlow
from emulation.model.wiring import Wiring, log_file
from emulation.model.world import World
from emulation.namespaces import runtime
from emulation.namespaces.spawner import EXIT_DISK_FULL, Launch
from emulation.namespaces.wires import MininetWires
from emulation.routers.daemons.node import death_notice
from emulation.routers.journals import JournalReader, journal_files
from emulation.routers.own import OwnRouters
from router.control import Json
from router.daemon.client import ControlClient
from router.journal import JournalEntry
from router.limits import RouterError
from router.settings import Settings

# Waiting for beats may add this much to a start-up, for each link and prefix, on one processor.
_BEAT_SECONDS_FOR_A_ROUTE = 8e-6
# A beat saves work for each message. Beyond this, more prefixes mostly make the messages longer.
_MOST_PREFIXES_COUNTED = 1200
_HANDSHAKE_TRIPS = 4
_SHORTEST_BEAT = 0.15  # a network that would get a shorter one starts quickly anyway


def _start_up_beat(world: World) -> float:
    """How long the routers of a large network let frames gather during start-up. It is 0 for a small network.

    News travels one hop in a beat, so a graph with long paths gets a short beat.
    """
    graph, hello = world.graph, world.options.hello
    if any(link.may_lose_frames for link in world.links.values()):  # those links retransmit too soon
        return 0.0
    hops = max(nx.single_source_shortest_path_length(graph, next(iter(graph))).values())
    routes = len(world.links) * min(len(world.anchors), _MOST_PREFIXES_COUNTED)
    work = _BEAT_SECONDS_FOR_A_ROUTE * routes / len(os.sched_getaffinity(0))
    beat = min(work / (hops + _HANDSHAKE_TRIPS), hello or inf, world.options.hold or inf, 2.0)
    return beat if beat >= _SHORTEST_BEAT else 0.0


class ForkedRouters(OwnRouters):
    write_their_journals = True

    def __init__(self, wires: MininetWires, world: World, wiring: Wiring, options: Options) -> None:
        super().__init__(world, wiring, options)
        self.pids: dict[str, int] = {}
        self._wires = wires
        self._timeout = max(options.timeout or self.timeout, 5.0)
        self._clients: dict[str, ControlClient] = {}
        # A frozen router reads nothing, so its socket would fill up and block the sender.
        self._frozen: dict[str, list[Json]] = {}
        self._hangups = select.epoll()
        self._deaths: dict[str, str] = {}
        self._schedstats: dict[str, int] = {}
        self._origin = wires.origin_ns / 1e9
        self._journals = JournalReader(wires.folder, wiring.routers, with_states=False, origin=self._origin)

    def _launch(self, routers: Sequence[Settings]) -> None:
        wires, launches = self._wires, []
        beat = _start_up_beat(self._world) if len(routers) > 1 else 0.0
        for settings in routers:
            index = self._wiring.index[settings.name]
            launch = Launch(
                replace(settings, start_up_beat=beat),
                wires.nodes.hosts[settings.name].pid,
                runtime.control_socket(wires.runtime.path, index),
                runtime.ndn_socket(wires.runtime.path, index),
                self._log(settings.name),
                journal_files(wires.folder, index),
                self._origin,
                self._options.log_level,
                self._longest_call,
                self._last_words(settings.name),
                self._traffic_flag,
            )
            launches.append(launch)
        for launch, pid in zip(launches, wires.janitor.call(launches), strict=True):
            name = launch.settings.name
            if pid is None:
                self._note_death(name, 1)
                continue
            self.pids[name] = pid
            with suppress(FileNotFoundError):  # a kernel built without scheduler statistics
                self._schedstats[name] = os.open(f"/proc/{pid}/schedstat", os.O_RDONLY)
            with self._watching(name):
                self._clients[name] = ControlClient(launch.control_socket, self._timeout)
                self._hangups.register(self._clients[name].socket, select.EPOLLRDHUP)

    def kill(self, router: str) -> None:
        self._look_for_deaths()
        if router in self.pids:
            self._reap(router)

    def _reap(self, router: str) -> int:
        """The process's exit status: minus the signal, if one ended it."""
        self._frozen.pop(router, None)
        if client := self._clients.pop(router, None):
            self._hangups.unregister(client.socket)
            client.close()
        if router in self._schedstats:
            os.close(self._schedstats.pop(router))
        return int(self._wires.janitor.call(self.pids.pop(router)))

    def set_frozen(self, router: str, frozen: bool) -> None:
        if router not in self.pids:
            return
        os.kill(self.pids[router], signal.SIGSTOP if frozen else signal.SIGCONT)
        if frozen:
            self._frozen[router] = []
        else:
            for request in self._frozen.pop(router):
                self._send(router, request)

    @contextmanager
    def paused(self, routers: Sequence[str]) -> Iterator[None]:
        running = [router for router in routers if router in self.pids and router not in self._frozen]
        for router in running:
            self.set_frozen(router, True)
        try:
            yield
        finally:
            for router in running:
                self.set_frozen(router, False)

    def _send(self, router: str, request: Json) -> None:
        if router in self._frozen:
            self._frozen[router].append(request)
        elif router in self.pids:
            with self._watching(router):
                self._clients[router].send(request)

    def ask(self, routers: Sequence[str], command: str, **arguments: object) -> dict[str, Json]:
        for router in routers:
            self._send(router, {"command": command, **arguments})
        answers = {}
        for router in filter(self.pids.__contains__, routers):
            with self._watching(router):
                answers[router] = self._clients[router].answer()
        return answers

    @property
    def has_seen_traffic(self) -> bool:
        return self.forwarding and self._traffic_flag.exists()

    @property
    def _traffic_flag(self) -> Path:
        return self._wires.runtime.path / "traffic"

    def take_deaths(self) -> dict[str, str]:
        self._look_for_deaths()
        deaths, self._deaths = self._deaths, {}
        return deaths

    def _look_for_deaths(self) -> None:
        if closed := dict(self._hangups.poll(0)):
            for router in [
                name for name, client in self._clients.items() if client.socket.fileno() in closed
            ]:
                self._note_death(router, self._reap(router))

    def take_journal(self) -> list[JournalEntry]:
        return self._journals.take()

    def core_waits(self) -> dict[str, float]:
        waits = {}
        for router, descriptor in self._schedstats.items():
            with suppress(ProcessLookupError):  # its death is reported when it is next asked
                _, waited_ns, turns = os.pread(descriptor, 128, 0).split()
                if turns != b"0":  # a kernel that keeps no statistics shows zeros
                    waits[router] = int(waited_ns) / 1e9
        return waits

    def close(self) -> None:
        self._hangups.close()
        for client in self._clients.values():
            client.close()
        while self._schedstats:
            os.close(self._schedstats.popitem()[1])

    def _log(self, router: str) -> Path:
        return log_file(self._wires.folder, self._wiring.index[router])

    def _last_words(self, router: str) -> Path:
        return self._wires.runtime.path / f"r{self._wiring.index[router]}.death"

    @contextmanager
    def _watching(self, router: str) -> Iterator[None]:
        try:
            yield
        except TimeoutError:
            raise TooSlow(f"router {router} has not answered for {self._timeout:g} s") from None
        except RouterError as error:
            raise RunFailed(f"router {router} refused a request: {error}") from None
        except ConnectionError:
            self._note_death(router, self._reap(router))

    def _note_death(self, router: str, status: int) -> None:
        log, last_words = self._log(router), self._last_words(router)
        if status == EXIT_DISK_FULL:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC), str(log))
        if last_words.exists():
            self._deaths[router] = f"router {router} died:\n{last_words.read_text(encoding='utf-8')}"
            last_words.unlink()
        else:
            self._deaths[router] = f"router {router} {death_notice(status, log)}"
