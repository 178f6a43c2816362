"""`dnrp replay`: a saved step as a page that plays it."""

import argparse
import sys
from pathlib import Path

from dnrp.cli import flags
from dnrp_common.errors import InputError
from dnrp_common.files import replace_file
from dnrp_common.wording import printable

_SUFFIXES = (".html", ".htm", ".gif")


def register(commands: flags.Commands) -> None:
    parser = commands["replay"]
    parser.add_argument(
        "folder", type=Path, metavar="DIR", help="a run's folder, or the folder of one of its networks"
    )
    flags.add_flags(parser, flags.STEP)
    parser.add_argument(
        "--prefix",
        metavar="P",
        help="the prefix that the page shows first (default: the one that the failed check or the report names)",
    )
    parser.add_argument("--protocol", metavar="NAME,...", help="the protocols to show (default: all)")
    parser.add_argument(
        "--out",
        type=Path,
        metavar="FILE",
        help="the file to write: an .html page, or a .gif animation, which needs Chromium (default: DIR/replay-N.html)",
    )
    parser.add_argument(
        "--trust",
        action="store_true",
        help="allow the Python files in the run's folder to run, so that the step can be simulated again",
    )
    parser.set_defaults(handler=_replay)


def _replay(args: argparse.Namespace) -> int:
    from experiments.report.replay import replay_page
    from experiments.step.choice import choice_notes, failed_prefix, load_steps
    from router.names import canonical_prefix

    flags.read_flags(args, flags.STEP)
    if args.out and args.out.suffix.lower() not in _SUFFIXES:
        raise InputError(
            f"--out must end in .html or .gif, and {args.out} does not; the page saves SVG and PNG"
        )
    if args.out and not args.out.parent.is_dir():
        raise InputError(f"cannot write {args.out}: there is no folder {args.out.parent}")
    prefix = None if args.prefix is None else canonical_prefix(args.prefix)
    protocols = args.protocol.split(",") if args.protocol else []
    steps, left_out = load_steps(args.folder, args.step, protocols, args.replicas, args.trust)
    out = args.out or args.folder / f"replay-{steps[0].row.step}.html"
    data = replay_page(steps, prefix or failed_prefix(steps[0]), [f"Left out: {why}." for why in left_out])
    if out.suffix.lower() == ".gif":
        from experiments.report.replay.film import film

        data = film(data)
    replace_file(out, data)
    missing = [note for step in steps for note in step.missing]
    for note in dict.fromkeys([*choice_notes(steps[0]), *left_out, *missing]):
        print(f"note: {printable(note)}", file=sys.stderr)
    print(out)
    return 0
