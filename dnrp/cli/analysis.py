"""`dnrp count` and `dnrp report`: a saved run, without root."""

import argparse
import json
import sys
from pathlib import Path

import dnrp
from dnrp.cli import flags
from dnrp_common.wording import printable
from experiments.planning.comparison import COMPARISON, ComparisonChoice


def register(commands: flags.Commands) -> None:
    count = commands["count"]
    count.add_argument(
        "capture",
        type=Path,
        help="the capture: a pcapng or pcap file, which may be compressed; a network's folder; or - to "
        "read standard input",
    )
    count.add_argument(
        "--json", action="store_true", help="print the totals as JSON, with each step's counts under `steps`"
    )
    count.set_defaults(handler=_count)

    report = commands["report"]
    report.add_argument(
        "folders", type=Path, nargs="+", metavar="DIR", help="a run's folder, or several folders to compare"
    )
    report.add_argument(
        "--out",
        type=Path,
        metavar="DIR",
        help="the folder for a comparison of several runs (default: a new folder in runs/)",
    )
    report.add_argument(
        "--bare", action="store_true", help="draw figures without title and footer, for a paper"
    )
    flags.add_flags(
        report.add_argument_group("the step that the event figure and the replay show"), flags.STEP
    )
    flags.add_flags(report.add_argument_group("what is compared"), COMPARISON)
    report.set_defaults(handler=_report)


def _count(args: argparse.Namespace) -> int:
    from dnrp.cli.display import console, plain_table

    count = dnrp.count(args.capture)
    if args.json:
        steps = [
            {"step": mark.step, "event": mark.event, **count.columns(traffic)}
            for mark, traffic in count.steps
        ]
        rest = {
            "other_frames": count.other_frames,
            "malformed": count.malformed,
            "cut_short": count.cut_short,
        }
        print(json.dumps({**count.columns(count.total), **rest, "steps": steps}, indent=2))
        return 0
    rows = [(f"{mark.step} {mark.event}", traffic) for mark, traffic in count.steps]
    if count.steps and count.unfinished.all_frames:
        rows.append(("unfinished step", count.unfinished))
    sums = {name: sum_ for name, sum_ in count.columns(count.total).items() if sum_ is not None}
    columns = [name for name, sum_ in sums.items() if sum_ or not name.startswith("routine")]
    table = plain_table(["step"], columns)
    for label, traffic in [*rows, ("total", count.total)]:
        table.add_row(label[:40], *(str(getattr(traffic, name)) for name in columns))
    console(at_least=sum(len(name) + 4 for name in columns) + 40).print(table, soft_wrap=False)
    if count.other_frames or count.malformed:
        print(f"Not counted: {count.other_frames} frames of other protocols, {count.malformed} malformed")
    if count.cut_short:
        print("note: the file ends in the middle of a frame; all before it was counted")
    return 0


def _report(args: argparse.Namespace) -> int:
    from dnrp.cli.summary import print_verdicts
    from experiments.analysis.loading import load_run
    from experiments.report.views import view_of

    flags.read_flags(args, flags.STEP)
    chosen = {name: getattr(args, name) for name in COMPARISON}
    page = dnrp.report(
        *args.folders, out=args.out, step=args.step, replicas=args.replicas, bare=args.bare, **chosen
    )
    for folder in args.folders:
        for warning in load_run(folder).warnings:
            print(f"dnrp: warning: {printable(str(folder))}: {warning}", file=sys.stderr)
    if len(args.folders) == 1 and any(chosen.values()):  # these verdicts were not printed when the run ended
        print_verdicts(view_of(load_run(args.folders[0], ComparisonChoice.read(chosen))))
    print(page)
    return 0
