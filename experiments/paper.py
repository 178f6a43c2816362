#!/usr/bin/env python3
"""The paper's evaluation: what its four kinds of event cost, with 1 to 5 replicas.

docs/write-an-experiment.md explains each name.
"""

import os
import sys

defaults = {"replicas": [1, 2, 3, 4, 5], "trials": 20}
measured = ["prefix-add", "prefix-delete", "link-failure", "link-recovery"]

# Each network plays the trials of these in turn. A part is a built-in experiment, or a file beside this one.
parts = ["prefix-add", "prefix-delete", "link-failure"]


if __name__ == "__main__":  # `python FILE` hands the file to `dnrp experiment`
    checkout = os.path.realpath(__file__).rpartition("/experiments/")[0]
    for folder in (f"{checkout}/.venv/bin", os.path.dirname(sys.executable), *os.get_exec_path()):
        if os.path.isfile(f"{folder}/dnrp"):
            os.execl(f"{folder}/dnrp", "dnrp", "experiment", __file__, *sys.argv[1:])
    print("dnrp: the testbed is not set up yet: run sudo scripts/setup.sh", file=sys.stderr)
    sys.exit(2)
