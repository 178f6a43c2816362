"""A live run as any process sees it: through its runtime folder and its routers' control sockets."""

import json
import os
import time
from collections.abc import Container, Iterable, Mapping
from contextlib import ExitStack, closing, suppress
from pathlib import Path

import networkx as nx

from dnrp_common.errors import InputError
from emulation.namespaces import runtime
from emulation.routers.journals import JournalReader
from emulation.shell.journaled import JournaledRouters
from emulation.shell.source import CRASHED, FROZEN, UNRESPONSIVE, Answers, Source
from router.daemon.client import ControlClient

ANSWER_SECONDS = 3.0  # for all routers together. Another process can tell a frozen router only by its silence


def find_run(wanted: str | None) -> tuple[str, Path]:
    """The id and folder of the run named, else of the one whose node this is, else of the only one."""
    folders = {}
    for run_id in filter(runtime.is_live, runtime.known_runs()):
        with suppress(FileNotFoundError, ValueError):  # it is being built, or has just ended
            folders[run_id] = Path(json.loads((runtime.ROOT / run_id / "run.json").read_bytes())["folder"])
    return choose_run(wanted or os.environ.get(runtime.MARK), folders)


def choose_run(wanted: str | None, folders: dict[str, Path]) -> tuple[str, Path]:
    choices = ", ".join(f"{run_id} ({folder})" for run_id, folder in folders.items())
    if wanted:
        if wanted not in folders:
            raise InputError(f"no live run has the id {wanted!r}; the live runs are: {choices or 'none'}")
        return wanted, folders[wanted]
    if not folders:
        raise InputError("no network is running; start one with `dnrp shell`, or use sudo to reach root's")
    if len(folders) > 1:
        raise InputError(f"several networks are running; choose one with --run: {choices}")
    return next(iter(folders.items()))


class LiveRun(Source):
    """Each request opens its own connection, so a late answer is never taken for that of the next request.

    Routers without a control socket, such as real daemons, are known by their journals alone.
    `graph` is the topology that the run started with.
    """

    def __init__(self, run_id: str, folder: Path, graph: nx.Graph, frozen: Container[str] = ()) -> None:
        super().__init__(folder, graph)
        self.run_id = run_id
        self.frozen = frozen
        self._journals = JournalReader(folder, self.wiring.routers)
        self._journaled: JournaledRouters | None = None

    def refresh(self) -> None:
        with suppress(FileNotFoundError):  # no link has been added
            self._add_links(json.loads((runtime.ROOT / self.run_id / runtime.ADDED_LINKS_FILE).read_bytes()))
        if not any(self.control_socket(router).exists() for router in self.graph):
            self._journaled = self._journaled or JournaledRouters(self.frozen)
            self._journaled.play(self._journals.take())
        elif self._journaled:  # the routers had not yet started, or had all crashed
            self._journaled, self._journals = None, JournalReader(self.folder, self.wiring.routers)

    def control_socket(self, router: str) -> Path:
        return runtime.control_socket(runtime.ROOT / self.run_id, self.wiring.index[router])

    def ask_each(self, routers: Iterable[str], command: str, **arguments: object) -> Answers:
        if self._journaled:
            return self._journaled.ask_each(routers, command, **arguments)
        answers, asked = Answers({}, {}), {}
        with ExitStack() as connections:
            for router in routers:
                if router in self.frozen:
                    answers.absent[router] = FROZEN
                    continue
                path = self.control_socket(router)
                try:
                    client = connections.enter_context(closing(ControlClient(path, ANSWER_SECONDS)))
                    client.send({"command": command, **arguments})
                    asked[router] = client
                except OSError as error:
                    answers.absent[router] = self._reason(error)
            give_up_at = time.monotonic() + ANSWER_SECONDS
            for router, client in asked.items():
                client.socket.settimeout(max(give_up_at - time.monotonic(), 0.05))
                try:
                    answers.given[router] = client.answer()
                except OSError as error:
                    answers.absent[router] = self._reason(error)
        return answers

    def adjacencies(self) -> Mapping[str, Container[str]]:
        return self._journaled.adjacencies() if self._journaled else super().adjacencies()

    def _reason(self, error: OSError) -> str:
        if not runtime.is_live(self.run_id):
            raise InputError(f"the run {self.run_id} has ended")
        return CRASHED if isinstance(error, ConnectionError | FileNotFoundError) else UNRESPONSIVE
