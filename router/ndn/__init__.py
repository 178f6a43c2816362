"""An NDN forwarder on top of any routing protocol. It does no I/O and reads no clock."""

from router.ndn.cache_policy import CachePolicy
from router.ndn.strategy import Strategy

__all__ = ["CachePolicy", "Strategy"]
