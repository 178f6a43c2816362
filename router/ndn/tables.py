"""What a forwarder holds. The forwarding rules change it, and management shows it to applications."""

from collections import Counter
from typing import NamedTuple

from router.ndn.faces import Faces
from router.ndn.fib import Fib
from router.ndn.pit import PendingInterests
from router.ndn.store import ContentStore


class Tables(NamedTuple):
    fib: Fib
    faces: Faces
    pit: PendingInterests
    store: ContentStore
    counters: Counter[str]
