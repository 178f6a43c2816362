#!/usr/bin/env python3
"""What it costs when a failed link comes back.

Copy this file and change it to ask a question of your own. docs/write-an-experiment.md explains each name.
"""

import os
import sys
from typing import Any

measured = ["link-recovery"]  # the kinds of step that get verdicts
shuffle = "links"  # experiments that give the same word here draw their cases in the same order


def cases(setup: Any) -> Any:
    """A trial can happen to any link. `--trials N` draws N of them."""
    return sorted(sorted(ends) for ends in setup.graph.edges)


def trial(link: Any, setup: Any) -> Any:
    """Each `yield` is a step: its kind, and its events. The network settles after every step."""
    a, b = link
    yield "link-failure", [("link", a, b, "down")]
    yield "link-recovery", [("link", a, b, "up")]


if __name__ == "__main__":  # `python FILE` hands the file to `dnrp experiment`
    checkout = os.path.realpath(__file__).rpartition("/experiments/")[0]
    for folder in (f"{checkout}/.venv/bin", os.path.dirname(sys.executable), *os.get_exec_path()):
        if os.path.isfile(f"{folder}/dnrp"):
            os.execl(f"{folder}/dnrp", "dnrp", "experiment", __file__, *sys.argv[1:])
    print("dnrp: the testbed is not set up yet: run sudo scripts/setup.sh", file=sys.stderr)
    sys.exit(2)
