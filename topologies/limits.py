"""Bounds on input, well above what can be emulated or simulated."""

MAX_ROUTERS = 20_000
MAX_LINKS = 200_000
MAX_NAME_BYTES = 255
MAX_COST = 2**24 - 1
MAX_DELAY_SECONDS = 10
