"""Events at one router: its prefixes, and its process."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import ClassVar

from dnrp_common.errors import InputError
from emulation.model.events.base import Event, Stage, Usage
from emulation.model.words import quote
from emulation.model.world import World
from router.names import canonical_prefix


@dataclass(frozen=True)
class _PrefixEvent(Event):
    router: str
    prefix: str

    def inject(self, stage: Stage) -> None:
        stage.update_prefix(self.router, self.prefix)

    def reaches(self, world: World) -> Iterable[str]:
        return (self.router,)


@dataclass(frozen=True)
class Announce(_PrefixEvent):
    to_all: bool = False

    usage: ClassVar = {"announce": Usage("ROUTER /prefix [all]", "all: also build the tree to all anchors")}

    @classmethod
    def parse(cls, words: list[str]) -> Event | None:
        match words:
            case ["announce", router, prefix] | ["announce", router, prefix, "all"]:
                return cls(router, canonical_prefix(prefix), len(words) == 4)
        return None

    def __str__(self) -> str:
        return f"announce {quote(self.router)} {self.prefix}" + (" all" if self.to_all else "")

    def apply(self, world: World) -> None:
        world.require_running(self.router)
        if self.to_all and not world.protocol.builds_trees:
            raise InputError(f"{world.protocol.name} builds no tree, so it cannot announce with 'all'")
        world.add_anchor(self.router, self.prefix, self.to_all)


@dataclass(frozen=True)
class Withdraw(_PrefixEvent):
    usage: ClassVar = {"withdraw": Usage("ROUTER /prefix", "undo an announce")}

    @classmethod
    def parse(cls, words: list[str]) -> Event | None:
        match words:
            case ["withdraw", router, prefix]:
                return cls(router, canonical_prefix(prefix))
        return None

    def __str__(self) -> str:
        return f"withdraw {quote(self.router)} {self.prefix}"

    def apply(self, world: World) -> None:
        router, prefix = self.router, self.prefix
        world.require_running(router)
        if router not in world.anchors.get(prefix, ()):
            raise InputError(f"{quote(router)} does not announce {prefix}")
        world.remove_anchor(router, prefix)


@dataclass(frozen=True)
class RouterChange(Event):
    action: str
    router: str

    usage: ClassVar = {
        "crash": Usage("ROUTER", "kill it; its links lose carrier"),
        "restart": Usage("ROUTER", "it comes back empty, and announces its prefixes"),
        "freeze": Usage("ROUTER", "stop its process; its links keep carrier"),
        "thaw": Usage("ROUTER", "let it go on"),
    }

    @classmethod
    def parse(cls, words: list[str]) -> Event | None:
        return cls(*words) if len(words) == 2 and words[0] in cls.usage else None

    def __str__(self) -> str:
        return f"{self.action} {quote(self.router)}"

    def apply(self, world: World) -> None:
        action, router = self.action, self.router
        world.require_router(router)
        if action == "thaw" and router not in world.frozen:
            raise InputError(f"{quote(router)} is not frozen")
        if action in ("crash", "freeze"):
            world.require_running(router)
        if action == "freeze" and router in world.frozen:
            raise InputError(f"{quote(router)} is already frozen")
        if action in ("crash", "restart"):
            world.interrupted_producers.update(key for key in world.producers if key[0] == router)
        (world.frozen.add if action == "freeze" else world.frozen.discard)(router)
        (world.crashed.add if action == "crash" else world.crashed.discard)(router)

    def inject(self, stage: Stage) -> None:
        if self.action in ("freeze", "thaw"):
            stage.update_frozen(self.router)
        else:
            stage.replace_router(self.router)

    @property
    def may_lose_frames(self) -> bool:
        return self.action == "freeze"
