"""A live run as any process sees it: through its runtime folder and its routers' control sockets."""

import json
import os
import time
from collections.abc import Container, Iterable
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from typing import NamedTuple

import networkx as nx

from dnrp_common.errors import InputError
from emulation.model.events import quote, suggest
from emulation.model.wiring import Wiring
from emulation.namespaces import runtime
from router.control import Json
from router.daemon.client import ControlClient

CRASHED, FROZEN, UNRESPONSIVE = "crashed", "frozen", "not answering"
ANSWER_SECONDS = 3.0  # for all routers together. Another process can tell a frozen router only by its silence


class Answers(NamedTuple):
    given: dict[str, Json]
    absent: dict[str, str]  # why each of the other routers gave none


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


class LiveRun:
    """Each request opens its own connection, so a late answer is never taken for that of the next request.

    `graph` is the topology that the run started with.
    """

    def __init__(self, run_id: str, folder: Path, graph: nx.Graph, frozen: Container[str] = ()) -> None:
        self.run_id = run_id
        self.folder = folder
        self.graph = graph.copy()
        self.wiring = Wiring(graph)
        self.frozen = frozen

    def read_added_links(self) -> None:
        """Bring `graph` and `wiring` up to date with the run's `connect` events."""
        try:
            added = json.loads((runtime.ROOT / self.run_id / runtime.ADDED_LINKS_FILE).read_bytes())
        except FileNotFoundError:
            return
        for a, b in added[len(self.wiring.added) :]:
            self.wiring.add_link(a, b)
            self.graph.add_edge(a, b, cost=1, delay=0.0, loss=0.0)  # views ask the routers for the cost

    def require_router(self, word: str) -> str:
        if word not in self.graph:
            raise InputError(f"unknown router {word!r}{suggest(word, self.graph)}")
        return word

    def control_socket(self, router: str) -> Path:
        return runtime.control_socket(runtime.ROOT / self.run_id, self.wiring.index[router])

    def ask(self, router: str, command: str, **arguments: object) -> Json:
        given, absent = self.ask_each([router], command, **arguments)
        if absent:
            verb = "has" if absent[router] == CRASHED else "is"
            raise InputError(f"{quote(router)} {verb} {absent[router]}")
        return given[router]

    def ask_each(self, routers: Iterable[str], command: str, **arguments: object) -> Answers:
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

    def _reason(self, error: OSError) -> str:
        if not runtime.is_live(self.run_id):
            raise InputError(f"the run {self.run_id} has ended")
        return CRASHED if isinstance(error, ConnectionError | FileNotFoundError) else UNRESPONSIVE
