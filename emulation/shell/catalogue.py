"""The views by name: their arguments, and how each is gathered and printed."""

import json
import re
from collections.abc import Callable, Iterable, Sequence
from itertools import count
from pathlib import Path
from typing import NamedTuple

from dnrp_common.errors import InputError
from dnrp_common.files import replace_file
from emulation.shell import text, views
from emulation.shell.hints import unknown_prefix
from emulation.shell.source import Source
from router.control import Json
from router.names import canonical_prefix

SPELLINGS = {"neighbors": "neighbours"}
_IMAGE_FORMATS = ("png", "pdf", "svg")


class ViewCommand(NamedTuple):
    arguments: str
    summary: str
    gather: Callable[..., Json]
    lines: Callable[[Json], Iterable[str]]


def _draw(run: Source, prefix: str, file: str | None = None) -> Json:
    stem = "next-hops-" + re.sub(r"[^\w.]+", "-", prefix).strip("-")[:80]
    unused = (path for number in count(1) if not (path := run.folder / f"{stem}-{number}.png").exists())
    out = next(unused) if file is None else Path(file)
    image_format = out.suffix[1:].lower()
    if image_format not in _IMAGE_FORMATS:
        raise InputError(f"{out}: a picture's name must end in .png, .pdf or .svg")

    from emulation.shell.picture import render  # matplotlib is slow to import

    image = render(run, prefix, image_format)
    try:
        replace_file(out if file is None else out.parent.resolve() / out.name, image)
    except OSError as error:
        raise InputError(f"cannot write {out}: {error.strerror}") from None
    return {"prefix": prefix, "file": str(out)}


VIEWS = {
    "routes": ViewCommand(
        "ROUTER|/prefix [/prefix]", "a router's routes, or everyone's to a prefix", views.routes, text.routes
    ),
    "neighbours": ViewCommand("ROUTER", "its links and adjacencies", views.neighbours, text.neighbours),
    "counters": ViewCommand(
        "ROUTER", "what it has sent, dropped and forwarded", views.counters, text.counters
    ),
    "path": ViewCommand("ROUTER /prefix", "the best next hops, up to an anchor", views.path, text.path),
    "why": ViewCommand(
        "ROUTER /prefix [NEIGHBOUR]", "why a neighbour is a next hop, or not", views.why, text.why
    ),
    "tree": ViewCommand("/prefix", "the tree that joins its anchors", views.tree, text.tree),
    "log": ViewCommand(
        "ROUTER [LINES]", "the end of its log, with what your code printed", views.log, text.log
    ),
    "draw": ViewCommand("/prefix [FILE]", "a picture of its next hops: PNG, PDF or SVG", _draw, text.drawn),
}


def read_arguments(run: Source, command: str, usage: str, words: Sequence[str]) -> list[str]:
    """The words, checked against a usage such as `ROUTER /prefix [FILE]`."""
    slots = usage.split()
    if not sum(not slot.startswith("[") for slot in slots) <= len(words) <= len(slots):
        raise InputError(f"expected '{command} {usage}'")
    readers: dict[str, Callable[[str], str]] = {
        "ROUTER": run.require_router,
        "NEIGHBOUR": run.require_router,
        "/prefix": canonical_prefix,
    }
    return [readers.get(slot.strip("[]"), str)(word) for slot, word in zip(slots, words, strict=False)]


def show(run: Source, name: str, words: Sequence[str], as_json: bool) -> str:
    view = VIEWS[name]
    run.refresh()
    found = view.gather(run, *read_arguments(run, name, view.arguments, words))
    if as_json:
        return json.dumps(found)
    lines = list(view.lines(found))
    prefix = _prefix_without_route(name, found)
    # A path already says "no route".
    if prefix and (hint := unknown_prefix(run, prefix, only_if_misspelt=name == "path")):
        if name == "routes":
            return "\n".join([hint, *text.absentees(found)])
        lines.append(f"note: {hint}")
    return "\n".join(lines)


def _prefix_without_route(name: str, found: Json) -> str | None:
    """The prefix that a view is about, unless the view itself shows a route to it."""
    if name == "routes":
        routes = found["routes"]
        return routes[0]["prefix"] if routes and all(each["distance"] is None for each in routes) else None
    if name == "path":
        return found["name"] if found["hops"][0]["prefix"] is None else None
    return None if found.get("distance") is not None or found.get("branches") else found.get("prefix")
