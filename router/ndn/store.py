"""The content store. Its policy decides which Data it keeps. Routing never hears of it."""

from bisect import bisect_left, insort
from typing import NamedTuple

from router.contract import result_mistake
from router.ndn.cache_policy import CachePolicy
from router.ndn.packets import Data, Interest, name_uri


class _Item(NamedTuple):
    data: Data
    stale_at: float
    uri: str  # by which the policy knows it


class ContentStore:
    def __init__(self, capacity: int, policy: CachePolicy) -> None:
        self._capacity = capacity
        self._policy = policy
        # A full name ends in the Data's digest, so two packets of one name are two items.
        self._items: dict[bytes, _Item] = {}  # by full name
        self._full_names: dict[str, bytes] = {}  # by URI
        self._sorted: list[bytes] = []  # full names, so that those under one prefix lie side by side

    def __len__(self) -> int:
        return len(self._items)

    def add(self, data: Data, now: float) -> None:
        if not self._capacity:
            return
        name, stale_at = data.full_name, now + data.freshness
        if item := self._items.get(name):
            self._items[name] = item._replace(stale_at=stale_at)
            self._policy.used(item.uri)
            return
        uri = name_uri(data.name)
        if uri in self._full_names:  # the policy must be able to tell the two apart
            uri = name_uri(name)
        if not self._policy.admit(uri):
            return
        if len(self._items) >= self._capacity:
            self._evict()
        self._items[name], self._full_names[uri] = _Item(data, stale_at, uri), name
        insort(self._sorted, name)
        self._policy.stored(uri)

    def find(self, interest: Interest, now: float) -> Data | None:
        for at in range(bisect_left(self._sorted, interest.name), len(self._sorted)):
            name = self._sorted[at]
            if not name.startswith(interest.name):
                break
            data, stale_at, uri = self._items[name]
            matches = interest.can_be_prefix or interest.name in (data.name, name)
            if matches and (now < stale_at or not interest.must_be_fresh):
                self._policy.used(uri)
                return data
        return None

    def _evict(self) -> None:
        uri = self._policy.evict()
        if not isinstance(uri, str) or uri not in self._full_names:
            raise result_mistake(self._policy.evict, (), uri, "must return the name of Data that is stored")
        name = self._full_names.pop(uri)
        del self._items[name], self._sorted[bisect_left(self._sorted, name)]
