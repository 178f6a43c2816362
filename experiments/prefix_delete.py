#!/usr/bin/env python3
"""What it costs when one replica withdraws a prefix.

Copy this file and change it to ask a question of your own. docs/write-an-experiment.md explains each name.
"""

import os
import sys
from typing import Any

defaults = {"trials": 20}
measured = ["prefix-delete"]  # the kinds of step that get verdicts
shuffle = "delete"  # experiments that give the same word here draw their cases in the same order


def cases(setup: Any) -> Any:
    """Any prefix can lose its first replica. `--trials all` takes just one prefix of each anchor."""
    replicas = [(anchors[0], prefix) for prefix, anchors in setup.prefixes.items()]
    return replicas[: len(setup.anchors)] if setup.parameters["trials"] == "all" else replicas


def population(setup: Any) -> int:
    """With one replica, all prefixes of an anchor cost the same. With more, the cases are only a sample."""
    return len(cases(setup) if setup.parameters["replicas"] == 1 else setup.prefixes)


def trial(replica: Any, setup: Any) -> Any:
    """Each `yield` is a step: its kind, and its events. The network settles after every step."""
    anchor, prefix = replica
    yield "prefix-delete", [("withdraw", anchor, prefix)]
    yield "replica-add", [("announce", anchor, prefix)]


if __name__ == "__main__":  # `python FILE` hands the file to `dnrp experiment`
    checkout = os.path.realpath(__file__).rpartition("/experiments/")[0]
    for folder in (f"{checkout}/.venv/bin", os.path.dirname(sys.executable), *os.get_exec_path()):
        if os.path.isfile(f"{folder}/dnrp"):
            os.execl(f"{folder}/dnrp", "dnrp", "experiment", __file__, *sys.argv[1:])
    print("dnrp: the testbed is not set up yet: run sudo scripts/setup.sh", file=sys.stderr)
    sys.exit(2)
