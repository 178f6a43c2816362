"""The routers as their journals describe them, for when they cannot be asked."""

from collections.abc import Container, Iterable
from typing import Any

from dnrp_common.errors import InputError
from emulation.record.playback import Playback
from emulation.shell.source import CRASHED, FROZEN, Answers
from router.control import Json


class JournaledRouters(Playback):
    """A playback that answers the requests `routes` and `table`, as far as the views read them."""

    def __init__(self, frozen: Container[str] = (), only: str | None = None) -> None:
        super().__init__(only)
        self.frozen = frozen

    def ask_each(self, routers: Iterable[str], command: str, **arguments: Any) -> Answers:
        if command not in ("routes", "table"):
            raise InputError(
                "this view asks a router for more than its journal holds; try routes, path, trace or draw"
            )
        answers = Answers({}, {})
        for router in routers:
            if router in self.crashed or router in self.frozen:
                answers.absent[router] = CRASHED if router in self.crashed else FROZEN
            elif command == "table":
                answers.given[router] = {"table": [[None, " ".join(self._known(router))]]}
            else:
                wanted = arguments.get("prefixes") or self._known(router)
                answers.given[router] = {"routes": {each: self._route(router, each) for each in wanted}}
        return answers

    def adjacencies(self) -> dict[str, set[str]]:
        return {router: set(peers) for router, peers in self.neighbours.items() if router not in self.crashed}

    def _known(self, router: str) -> list[str]:
        tables = self.routes[router], self.searches[router]
        return sorted({prefix for table in tables for prefix, held in table.items() if held})

    def _route(self, router: str, prefix: str) -> Json:
        route, search = self.state(router, prefix)
        answer: Json = (
            {**route._asdict(), "next_hops": list(route.next_hops)} if route else {"distance": None}
        )
        if search:
            answer.update(search._asdict(), awaited=list(search.awaited))
        elif route and route.feasible_distance is not None:  # only a diffusing protocol has one
            answer.update(state=0, successor=next(iter(route.next_hops), None))
        return answer
