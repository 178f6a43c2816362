"""Forwarding strategies. A strategy decides which neighbours an Interest is sent to."""

from abc import abstractmethod
from collections.abc import Collection
from typing import ClassVar

from dnrp_common.wording import listed
from router.limits import MAX_PREFIXES, RouterError
from router.ndn.plugin import Plugin, start_plugin
from router.protocol import RoutingProtocol, only_best_hop_forwards
from router.registry import Registry


class Strategy(Plugin):
    """Names are NDN URIs, and times are in seconds."""

    # The forwarder sets these two before each call.
    prefix = "/"  # of the route that the Interest follows
    retrying = False  # whether a neighbour has already refused the Interest

    # Internal. If true, the Interest goes at once to every local producer and to every neighbour that
    # was chosen, and it is never Nacked.
    floods: ClassVar[bool] = False

    @abstractmethod
    def choose(self, name: str, next_hops: list[str], now: float) -> list[str]:
        """Return the neighbours to try, in order.

        `next_hops` holds the live, loop-free next hops, best first, and is never empty. The Interest goes
        to the first neighbour that has not refused it. After a refusal, `choose` is called again.
        """

    def answered(self, name: str, neighbour: str, seconds: float) -> None:
        """The neighbour has returned Data, this long after it was sent the Interest."""

    def failed(self, name: str, neighbour: str, reason: str) -> None:
        """The reason is "timeout", "link_down", or a Nack's: "no_route", "congestion", "duplicate" or "other"."""

    def offered_next_hops(self, protocol: RoutingProtocol, prefix: str) -> tuple[str, ...]:
        """Internal: the next hops that `choose` is given, if they are live."""
        return protocol.loop_free_hops(prefix)


class BestRoute(Strategy):
    """Takes the best next hop, and another only after a Nack or for a repeated Interest."""

    name = "best-route"

    def choose(self, name: str, next_hops: list[str], now: float) -> list[str]:
        return next_hops

    def offered_next_hops(self, protocol: RoutingProtocol, prefix: str) -> tuple[str, ...]:
        hops = route.next_hops if (route := protocol.route(prefix)) else ()
        # An alternate may lead straight back here, and then only the best is safe.
        return hops[: 1 if only_best_hop_forwards(protocol) else None]


class Multipath(Strategy):
    """Takes each of the next hops in turn."""

    name = "multipath"

    def __init__(self) -> None:
        self._turns: dict[str, int] = {}  # for each prefix, the position of the next hop to take next

    def choose(self, name: str, next_hops: list[str], now: float) -> list[str]:
        # A retry does not advance the round robin. If it did, then with two next hops every new
        # Interest would go first to the one that Nacks.
        if self.retrying or len(next_hops) < 2:
            return next_hops
        if len(self._turns) > MAX_PREFIXES:  # bounds the memory kept for withdrawn prefixes
            self._turns.clear()
        first = self._turns.get(self.prefix, 0) % len(next_hops)
        self._turns[self.prefix] = first + 1
        return next_hops[first:] + next_hops[:first]


class Multicast(Strategy):
    """Takes every local producer and every neighbour.

    It cannot keep to next hops. They lead to the nearest anchor only, and an anchor has none.
    So it floods, and the nonce stops an Interest at each router that has already had it.
    The Interest is marked as flooded, so that routers with no strategy of their own for it flood it too.
    Programs choose multicast only where they run, and the routers between them would otherwise stop it.
    """

    name = "multicast"
    floods = True

    def choose(self, name: str, next_hops: list[str], now: float) -> list[str]:
        return next_hops


STRATEGIES: Registry[Strategy] = Registry(
    "strategy", Strategy, (BestRoute, Multipath, Multicast), start_plugin
)


def strategies_with(spec: str) -> dict[str, type[Strategy]]:
    """The strategies that can be named in a run whose --strategy is `spec`."""
    own = STRATEGIES.load(spec)
    return {**STRATEGIES.built_in, own.name: own}


def check_strategy(name: object, known: Collection[str]) -> str:
    if not isinstance(name, str) or name not in known:
        raise RouterError(
            f"a strategy is {listed(known, 'or')}, not {name!r}. "
            "A strategy of your own can be named once --strategy FILE.py has loaded it"
        )
    return name
