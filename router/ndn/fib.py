"""Where an Interest may go: longest-prefix match on the protocol's own table and the local producers."""

from collections.abc import Callable
from functools import lru_cache
from itertools import chain

from router.engine import Engine
from router.limits import MAX_PREFIX_LENGTH, MAX_PREFIXES, RouterError
from router.names import canonical_prefix, to_uri
from router.ndn.packets import LOCALHOP, LOCALHOST, Interest, name_uri
from router.ndn.pit import Face
from router.ndn.strategy import BEST_ROUTE, MULTICAST, MULTIPATH, StrategyChoices
from router.ndn.tlv import elements

Announcer = Callable[[str, bool], None]  # announces or withdraws, and flushes the engine


class Fib:
    def __init__(self, engine: Engine, announce: Announcer) -> None:
        self.producers: dict[str, list[int]] = {}
        self.strategies = StrategyChoices()
        self._turns: dict[str, int] = {}  # for each prefix, the next hop that multipath takes next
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

    def strategy(self, interest: Interest) -> str:
        """An Interest for all anchors follows its tree, whatever was chosen for its name."""
        return (
            BEST_ROUTE
            if interest.to_all
            else self.strategies.find(_prefixes(interest.name), interest.flooded)
        )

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

    def choices(self, interest: Interest, source: Face, strategy: str, retry: bool) -> list[Face]:
        """The preferred first; for multicast and all anchors, each is to be taken. It may hold `source`."""
        prefixes = _prefixes(interest.name)
        stays_here = interest.name.startswith(LOCALHOST) or (
            interest.name.startswith(LOCALHOP) and isinstance(source, str)
        )
        if interest.hints and not stays_here:
            hinted = self._hinted_prefix(interest)
            prefixes = (hinted,) if hinted else ()
        producers = [self.producers[prefix] for prefix in prefixes if prefix in self.producers]
        local: list[Face]
        if strategy == MULTICAST:
            local = [*dict.fromkeys(chain(*producers))]
        else:
            local = [*next((faces for faces in producers if faces != [source]), ())]
        if stays_here:
            return local
        protocol = self._engine.protocol
        known = [prefix for prefix in prefixes if self._is_anchor(prefix) or protocol.route(prefix)]
        if not known:
            return []
        if strategy == MULTICAST:
            return [*local, *self._engine.neighbours]
        if interest.to_all:
            return self._towards_all_anchors(known[0], local)
        prefix = next((each for each in known[:-1] if not self._leads_back(each, source)), known[-1])
        if self._is_anchor(prefix):
            return local
        if strategy == MULTIPATH:
            faces = self._live(*protocol.loop_free_hops(prefix))
            # A retry does not advance the round robin. If it did, then with two next hops every new
            # Interest would go first to the one that Nacks.
            return faces if retry else self._round_robin(prefix, faces)
        return self._next_hops(prefix)

    def _leads_back(self, prefix: str, source: Face) -> bool:
        """Whether to pass over a prefix for a shorter one, whose routes it inherits in NFD.

        An application that has registered /site/me may ask /site for a name under it. The routers on the
        way have a route for /site/me too, which points to where the Interest came from.
        """
        if self._is_anchor(prefix):
            return self.producers.get(prefix) == [source]
        return source in self._engine.protocol.loop_free_hops(prefix)

    def _towards_all_anchors(self, prefix: str, local: list[Face]) -> list[Face]:
        is_anchor = self._is_anchor(prefix)
        if branch := self._engine.protocol.trees().get(prefix):
            return [*(local if is_anchor else ()), *self._live(branch.parent, *branch.children)]
        # Without a tree, one anchor's answer would pass for that of all.
        return [] if is_anchor else self._next_hops(prefix)[:1]

    def _next_hops(self, prefix: str) -> list[Face]:
        protocol = self._engine.protocol
        hops = route.next_hops if (route := protocol.route(prefix)) else ()
        # A ranked alternate may lead straight back here, so only the best is safe.
        return self._live(*hops[: 1 if protocol.next_hop_rule == "ranked" else None])

    def _round_robin(self, prefix: str, faces: list[Face]) -> list[Face]:
        if len(faces) < 2:
            return faces
        if len(self._turns) > MAX_PREFIXES:  # bounds the memory kept for withdrawn prefixes
            self._turns.clear()
        first = self._turns.get(prefix, 0) % len(faces)
        self._turns[prefix] = first + 1
        return faces[first:] + faces[:first]

    def _live(self, *neighbours: str | None) -> list[Face]:
        return [name for name in dict.fromkeys(neighbours) if name and name in self._engine.neighbours]


@lru_cache(maxsize=64)  # an Interest is looked up for its strategy, and then for its route
def _prefixes(name: bytes) -> tuple[str, ...]:
    """Those that could be in a table, longest first."""
    prefixes, uri = ["/"], ""
    for kind, value, _ in elements(name):
        uri += to_uri([(kind, value)])
        if len(uri) > MAX_PREFIX_LENGTH:
            break
        prefixes.append(uri)
    return tuple(reversed(prefixes))
