"""Where the views' answers come from: a network's routers, or its record."""

from collections.abc import Container, Iterable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import networkx as nx

from dnrp_common.errors import InputError
from emulation.model.events import quote, suggest
from emulation.model.wiring import Wiring
from router.control import Json

CRASHED, FROZEN, UNRESPONSIVE = "crashed", "frozen", "not answering"


class Answers(NamedTuple):
    given: dict[str, Json]
    absent: dict[str, str]  # why each of the other routers gave none


class Source:
    """A network's folder and graph. A subclass adds the routers, which it asks in the language of router.control."""

    moment = ""  # such as "after step 3 of ils"; empty for a network that is running

    def __init__(self, folder: Path, graph: nx.Graph) -> None:
        self.folder = folder
        self.graph = graph.copy()
        self.wiring = Wiring(graph)

    def ask_each(self, routers: Iterable[str], command: str, **arguments: object) -> Answers:
        raise NotImplementedError

    def adjacencies(self) -> Mapping[str, Container[str]]:
        """For each router that answers, the neighbours that it holds to be up."""
        statuses = self.ask_each(self.graph, "status").given
        return {router: status["epochs"] for router, status in statuses.items()}

    def refresh(self) -> None:
        """Called before each view, to catch up with a network that goes on."""

    def _add_links(self, added: Sequence[Sequence[str]]) -> None:
        """Bring `graph` and `wiring` up to date. `added` has the links of all `connect` events so far."""
        for a, b in added[len(self.wiring.added) :]:
            self.wiring.add_link(a, b)
            self.graph.add_edge(a, b, cost=1, delay=0.0, loss=0.0)  # views ask the routers for the cost

    def ask(self, router: str, command: str, **arguments: object) -> Json:
        given, absent = self.ask_each([router], command, **arguments)
        if absent:
            verb = "has" if absent[router] == CRASHED else "is"
            raise InputError(f"{quote(router)} {verb} {absent[router]}")
        return given[router]

    def require_router(self, word: str) -> str:
        if word not in self.graph:
            raise InputError(f"unknown router {word!r}{suggest(word, self.graph)}")
        return word
