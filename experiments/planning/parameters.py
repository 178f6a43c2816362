"""The options that both flags and scenario files can set, and the values that each may take."""

from typing import NamedTuple

from dnrp_common.errors import InputError

BACKENDS = ("mininet", "sim")


class Number(NamedTuple):
    least: float
    most: float
    metavar: str
    help: str
    whole: bool = False
    or_zero: bool = False


NUMBERS = {
    "seed": Number(0, 2**63 - 1, "N", "fixes placements, events and losses (default 1)", whole=True),
    "hello": Number(
        0.01,
        3600,
        "SECONDS",
        "time between HELLOs; 0 turns them off (default 1 for each 200 links)",
        or_zero=True,
    ),
    "hold": Number(0.05, 36000, "SECONDS", "silence after which a neighbour is down (default 4 HELLOs)"),
    "loss": Number(0, 0.9, "FRACTION", "share of frames lost on every link"),
    "duplicate": Number(0, 1, "FRACTION", "share of frames that arrive twice"),
    "reorder": Number(0, 1, "FRACTION", "share of frames that arrive late"),
    "timeout": Number(0.001, 86400, "SECONDS", "how long one step may take to converge (default 120)"),
}


def check_number(name: str, value: object) -> float:
    rule = NUMBERS[name]
    if isinstance(value, int if rule.whole else int | float) and not isinstance(value, bool):
        assert isinstance(value, int | float)
        if rule.least <= value <= rule.most or (rule.or_zero and value == 0):
            return value if rule.whole else float(value)
    sort = "a whole number" if rule.whole else "0, or a number" if rule.or_zero else "a number"
    raise InputError(f"{name} must be {sort} from {rule.least} to {rule.most}, not {value!r}")
