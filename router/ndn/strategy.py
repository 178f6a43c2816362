"""Forwarding strategies: which of the possible faces an Interest takes.

    best-route  the best next hop; another only after a Nack, or for a repeated Interest
    multipath   each of the loop-free next hops in turn
    multicast   every local producer and every neighbour; it sends no Nacks

Multicast cannot keep to next hops. They lead to the nearest anchor only, and an anchor has none.
So it floods, and the nonce stops an Interest at each router that has already had it.
The Interest is marked as flooded, so that routers with no strategy of their own for it flood it too.
Programs choose multicast only where they run, and the routers between them would otherwise stop it.
"""

from collections.abc import Iterable

from router.limits import MAX_PREFIXES, RouterError

BEST_ROUTE, MULTIPATH, MULTICAST = STRATEGIES = ("best-route", "multipath", "multicast")


def check_strategy(strategy: object) -> str:
    if strategy not in STRATEGIES:
        raise RouterError(f"a strategy is {BEST_ROUTE}, {MULTIPATH} or {MULTICAST}, not {strategy!r}")
    return str(strategy)


class StrategyChoices:
    """The strategy of each prefix. It holds for all names below, unless a longer prefix has its own."""

    def __init__(self) -> None:
        self.chosen: dict[str, str] = {"/": BEST_ROUTE}

    def choose(self, prefix: str, strategy: str) -> None:
        if prefix not in self.chosen and len(self.chosen) >= MAX_PREFIXES:
            raise RouterError(f"a router holds strategies for at most {MAX_PREFIXES} prefixes")
        self.chosen[prefix] = check_strategy(strategy)

    def find(self, prefixes: Iterable[str], flooded: bool = False) -> str:
        """`prefixes` are those of one name, from the longest down to "/"."""
        prefix = next(prefix for prefix in prefixes if prefix in self.chosen)
        return MULTICAST if flooded and prefix == "/" else self.chosen[prefix]
