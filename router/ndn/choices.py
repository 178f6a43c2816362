"""A router's strategies: which of them applies to a name, and the forwarder's calls to it."""

from collections.abc import Iterable

from dnrp_common.wording import listed
from router.contract import result_mistake
from router.engine import Engine
from router.limits import MAX_PREFIXES, RouterError
from router.ndn.packets import name_uri
from router.ndn.pit import Face, PitEntry
from router.ndn.plugin import start_plugin
from router.ndn.strategy import STRATEGIES, Multicast, Strategy, check_strategy, strategies_with


class StrategyChoices:
    """The strategy of each prefix. It holds for all names below, unless a longer prefix has its own."""

    def __init__(self, engine: Engine) -> None:
        settings = engine.settings
        self.by_name = {
            name: start_plugin(kind, settings) for name, kind in strategies_with(settings.strategy).items()
        }
        self.chosen: dict[str, str] = {"/": STRATEGIES.load(settings.strategy).name}
        self._engine = engine

    def choose(self, prefix: str, strategy: object) -> None:
        if prefix not in self.chosen and len(self.chosen) >= MAX_PREFIXES:
            raise RouterError(f"a router holds strategies for at most {MAX_PREFIXES} prefixes")
        self.chosen[prefix] = check_strategy(strategy, self.by_name)

    def find(self, prefixes: Iterable[str], flooded: bool = False) -> Strategy:
        """`prefixes` are those of one name, from the longest down to "/"."""
        prefix = next(prefix for prefix in prefixes if prefix in self.chosen)
        return self.by_name[Multicast.name if flooded and prefix == "/" else self.chosen[prefix]]

    def order(self, entry: PitEntry, prefix: str, candidates: Iterable[str], now: float) -> list[Face]:
        """The live neighbours that the entry's strategy chooses, when it is offered the live candidates."""
        live = self._engine.neighbours
        if not (next_hops := [each for each in candidates if each in live]):
            return []
        entry.prefix = prefix
        strategy, arguments = _prepared(entry), (name_uri(entry.name), next_hops, now)
        chosen = strategy.choose(*arguments)
        if not isinstance(chosen, list | tuple):
            raise result_mistake(strategy.choose, arguments, chosen, "must return a list of neighbours")
        usable: list[Face] = [each for each in chosen if isinstance(each, str) and each in live]
        if len(usable) < len(chosen):
            # A neighbour that is down is only passed over, since a strategy may remember it.
            known = [port.neighbour for port in self._engine.ports if port.neighbour]
            if unknown := [each for each in chosen if each not in known]:
                why = f"{strategy.router} knows no neighbour {unknown[0]!r}, only {listed(known)}"
                raise result_mistake(strategy.choose, arguments, chosen, why)
        return usable


def tell_answered(entry: PitEntry, face: Face, now: float) -> None:
    if entry.prefix and isinstance(face, str):
        _prepared(entry).answered(name_uri(entry.name), face, now - entry.upstream[face].sent_at)


def tell_failed(entry: PitEntry, face: Face, reason: str) -> None:
    if entry.prefix and isinstance(face, str):
        _prepared(entry).failed(name_uri(entry.name), face, reason)


def _prepared(entry: PitEntry) -> Strategy:
    entry.strategy.prefix, entry.strategy.retrying = entry.prefix, bool(entry.refusals)
    return entry.strategy
