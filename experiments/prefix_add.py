#!/usr/bin/env python3
"""What it costs when all replicas of a new prefix announce it at once.

Copy this file and change it to ask a question of your own. docs/write-an-experiment.md explains each name.
"""

import os
import sys
from typing import Any

defaults = {"trials": 20}
shuffle = "add"  # experiments that give the same word here draw their cases in the same order


def cases(setup: Any) -> Any:
    """Any anchor can be the first replica of the new prefix."""
    return setup.anchors


def trial(first: str, setup: Any) -> Any:
    """Each `yield` is a step: its kind, and its events. A step of the kind None is not measured."""
    prefix = f"/new/{setup.trial}"
    replicas = setup.draw_replicas(prefix, first)
    yield "prefix-add", [("announce", anchor, prefix) for anchor in replicas]
    yield None, [("withdraw", anchor, prefix) for anchor in replicas]


if __name__ == "__main__":  # `python FILE` hands the file to `dnrp experiment`
    checkout = os.path.realpath(__file__).rpartition("/experiments/")[0]
    for folder in (f"{checkout}/.venv/bin", os.path.dirname(sys.executable), *os.get_exec_path()):
        if os.path.isfile(f"{folder}/dnrp"):
            os.execl(f"{folder}/dnrp", "dnrp", "experiment", __file__, *sys.argv[1:])
    print("dnrp: the testbed is not set up yet: run sudo scripts/setup.sh", file=sys.stderr)
    sys.exit(2)
