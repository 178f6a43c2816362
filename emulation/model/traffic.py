"""The producers, flows and strategies that the events so far have asked for."""

from dnrp_common.errors import InputError
from emulation.model.events import ChooseStrategy, Serve, StartFlow, StopFlow, TrafficEvent, Unserve, quote
from router.ndn.flow import MAX_FLOWS


class TrafficState:
    def __init__(self) -> None:
        self.producers: dict[tuple[str, str], Serve] = {}  # by router and prefix
        self.flows: set[tuple[str, str]] = set()
        self.strategies: dict[str, str] = {}
        self._interrupted: set[tuple[str, str]] = set()  # producers whose router has since been killed

    def __copy__(self) -> "TrafficState":
        twin = TrafficState()
        vars(twin).update({name: value.copy() for name, value in vars(self).items()})
        return twin

    def apply(self, event: TrafficEvent) -> None:
        if isinstance(event, ChooseStrategy):
            self.strategies[event.prefix] = event.strategy
            return
        key, where = (event.router, event.prefix), f"{quote(event.router)} {event.prefix}"
        match event:
            case Serve():
                if key in self.producers and key not in self._interrupted:
                    raise InputError(f"{quote(event.router)} already serves {event.prefix}")
                self.producers[key] = event
                self._interrupted.discard(key)
            case Unserve():
                if self.producers.pop(key, None) is None:
                    raise InputError(f"there has been no `serve {where}`")
            case StartFlow():
                if key in self.flows:
                    raise InputError(f"`flow {where}` is running already; end it with `stop {where}`")
                if sum(router == event.router for router, _ in self.flows) >= MAX_FLOWS:
                    raise InputError(f"a router sends at most {MAX_FLOWS} flows at a time")
                self.flows.add(key)
            case StopFlow():
                if key not in self.flows:
                    raise InputError(f"no `flow {where}` is running")
                self.flows.remove(key)

    def router_killed(self, router: str) -> None:
        """Its producers return with it. A script may still `serve` again, as it would start a program again."""
        self._interrupted.update(key for key in self.producers if key[0] == router)
