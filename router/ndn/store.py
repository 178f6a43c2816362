"""The content store: the most recently used Data. Routing never hears of it."""

from bisect import bisect_left, insort
from collections import OrderedDict

from router.ndn.packets import Data, Interest


class ContentStore:
    def __init__(self, capacity: int) -> None:
        self._capacity = capacity
        self._items: OrderedDict[bytes, tuple[Data, float]] = OrderedDict()  # and when each goes stale
        self._sorted: list[bytes] = []  # full names, so that those under one prefix lie side by side

    def __len__(self) -> int:
        return len(self._items)

    def add(self, data: Data, now: float) -> None:
        if not self._capacity:
            return
        name = data.full_name
        if self._items.pop(name, None) is None:
            insort(self._sorted, name)
        self._items[name] = (data, now + data.freshness)
        if len(self._items) > self._capacity:
            oldest, _ = self._items.popitem(last=False)
            del self._sorted[bisect_left(self._sorted, oldest)]

    def find(self, interest: Interest, now: float) -> Data | None:
        for at in range(bisect_left(self._sorted, interest.name), len(self._sorted)):
            name = self._sorted[at]
            if not name.startswith(interest.name):
                break
            data, stale_at = self._items[name]
            matches = interest.can_be_prefix or interest.name in (data.name, name)
            if matches and (now < stale_at or not interest.must_be_fresh):
                self._items.move_to_end(name)
                return data
        return None
