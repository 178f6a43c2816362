"""The public collections in the topohub package, as `zoo:AttMpls` or `caida:7018`."""

from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

from dnrp_common.errors import Fault
from dnrp_common.wording import suggestion


class Collection(NamedTuple):
    folder: str
    summary: str


COLLECTIONS = {
    "zoo": Collection("topozoo", "Internet Topology Zoo"),
    "sndlib": Collection("sndlib", "SNDlib"),
    "caida": Collection("caida", "CAIDA, by AS number"),
}


def files(collection: str) -> dict[str, Path]:
    """topohub cannot list its graphs, and opens them in the locale's encoding, so go to its files."""
    package = find_spec("topohub")
    if package is None or package.origin is None:
        raise Fault("needs the topohub package: pip install topohub")
    folder = Path(package.origin).parent / "data" / COLLECTIONS[collection].folder
    # CAIDA has a folder for each date; sorting lets the newest win.
    found = {path.stem: path for path in sorted(folder.rglob("*.json"))}
    return {
        name: found[name] for name in sorted(found, key=lambda name: name.zfill(10 * name.isdigit()).lower())
    }


def locate(collection: str, name: str) -> Path:
    known = files(collection)
    for candidate, path in known.items():
        if candidate.lower() == name.strip().lower():
            return path
    near = suggestion(name, {candidate: f"{collection}:{candidate}" for candidate in known})
    raise Fault("no such graph" + (near or f"; see `dnrp topo list {collection}`"))
