#!/usr/bin/env python3
"""What the recovery of a link costs. The same as `dnrp experiment link-recovery`."""

import os
import sys

if __name__ == "__main__":
    sys.dont_write_bytecode = True  # or sudo would leave root's files in the checkout
    sys.path[0] = os.path.dirname(os.path.dirname(os.path.realpath(__file__)))
    from experiments.launcher import launch

    launch("link-recovery")
