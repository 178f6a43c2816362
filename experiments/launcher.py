"""Moves an experiment script into the checkout's .venv, from whichever Python 3 sudo found."""

import os
import sys


def launch(experiment: str) -> None:
    arguments = ["experiment", experiment, *sys.argv[1:]]
    checkout = os.path.dirname(os.path.dirname(os.path.realpath(__file__)))
    for folder in (os.path.join(checkout, ".venv", "bin"), os.path.dirname(sys.executable)):
        command = os.path.join(folder, "dnrp")
        if os.access(command, os.X_OK):
            os.execv(command, [command, *arguments])
    print("dnrp: the testbed is not set up yet: run sudo " + checkout + "/scripts/setup.sh", file=sys.stderr)
    sys.exit(2)
