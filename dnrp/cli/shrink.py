"""`dnrp shrink`: a short scenario that fails the same check as a saved run."""

import argparse
import shlex
from dataclasses import replace
from pathlib import Path
from time import monotonic
from typing import TYPE_CHECKING

from dnrp.cli import flags
from dnrp_common.errors import InputError, RunFailed
from dnrp_common.wording import counted, listed
from experiments.planning import values
from experiments.planning.parameters import Parameter
from experiments.planning.protocols import code_flags
from experiments.planning.schedule import read_span

if TYPE_CHECKING:
    from experiments.step.reductions import Candidate
    from experiments.step.script import SavedScript
    from experiments.step.shrinking import Failure

_SMALLEST_FILE = "smallest.toml"
_SECONDS_BETWEEN_LINES = 5
_SEEDS_FOR_A_FIRST_FAILURE = {"sim": 8, "mininet": 3}
_FLAGS = {
    "out": Parameter(values.path, "FILE", f"the scenario to write (default: DIR/{_SMALLEST_FILE})"),
    "time_limit": Parameter(
        read_span,
        "TIME",
        "stop after this time, such as 90 or 10min, and keep the smallest scenario so far",
        120.0,
    ),
    "protocol": Parameter(
        str, "P", "one of the run's protocols, or a file to run in place of the run's copy"
    ),
    "trust": Parameter(values.switch, None, "allow the Python files in the run's folder to run"),
}


def register(commands: flags.Commands) -> None:
    parser = commands["shrink"]
    parser.add_argument(
        "folder",
        type=Path,
        metavar="DIR",
        help="a failed run's folder, or the folder of the network that failed",
    )
    flags.add_flags(parser, _FLAGS)
    parser.set_defaults(handler=_shrink)


def _shrink(args: argparse.Namespace) -> int:
    from experiments.step.script import open_script
    from experiments.step.shrinking import OutOfTime
    from router.registry import forget_protocol_files

    flags.read_flags(args, _FLAGS)
    forget_protocol_files()
    script = open_script(args.folder, args.protocol, bool(args.trust))
    if not script.network.problems:
        raise InputError(f"no check failed in {args.folder}, so there is nothing to shrink")
    out = args.out or args.folder / _SMALLEST_FILE
    if out.suffix != ".toml" or not out.parent.is_dir():
        raise InputError(f"--out must be a .toml file in a folder that exists, and {out} is not")
    if out.resolve().parent == script.folder and out.name in ("scenario.toml", "failure.toml"):
        raise InputError(f"{out} is a part of the run; choose another --out")
    for note in script.notes:
        print(f"note: {note}")
    search = _Search(script, out, args.time_limit)
    try:
        search.reproduce()
        search.shrinker.shrink()
    except OutOfTime:
        if not search.shrinker.best:
            raise RunFailed("the time was up before the failure had recurred; raise --time-limit") from None
        print("The time is up. A longer --time-limit may find a shorter scenario.")
    finally:  # also after Ctrl-C
        search.conclude()
    return 0


class _Search:
    """Runs the shrinker, says how far it is, and saves each better scenario as soon as it is found."""

    def __init__(self, script: "SavedScript", out: Path, seconds: float) -> None:
        from experiments.step.shrinking import Shrinker, check_of

        self.shrinker = Shrinker(check_of(script.network.problems[0]), seconds, self._report)
        self._script, self._out = script, out
        self._saved: Failure | None = None
        self._began_at = self._printed_at = monotonic()

    def reproduce(self) -> None:
        """The simulator is tried first, since it is much faster, and repeats a run exactly."""
        from emulation.prerequisites import require_mininet
        from emulation.routers.protocols import load_daemon
        from experiments.step.shrinking import starting_points

        candidates = starting_points(self._script)
        original, daemon = candidates[0], load_daemon(candidates[0].options.protocol)
        print(f"Step {self._script.failed_step} failed, after {_describe(original)}.", flush=True)
        if not daemon and self._recurs(candidates, "sim"):
            if original.options.backend != "sim":
                print("The failure recurs in the simulator, so it is shrunk there.", flush=True)
            return
        if original.options.backend == "sim":
            raise RunFailed("the failure does not recur with this code, so there is nothing to shrink")
        why = "Real daemons cannot be simulated" if daemon else "The failure does not recur in the simulator"
        print(f"{why}. Trying Mininet, which is slower.", flush=True)
        require_mininet(original.graph, len(original.prefixes), [daemon] if daemon else [])
        if not self._recurs(candidates, "mininet"):
            raise RunFailed(
                "the failure does not recur on Mininet either, so it depends on timing. "
                "`dnrp experiment chaos --backend sim` may find it in a form that can be repeated"
            )

    def _recurs(self, candidates: list["Candidate"], backend: str) -> bool:
        moved = [replace(each, options=replace(each.options, backend=backend)) for each in candidates]
        return self.shrinker.reproduce(moved, _SEEDS_FOR_A_FIRST_FAILURE[backend])

    def _report(self) -> None:
        shrinker, now = self.shrinker, monotonic()
        if not (best := shrinker.best):
            return
        is_shorter = self._saved and best.candidate.size.events < self._saved.candidate.size.events
        if is_shorter or now - self._printed_at >= _SECONDS_BETWEEN_LINES:
            self._printed_at = now
            print(
                f"[{now - self._began_at:.0f} s, attempt {shrinker.attempts}] {_describe(best.candidate)}",
                flush=True,
            )
        self._save()

    def _save(self) -> None:
        if (best := self.shrinker.best) and best is not self._saved:
            best.candidate.save(self._out.parent.resolve() / self._out.name)
            self._saved = best

    def conclude(self) -> None:
        self._save()
        if not self._saved:
            return
        candidate, problem = self._saved
        print(f"\n{self._out} has {_describe(candidate)}. Its step {len(candidate.steps)} fails:\n{problem}")
        words = [str(self._out), "--step", str(len(candidate.steps)), *code_flags(candidate.options)]
        print(f"To open it just before that step: dnrp shell {shlex.join(words)}")


def _describe(candidate: "Candidate") -> str:
    size = candidate.size
    prefixes = "1 prefix" if size.prefixes == 1 else f"{size.prefixes:,} prefixes"
    impaired = f", with {listed(candidate.impairments)}" if size.impairments else ""
    return f"{counted(size.events, 'event')} and {prefixes} on {counted(size.routers, 'router')}{impaired}"
