"""From what the user typed to a topology."""

import os
from dataclasses import replace
from pathlib import Path

from dnrp_common.errors import Fault
from dnrp_common.text import read_text
from dnrp_common.wording import printable, suggestion
from topologies import att, att_like, formats, hub, rules
from topologies.errors import TopologyError, reading
from topologies.generators import GENERATORS, generate
from topologies.model import Topology


def load(spec: str | None = None, base: Path | None = None) -> Topology:
    """Load a name, or a path relative to `base`. Names win over files: write `./att` for a file called att.

    With no `spec`, take `att` if it is installed and otherwise `att-like`, marked as a stand-in.
    """
    if spec is None:
        return _default()
    family, colon, rest = spec.partition(":")
    family = family.lower()
    with reading(spec or "topology"):
        if spec == "att":
            if path := att.find():
                return _from_file(spec, path)
            raise Fault(f"{att.why_missing()}, or use att-like")
        if spec == "att-like":
            return _from_file(spec, att_like.FILE)
        if colon and family in GENERATORS:
            return rules.finish(spec, generate(family, rest))
        if colon and family in hub.COLLECTIONS:
            path = hub.locate(family, rest)
            return _from_file(f"{family}:{path.stem}", path)
        if not spec.strip():
            raise Fault("the name is empty; see `dnrp topo list`")
        path = (base or Path()) / (os.path.expanduser(spec) if spec.startswith("~/") else spec)
        if _is_absent(path):
            where = f" (looked for {path})" if str(path) != str(Path(spec)) else ""
            raise Fault(f"no such file or topology name{where}{_near_miss(spec, path)}")
        return _from_file(printable(path.name), path)


def _default() -> Topology:
    if att.find():
        return load("att")
    stand_in = load("att-like")
    note = f"using att-like, a generated stand-in, because {att.why_missing()}"
    return replace(stand_in, stand_in=True, notes=(note, *stand_in.notes))


def _from_file(name: str, path: Path) -> Topology:
    text, notes = read_text(path, error=TopologyError)
    with reading(path):
        draft = formats.parse(text, path.name)
        draft.notes[:0] = notes
        return rules.finish(name, draft)


def _is_absent(path: Path) -> bool:
    try:
        path.stat()
    except (OSError, ValueError) as error:
        return not isinstance(error, PermissionError)  # reading it will name that cause
    return False


def _near_miss(spec: str, path: Path) -> str:
    _, colon, rest = spec.partition(":")
    meant = {"att": "att", "att-like": "att-like"}
    for family, generator in GENERATORS.items():
        full = f"{family}:{rest or generator.example}"
        meant[full if colon else family] = full
    for collection in reversed(hub.COLLECTIONS):  # the last of equal names wins, and should be the Zoo's
        for name in hub.files(collection):
            meant[f"{collection}:{name}" if colon else name] = f"{collection}:{name}"
    try:
        siblings = {name: os.path.join(os.path.dirname(spec), name) for name in os.listdir(path.parent)}
    except (OSError, ValueError):
        siblings = {}
    return suggestion(path.name, siblings | meant) or "; see `dnrp topo list`"
