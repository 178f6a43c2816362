"""Where an Interest may go: longest-prefix match on the protocol's own table and the local producers."""

from collections.abc import Callable
from functools import lru_cache
from itertools import chain

from router.engine import Engine
from router.limits import MAX_PREFIX_LENGTH, MAX_PREFIXES, RouterError
from router.names import canonical_prefix, to_uri
from router.ndn.choices import StrategyChoices
from router.ndn.packets import LOCALHOP, LOCALHOST, Interest, name_uri
from router.ndn.pit import Face, PitEntry
from router.ndn.strategy import BestRoute, Strategy
from router.ndn.tlv import elements

Announcer = Callable[[str, bool], None]  # announces or withdraws, and flushes the engine


class Fib:
    def __init__(self, engine: Engine, announce: Announcer) -> None:
        self.producers: dict[str, list[int]] = {}
        self.strategies = StrategyChoices(engine)
        self._engine = engine
        self._announce = announce

    def register(self, name: bytes, application: int, announce: bool = True) -> None:
        prefix = canonical_prefix(name_uri(name))
        if prefix not in self.producers and len(self.producers) >= MAX_PREFIXES:
            raise RouterError(f"a router holds at most {MAX_PREFIXES} prefixes")
        if announce and prefix not in self._engine.registered:
            self._announce(prefix, True)
        if application not in self.producers.setdefault(prefix, []):
            self.producers[prefix].append(application)

    def unregister(self, prefix: str, application: int) -> None:
        if application in self.producers.get(prefix, ()):
            self.producers[prefix].remove(application)
            if not self.producers[prefix]:
                del self.producers[prefix]
                self._announce(prefix, False)

    def strategy(self, interest: Interest) -> Strategy:
        """An Interest for all anchors follows its tree, whatever was chosen for its name."""
        if interest.to_all:
            return self.strategies.by_name[BestRoute.name]
        return self.strategies.find(_prefixes(interest.name), interest.flooded)

    def has_reached_its_hint(self, interest: Interest) -> bool:
        """Whether to route it by its own name from here on, as NFD does in a producer's region.

        A producer that has registered only the hint still gets the Interest, as it does in NFD.
        """
        prefix = self._hinted_prefix(interest)
        if prefix is None or not self._is_anchor(prefix):
            return False
        return prefix not in self.producers or any(
            each in self.producers for each in _prefixes(interest.name)
        )

    def _hinted_prefix(self, interest: Interest) -> str | None:
        """The route of a hint that ends at this router, or else of the first hint that has one."""
        route = self._engine.protocol.route
        matches = [
            next((prefix for prefix in _prefixes(hint) if self._is_anchor(prefix) or route(prefix)), None)
            for hint in interest.hints
        ]
        routed = [prefix for prefix in matches if prefix]
        return next(
            iter([prefix for prefix in routed if prefix != "/" and self._is_anchor(prefix)] + routed), None
        )

    def _is_anchor(self, prefix: str) -> bool:
        return prefix in self.producers or prefix in self._engine.announced

    def choices(self, entry: PitEntry, interest: Interest, source: Face, now: float) -> list[Face]:
        """The faces for an entry's latest Interest, the preferred one first. They may include `source`."""
        prefixes = _prefixes(interest.name)
        stays_here = interest.name.startswith(LOCALHOST) or (
            interest.name.startswith(LOCALHOP) and isinstance(source, str)
        )
        if interest.hints and not stays_here:
            hinted = self._hinted_prefix(interest)
            prefixes = (hinted,) if hinted else ()
        producers = [self.producers[prefix] for prefix in prefixes if prefix in self.producers]
        local: list[Face]
        if entry.strategy.floods:
            local = [*dict.fromkeys(chain(*producers))]
        else:
            local = [*next((faces for faces in producers if faces != [source]), ())]
        if stays_here:
            return local
        protocol = self._engine.protocol
        known = [prefix for prefix in prefixes if self._is_anchor(prefix) or protocol.route(prefix)]
        if not known:
            return []
        if entry.strategy.floods:
            return [*local, *self.strategies.order(entry, known[0], self._engine.neighbours, now)]
        if interest.to_all:
            return self._towards_all_anchors(known[0], local, entry.strategy)
        prefix = next((each for each in known[:-1] if not self._leads_back(each, source)), known[-1])
        if self._is_anchor(prefix):
            return local
        return self.strategies.order(entry, prefix, entry.strategy.offered_next_hops(protocol, prefix), now)

    def _leads_back(self, prefix: str, source: Face) -> bool:
        """Whether to pass over a prefix for a shorter one, whose routes it inherits in NFD.

        An application that has registered /site/me may ask /site for a name under it. The routers on the
        way have a route for /site/me too, which points to where the Interest came from.
        """
        if self._is_anchor(prefix):
            return self.producers.get(prefix) == [source]
        return source in self._engine.protocol.loop_free_hops(prefix)

    def _towards_all_anchors(self, prefix: str, local: list[Face], strategy: Strategy) -> list[Face]:
        is_anchor = self._is_anchor(prefix)
        if branch := self._engine.protocol.trees().get(prefix):
            return [*(local if is_anchor else ()), *self._live(branch.parent, *branch.children)]
        # Without a tree, one anchor's answer would pass for that of all.
        return [] if is_anchor else self._live(*strategy.offered_next_hops(self._engine.protocol, prefix))[:1]

    def _live(self, *neighbours: str | None) -> list[Face]:
        return [name for name in dict.fromkeys(neighbours) if name and name in self._engine.neighbours]


@lru_cache(maxsize=256)  # an Interest is looked up for its strategy, and then for its route
def _prefixes(name: bytes) -> tuple[str, ...]:
    """Those that could be in a table, longest first."""
    prefixes, uri = ["/"], ""
    for kind, value, _ in elements(name):
        uri += to_uri([(kind, value)])
        if len(uri) > MAX_PREFIX_LENGTH:
            break
        prefixes.append(uri)
    return tuple(reversed(prefixes))
