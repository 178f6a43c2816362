"""Cache policies. A policy decides which Data a content store takes in, and which a full store drops."""

from abc import abstractmethod
from collections import OrderedDict, defaultdict

from router.ndn.plugin import Plugin, start_plugin
from router.registry import Registry


class CachePolicy(Plugin):
    """Names are NDN URIs."""

    def admit(self, name: str) -> bool:
        """Return whether to store Data that has just arrived."""
        return True

    def stored(self, name: str) -> None:
        """The store has taken the Data in. If it was full, `evict` was called just before."""

    def used(self, name: str) -> None:
        """Stored Data has answered an Interest, or has arrived again."""

    @abstractmethod
    def evict(self) -> str:
        """Return the stored name to drop."""


class Fifo(CachePolicy):
    """Drops the Data that was stored first."""

    name = "fifo"

    def __init__(self) -> None:
        self._queue: OrderedDict[str, None] = OrderedDict()

    def stored(self, name: str) -> None:
        self._queue[name] = None

    def evict(self) -> str:
        return self._queue.popitem(last=False)[0]


class Lru(Fifo):
    """Drops the Data that was least recently used."""

    name = "lru"

    def used(self, name: str) -> None:
        self._queue.move_to_end(name)


class Lfu(CachePolicy):
    """Drops the Data that was used least often since it was stored. Among equals, it acts as LRU."""

    name = "lfu"

    def __init__(self) -> None:
        self._uses: dict[str, int] = {}
        self._by_uses: defaultdict[int, OrderedDict[str, None]] = defaultdict(OrderedDict)

    def stored(self, name: str) -> None:
        self._enter(name, 0)

    def used(self, name: str) -> None:
        self._enter(name, self._forget(name) + 1)

    def evict(self) -> str:
        name = next(iter(self._by_uses[min(self._by_uses)]))
        self._forget(name)
        return name

    def _enter(self, name: str, uses: int) -> None:
        self._uses[name] = uses
        self._by_uses[uses][name] = None

    def _forget(self, name: str) -> int:
        """Returns how often the name was used."""
        uses = self._uses.pop(name)
        del self._by_uses[uses][name]
        if not self._by_uses[uses]:
            del self._by_uses[uses]
        return uses


CACHE_POLICIES: Registry[CachePolicy] = Registry("cache policy", CachePolicy, (Lru, Fifo, Lfu), start_plugin)
