#!/usr/bin/env python3
"""The cost of an hour of random events. This is the same as `dnrp experiment churn`."""

import os
import sys

if __name__ == "__main__":
    checkout = os.path.realpath(__file__).rpartition("/experiments/")[0]
    for folder in (f"{checkout}/.venv/bin", os.path.dirname(sys.executable), *os.get_exec_path()):
        if os.path.isfile(f"{folder}/dnrp"):
            os.execl(f"{folder}/dnrp", "dnrp", "experiment", "churn", *sys.argv[1:])
    print("dnrp: the testbed is not set up yet: run sudo scripts/setup.sh", file=sys.stderr)
    sys.exit(2)
