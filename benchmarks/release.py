"""Every link failed under DNRP and ILS: this checkout against the last release, taken from git's history."""

import subprocess
from collections.abc import Iterator
from operator import attrgetter
from pathlib import Path

from benchmarks.harness import Figure, TimedRun, experiment
from dnrp_common.errors import InputError
from dnrp_common.files import make_folder

RELEASE = "8d55b7a"
_STUDY = ("link-failure", "--trials", "all", "--protocol", "dnrp,ils")
_COUNTS = attrgetter(
    "protocol", "event", "messages", "frames", "bytes", "entries", "acks", "hellos", "operations"
)


def on_mininet(folder: Path) -> Iterator[Figure]:
    then, now = _both(folder, "mininet")
    yield Figure("every link on Mininet", now.seconds, "s", 0.8, (RELEASE, then.seconds))


def simulated(folder: Path) -> Iterator[Figure]:
    then, now = _both(folder, "sim")
    yield Figure("every link, simulated", now.seconds, "s", None, (RELEASE, then.seconds))
    differing = sum(_COUNTS(old) != _COUNTS(new) for old, new in zip(then.rows, now.rows, strict=True))
    yield Figure(f"steps, of {len(now.rows)}, whose counts differ from {RELEASE}'s", differing, "steps", 0)


def source_of(commit: str, folder: Path) -> Path:
    """Unpack an earlier release below the folder, and return where it is."""
    source = folder / "source"
    make_folder(source)
    checkout = Path(__file__).parents[1]
    archive = subprocess.run(
        ["git", "-c", f"safe.directory={checkout}", "archive", commit], cwd=checkout, capture_output=True
    )
    if archive.returncode:
        raise InputError(f"this benchmark needs a git clone that holds commit {commit}")
    subprocess.run(["tar", "x"], input=archive.stdout, cwd=source, check=True)
    return source


def _both(folder: Path, backend: str) -> tuple[TimedRun, TimedRun]:
    source = source_of(RELEASE, folder)
    return (
        experiment(folder / "then", *_STUDY, "--backend", backend, release=source),
        experiment(folder / "now", *_STUDY, "--backend", backend),
    )
