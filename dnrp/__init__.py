"""The DNRP testbed from Python. docs/python.md is the guide.

with dnrp.Network("ring:6", prefixes={"/video": ["n0"]}, backend="sim") as net:
    print(net.step("link n0 n1 down").messages)

run = dnrp.experiment("link-failure", topology="grid:3x3", backend="sim")
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from dnrp.shadows import require_own_packages

require_own_packages()

if TYPE_CHECKING:
    from dnrp.live import Network
    from dnrp.saved import Run, count, open_run, report
    from dnrp.studies import experiment, run
    from dnrp.verification import Verification, verify
    from dnrp_common.errors import InputError, RunFailed
    from experiments.storage.results import Row

__all__ = [
    "InputError",
    "Network",
    "Row",
    "Run",
    "RunFailed",
    "Verification",
    "count",
    "experiment",
    "open_run",
    "report",
    "run",
    "verify",
]

# Each is imported at its first use, so that a small command such as `dnrp ping` starts quickly.
_HOMES = {
    "dnrp.live": ("Network",),
    "dnrp.saved": ("Run", "count", "open_run", "report"),
    "dnrp.studies": ("experiment", "run"),
    "dnrp.verification": ("Verification", "verify"),
    "dnrp_common.errors": ("InputError", "RunFailed"),
    "experiments.storage.results": ("Row",),
}

if not TYPE_CHECKING:  # or a type checker would accept any misspelt name

    def __getattr__(name: str) -> Any:
        for home, names in _HOMES.items():
            if name in names:
                return getattr(import_module(home), name)
        raise AttributeError(f"module 'dnrp' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
