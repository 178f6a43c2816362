"""From what the user typed to a topology."""

import os
from pathlib import Path

from topologies import formats, rules
from topologies.errors import reading
from topologies.generators import GENERATORS, generate
from topologies.model import Topology
from topologies.text import read_text


def load(spec: str | None = None, base: Path | None = None) -> Topology:
    name = spec or "att"
    family, _, arguments = name.partition(":")
    with reading(name):
        if family in GENERATORS:
            return rules.finish(name, generate(family, arguments))
        path = (base or Path()) / name
        if name == "att":
            path = Path(os.environ.get("DNRP_TOPOLOGY_PATH", ""), "att-154.txt")
        return rules.finish(name, formats.parse(read_text(path)[0], path.name))
