"""The shell's `reload`, which restarts routers with the protocol's file as it is now.

A router keeps the code that it was last given, also across a `restart`. So one router can try out a change
while the others run the earlier code.
"""

from collections.abc import Sequence
from pathlib import Path

from dnrp_common.errors import InputError
from dnrp_common.files import shortened
from dnrp_common.user_code import UserFile
from dnrp_common.wording import counted
from emulation.model.events import RouterChange, quote
from emulation.network import CodeChange, RunningNetwork
from emulation.routers.own import OwnRouters
from emulation.session import RELOAD, PlannedStep
from router.limits import RouterError
from router.registry import load_version

# The checks and the results' rows were set up for these, so they must not change while the network runs.
_FIXED_TRAITS = ("name", "next_hop_rule", "loop_free", "builds_trees")


class Reloader:
    def __init__(self, network: RunningNetwork, sources: Sequence[Path]) -> None:
        """A saved run has two `sources`: the user's own file, and its copy. Whichever was edited is read."""
        self._network = network
        routers = network.routers if isinstance(network.routers, OwnRouters) else None
        self._first, self._reloaded = (routers.first_code, routers.reloaded) if routers else (None, {})
        self._sources = list(sources) or ([self._first.path] if self._first else [])

    def prepare(self, router: str | None) -> tuple[PlannedStep, str]:
        """Give the new code to this router, or to all. Return the step that restarts them, and a note for the user.

        InputError means that nothing has changed.
        """
        network, world = self._network, self._network.world
        if not self._first:
            raise InputError(f"{world.protocol.name} is built in; `reload` needs --protocol FILE.py")
        try:
            file = self._read()
            self._require_fit(file)
        except (OSError, RouterError) as error:
            raise InputError(f"{error}\nNothing was reloaded, and the network goes on as it was.") from None
        routers = [router] if router else network.wiring.routers
        changed = [each for each in routers if self._reloaded.get(each, self._first).digest != file.digest]
        self._reloaded.update(dict.fromkeys(routers, file))
        if changed:
            network.code_changes.append(CodeChange(network.recorder.step, changed, file))
        # Routers that an event has crashed or frozen stay so, since later steps may count on that.
        restarted = [each for each in routers if router or each not in world.crashed - network.dead]
        events = [
            *(RouterChange("freeze", each) for each in ([] if router else world.responsive())),
            *(RouterChange("restart", each) for each in restarted),
            *(RouterChange("freeze", each) for each in restarted if each in world.frozen and not router),
        ]
        news = f"is new to {counted(len(changed), 'router')}" if changed else "has not changed"
        label = f"{RELOAD} {quote(router)}" if router else RELOAD
        return PlannedStep(tuple(events), label), f"the code in {shortened(file.path)} {news}"

    def outdated(self, routers: Sequence[str]) -> str | None:
        """If any of these routers runs other code than the file holds, a note that says which code it runs."""
        if not (routers and self._first and any(map(Path.is_file, self._sources))):
            return None
        file = self._read()
        for router in routers:
            if self._reloaded.get(router, self._first).digest != file.digest:
                when = "at its last `reload`" if router in self._reloaded else "when the network started"
                return (
                    f"the code in {shortened(file.path)} has changed, but {quote(router)} runs it as it was {when}. "
                    f"`reload {quote(router)}` runs it as it is now"
                )
        return None

    def _read(self) -> UserFile:
        """Read the source that was edited last. Without an edit, that is the first."""
        assert self._first
        files = [UserFile.read(path) for path in list(filter(Path.is_file, self._sources)) or self._sources]
        edited = [file for file in files if file.digest != self._first.digest]
        return max(edited, key=lambda file: file.path.stat().st_mtime, default=files[0])

    def _require_fit(self, file: UserFile) -> None:
        new, running = load_version(self._network.options.protocol, file), self._network.world.protocol
        for trait in _FIXED_TRAITS:
            if getattr(new, trait) != getattr(running, trait):
                raise RouterError(f"{file.path} changes `{trait}`, which only a new shell can take up")
