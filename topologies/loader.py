"""From what the user typed to a topology."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from dnrp_common.errors import Fault
from dnrp_common.text import read_text
from dnrp_common.wording import printable, suggestion
from topologies import att, att_like, costs, formats, hub, mininet_topos, objects, rules
from topologies.draft import Draft
from topologies.errors import TopologyError, reading
from topologies.formats.vocabulary import names_links
from topologies.generators import GENERATORS, generate
from topologies.model import Topology


def load(
    spec: Any = None,
    base: Path | None = None,
    *,
    cost: str | None = None,
    asymmetric: bool = False,
    format: str | None = None,
    columns: str | Sequence[str] | None = None,
    custom: str | os.PathLike[str] | None = None,
) -> Topology:
    """Load a name, a path relative to `base`, a networkx graph, a Mininet Topo or a Topology.

    In a string, names win over files: write `./att` for a file called att. With no `spec`, take `att` if it
    is installed and otherwise `att-like`, marked as a stand-in.

    `cost` is `hops`, `delay` or `distance`. With `asymmetric`, a link that is given once for each direction
    keeps both costs. `format` and `columns` say how to read a file. `custom` is a Python file, which is run
    and never looked for in `base`; `spec` is then `NAME,ARGS` for one of its `topos`.
    """
    if spec is None and not custom:
        spec = "att" if att.find() else _stand_in()
    if not custom and (path := _file_meant(spec, base)):
        source, name = str(path), printable(path.name)
        draft = _read(
            path, format, columns if columns is None or isinstance(columns, str) else ",".join(columns)
        )
        if draft.guessed and draft.links:
            draft.notes.insert(0, draft.first_link())
    elif format or columns:
        raise TopologyError("--format and --columns say how to read a file, and the topology is not a file")
    elif custom:
        name, topo = mininet_topos.build_topo(Path(os.path.expanduser(custom)), spec)
        with reading(source := f"{custom}: {name}"):
            draft = objects.read(topo, asymmetric)
    elif isinstance(spec, str):
        with reading(source := spec):
            name, draft = _named(spec)
    else:
        with reading(source := objects.name_of(spec)):
            name, draft = source, objects.read(spec, asymmetric)
    with reading(source):
        costs.apply(draft, cost)
        topology = rules.finish(name, draft, asymmetric)
    return replace(topology, stand_in=isinstance(spec, Topology) and spec.stand_in)


def _stand_in() -> Topology:
    note = f"using att-like, a generated stand-in, because {att.why_missing()}"
    return replace(load("att-like"), stand_in=True, notes=(note,))


def _is_name(spec: str) -> bool:
    family, colon, _ = spec.partition(":")
    return spec in ("att", "att-like") or bool(colon and family.lower() in {*GENERATORS, *hub.COLLECTIONS})


def _named(spec: str) -> tuple[str, Draft]:
    if spec == "att":
        if not (path := att.find()):
            raise Fault(f"{att.why_missing()}, or use att-like")
        # The name has always meant links of unlimited rate, and every recorded result depends on that.
        draft = _read(path)
        draft.links = [replace(link, bw=0, queue=0) for link in draft.links]
        draft.note("att's links have no rate limit; the 1 Mbit/s and the queues in its file are not applied")
        return spec, draft
    if spec == "att-like":
        return spec, _read(att_like.FILE)
    if mininet_topos.is_built_in(spec):
        return spec, objects.read(mininet_topos.built_in(spec), asymmetric=False)
    family, _, rest = spec.partition(":")
    if (family := family.lower()) in GENERATORS:
        return spec, generate(family, rest)
    path = hub.locate(family, rest)
    return f"{family}:{path.stem}", _read(path)


def _file_meant(spec: object, base: Path | None) -> Path | None:
    if not isinstance(spec, str | os.PathLike) or (isinstance(spec, str) and _is_name(spec)):
        return None
    typed = os.fspath(spec)
    with reading(typed or "topology"):
        if not typed.strip():
            raise Fault("the name is empty; see `dnrp topo list`")
        path: Path = (base or Path()) / (os.path.expanduser(typed) if typed.startswith("~/") else typed)
        if _is_absent(path):
            if isinstance(spec, str) and mininet_topos.is_built_in(spec):
                return None
            where = f" (looked for {path})" if str(path) != str(Path(typed)) else ""
            raise Fault(f"no such file or topology name{where}{_near_miss(typed, path)}")
    return path


def _read(path: Path, format: str | None = None, columns: str | None = None) -> Draft:
    text, notes = read_text(path, error=TopologyError, sheet=names_links)
    with reading(path):
        draft = formats.parse(text, path.name, format, columns)
    draft.notes[:0] = notes
    return draft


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
