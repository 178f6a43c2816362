"""Bounds on input, well above what can be emulated or simulated."""

MAX_ROUTERS = 20_000
MAX_LINKS = 200_000
MAX_NAME_BYTES = 255
MAX_COST = 2**24 - 1
MAX_DELAY_SECONDS = 10
MIN_BITS_PER_SECOND = 1_000
MAX_BITS_PER_SECOND = 10**12
MAX_PACKETS = 10**8  # in a queue or a content store
