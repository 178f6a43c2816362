"""`dnrp topo`: list, describe, draw and download topologies."""

import argparse
import json
import os
import re
import shutil
import sys
import textwrap
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from dnrp.cli import flags
from dnrp_common.files import make_folder, replace_file
from experiments.planning.parameters import TOPOLOGY
from topologies import Topology, TopologyError, load

_IMAGE_FORMATS = ("png", "pdf", "svg")


def register(commands: Mapping[str, argparse.ArgumentParser]) -> None:
    topo = commands["topo"]
    actions = topo.add_subparsers(dest="action", required=True)

    listing = actions.add_parser("list", help="show the topologies that have names")
    listing.add_argument(
        "collection",
        nargs="?",
        help="list only the names in this collection, one on each line: zoo, sndlib or caida",
    )
    listing.set_defaults(handler=_list)

    info = actions.add_parser(
        "info", help="describe a topology in numbers, and say what was merged or assumed in reading it"
    )
    _add_topology(info)
    info.add_argument("--json", action="store_true", help="print JSON, with every router's name")
    info.set_defaults(handler=_info)

    draw = actions.add_parser("draw", help="draw a topology")
    _add_topology(draw)
    draw.add_argument(
        "--out",
        type=Path,
        help="where the drawing goes: a .png, .pdf or .svg file, or a folder (default: NAME.png)",
    )
    draw.set_defaults(handler=_draw)

    get = actions.add_parser("get", help="download the paper's AT&T graph")
    get.add_argument("name", choices=["att"], help="the topology to download")
    get.set_defaults(handler=_get)


def _add_topology(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("topology", nargs="?", help=TOPOLOGY["topology"].help)
    flags.add_flags(parser, {name: parameter for name, parameter in TOPOLOGY.items() if name != "topology"})


def _load(args: argparse.Namespace) -> Topology:
    return load(args.topology, **flags.keywords(args))


def _list(args: argparse.Namespace) -> int:
    from dnrp_common.errors import Fault
    from topologies import att, hub
    from topologies.errors import reading
    from topologies.generators import GENERATORS
    from topologies.mininet_topos import BUILT_IN

    with reading(args.collection or "topo list"):
        names = {collection: list(hub.files(collection)) for collection in hub.COLLECTIONS}
        if args.collection and args.collection not in names:
            raise Fault(f"no such collection; choose from {', '.join(names)}")
    if args.collection:
        print("\n".join(f"{args.collection}:{name}" for name in names[args.collection]))
        return 0

    state = "installed" if att.find() else f"not installed: `{att.GET_COMMAND}`"
    rows = [
        ("att", f"the paper's AT&T graph ({state})"),
        ("att-like", "a generated graph with att's figures"),
    ]
    for family, generator in GENERATORS.items():
        seed = "[,seed=N]" if generator.seeded else ""
        rows.append((f"{family}:{generator.example}{seed}", generator.summary))
    rows += [(example, f"Mininet's: {summary}") for _, example, summary in BUILT_IN.values()]
    _print_table(rows)
    width = shutil.get_terminal_size().columns
    for collection, members in names.items():
        print(f"\n{collection}:NAME  {hub.COLLECTIONS[collection].summary} ({len(members)} graphs)")
        indent = " " * 2
        print(
            textwrap.fill(
                " ".join(members),
                width,
                initial_indent=indent,
                subsequent_indent=indent,
                break_on_hyphens=False,
            )
        )
    return 0


def _info(args: argparse.Namespace) -> int:
    from topologies.summary import summarise

    summary = summarise(_load(args))
    if args.json:
        print(json.dumps(summary, indent=2))
        return 0
    optional = ("asymmetric_links", "bw_mbit", "queue", "jitter_ms", "with_cache")
    hidden = ("notes", "stand_in", *(key for key in optional if not summary[key]))
    _print_table(
        [(key.replace("_", " "), _shown(key, value)) for key, value in summary.items() if key not in hidden]
    )
    _print_notes(summary["notes"])
    return 0


def _shown(key: str, value: Any) -> str:
    if key == "routers":
        return ", ".join(
            [json.dumps(name, ensure_ascii=False) for name in value[:6]] + ["..."] * (len(value) > 6)
        )
    if key == "degrees":
        return ", ".join(f"{degree}:{count}" for degree, count in value.items()) + " (degree:routers)"
    if isinstance(value, list):
        return " to ".join(f"{bound:.8g}" for bound in dict.fromkeys(value))
    return "-" if value is None else str(value)


def _draw(args: argparse.Namespace) -> int:
    topology = _load(args)
    out: Path = args.out or Path()
    if os.path.isdir(out) or not out.suffix:
        out /= re.sub(r"[^\w.-]+", "-", topology.name).strip(".-") + ".png"
    image_format = out.suffix[1:].lower()
    if image_format not in _IMAGE_FORMATS:
        raise TopologyError(f"{out}: a drawing's name must end in .png, .pdf or .svg")

    from topologies.drawing import render

    image, notes = render(topology, image_format)
    try:
        make_folder(out.parent.resolve())
        replace_file(out.parent.resolve() / out.name, image)
    except OSError as error:
        raise TopologyError(f"{out}: cannot be written: {error.strerror}") from None
    _print_notes([*topology.notes, *notes])
    _say(f"wrote {out}")
    return 0


def _get(args: argparse.Namespace) -> int:
    from topologies import att

    if path := att.find():
        _say(f"att is already installed, at {path}")
    else:
        _say(f"saved att as {att.download(att.URL)}")
    return 0


def _say(line: str) -> None:
    """Routers' names may hold characters that the terminal's encoding lacks."""
    encoding = sys.stdout.encoding or "utf-8"
    print(line.encode(encoding, "backslashreplace").decode(encoding))


def _print_table(rows: list[tuple[str, str]]) -> None:
    width = max(len(label) for label, _ in rows)
    for label, text in rows:
        _say(f"{label:<{width}}  {text}")


def _print_notes(notes: Iterable[str]) -> None:
    for note in notes:
        _say(f"note: {note}")
