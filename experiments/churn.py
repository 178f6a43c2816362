#!/usr/bin/env python3
"""The cost of an hour of random events. The same as `dnrp experiment churn`."""

import os
import sys

if __name__ == "__main__":
    sys.dont_write_bytecode = True  # or sudo would leave root's files in the checkout
    sys.path[0] = os.path.dirname(os.path.dirname(os.path.realpath(__file__)))
    from experiments.launcher import launch

    launch("churn")
