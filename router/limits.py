"""What a router refuses to exceed. docs/wire-format.md explains each figure."""

MAX_ROUTER_NAME_BYTES = 255
MAX_PREFIX_LENGTH = 1024
MAX_PREFIXES = 200_000
MAX_COST = 2**24 - 1
# Adding any cost to this still fits the 64-bit field, so a distance never wraps.
MAX_DISTANCE = 2**63 - 1
MAX_QUEUED_BYTES = 64 * 2**20
MAX_REQUEST_BYTES = 2**20
MAX_NUMBERED_NAMES = 16_384  # that each end of an adjacency remembers, in each direction
MAX_NUMBERED_LENGTH = 1000  # a longer prefix might leave no room for its number at the least MTU
MAX_MTU = 1500
# Room for the header, the longest router name, the longest prefix and a signature.
MIN_MTU = 1348


class RouterError(ValueError):
    """A request or setting that the router refuses. The message says why."""


def check_cost(cost: object) -> int:
    if isinstance(cost, bool) or not isinstance(cost, int) or not 1 <= cost <= MAX_COST:
        raise RouterError(f"a cost is a whole number from 1 to {MAX_COST}, not {cost!r}")
    return cost
