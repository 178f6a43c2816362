"""`dnrp count` and `dnrp report`: a saved run, without root."""

import argparse
import json
import re
from pathlib import Path

from dnrp.cli import flags
from dnrp_common.errors import InputError


def register(commands: flags.Commands) -> None:
    count = commands.add_parser("count", help="count the routing traffic in a capture")
    count.add_argument("capture", type=Path, help="a pcapng or pcap file, or a network's folder")
    count.add_argument("--json", action="store_true", help="print JSON: the totals, and `steps`")
    count.set_defaults(handler=_count)

    report = commands.add_parser("report", help="make a run's figures and report.html again")
    report.add_argument("folder", type=Path, metavar="DIR")
    report.add_argument(
        "--step", type=_step, metavar="N", help="the step to map, from results.csv (default: the costliest)"
    )
    report.add_argument("--replicas", type=flags.positive, metavar="R", help="the replica count to map")
    report.set_defaults(handler=_report)


def _step(text: str) -> int:
    if not re.fullmatch(r"[0-9]{1,9}", text):
        raise argparse.ArgumentTypeError(f"must be a step's number, 0 for start-up, not {text!r}")
    return int(text)


def _count(args: argparse.Namespace) -> int:
    from emulation.capture.saved import count_capture
    from experiments.running.display import console, plain_table

    count = count_capture(_capture_in(args.capture))
    if args.json:
        steps = [
            {"step": mark.step, "event": mark.event, **traffic.as_dict()} for mark, traffic in count.steps
        ]
        rest = {
            "other_frames": count.other_frames,
            "malformed": count.malformed,
            "cut_short": count.cut_short,
        }
        print(json.dumps({**count.total.as_dict(), **rest, "steps": steps}, indent=2))
        return 0
    rows = [(f"{mark.step} {mark.event}", traffic) for mark, traffic in count.steps]
    if count.steps and count.unfinished.all_frames:
        rows.append(("unfinished step", count.unfinished))
    table = plain_table(["step"], list(count.total.as_dict()))
    for label, traffic in [*rows, ("total", count.total)]:
        table.add_row(label[:40], *map(str, traffic.as_dict().values()))
    console(at_least=140).print(table, soft_wrap=False)
    if count.other_frames or count.malformed:
        print(f"Not counted: {count.other_frames} frames of other protocols, {count.malformed} malformed")
    if count.cut_short:
        print("note: the file ends in the middle of a frame; all before it was counted")
    return 0


def _capture_in(path: Path) -> Path:
    if not path.is_dir():
        return path
    captures = sorted(
        [*path.glob("capture.pcapng"), *path.glob("*/capture.pcapng")], key=lambda p: len(p.parts)
    )
    if not captures:
        raise InputError(f"{path} holds no capture; a simulated run writes one with --capture")
    if captures[0].parent != path:
        raise InputError(f"{path} has a capture for each network; name one, such as {captures[0]}")
    return captures[0]


def _report(args: argparse.Namespace) -> int:
    from experiments.report import write_report

    print(write_report(args.folder, args.step, args.replicas))
    return 0
