"""Real Mininet behind the back-end interface."""

import json
import os
import resource
import time
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

from dnrp_common.files import replace_file
from emulation.backend import Backend, Captured, Rate
from emulation.model.options import Options
from emulation.model.wiring import Port, Wiring
from emulation.namespaces.nodes import Nodes
from emulation.namespaces.processes import RouterProcesses
from emulation.namespaces.runtime import ADDED_LINKS_FILE, RuntimeFolder, marked_processes
from emulation.namespaces.taps import Taps
from emulation.namespaces.wires import Wires
from emulation.prerequisites import files_needed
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
        self._frozen: set[str] = set()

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
        self._wires = Wires(self._wiring, self.nodes, self._paused)
        undo(self._wires.close)
        undo(self.processes.begin_closing)

        self.nodes.build(MAX_MTU)
        self.nodes.log_jobs(self._folder.absolute() / "logs")
        for router, host in self.nodes.hosts.items():
            self._taps.open(router, host.pid)
        self._wires.open()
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
        self._frozen.discard(router)
        self.processes.kill(router)

    def set_frozen(self, router: str, frozen: bool) -> None:
        (self._frozen.add if frozen else self._frozen.discard)(router)
        self.processes.set_frozen(router, frozen)

    @contextmanager
    def _paused(self, router: str) -> Iterator[None]:
        running = router in self.processes.pids and router not in self._frozen
        if running:
            self.processes.set_frozen(router, True)
        try:
            yield
        finally:
            if running:
                self.processes.set_frozen(router, False)

    def set_port(self, port: Port, up: bool) -> None:
        self._wires.set_port(port, up)

    def add_link(self, ends: tuple[Port, Port]) -> None:
        self.nodes.add_links([ends])
        self._wires.add(ends)
        for port in ends:
            self._taps.add(port)
        replace_file(self.runtime.path / ADDED_LINKS_FILE, json.dumps(self._wiring.added).encode())

    def set_rates(self, rates: Mapping[Port, Rate]) -> None:
        self._wires.set_rates(rates)

    def queues(self) -> dict[Port, int]:
        return self._wires.queues()

    def drops(self) -> Counter[Port]:
        return self._wires.drops()

    def take_switched(self) -> list[tuple[Port, bool]]:
        return self._wires.take_switched()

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
