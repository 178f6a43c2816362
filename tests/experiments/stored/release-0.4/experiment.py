#!/usr/bin/env python3
"""What it costs when a router crashes, and when it comes back with empty tables.

docs/write-an-experiment.md explains each name.
"""

import os
import sys
from typing import Any

defaults = {"degree": 1}  # a parameter of its own, so there is `--degree 3` and `--vary degree=1,2,3`


def cases(setup: Any) -> Any:
    """A trial can happen to any router that has at least `degree` links."""
    return sorted(router for router, links in setup.graph.degree if links >= setup.parameters["degree"])


def trial(router: str, setup: Any) -> Any:
    """Each `yield` is a step: its kind, and its events. The network settles after every step."""
    yield "router-crash", [("crash", router)]
    yield "router-restart", [("restart", router)]


if __name__ == "__main__":  # `python FILE` hands the file to `dnrp experiment`
    checkout = os.path.realpath(__file__).rpartition("/examples/")[0]
    for folder in (f"{checkout}/.venv/bin", os.path.dirname(sys.executable), *os.get_exec_path()):
        if os.path.isfile(f"{folder}/dnrp"):
            os.execl(f"{folder}/dnrp", "dnrp", "experiment", __file__, *sys.argv[1:])
    print("dnrp: the testbed is not set up yet: run sudo scripts/setup.sh", file=sys.stderr)
    sys.exit(2)
