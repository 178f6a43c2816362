import argparse
import sys
from functools import cache, partial
from pathlib import Path

import dnrp
from benchmarks.results.answers import QUESTIONS
from benchmarks.results.page import publish
from benchmarks.results.studies import Study
from dnrp.cli import interruption
from experiments.analysis.loading import load_run
from experiments.analysis.saved_run import SavedRun

PAGE = Path(__file__).resolve().parents[2] / "docs" / "results.md"


def finished(study: Study, folder: Path) -> SavedRun:
    out = folder / study.name
    print(f"\n{out}", flush=True)
    flags = study.flags if "backend" in study.flags else {"backend": "sim", "hello": 0, **study.flags}
    start = dnrp.run if Path(study.experiment).suffix == ".toml" else dnrp.experiment
    start(study.experiment, out=out, resume=True, progress=True, **flags)
    return load_run(out.resolve())


def main(arguments: list[str] | None = None, page: Path = PAGE) -> int:
    parser = argparse.ArgumentParser(
        prog="scripts/results.sh",
        description="Remake the tables and figures of docs/results.md. Repeat it to go on after Ctrl-C.",
    )
    parser.add_argument("names", nargs="*", metavar="QUESTION", help=f"{', '.join(QUESTIONS)} (default: all)")
    parser.add_argument(
        "--out",
        type=Path,
        default=Path("runs/results"),
        metavar="DIR",
        help="for the runs (default runs/results)",
    )
    args = parser.parse_args(arguments)
    if unknown := set(args.names) - QUESTIONS.keys():
        parser.error(f"unknown question {min(unknown)}; choose from {', '.join(QUESTIONS)}")
    runs = cache(partial(finished, folder=args.out))  # questions share studies
    try:
        with interruption.unwinding():
            for name in dict.fromkeys(args.names or QUESTIONS):
                written = {publish(piece, page) for piece in QUESTIONS[name](runs)}
                print(f"\n{name}: wrote {', '.join(sorted(map(str, written)))}", flush=True)
    except KeyboardInterrupt:
        print("results: interrupted; repeat the command to go on", file=sys.stderr)
        return interruption.STATUS
    except (dnrp.InputError, dnrp.RunFailed, OSError) as error:
        print(f"results: {error}", file=sys.stderr)
        return 2 if isinstance(error, dnrp.InputError) else 1
    return 0


if __name__ == "__main__":
    raise SystemExit(main())
