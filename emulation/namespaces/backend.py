"""Real Mininet behind the back-end interface."""

import json
import os
import resource
import time
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

from emulation.backend import Backend, Captured
from emulation.namespaces.nodes import Nodes
from emulation.namespaces.processes import RouterProcesses
from emulation.namespaces.runtime import RuntimeFolder, marked_processes
from emulation.namespaces.taps import Taps
from emulation.options import Options
from emulation.prerequisites import files_needed
from emulation.wiring import Port, Wiring
from router.control import Json
from router.journal import JournalEntry
from router.limits import MAX_MTU
from router.settings import Settings


class MininetBackend(Backend):
    runtime: RuntimeFolder
    nodes: Nodes
    processes: RouterProcesses

    def __init__(self, wiring: Wiring, options: Options, folder: Path) -> None:
        self._wiring = wiring
        self._options = options
        self._folder = folder
        self._teardown = ExitStack()

    def build(self) -> None:
        # No higher than needed: mnexec closes every possible descriptor, one by one, for each host.
        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        wanted = max(soft, min(hard, files_needed(len(self._wiring.routers))))
        resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))
        undo = self._teardown.callback
        self.runtime = RuntimeFolder()
        undo(self.runtime.close)
        self.processes = RouterProcesses(
            self._wiring, self.runtime, self._folder / "logs", self._options.timeout
        )
        undo(self.processes.finish_closing)
        self.nodes = Nodes(self._wiring, self.runtime)
        undo(self.nodes.close)
        self._taps = Taps(self._wiring)
        undo(self._taps.close)
        undo(self.processes.begin_closing)

        self.nodes.build(MAX_MTU)
        self.nodes.log_jobs(self._folder.absolute() / "logs")
        for router, host in self.nodes.hosts.items():
            self._taps.open(router, host.pid)
            self._taps.set_interface(router, "lo", True)
        for ends in self._wiring.links:
            for port in ends:
                self.set_port(port, True)
        description = {
            "pid": os.getpid(),
            "folder": str(self._folder.absolute()),
            "routers": self._wiring.routers,
        }
        (self.runtime.path / "run.json").write_text(json.dumps(description))

    def close(self) -> None:
        """Even if Ctrl-C cuts this short, the spawner removes every process of the run."""
        self._teardown.close()

    def now(self) -> float:
        return time.monotonic()

    def capture_clock_ns(self) -> int:
        return time.time_ns()

    def advance(self, seconds: float) -> None:
        time.sleep(seconds)

    def launch(self, routers: Sequence[Settings]) -> None:
        self.processes.launch(routers, {router: host.pid for router, host in self.nodes.hosts.items()})

    def kill(self, router: str) -> None:
        self.processes.kill(router)

    def set_frozen(self, router: str, frozen: bool) -> None:
        self.processes.set_frozen(router, frozen)

    def set_port(self, port: Port, up: bool) -> None:
        self._taps.set_interface(port.router, port.interface, up)

    def tell(self, router: str, request: Json) -> None:
        self.processes.tell(router, request)

    def ask(self, routers: Sequence[str], request: Json) -> dict[str, Json]:
        return self.processes.ask(routers, request)

    def core_waits(self) -> dict[str, float]:
        return self.processes.core_waits()

    def process_ids(self) -> list[int]:
        return [pid for pid, run_id in marked_processes().items() if run_id == self.runtime.run_id]

    def take_frames(self) -> list[Captured]:
        return self._taps.take()

    def take_journal(self) -> list[JournalEntry]:
        return self.processes.take_journal()
