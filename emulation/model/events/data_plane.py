"""Events of the data plane: producers, flows of Interests, and forwarding strategies."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

from dnrp_common.errors import InputError
from emulation.model.events.base import Event, Stage, Usage
from emulation.model.options import WITHHELD
from emulation.model.words import quote, suggest
from emulation.model.world import World
from router.limits import RouterError
from router.names import canonical_prefix
from router.ndn.flow import MAX_FLOWS, Demand, check_demand, check_size
from router.ndn.strategy import STRATEGIES, check_strategy, strategies_with

_DECIMAL = r"([0-9]+\.?[0-9]*|\.[0-9]+)(e-[0-9]+)?"


class TrafficEvent(Event):
    """It needs a data plane."""

    @classmethod
    def _options(cls, words: list[str], names: Sequence[str]) -> dict[str, object]:
        """NAME=NUMBER words. A value that is no number stays text, for the caller's check to refuse."""
        ((event, usage),) = cls.usage.items()
        options: dict[str, object] = {}
        for word in words:
            name, has_value, text = word.partition("=")
            if name not in names or not has_value:
                hint = "" if name in names else suggest(name, names)
                raise InputError(f"expected '{event} {usage.arguments}', which has no {word!r}{hint}")
            if name in options:
                raise InputError(f"{name} is given twice in one '{event}'")
            if re.fullmatch(r"[0-9]{1,30}", text):
                options[name] = int(text)
            else:
                options[name] = float(text) if re.fullmatch(_DECIMAL, text) else text
        return options


@dataclass(frozen=True)
class _Application(TrafficEvent):
    router: str
    prefix: str

    @property
    def _key(self) -> tuple[str, str]:
        return self.router, self.prefix

    @property
    def _where(self) -> str:
        return f"{quote(self.router)} {self.prefix}"


@dataclass(frozen=True)
class Serve(_Application):
    size: int | None = None  # of each Data's content; None makes that the router's name

    usage: ClassVar = {"serve": Usage("ROUTER /prefix [size=BYTES]", "announce it, and answer its Interests")}

    @classmethod
    def parse(cls, words: list[str]) -> Event | None:
        match words:
            case ["serve", router, prefix, *options]:
                prefix, size = canonical_prefix(prefix), cls._options(options, ["size"]).get("size")
                return cls(router, prefix, None if size is None else check_size(prefix, size))
        return None

    def __str__(self) -> str:
        return f"serve {self._where}" + ("" if self.size is None else f" size={self.size}")

    def apply(self, world: World) -> None:
        world.require_running(self.router)
        # A producer returns with its router. A script may still serve again, as it would restart a program.
        if self._key in world.producers and self._key not in world.interrupted_producers:
            raise InputError(f"{quote(self.router)} already serves {self.prefix}")
        world.producers[self._key] = self.size
        world.interrupted_producers.discard(self._key)

    def inject(self, stage: Stage) -> None:
        stage.applications.update_producer(self.router, self.prefix)


@dataclass(frozen=True)
class Unserve(_Application):
    usage: ClassVar = {"unserve": Usage("ROUTER /prefix", "undo a serve")}

    @classmethod
    def parse(cls, words: list[str]) -> Event | None:
        match words:
            case ["unserve", router, prefix]:
                return cls(router, canonical_prefix(prefix))
        return None

    def __str__(self) -> str:
        return f"unserve {self._where}"

    def apply(self, world: World) -> None:
        world.require_router(self.router)
        if self._key not in world.producers:
            raise InputError(f"there has been no `serve {self._where}`")
        del world.producers[self._key]

    def inject(self, stage: Stage) -> None:
        stage.applications.update_producer(self.router, self.prefix)


@dataclass(frozen=True)
class StartFlow(_Application):
    demand: Demand

    usage: ClassVar = {
        "flow": Usage(
            "ROUTER /prefix rate=N [names=N] [zipf=S] [lifetime=S] [arrivals=poisson] [retries=N]",
            "send N Interests a second",
        )
    }

    @classmethod
    def parse(cls, words: list[str]) -> Event | None:
        match words:
            case ["flow", router, prefix, *options]:
                return cls(
                    router, canonical_prefix(prefix), check_demand(cls._options(options, Demand._fields))
                )
        return None

    def __str__(self) -> str:
        defaults = Demand._field_defaults
        given = [
            f"{name}={value}" for name, value in self.demand._asdict().items() if value != defaults.get(name)
        ]
        return " ".join(["flow", self._where, *given])

    def apply(self, world: World) -> None:
        world.require_running(self.router)
        if self._key in world.flows:
            raise InputError(f"`flow {self._where}` is running already; end it with `stop {self._where}`")
        if sum(router == self.router for router, _ in world.flows) >= MAX_FLOWS:
            raise InputError(f"a router sends at most {MAX_FLOWS} flows at a time")
        world.flows.add(self._key)

    def inject(self, stage: Stage) -> None:
        stage.applications.start_flow(self.router, self.prefix, self.demand)


@dataclass(frozen=True)
class StopFlow(_Application):
    usage: ClassVar = {"stop": Usage("ROUTER /prefix", "end a flow, and show what it got")}

    @classmethod
    def parse(cls, words: list[str]) -> Event | None:
        match words:
            case ["stop", router, prefix]:
                return cls(router, canonical_prefix(prefix))
        return None

    def __str__(self) -> str:
        return f"stop {self._where}"

    def apply(self, world: World) -> None:
        world.require_router(self.router)
        if self._key not in world.flows:
            raise InputError(f"no `flow {self._where}` is running")
        world.flows.remove(self._key)

    def inject(self, stage: Stage) -> None:
        stage.applications.stop_flow(self.router, self.prefix)


@dataclass(frozen=True)
class ChooseStrategy(TrafficEvent):
    prefix: str
    strategy: str

    usage: ClassVar = {
        "strategy": Usage(
            f"/prefix {'|'.join(STRATEGIES.built_in)}|NAME", "how every router forwards its Interests"
        )
    }

    @classmethod
    def parse(cls, words: list[str]) -> Event | None:
        match words:
            case ["strategy", prefix, strategy]:
                return cls(canonical_prefix(prefix), strategy)
        return None

    def __str__(self) -> str:
        return f"strategy {self.prefix} {quote(self.strategy)}"

    def apply(self, world: World) -> None:
        try:
            if world.options.strategy != WITHHELD:
                check_strategy(self.strategy, strategies_with(world.options.strategy))
        except RouterError as error:
            raise InputError(str(error)) from None
        world.strategies[self.prefix] = self.strategy

    def inject(self, stage: Stage) -> None:
        stage.applications.update_strategy(self.prefix)
