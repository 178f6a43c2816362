"""The smallest real network. `dnrp doctor` starts it to prove that runs work on this machine."""

from pathlib import Path
from tempfile import TemporaryDirectory

import topologies
from dnrp_common.errors import InputError, RunFailed
from emulation.model.events import parse_step
from emulation.model.options import Options
from emulation.network import RunningNetwork
from emulation.prerequisites import Finding

_TIMEOUT_SECONDS = 30.0


def run_two_routers() -> Finding:
    try:
        problems = _route_across_a_link()
    except (RunFailed, InputError, OSError) as error:
        problems = [str(error)]
    return Finding("a network of two routers that finds its routes", not problems, "; ".join(problems))


def _route_across_a_link() -> list[str]:
    """What the checks find wrong at the start, and after the link has failed and come back."""
    graph = topologies.load("line:2").graph
    options = Options(timeout=_TIMEOUT_SECONDS, hold=_TIMEOUT_SECONDS, data_plane=True)
    with (
        TemporaryDirectory(prefix="dnrp-doctor-") as folder,
        RunningNetwork(graph, {"/doctor": ["n0"]}, options, Path(folder).resolve()) as network,
    ):
        steps = [network.start()]
        steps += [network.step(parse_step(f"link n0 n1 {state}")) for state in ("down", "up")]
    return [problem for step in steps for problem in step.problems]
