"""The five scripts, and below them: workloads, planning, running and storing a run, and its report."""

import sys
from importlib.util import find_spec
from pathlib import Path

# A checkout that was set up with release 0.1 and then updated knows only that release's packages.
if not find_spec("dnrp_common"):
    sys.path.append(str(Path(__file__).parents[1]))
